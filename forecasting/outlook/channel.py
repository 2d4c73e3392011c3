"""The control diagram: the quartiles of the same week in earlier seasons, with no smoothing."""

from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.outlook.past import YEAR, Past, same_weeks, season_in, season_year
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.standing import CRITERION_WEEKS, Channel

FEWEST_SEASONS = 3  # each with at least half of its weeks
FEWEST_FIGURES = 2  # for one week
QUARTILES = np.array([0.25, 0.5, 0.75])[:, None]


def channel_of(past: Past, series: Series, disease: Disease) -> Channel | None:
    if not past.season or not disease.season_start or past.signal in BEDS:
        return None
    year = season_year(past.season, disease.season_start)
    if not (channel := _drawn(past, year, disease)):
        return None
    weeks = past.weeks.index_of(past.season.start)
    reported = past.weeks.counts[weeks:]
    limits = np.array([channel.median, channel.q3])[:, : reported.size]
    # A run does not start anew with the season: last season's weeks are set against last season's diagram.
    if (reported.size < CRITERION_WEEKS or (reported > limits[0]).all()) and (last := _drawn(past, year - 1, disease)):
        reported = past.weeks.counts[weeks - last.median.size :]
        limits = np.hstack([[last.median, last.q3], limits])[:, : reported.size]
    if series.silent:
        return channel
    corrected = corrected_weeks(past, series, reported)
    median, q3 = (_running(above) for above in corrected > limits)
    channel = replace(channel, weeks_above_median=median, weeks_above_q3=q3)
    met = _running(reported > limits[int(channel.stage == "alert")]) >= CRITERION_WEEKS
    return replace(channel, estimated=bool(channel.stage) and not met)


def corrected_weeks(past: Past, series: Series, reported: Floats) -> Floats:
    """`reported` are the last of the past's weeks. Those that still wait for reports get their estimates."""
    days_since = (series.last_date - past.weeks.date_of(past.weeks.counts.size - 1)).days
    estimates = 7 * series.mean[: series.mean.size - days_since][::-7][: min(series.incomplete_weeks, reported.size)]
    settled = reported.size - estimates.size
    return np.concatenate([reported[:settled], np.fmax(reported[settled:], estimates[::-1].round(3))])


def _drawn(past: Past, year: int, disease: Disease) -> Channel | None:
    assert disease.season_start
    season, rule = season_in(year, disease.season_start), disease.channel
    years = [earlier for earlier in range(year - rule.years, year) if earlier not in rule.exclude]
    if not years:
        return None
    weeks = np.array([same_weeks(season, year - earlier) for earlier in years])
    counts = past.usual.at(weeks + past.usual.index_of(season.start))
    used = np.isfinite(counts).sum(axis=1) >= YEAR // 2
    if np.count_nonzero(used) < FEWEST_SEASONS:
        return None
    q1, median, q3 = _quartiles(counts[used])
    seasons = tuple(earlier for earlier, kept in zip(years, used.tolist(), strict=True) if kept)
    excluded = tuple(earlier for earlier in range(year - rule.years, year) if earlier in rule.exclude)
    return Channel(past.signal, season.start, q1, median, q3, seasons, excluded)


def _quartiles(counts: Floats) -> Floats:
    """Linear, of each column's figures: as `np.nanquantile`, which takes a hundred times as long."""
    figures, ordered, columns = np.isfinite(counts).sum(axis=0), np.sort(counts, axis=0), np.arange(counts.shape[1])
    position = QUARTILES * np.maximum(figures - 1, 0)
    low, high = ordered[position.astype(int), columns], ordered[np.ceil(position).astype(int), columns]
    return np.where(figures >= FEWEST_FIGURES, low + (high - low) * (position % 1), np.nan)


def _running(above: Bools) -> int:
    return above.size if above.all() else int(above[::-1].argmin())
