from dataclasses import replace

import numpy as np
import pytest

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.outlook.ledger import MOST_PENDING, MOST_SETTLED, review
from epiboletim.forecasting.outlook.statements import Ledger, LedgerTotals, Score, Statement
from epiboletim.forecasting.outlook.values import DateRange
from support.outlooks import TODAY, bell, day, exponential, outlook_of, panel_of

WAVE = bell(-132, width=15, past=290)[:-28].round()  # 140 days after TODAY, of a wave that peaked on day 8


def reviewed(ledger, offset, cases=WAVE, after_the_fact=False, outlook=None):
    panel = panel_of({"cases": cases[: 150 + offset]}, date=day(offset))
    outlook = replace(outlook, reference_date=day(offset)) if outlook else outlook_of({}, panel=panel)
    return review(ledger, outlook, clean(panel), 0, after_the_fact)


@pytest.fixture(scope="module")
def outlook():
    return outlook_of({"cases": WAVE[:178]}, spread=0.03)


def test_statements_are_kept_then_checked_against_what_happened(outlook):
    said = reviewed(None, 0, outlook=outlook)
    assert [statement.subject for statement in said.pending] == ["peak", "crossover", "stabilisation"]
    assert reviewed(said, 20) == said
    checked = reviewed(said, 70)
    peak, crossover, stabilisation = checked.settled
    assert (peak.happened, peak.actual, peak.held) == (False, day(11), True)
    assert (crossover.happened, crossover.held) == (True, True)
    assert (stabilisation.happened, stabilisation.held) == (True, True)
    assert checked.totals.on_the_day["peak"] == Score(1, 0, outlook.peaks["cases"].passed ** 2, 1, 1)
    assert reviewed(checked, 71) == checked


def test_a_miss_is_recorded_as_one():
    dates = DateRange(day(-20), day(-15), day(-5))
    wrong = Statement("peak", "cases", TODAY, False, day(-60), 0.9, dates)
    score = reviewed(Ledger((wrong,)), 70).totals.on_the_day["peak"]
    assert (score.coverage, score.brier) == (0, pytest.approx(0.81))


def test_a_wave_still_rising_settles_no_peak_and_refutes_stabilisation(outlook):
    ledger = reviewed(reviewed(None, 0, outlook=outlook), 70, exponential(0.02, past=220).round())
    assert [s.subject for s in ledger.pending] == ["peak"]
    assert (ledger.settled[-1].happened, ledger.settled[-1].actual, ledger.settled[-1].held) == (False, None, False)


def test_after_the_fact_is_tallied_apart(outlook):
    totals = reviewed(reviewed(None, 0, after_the_fact=True, outlook=outlook), 70).totals
    assert (totals.on_the_day, totals.after_the_fact["peak"].statements) == ({}, 1)


def test_one_statement_a_fortnight_and_a_bounded_ledger(outlook):
    ledger = None
    for offset in range(141):
        ledger = reviewed(ledger, offset, outlook=outlook)
    waiting = [statement for statement in ledger.pending if statement.subject == "peak"]
    assert len(waiting) + ledger.totals.on_the_day["peak"].statements == 11
    assert len(ledger.settled) == MOST_SETTLED
    assert len(ledger.pending) <= MOST_PENDING


def test_a_statement_that_cannot_be_settled_is_dropped_after_a_year(outlook):
    silent = np.append(WAVE[:150], np.full(400, np.nan))
    said = reviewed(None, 0, outlook=outlook)
    assert reviewed(said, 365, silent) == said
    assert reviewed(said, 366, silent) == Ledger()


def test_totals_add_up_over_regions():
    one, other = LedgerTotals({"peak": Score(3, 1, 0.3, 2, 1)}), LedgerTotals({"peak": Score(1, 0, 0.1, 2, 2)})
    score = sum([one, other], LedgerTotals()).on_the_day["peak"]
    assert (score.coverage, score.brier, score.base_rate_brier) == pytest.approx((0.75, 0.1, 0.1875))
