"""When it will be over: a season's return under the epidemic level, or a wave's stabilisation."""

import datetime as dt
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.outlook.answer_values import PeakAnswer, StabilisationAnswer
from epiboletim.forecasting.outlook.chances import bounded
from epiboletim.forecasting.outlook.peaks import WavePeaks, carried_on
from epiboletim.forecasting.outlook.season import WEEK, SeasonPaths
from epiboletim.forecasting.outlook.stabilisation import compartments
from epiboletim.forecasting.outlook.trajectories import Trajectories, spread
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, DateRange, Gap, Stabilisation

WEEKS_BEYOND = 26  # a season's end, that an epidemic which outlasts it is followed for
RT_LAG = 7  # days from the highest trailing mean until the slope of 14 days is below zero


def back_under(weeks: Floats, season_weeks: int, level: float) -> Floats:
    """Per row, the week after the season's last one at `level` or above, or the end of the run that it belongs to.

    0 for a row that is never there, and infinite for one that ends there.
    """
    above = weeks[:, : season_weeks + WEEKS_BEYOND] >= level
    above[:, season_weeks - 1 :] = np.logical_and.accumulate(above[:, season_weeks - 1 :], axis=1)
    after = above.shape[1] - above[:, ::-1].argmax(axis=1)
    return np.where(above[:, -1], np.inf, np.where(above.any(axis=1), after, 0))


def under_the_level(signal: Signal, paths: SeasonPaths, level: float, today: dt.date) -> StabilisationAnswer:
    season, ended = paths.season, (today - paths.season.start) // WEEK + 1
    back = back_under(paths.counts, season.weeks, level)
    so_far = np.flatnonzero(spread(paths.counts[:, :ended])[2] >= level)
    above, rises = bool(so_far.size and so_far[-1] == ended - 1), float((back > ended).mean())
    answer = StabilisationAnswer(
        signal, "level", "never_above", bounded(1 - rises), level=level, above=above, rises=bounded(rises)
    )
    if not above and rises < 0.5:
        return (
            replace(answer, state="reached", since=season.start + int(so_far[-1] + 1) * WEEK) if so_far.size else answer
        )
    ordered = np.sort(back.clip(ended) if above else back[back > ended])
    last = min(season.weeks + WEEKS_BEYOND, paths.counts.shape[1]) - 1
    if np.isinf(ordered[ordered.size // 2]):
        return replace(
            answer, state="not_in_sight", chance=bounded(np.isinf(back).mean()), since=season.start + last * WEEK
        )
    weeks = [int(min(ordered[int(share * ordered.size)], last)) for share in (0.1, 0.5, 0.9)]
    dates = DateRange(*(season.start + week * WEEK for week in weeks))
    return replace(answer, state="expected", chance=bounded((back <= weeks[2]).mean()), dates=dates)


def stable_from(active: Floats, recovered: Floats, peaks: Floats) -> Floats:
    """Per row, the first column after its peak with Rt below 1 and the recovered ahead; infinite if there is none."""
    stable = (recovered > active) & (np.arange(active.shape[1]) >= peaks[:, None] + RT_LAG)
    return np.where(stable.any(axis=1), stable.argmax(axis=1), np.inf)


def wave_stabilises(paths: Trajectories, peaks: WavePeaks, found: Stabilisation) -> StabilisationAnswer:
    """Beyond four weeks only a wave that has yet to peak is dated: nothing says when a plateau will end."""
    series, both = paths.series, found.both
    answer = StabilisationAnswer(series.signal, "wave", "reached", both.chance, since=both.date)
    if both.state == "reached":
        return answer
    horizon = series.reference_date + dt.timedelta(days=DAYS_AHEAD)
    if both.date:
        dates = both.dates or DateRange(series.reference_date + dt.timedelta(days=1), both.date, horizon)
        return replace(answer, state="expected", dates=dates, since=None)
    if peaks.peak.passed < 0.5:
        start = series.index_of(found.wave_start)
        active, recovered = compartments(series.daily, carried_on(paths), start, found.recovery_days, series.daily.size)
        columns = stable_from(active, recovered, peaks.columns.astype(float)).clip(series.lag)
        if np.isfinite(columns).mean() > 0.9:
            return replace(answer, state="expected", chance=0.9, dates=paths.dates_of(columns), since=None)
    return replace(answer, state="not_in_sight", chance=round(1 - both.chance, 3), since=horizon)


def after_the_peak(answer: StabilisationAnswer | Gap, peak: PeakAnswer | Gap) -> StabilisationAnswer | Gap:
    """It is so on every path, but the two ranges are not taken from the same ones."""
    if isinstance(answer, Gap) or isinstance(peak, Gap) or answer.dates is None:
        return answer
    pairs = zip(vars(answer.dates).values(), vars(peak.dates).values(), strict=True)
    return replace(answer, dates=DateRange(*(max(own, top + WEEK) for own, top in pairs)))
