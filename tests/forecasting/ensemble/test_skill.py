"""The whole ensemble, backtested on a seeded epidemic. Bad weights, skew or calibration fail here."""

import datetime as dt

import numpy as np
import pytest

from epiboletim.bot.sources.loading import read_files
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.epidemic.simulated import simulate_epidemic
from epiboletim.forecasting.evaluation.outcomes import observed_targets, outcomes
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.quantiles import INTERVAL_95
from epiboletim.forecasting.models import DEFAULT_MODELS
from epiboletim.forecasting.pipeline.issue import issue
from epiboletim.forecasting.pipeline.members import Plan
from support.diseases import COVID

END = dt.date(2021, 4, 10)
PLACES = {place: 2_000_000 * (1 + order % 4) for order, place in enumerate(("AL", "BA", "CE", "GO", "MG", "SE"))}
COMPARED = ("ensemble", "baseline", "regression")


def test_the_ensemble_is_skilful_and_its_intervals_hold():
    table = simulate_epidemic(END, days=460, places=PLACES, country=None)
    dataset = read_files([table.drop(columns=["new_admissions", "icu"])])
    dates = [END - dt.timedelta(weeks=back) for back in range(4, 26, 3)]
    record = [issued.remembered(COMPARED) for issued in issue(dataset.panel, dates, Plan(COVID, DEFAULT_MODELS))]
    latest, above, below = dataset.panel(END), [], []
    for signal, observed in observed_targets(clean(latest)).items():
        past = outcomes(latest, signal, observed, record, COMPARED)
        own, flat, strongest = (score(past.predicted[model], past.observed) for model in COMPARED)
        assert own.log_wis.size == 4 * len(dates) * len(PLACES)
        assert own.log_wis.sum() < 0.4 * flat.log_wis.sum(), signal
        assert own.log_wis.sum() < 1.15 * strongest.log_wis.sum(), signal
        assert own.cover50.mean() == pytest.approx(0.5, abs=0.12), signal
        low, high = (past.predicted["ensemble"][..., level] for level in INTERVAL_95)
        above.append(past.observed > high)
        below.append(past.observed < low)
    # 2.5% each is nominal. Too low an upper bound is the worse fault: beds are planned on it.
    assert 0 < np.mean(above) < 0.035
    assert 0 < np.mean(below) < 0.05
