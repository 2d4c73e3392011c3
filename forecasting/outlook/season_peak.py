"""The bulletin's one peak: the season's highest week where there is a season, and else the wave's."""

import datetime as dt
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import Signal
from epiboletim.forecasting.data.seasons import Season
from epiboletim.forecasting.outlook.answer_values import PeakAnswer, PeakState
from epiboletim.forecasting.outlook.past import WHOLE_SEASON, Past, season_in, season_year
from epiboletim.forecasting.outlook.peaks import WavePeaks, chances_of, narrowest_range
from epiboletim.forecasting.outlook.season import WEEK
from epiboletim.forecasting.outlook.trajectories import Trajectories, range_of, spread
from epiboletim.forecasting.outlook.values import DAYS_AHEAD, LIKELY, DateRange, Gap, Peak, SeasonOutlook

FEWEST_AT_PEAK = 5  # a week; which of smaller weeks is the highest is a matter of chance
USUAL_SEASONS = 10
USUAL_SPREAD = 6.0  # weeks that a peak moves from year to year; it counts as one more season
NORMAL_80 = 1.28


def peak_of_weeks(weeks: Floats, season: Season, today: dt.date, days: int) -> Peak:
    """From paths of the season's weeks, each the sum of that many `days`: 7 for a count, 1 for beds."""
    weeks, first_day = weeks[:, : season.weeks], season.start - dt.timedelta(days=6)
    tops, elapsed = weeks.argmax(axis=1), (today - season.start).days
    so_far = weeks[[0, -1], : elapsed // 7 + 1]
    differ = int(np.argmax(np.append(so_far[0] != so_far[1], True)))
    so_far = np.append(so_far[0, :differ], spread(weeks[:, differ : so_far.shape[1]])[2])
    highest_date = season.start + int(so_far.argmax()) * WEEK if so_far.size else first_day
    peak = Peak(first_day, *chances_of(7 * tops - elapsed), highest_date, round(float(so_far.max(initial=0)) / days, 2))
    earliest, median, latest = narrowest_range(tops)
    if earliest == latest and season.start + median * WEEK == highest_date:
        return peak
    dates = DateRange(*(season.start + week * WEEK for week in (earliest, median, latest)))
    return replace(peak, dates=dates, height=range_of(weeks.max(axis=1) / days))


def season_answer(signal: Signal, peak: Peak, season: SeasonOutlook, today: dt.date, sure: bool) -> PeakAnswer | Gap:
    """Where the data are in doubt and it is not `sure`, the peak may yet come whatever the paths say."""
    if season.peak_size and season.peak_size.high50 < FEWEST_AT_PEAK:
        return Gap("few_cases")
    dates = peak.dates or DateRange(*[peak.highest_date] * 3)
    answer = PeakAnswer(signal, "season", _state(peak, dates, today), dates, peak.passed, season.peak_size)
    if peak.highest_date >= season.start:
        answer = replace(answer, highest_date=peak.highest_date, highest=round(7 * peak.highest_mean))
    if sure:
        return answer
    open_until = min(season.start + ((today - season.start).days + DAYS_AHEAD) // 7 * WEEK, season.end)
    return replace(answer, state="open", passed=None, dates=replace(dates, latest=max(dates.latest, open_until)))


def wave_answer(paths: Trajectories, found: WavePeaks) -> PeakAnswer:
    series, peak = paths.series, found.peak
    dates = DateRange(*map(paths.date_of, narrowest_range(found.columns)))
    return PeakAnswer(
        series.signal,
        "wave",
        _state(peak, dates, series.reference_date),
        dates,
        peak.passed,
        range_of(series.week_factor * found.heights, 0),
        peak.highest_date,
        round(series.week_factor * peak.highest_mean),
    )


def usual_answer(past: Past, first_week: int, today: dt.date) -> PeakAnswer | None:
    """This season's weeks in which the earlier ones peaked. None without a whole one that had a peak."""
    assert past.season
    year, tops = season_year(past.season, first_week), []
    for earlier in (season_in(year - back, first_week) for back in range(1, USUAL_SEASONS + 1)):
        counts = past.usual.at(past.usual.index_of(earlier.start) + np.arange(earlier.weeks))
        if np.isfinite(counts).mean() >= WHOLE_SEASON and np.nanmax(counts) >= FEWEST_AT_PEAK:
            tops.append(int(np.nanargmax(counts)))
    if not tops:
        return None
    # The range is for a season not yet seen, so it is wider than the few that have been.
    middle, count = float(np.median(tops)), len(tops)
    variance = (float(np.sum((np.array(tops) - middle) ** 2)) + USUAL_SPREAD**2) / count * (1 + 1 / count)
    ends = middle + NORMAL_80 * np.sqrt(variance) * np.array([-1, 0, 1])
    weeks = ends.round().clip(0, past.season.weeks - 1).astype(int).tolist()
    dates = DateRange(*(past.season.start + week * WEEK for week in weeks))
    return PeakAnswer(past.signal, "usual", "ahead" if today < dates.earliest else "open", dates, seasons=len(tops))


def _state(peak: Peak, dates: DateRange, today: dt.date) -> PeakState:
    """The latest week is no peak that has passed, however likely it is to stay the highest."""
    if today - WEEK < dates.median <= today + WEEK:
        return "now"
    return "passed" if peak.passed >= LIKELY else "ahead" if peak.passed <= 1 - LIKELY else "open"
