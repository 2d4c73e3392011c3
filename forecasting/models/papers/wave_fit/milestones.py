"""A fitted wave's peaks, final size and end, each offered only where the data determine it."""

import numpy as np

from epiboletim.forecasting.arrays import Bools, Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.models.papers.numerics.marquardt import deviation
from epiboletim.forecasting.models.papers.wave_fit.wave_curve import AHEAD, WaveCurve, pinned
from epiboletim.forecasting.models.papers.wave_fit.window import Points, Window, on_days, week_ending

END_SHARE = 0.97  # of the final size
PEAK_TOLERANCE = 8  # days of standard deviation
FURTHEST_PEAK = 7  # days ahead; beyond that a peak comes from the model's shape and not from the data
SIZE_TOLERANCE = 0.1
GROWTH_ERROR = 0.015  # a day: how much faster than fitted the rest of a wave may run, whatever the model
FEWEST_DEATHS = 20


def milestones(curve: WaveCurve) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Final sizes, counted from the wave's start, and days of the window. All (regions,), NaN where undetermined."""
    window, signal = curve.window, curve.window.signal
    course = _course(window, signal, window.curve, curve.anchored)
    size = _final_size(course)
    end = window.days + np.argmax(course[0] >= END_SHARE * course[0, :, -1:], axis=1)
    sizes = {f"final_{signal}": size}
    days = {
        f"peak_{signal}": _peak(window, signal, curve.curves["reported"]),
        "wave_end": np.where(np.isfinite(size) & (end > window.days), end, np.nan),
    }
    if (deaths := window.deaths) is not None and signal != "deaths":
        total = curve.total_deaths()
        course = _course(window, "deaths", deaths, total * deaths.anchor(week_ending(total, deaths.days))[..., None])
        enough = deaths.usable[:, 0] & (course[0, :, 0] >= FEWEST_DEATHS)
        sizes["final_deaths"] = np.where(enough & np.isfinite(size), _final_size(course), np.nan)
        days["peak_deaths"] = np.where(enough, _peak(window, "deaths", total), np.nan)
    return sizes, days


def _course(window: Window, signal: Signal, points: Points, total: Floats) -> Floats:
    """The wave's running total from the last day of data on: what was counted, and what the curve adds."""
    ahead = on_days(total, points.days[:, :1] + np.arange(AHEAD + 1))
    return ahead - ahead[..., :1] + window.since_wave_start(signal, window.data.last[signal][window.rows])[:, None]


def _final_size(course: Floats) -> Floats:
    size, daily = course[0, :, -1], np.diff(course[0])
    if_slower = np.sum(daily * np.expm1(GROWTH_ERROR * np.arange(1, AHEAD + 1)), axis=1)
    return np.where(if_slower <= 2 * SIZE_TOLERANCE * size, pinned(course[..., -1], SIZE_TOLERANCE), np.nan)


def _peak(window: Window, signal: Signal, total: Floats) -> Floats:
    daily = np.diff(total)
    day = np.argmax(daily, axis=-1) + 1.0
    inside = (day[0] > np.maximum(7, window.wave_start - window.origin)) & (day[0] <= window.days + FURTHEST_PEAK)
    return np.where(inside & (deviation(day) <= PEAK_TOLERANCE) & _is_highest(window, signal, day[0]), day[0], np.nan)


def _is_highest(window: Window, signal: Signal, day: Floats) -> Bools:
    """Whether the counts around a fitted peak are near the wave's highest, as those of a later bump are not."""
    first, total = int(window.wave_start.min()), window.total(signal)[:, 1:]
    columns = np.arange(first, total.shape[1])
    weekly = np.maximum(total[:, first:] - total.take((columns - 7).clip(0), axis=1), 0.0)
    weekly[columns < window.wave_start[:, None] + 6] = 0.0
    column = np.minimum(window.origin + day.astype(np.intp) + 3, window.data.last[signal][window.rows])
    return np.asarray(on_days(weekly, column[:, None] - first)[:, 0] >= 0.75 * weekly.max(axis=1))
