"""Replays the peak statements of the 27 states, weekly from June 2020 to December 2022, and scores them.

    python tests/benchmarks/peaks.py MINISTRY_STATES_CSV [--cache FILE]

Each date sees only the rows up to it. The true peak comes from the whole file, in two ways: by the project's rules for
waves on the cleaned series, and by SciPy's peak finder on the published one, which shares no code with the forecast.
"""

import argparse
import datetime as dt
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from epiboletim.bot.monitor.loaded import disease_of
from epiboletim.bot.sources.loading import read_files
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.ensemble import RECORD_WEEKS, combine
from epiboletim.forecasting.forecast.past import remember
from epiboletim.forecasting.models import DEFAULT_MODELS
from epiboletim.forecasting.outlook.conclusion import conclude
from epiboletim.forecasting.outlook.peaks import highest
from epiboletim.forecasting.outlook.series import read_series
from epiboletim.forecasting.outlook.values import Peak
from epiboletim.forecasting.pipeline.members import Plan, fit_members

FIRST, LAST = dt.date(2020, 6, 6), dt.date(2022, 12, 31)
CONFIRMING_FROM = dt.date(2021, 10, 1)  # the constants were chosen on earlier dates
SIGNALS = ("cases", "deaths")
DISEASE = disease_of(builtin_profiles()["covid-19"])


def ensembles(dataset):
    """date -> signal -> (regions, horizons, levels), as the daily run makes them."""
    record, made = [], {}
    for date in pd.date_range(FIRST - dt.timedelta(weeks=RECORD_WEEKS), LAST, freq="7D").date:
        data = clean(dataset.panel(date))
        members = fit_members(data, Plan(DISEASE, tuple(DEFAULT_MODELS)))
        if date >= FIRST:
            made[date] = combine(data, members, record[-RECORD_WEEKS:]).forecast.quantiles
        record.append(remember(data, members, after_the_fact=True))
    return made


def peaks_by_waves(data, row, signal):
    """(first day, last day, peak) of each wave that is over."""
    series = read_series(data, row)[signal]
    spans = [(wave.start, wave.end, highest(series, wave.start, wave.end)) for wave in series.waves if wave.over]
    return [tuple(map(series.date_of, span)) for span in spans]


def peaks_by_prominence(data, row, signal):
    """The same from crests that stand half above the troughs beside them. A running median keeps dumps out."""
    panel = data.published
    week = pd.Series(panel.values[signal][row]).clip(lower=0).rolling(7, min_periods=1).sum()
    level = week.rolling(15, center=True, min_periods=1).median().rolling(7, center=True, min_periods=1).mean()
    level = np.log(level.fillna(0).to_numpy() + 10)
    crests, _ = find_peaks(level, prominence=np.log(1.5), distance=28)
    edges = [0, *crests, level.size - 1]
    troughs = [edges[at] + np.argmin(level[edges[at] : edges[at + 1] + 1]) for at in range(len(edges) - 1)]
    return [tuple(map(panel.date_of, span)) for span in zip(troughs, np.array(troughs[1:]) - 1, crests, strict=False)]


def statements(dataset, forecasts):
    rows = []
    for date, quantiles in forecasts.items():
        data = clean(dataset.panel(date))
        for row, region in enumerate(data.regions):
            if region.kind != "state":
                continue
            outlook = conclude(data, row, {signal: quantiles[signal][row] for signal in SIGNALS}, {}, DISEASE, ())
            for signal in SIGNALS:
                said = {"region": region.id, "signal": signal, "date": date, "seen": outlook.situation[signal].date}
                if isinstance(peak := outlook.peaks[signal], Peak):
                    said |= {"passed": peak.passed, "soon": peak.soon, "later": peak.later}
                    said |= {name: (day - date).days for name, day in (vars(peak.dates) if peak.dates else {}).items()}
                rows.append(said)
    return pd.DataFrame(rows)


def with_truth(said, final, find):
    """Adds `actual`, in days from the statement, and drops statements about a wave that the file does not see out."""
    waves = {
        (key, signal): find(final, final.published.rows[key], signal) for key in set(said.region) for signal in SIGNALS
    }

    def actual(row):
        return next(
            ((peak - row.date).days for a, b, peak in waves[row.region, row.signal] if a <= row.seen <= b), None
        )

    return said.assign(actual=[actual(row) for row in said.itertuples()]).dropna(subset="actual")


def scores(said):
    ranged, passed = said.dropna(subset="median"), said.actual <= 0
    return {
        "statements": len(said),
        "ranges": len(ranged),
        "given": len(ranged) / len(said),
        "held": ranged.actual.between(ranged.earliest, ranged.latest).mean(),
        "median width": (ranged.latest - ranged.earliest).median(),
        "Brier": ((said.passed - passed) ** 2).mean(),
        "base rate": passed.var(ddof=0) or np.nan,
    }


def report(said):
    groups = {
        "all": said,
        **dict(list(said.groupby("signal"))),
        f"before {CONFIRMING_FROM}": said[said.date < CONFIRMING_FROM],
        f"from {CONFIRMING_FROM}": said[said.date >= CONFIRMING_FROM],
        "said to be ahead": said[said.passed < 0.5],
        "said to have passed": said[said.passed >= 0.5],
        "truly ahead": said[said.actual > 0],
        "truly passed": said[said.actual <= 0],
    }
    print(pd.DataFrame.from_dict({name: scores(part) for name, part in groups.items()}, "index").round(3).to_string())
    outcomes = {"passed": said.actual <= 0, "soon": said.actual.between(1, 28), "later": said.actual > 28}
    for name, happened in outcomes.items():
        bins = happened.groupby(pd.cut(said[name], np.linspace(0, 1, 6)), observed=True).agg(["mean", "size"])
        print(f"{name}, said -> happened (n):", *(f"{at} {share:.2f} ({n})" for at, share, n in bins.itertuples()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--cache", type=Path, help="keeps the ensemble's forecasts; delete it when the models change")
    options = parser.parse_args()
    dataset = read_files(options.files)
    cached = options.cache and options.cache.exists()
    forecasts = pickle.loads(options.cache.read_bytes()) if cached else ensembles(dataset)
    if options.cache and not cached:
        options.cache.write_bytes(pickle.dumps(forecasts))
    said, final = statements(dataset, forecasts), clean(dataset.panel(dataset.last_date))
    print(f"{len(said)} state-weeks and signals, {said.passed.isna().sum()} without a statement")
    for find in (peaks_by_waves, peaks_by_prominence):
        print(f"\nTruth: {find.__name__.replace('_', ' ')}")
        report(with_truth(said.dropna(subset="passed"), final, find))


if __name__ == "__main__":
    main()
