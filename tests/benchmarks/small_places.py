"""Scores the ensemble where there is little to pool: each of some states alone, and small towns of Minas Gerais.

python tests/benchmarks/small_places.py DATA [lone|towns]     DATA is the folder of real files
"""

import datetime as dt
import sys
from pathlib import Path

from epiboletim.bot.api.forecast_request import score_table
from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.loading import read_files
from epiboletim.config.diseases import USUAL_DISEASE, builtin_profiles
from epiboletim.forecasting.evaluation.scorecard import Scorecard
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE
from epiboletim.forecasting.models import DEFAULT_MODELS
from epiboletim.forecasting.pipeline.backtest import backtest
from epiboletim.forecasting.pipeline.members import Plan

FIRST = dt.date(2020, 6, 6)
SMALL = 20_000  # people


def report(title, dataset, last, every):
    dates = [FIRST + dt.timedelta(days=days) for days in range(0, (last - FIRST).days + 1, every)]
    card = Scorecard(dataset.panel(dataset.last_date), [ENSEMBLE])
    for issue in backtest(dataset.panel, dates, Plan(disease_of(builtin_profiles()[USUAL_DISEASE]), DEFAULT_MODELS)):
        card.add(issue.data, issue.forecasts)
    print(title, score_table([line for line in card.lines() if line.week is None]), sep="\n", flush=True)


def lone(folder):
    states = read_files([folder / "states.csv"])
    for state in ("SE", "SP"):
        report(f"{state} alone", states.restricted([state]), dt.date(2023, 1, 28), every=14)


def towns(folder):
    places = read_files([folder / "municipalities.csv.gz"])
    small = [place.id for place in places.regions if place.parent == "MG" and (place.population or SMALL) < SMALL]
    report(f"{len(small)} towns", places.restricted(small), dt.date(2020, 9, 26), every=14)


if __name__ == "__main__":
    for part in sys.argv[2:] or ("lone", "towns"):
        {"lone": lone, "towns": towns}[part](Path(sys.argv[1]) / "ministry")
