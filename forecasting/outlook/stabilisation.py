"""The crossover of recovered and active cases, and the day from which Rt stays below 1."""

import datetime as dt

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats, Ints
from epiboletim.forecasting.epidemic.delays import convolved
from epiboletim.forecasting.outlook.chances import bounded, tempered
from epiboletim.forecasting.outlook.growth import Growth
from epiboletim.forecasting.outlook.reproduction import future_slopes
from epiboletim.forecasting.outlook.trajectories import PATHS, Trajectories, spread
from epiboletim.forecasting.outlook.values import LIKELY, Curve, EndedWave, Milestone, Peak, Stabilisation

CURVE_POINTS = 30
USUALLY_FALLING = 0.5  # counts fall in about half of all weeks
RESURGENT_SHARE = 0.25  # of an ended wave's peak: above it, the counts are no longer stable


def compartments(
    daily: Floats, future: Floats, start: int, recovery_days: float, first: int | None = None
) -> tuple[Floats, Floats]:
    """Active cases, and those removed since index `start`, from that day on or else from `first`: (paths, days).

    As in the SIR model, cases leave at the rate 1 / `recovery_days`. `future` is (paths, days), and may have no days.
    """
    first = start if first is None else first
    still_active = np.exp(-(np.arange(int(12 * recovery_days) + 1) + 0.5) / recovery_days)
    past, ahead = convolved(daily, future, still_active)
    entered = np.cumsum(np.append(past[start - 1] if start else 0.0, daily[start:]))
    recovered = (entered[1:] - past[start:])[first - start :]
    return (
        np.hstack([np.tile(past[first:], (len(future), 1)), ahead]),
        np.hstack([np.tile(recovered, (len(future), 1)), entered[-1] + future.cumsum(axis=1) - ahead]),
    )


def holds_from(margin: Floats) -> Floats:
    """Per row, the position from which `margin` stays above 0, between points; infinite if it does not end above."""
    failing = margin <= 0
    size, rows = margin.shape[1], np.arange(len(margin))
    last = size - 1 - failing[:, ::-1].argmax(axis=1)
    before, after = margin[rows, last], margin[rows, np.minimum(last + 1, size - 1)]
    crossing = last - before / np.maximum(after - before, 1e-12)
    return np.where(failing[:, -1], np.inf, np.where(failing.any(axis=1), crossing, 0.0))


def crossover_from(active: Floats, recovered: Floats, known: int) -> Floats:
    """Per path, in the trajectories' columns (-1 is the last day of data), given that `known` days are data."""
    return np.asarray(np.ceil(holds_from(recovered - active)) - known)


def below_one_from(slopes: Floats, known: int) -> Floats:
    """The same from weekly slopes, of which `known` are data: Rt is below 1 exactly when the slope is below 0."""
    return np.asarray(np.ceil(7 * (holds_from(-slopes) - known + 1)) - 1)


def find_stabilisation(
    paths: Trajectories, growth: Growth, peak: Peak, peak_columns: Ints, ended: EndedWave | None, recovery_days: float
) -> Stabilisation:
    """No milestone but the crossover comes before the peak, on any path or in the data."""
    series, wave_start = paths.series, peak.wave_start
    start = series.index_of(wave_start)
    known = series.daily.size - start
    active, recovered = compartments(series.daily, paths.daily, start, recovery_days)
    crossover = crossover_from(active, recovered, known)
    crossed = crossover_from(active[:1, :known], recovered[:1, :known], known)[0]
    slopes = np.hstack([np.tile(growth.slopes, (PATHS, 1)), future_slopes(growth, paths)])
    peaks = np.where(peak_columns < paths.mean.shape[1] - 1, peak_columns, np.inf)
    below_one = np.maximum(below_one_from(slopes, growth.slopes.size), peaks + 1)
    top = series.index_of(peak.highest_date) - series.daily.size
    fell = max(below_one_from(growth.slopes[None], growth.slopes.size)[0], top + 1)
    fell = fell if growth.chance <= 1 - LIKELY and fell < 0 and peak.passed >= 0.5 else np.inf
    # A chance is about the 28th day alone, so a path counts even if it climbs to a higher peak after that.
    falling = slopes[:, -1] < 0
    crossover_chance = bounded(np.isfinite(crossover).mean())
    if ended:  # Rt hovers about 1 on the few cases left, and that does not undo the wave's end
        stays_down = paths.mean[:, -1] <= RESURGENT_SHARE * ended.peak_mean
        both, stable = np.where(stays_down, top + 1, np.inf), max(crossed, top + 1)
        chance = bounded(stays_down.mean())
    else:
        both, stable = np.maximum(crossover, below_one), max(crossed, fell)
        chance = min(_chance_of_fall(falling & np.isfinite(crossover), series.weekly), crossover_chance)
    step = 7 * -(-active.shape[1] // (7 * CURVE_POINTS)) if known > 56 else 3
    points = slice((known - 1) % step, None, step)
    first = wave_start + dt.timedelta(days=points.start)
    return Stabilisation(
        series.signal,
        wave_start,
        _milestone(paths, crossover, crossed, crossover_chance),
        _milestone(paths, below_one, fell, _chance_of_fall(falling, series.weekly)),
        _milestone(paths, both, stable, chance),
        round(float(active[0, known - 1])),
        round(float(recovered[0, known - 1])),
        Curve(first, step, spread(active[:, points])[2].round()),
        Curve(first, step, spread(recovered[:, points])[2].round()),
        recovery_days,
    )


def _chance_of_fall(falling: Bools, weekly: bool) -> float:
    """Paths of weekly data follow the season, and their share holds. Those of daily data carry a trend on too far."""
    return bounded(falling.mean()) if weekly else tempered(falling.mean(), USUALLY_FALLING)


def _milestone(paths: Trajectories, columns: Floats, since: float, chance: float) -> Milestone:
    """`columns` is the day on which each path gets there for good; `since` the same in the data, if they show it.

    A toss-up is not in sight: on a plateau, half the paths end with Rt below 1.
    """
    lasting = min(chance, np.isfinite(columns).mean())
    if np.isfinite(since) and lasting >= 0.5:
        return Milestone("reached", chance, paths.date_of(since))
    if lasting < LIKELY:
        return Milestone("not_in_sight", chance)
    ordered = np.sort(columns)
    median, late = ordered[ordered.size // 2], ordered[int(0.9 * ordered.size)]
    if median < paths.series.lag:  # it may have come already, but the data do not show it yet
        return Milestone("projected", chance, paths.date_of(paths.series.lag))
    return Milestone("projected", chance, paths.date_of(median), paths.dates_of(columns) if np.isfinite(late) else None)
