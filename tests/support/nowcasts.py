"""Replays real data as they stood each week, and scores the corrections for late reports."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from epiboletim.bot.sources.loading import read_files
from epiboletim.config.diseases import builtin_profiles
from epiboletim.forecasting.data.nowcast import AGES, UsualDelay


class Replay(NamedTuple):
    weeks: int
    error_ratio: float
    coverage: float


def replay_nowcasts(path, first, last):
    dataset = read_files([path])
    final, rows = dataset.panel(dataset.last_date), []
    for days in range(0, (last - first).days + 1, 7):
        panel = dataset.panel(first + dt.timedelta(days))
        late = panel.late["cases"]
        for column in panel.days - 1 - 7 * np.arange(4):
            truth = final.values["cases"][0, final.column_of(panel.date_of(column))]
            rows.append((truth, panel.values["cases"][0, column], late.estimate[0, column], late.log_sd[0, column]))
    truth, reported, estimate, log_sd = np.array(rows).T
    estimate = np.where(np.isnan(estimate), reported, estimate)  # a week taken as settled is scored as it stands
    inside = np.abs(np.log(truth / estimate)) <= 1.645 * np.nan_to_num(log_sd)
    return Replay(len(rows), np.abs(estimate - truth).sum() / np.abs(reported - truth).sum(), inside.mean())


def weeks_of_patients(onset, entry, first, last):
    """Each Saturday's weeks as entered by the next day, and as they ended up: (Saturdays, ages) twice."""
    week = onset + pd.to_timedelta((5 - onset.dt.day_of_week) % 7, "D")
    pairs = []
    for saturday in pd.date_range(first, last, freq="W-SAT"):
        weeks = pd.date_range(end=saturday, periods=AGES, freq="W-SAT")[::-1]
        known = week[entry <= saturday + pd.Timedelta(days=1)]
        pairs.append([rows.value_counts().reindex(weeks, fill_value=0) for rows in (known, week)])
    return np.array(pairs, dtype=float).swapaxes(0, 1)


def belo_horizonte(folder):
    rows = pd.read_csv(folder / "other/srag_belo_horizonte.csv", parse_dates=["DT_SIN_PRI", "DT_DIGITA"])
    return weeks_of_patients(rows["DT_SIN_PRI"], rows["DT_DIGITA"], "2020-08-01", "2021-11-27")


def recife(folder):
    rows = pd.read_csv(
        folder / "sinan/recife_2024.csv.gz", sep=";", parse_dates=["DT_SIN_PRI", "DT_DIGITA", "DT_NOTIFIC"]
    )
    return weeks_of_patients(
        rows["DT_SIN_PRI"], rows["DT_DIGITA"].fillna(rows["DT_NOTIFIC"]), "2024-02-24", "2024-08-31"
    )


def score_usual_delay(disease, reported, final):
    """Over the last four weeks, with errors on log(1 + count)."""
    late = builtin_profiles()[disease].late_reports
    estimate, log_sd = UsualDelay(late.cases, late.spread).nowcast(reported, 0)
    scored = np.isfinite(reported + final) & (np.arange(AGES) < 4)
    error, uncorrected = (np.abs(np.log1p(values) - np.log1p(final))[scored] for values in (estimate, reported))
    return Replay(scored.sum(), error.sum() / uncorrected.sum(), np.mean(error <= 1.645 * log_sd[scored]))


def released_weekly(last, shares=(0.3, 0.7, 0.9), first=dt.date(2024, 2, 10)):
    """About 1,000 cases a week in one state, as they stood each Saturday from `first` to `last`."""
    weeks = pd.date_range("2023-10-07", last, freq="W-SAT")
    final, rows = np.random.default_rng(0).poisson(1000, len(weeks)), []
    for as_of in weeks[weeks >= pd.Timestamp(first)]:
        for week, count in zip(weeks[weeks <= as_of], final, strict=False):
            rows.append(("SE", week, round(count * (*shares, 1)[min((as_of - week).days // 7, len(shares))]), as_of))
    return pd.DataFrame(rows, columns=["location", "date", "new_cases", "as_of"])
