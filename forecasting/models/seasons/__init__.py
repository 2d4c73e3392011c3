"""Seasonal paths from a panel, and the member that gives their first weeks to the ensemble."""

import datetime as dt

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import COUNTS, CleanPanel, Panel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import Targets, short_range
from epiboletim.forecasting.models.levels import WEEKS, Levels, to_log
from epiboletim.forecasting.models.seasons.course import Course, fit_course


def saturdays_of(panel: Panel, disease: Disease) -> Ints:
    """The columns that end the weeks which tell of a usual season."""
    first = max(panel.start, (disease.usual_from or panel.start) + dt.timedelta(days=6))
    return np.arange(panel.column_of(first) + (SATURDAY - first.weekday()) % 7, panel.days, 7)


def courses_of(data: CleanPanel, disease: Disease, ahead: int) -> dict[Signal, Course]:
    """For each count that has a year of data. A course's weeks are those of `saturdays_of`."""
    saturdays = saturdays_of(data.published, disease)
    signals = [signal for signal in COUNTS if signal in data.daily and disease.season_start]
    courses = {signal: fit_course(Levels(data, signal).level[:, saturdays], ahead) for signal in signals}
    return {signal: course for signal, course in courses.items() if course}


class Analogues:
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        given, courses = short_range(targets), courses_of(data, disease, WEEKS) if data.weekly else {}
        series = {signal: Levels(data, signal) for signal in courses}
        return Forecast(
            given, {name: one.quantiles(_changes(courses[name], one), given) for name, one in series.items()}
        )


def _changes(course: Course, series: Levels) -> Floats:
    logs = np.full((len(series.last), WEEKS, len(LEVELS)), np.nan)
    for row in np.flatnonzero(course.seasoned):
        logs[row] = np.quantile(course.paths(row), LEVELS, axis=0).T
    return to_log(np.expm1(logs).clip(0)) - series.latest(series.log)[:, None, None]
