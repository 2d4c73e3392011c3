"""Sets the beds that the outlook estimates without a census beside São Paulo's real census, week by week.

python tests/benchmarks/bed_estimates.py MINISTRY_STATES_CSV SEADE_BEDS_CSV
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.loading import read_files
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.forecast.quantiles import BASELINE
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.values import Beds
from epiboletim.forecasting.pipeline.members import Plan, fit_members

DISEASE = disease_of(builtin_profiles()["covid-19"])


def estimates(panel, signal, *others):
    """Today's demand does not depend on the forecast, so the baseline will do."""
    data = clean(replace(panel, values={name: panel.values[name] for name in (signal, *others)}))
    forecast = fit_members(data, Plan(DISEASE, ()))[BASELINE].quantiles[signal][0]
    return conclude(data, 0, {signal: forecast}, {}, DISEASE, ()).beds


def main():
    cases, hospitals = (read_files([Path(name)]).restricted(["SP"]) for name in sys.argv[1:3])
    rows = []
    for date in pd.date_range("2021-01-02", "2022-12-31", freq="7D").date:
        census = hospitals.panel(date)
        counts = cases.panel(date)
        for panel, *signals in ((counts, "cases"), (counts, "cases", "deaths"), (census, "admissions")):
            for kind, beds in estimates(panel, *signals).items():
                occupied = census.values[kind][0, census.column_of(beds.date)] if isinstance(beds, Beds) else np.nan
                if occupied > 0:
                    held = beds.now.low95 <= occupied <= beds.now.high95
                    rows.append((" and ".join(signals), kind, date.year, held, beds.now.median / occupied))
    table = pd.DataFrame(rows, columns=["basis", "kind", "year", "held", "ratio"]).groupby(["basis", "kind", "year"])
    print(
        table.agg(weeks=("held", "size"), held_by_95=("held", "mean"), estimate_over_census=("ratio", "median")).round(
            2
        )
    )


if __name__ == "__main__":
    main()
