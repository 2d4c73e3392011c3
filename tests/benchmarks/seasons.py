"""Scores the season's peak week, peak size and total against "as in earlier seasons".

    epiboletim backtest FILE --disease dengue --settled --season --from DATE --to DATE --every 28 --out FORECASTS
    python tests/benchmarks/seasons.py FILE FORECASTS [USUAL_FROM]

FILE holds settled weekly cases. The peer is the season so far, completed by each of up to ten earlier ones since
USUAL_FROM, moved by up to three weeks. Only forecasts from a season's first 36 weeks are scored.
"""

import sys

import numpy as np
import pandas as pd
from epiweeks import Week

import epiboletim
from epiboletim.forecasting.evaluation.scoring import score
from epiboletim.forecasting.forecast.quantiles import LEVELS
from epiboletim.forecasting.forecast.targets import SEASON_KINDS

WEEK = pd.Timedelta(weeks=1)


def figures(seasons):
    return dict(zip(SEASON_KINDS, (7 * seasons.argmax(-1), seasons.max(-1), seasons.sum(-1)), strict=True))


def scored(weeks, predicted, date, end):
    after = Week.fromdate((end + WEEK).date())
    start = pd.Timestamp(Week(after.year - 1, after.week).enddate())
    first, known, last = (weeks.index.searchsorted(day) for day in (start, date + pd.Timedelta(days=1), end + WEEK))
    counts, lags = weeks.to_numpy(), [round(52.18 * year) + shift for year in range(1, 11) for shift in range(-3, 4)]
    earlier = [np.append(counts[first:known], counts[known - lag : last - lag]) for lag in lags if lag <= known]
    if end > weeks.index[-1] or known - first > 36 or not earlier:
        return
    peers = figures(np.array(earlier))
    for kind, observed in figures(counts[first:last]).items():
        own, peer = score(predicted[f"cases_{kind}"], observed), score(np.quantile(peers[kind], LEVELS), observed)
        yield kind, *map(float, (own.wis, peer.wis, own.log_wis, peer.log_wis, own.cover50, own.cover95))


def main(file, forecasts, usual_from="1900-01-01"):
    table = epiboletim.read(file).query("date >= @usual_from")
    weeks = table.pivot(index="date", columns="location", values="new_cases").astype(float).fillna(0)
    rows = pd.read_csv(forecasts, dtype={"location": str}, parse_dates=["reference_date", "target_end_date"])
    rows = rows[rows.target.str.startswith("cases_")]
    lines = [
        line
        for (place, date, end), own in rows.groupby(["location", "reference_date", "target_end_date"])
        for line in scored(weeks[place], {name: one.to_numpy() for name, one in own.groupby("target").value}, date, end)
    ]
    columns = ["target", "wis", "peer", "log_wis", "log_peer", "cover50", "cover95"]
    mean = pd.DataFrame(lines, columns=columns).groupby("target").mean()
    mean = mean.assign(wis=mean.wis / mean.peer, log_wis=mean.log_wis / mean.log_peer)
    print(mean.drop(columns=["peer", "log_peer"]).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
