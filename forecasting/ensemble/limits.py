"""What no member knows by itself: outages hide turns, deaths follow cases, waves run out, and states add up."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints, zeroed
from epiboletim.forecasting.data.cleaning.day_status import DayStatus
from epiboletim.forecasting.data.panel import BEDS
from epiboletim.forecasting.forecast.quantiles import MEDIAN
from epiboletim.forecasting.grids import by_rows
from epiboletim.forecasting.models.levels import Levels

KNEE = 0.8  # share of the record level from which a rise meets resistance
SMALL = 50  # a record under this sets no limit
SOFTNESS = 1.0  # beyond the knee a log rise of x becomes SOFTNESS * log(1 + x / SOFTNESS)
FIRST_WAVE_SOFTNESS = 2.5  # a record says less until the series has receded from one
RECEDED = 0.6  # share of the record
COUNTRY_WEIGHT = 0.2  # in a disagreement with the sum of its states
FEW = 20  # a forecast under this is rounded
COMPLETE = 0.1  # the parts are all there if their sum is this close to the count of the whole
UNSEEN_DAYS = 28
UNSEEN_LEVEL, UNSEEN_GROWTH = 1.0, 0.5  # log standard deviations, now and per week ahead, if all of them were missed
SEASON_GAIN = 0.2
SURGE = 1.3  # a rise in two weeks


def ignorance(series: Levels, horizons: Ints) -> Floats:
    """(regions, horizons): the log standard deviation that an outage adds. The members took its bridge for data."""
    if series.signal in BEDS:  # the first census after an outage is whole
        return np.zeros((len(series.last), len(horizons)))
    unseen = (series.data.day_status[series.signal][:, -UNSEEN_DAYS:] == DayStatus.OUTAGE).sum(axis=1) / UNSEEN_DAYS
    return np.asarray(unseen[:, None] * (UNSEEN_LEVEL + UNSEEN_GROWTH * horizons / 7))


def rebound(medians: Floats, series: Levels) -> Floats:
    """The least reach of the 97.5% quantile over the medians: a count that has just halved may only be incomplete."""
    now, week_before, two_before = series.last_weeks
    halved = (now < week_before / 2) & (two_before >= SMALL) & (week_before < SURGE**3 * two_before)
    before = np.where(halved & (series.signal not in BEDS), np.log1p(week_before), 0)
    return np.asarray(np.maximum(before[:, None, None] - medians, 0))


def carried_on(medians: Floats, series: Levels, horizons: Ints) -> Floats:
    """Deaths do not turn down within two weeks while they and the cases surge. `medians` are of log(1 + count)."""
    if series.signal != "deaths" or "cases" not in series.data.daily:
        return medians
    surging = _surging(series) & _surging(Levels(series.data, "cases"))
    floor = np.where(surging, np.log1p(series.now), 0)[:, None, None]
    held = np.interp(horizons, [14, 28], [1, 0])[:, None]
    return np.asarray(medians + held * np.maximum(floor - medians, 0))


def unflattened(logs: Floats, series: Levels) -> Floats:
    """Every member shrinks towards no change, so their mean is too flat for the long rises and falls of a season."""
    level = series.now[:, None, None]
    change = np.nan_to_num(level / (level + FEW / 2) * (logs[..., MEDIAN, None] - np.log1p(level)))
    return np.asarray(logs + SEASON_GAIN * change)


def _surging(series: Levels) -> Bools:
    now, week_before, two_before = series.last_weeks
    return np.asarray((now >= SMALL) & (now > week_before) & (now > SURGE * two_before))


def restrained(logs: Floats, series: Levels) -> Floats:
    """Bends down the quantiles (regions, horizons, levels) of log(1 + count) that rise past all that has been seen."""
    record, has_receded = series.by_rows(lambda level, _: _records(level)).T
    softness = np.where(has_receded, SOFTNESS, FIRST_WAVE_SOFTNESS)[:, None, None]
    knee = np.log1p(np.fmax(np.maximum(KNEE * record, SMALL), series.now))[:, None, None]
    return by_rows(_bent, logs, knee, softness)


def _bent(logs: Floats, knee: Floats, softness: Floats) -> Floats:
    excess = np.maximum(logs - knee, 0)
    return np.asarray(logs - excess + softness * np.log1p(excess / softness))


def _records(level: Floats) -> Floats:
    """(regions, 2): the highest level, and 1 if the series has ever receded from a record."""
    records = np.maximum.accumulate(zeroed(level), axis=1)
    return np.column_stack([records[:, -1], ((level < RECEDED * records) & (records >= SMALL)).any(axis=1)])


def reconciled(counts: Floats, series: Levels) -> Floats:
    """Scales a country and its states until the country's median is the sum of theirs, if all of them are there.

    Health regions then follow their state, and towns their health region. The wider place gives nothing up here: the
    medians of many small counts add up to too little.
    """
    panel = series.data.published
    published = panel.values[series.signal][:, -56:]
    if late := panel.late.get(series.signal):
        published = np.where(np.isnan(published), late.estimate[:, -56:], published)

    def complete(families: Mapping[int, list[int]]) -> Iterator[tuple[int, list[int], Floats, Floats]]:
        for area, inside in families.items():
            whole, parts = counts[area, :, MEDIAN], counts[inside, :, MEDIAN].sum(axis=0)
            total = np.nansum(published[area])
            if abs(np.nansum(published[inside]) - total) <= COMPLETE * total and np.isfinite(whole + parts).all():
                yield area, inside, whole, parts

    for country, states, whole, parts in complete(panel.hierarchy.states):
        # States' medians of a few counts each add up to too little, so the two sides meet part of the way.
        counts[states] *= np.clip((whole + 1) / (parts + 1), 0.5, 2)[:, None] ** COUNTRY_WEIGHT
        counts[states] = whole_where_few(counts[states])
        agreed = counts[states, :, MEDIAN].sum(axis=0)
        counts[country] = np.maximum((counts[country] + 1) * ((agreed + 1) / (whole + 1))[:, None] - 1, 0)
    for area, inside, whole, parts in chain(complete(panel.hierarchy.health_regions), complete(panel.hierarchy.towns)):
        share = (np.nansum(published[inside]) + 1) / (np.nansum(published[area]) + 1)  # some cases have no known town
        scale = np.where(whole < FEW, 1, np.clip(share * whole / np.maximum(parts, 1), 0.5, 2))
        counts[inside] = whole_where_few(counts[inside] * scale[:, None])
    return counts


def whole_where_few(counts: Floats) -> Floats:
    """A lower bound of 0.3 would count an observed 0 as a surprise."""
    return np.where(counts < FEW, np.round(counts), counts)
