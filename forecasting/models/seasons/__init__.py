"""Seasonal paths from a panel, and the member that gives their first weeks to the ensemble."""

import datetime as dt

import numpy as np

from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.data.calendar import SATURDAY
from epiboletim.forecasting.data.panel import COUNTS, CleanPanel, Panel, Signal
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import Targets, short_range
from epiboletim.forecasting.grids import from_blocks
from epiboletim.forecasting.models.levels import WEEKS, Levels, to_log
from epiboletim.forecasting.models.seasons.paths import PATHS, SeasonModel, fit_season_model


def _saturdays(panel: Panel, disease: Disease) -> Ints:
    """The columns that end the weeks which tell of a usual season."""
    first = max(panel.start, (disease.usual_from or panel.start) + dt.timedelta(days=6))
    return np.arange(panel.column_of(first) + (SATURDAY - first.weekday()) % 7, panel.days, 7)


def season_models(data: CleanPanel, disease: Disease, ahead: int) -> dict[Signal, SeasonModel]:
    """For each count that has a year of data."""
    saturdays = _saturdays(data.published, disease)

    def on_saturdays(level: Floats, _rows: slice) -> Floats:
        return level[:, saturdays]

    signals = [signal for signal in COUNTS if signal in data.daily and disease.season_start]
    # In one layout, however they were read: the last digits of a sum depend on it.
    weeks = {signal: np.asfortranarray(Levels(data, signal).by_rows(on_saturdays)) for signal in signals}
    models = {signal: fit_season_model(counts, ahead) for signal, counts in weeks.items()}
    return {signal: model for signal, model in models.items() if model}


class Analogues:
    pooled = True

    def forecast(self, data: CleanPanel, disease: Disease, targets: Targets) -> Forecast:
        given, models = short_range(targets), season_models(data, disease, WEEKS) if data.weekly else {}
        series = {signal: Levels(data, signal) for signal in models}
        return Forecast(
            given, {name: one.quantiles(_changes(models[name], one), given) for name, one in series.items()}
        )


def _changes(model: SeasonModel, series: Levels) -> Floats:
    places = (PATHS - 1) * LEVELS
    below, part = places.astype(int), places % 1

    def quantiles(rows: slice) -> Floats:
        """As `np.quantile` gives them, which takes far longer over so many levels."""
        paths = np.sort(np.ascontiguousarray(model.paths_of(rows).mT))
        low, high = paths[..., below], paths[..., below + 1]
        between: Floats = np.where(part < 0.5, low + (high - low) * part, high - (high - low) * (1 - part))
        return between

    logs = from_blocks(quantiles, (len(series.last), PATHS, WEEKS))
    logs[~model.seasoned] = np.nan
    return np.asarray(to_log(np.expm1(logs).clip(0)) - to_log(series.now)[:, None, None])
