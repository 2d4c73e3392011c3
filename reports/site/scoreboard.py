"""The public scoreboard, "Acertamos?". Forecasts published on the day never share a figure with later ones."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from epiboletim.forecasting.data.panel import SIGNALS, Signal
from epiboletim.forecasting.evaluation.tally import Skill, Tally
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.outlook.statements import AnswerScore, LedgerTotals, Question, RangeScore, Score, Subject
from epiboletim.forecasting.pipeline.result import RegionResult
from epiboletim.reports import paths
from epiboletim.reports.bulletin import Operator, Publication
from epiboletim.reports.charts.check_chart import Chart, draw_checks
from epiboletim.reports.charts.svg import svg_of
from epiboletim.reports.site.rendering import Files, render
from epiboletim.reports.site.values import Scoreboard
from epiboletim.reports.theme.jinja import macros

WEEKS = (1, 2, 3, 4)
FEW = 30  # scored forecasts, under which the page warns against conclusions


@dataclass(frozen=True)
class Row:
    model: str
    overall: Skill
    by_week: tuple[Skill | None, ...]


@dataclass(frozen=True)
class Standing:
    signal: Signal
    ensemble: Row
    rows: tuple[Row, ...]  # every model and the ensemble, best first


@dataclass(frozen=True)
class ScoreSection:
    after_the_fact: bool
    standings: tuple[Standing, ...]
    statements: Mapping[Subject, Score]
    charts: tuple[Chart, ...]
    nowcasts: Mapping[Signal, Skill]
    seasons: Mapping[str, RangeScore]
    answers: Mapping[Question, AnswerScore]


def scoreboard_pages(operator: Operator, publication: Publication, scoreboard: Scoreboard | None) -> Files:
    board = scoreboard or Scoreboard(Tally(), LedgerTotals())
    on_the_day, later = _part(board, after_the_fact=False), _part(board, after_the_fact=True)
    checked = later.standings or later.statements or later.nowcasts or later.seasons or later.answers
    parts = [on_the_day, later] if checked else [on_the_day]
    path = f"{publication.monitor}/{paths.SCOREBOARD}"
    words = macros(operator, "site/chart_labels.html")
    drawn = (chart for part in parts for chart in part.charts)
    charts = {f"{publication.monitor}/{chart.name}": svg_of(draw_checks(chart, words)) for chart in drawn}
    return charts | render(operator, "scoreboard.html", path, publication, parts=parts, weeks=WEEKS, few=FEW)


def _part(board: Scoreboard, after_the_fact: bool) -> ScoreSection:
    standings = (_standing(board.tally, signal, after_the_fact) for signal in SIGNALS)
    scores = board.ledger.after_the_fact if after_the_fact else board.ledger.on_the_day
    seasons = board.ledger.seasons_after_the_fact if after_the_fact else board.ledger.seasons_on_the_day
    settled = {subject: score for subject, score in scores.items() if score.statements}
    return ScoreSection(
        after_the_fact,
        tuple(filter(None, standings)),
        settled,
        tuple(charts_of(board.featured, after_the_fact)) if board.featured else (),
        board.tally.nowcast_skills(after_the_fact),
        seasons,
        board.ledger.answers_after_the_fact if after_the_fact else board.ledger.answers_on_the_day,
    )


def _standing(tally: Tally, signal: Signal, after_the_fact: bool) -> Standing | None:
    rows = {
        model: Row(model, overall, tuple(tally.skill(model, signal, after_the_fact, week) for week in WEEKS))
        for model in tally.sums
        if (overall := tally.skill(model, signal, after_the_fact))
    }
    return Standing(signal, rows[ENSEMBLE], tuple(sorted(rows.values(), key=_rank))) if ENSEMBLE in rows else None


def _rank(row: Row) -> tuple[float, str]:
    return math.inf if row.overall.relative_log_wis is None else row.overall.relative_log_wis, row.model


def charts_of(result: RegionResult, after_the_fact: bool) -> Iterator[Chart]:
    """For each signal that has been checked, the nearest and the furthest horizon."""
    for signal in SIGNALS:
        of_signal = sorted((c for c in result.verification.checks if c.signal == signal), key=lambda c: c.end_date)
        checks = [check for check in of_signal if check.after_the_fact == after_the_fact]
        observed, weeks = {check.end_date: check.observed for check in of_signal}, sorted(c.week for c in checks)
        for week in dict.fromkeys(weeks[:1] + weeks[-1:]):
            name = f"acertamos-{'depois' if after_the_fact else 'no-dia'}-{signal}-{week}.svg"
            yield Chart(result.region, signal, week, tuple(c for c in checks if c.week == week), observed, name)
