"""What is known of one signal, from its data and its forecast. Each part is worked out when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import CleanPanel
from epiboletim.forecasting.data.seasons import Season
from epiboletim.forecasting.forecast.targets import week_horizons
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.growth import Growth, estimate_growth
from epiboletim.forecasting.outlook.peaks import WavePeaks, forecast_peak
from epiboletim.forecasting.outlook.season import SeasonPaths, season_paths
from epiboletim.forecasting.outlook.season_peak import peak_of_weeks
from epiboletim.forecasting.outlook.series import Series
from epiboletim.forecasting.outlook.trajectories import LONGEST_LAG, Trajectories, draw
from epiboletim.forecasting.outlook.values import Gap, Peak, Reason

SHORTEST_FORECAST = 14  # days of data under which no forecast is quoted


@dataclass(frozen=True)
class Evidence:
    series: Series
    growth: Growth | None  # None when the series has an obstacle
    quantiles: Floats | None = None
    paths: Trajectories | None = None
    season: SeasonPaths | Reason = "no_history"

    @cached_property
    def wave(self) -> WavePeaks | None:
        return forecast_peak(self.paths, self.growth.noise) if self.paths and self.growth else None

    @cached_property
    def season_peak(self) -> Peak | None:
        if isinstance(self.season, str):
            return None
        return peak_of_weeks(self.season.counts, self.season.season, self.series.reference_date, 7)

    @property
    def peak(self) -> Peak | Gap:
        """The season's where there is one, so that a bulletin never has two."""
        if self.growth is None:
            return self.gap
        return self.season_peak or (self.wave.peak if self.wave else self.gap)

    @property
    def gap(self) -> Gap:
        return Gap(self.series.obstacle or "no_forecast")


def weigh(
    data: CleanPanel,
    row: int,
    series: Series,
    quantiles: Floats | None,
    model: SeasonModel | None,
    season: Season | None,
) -> Evidence:
    """`model` is this row's alone."""
    growth, seasoned = None if series.obstacle else estimate_growth(series), bool(model and model.seasoned[0])
    if quantiles is None or not _usable(series, quantiles):
        return Evidence(series, growth, season=(series.obstacle or "no_forecast") if seasoned else "no_history")
    paths = draw(series, quantiles, growth.noise if growth else 0.0)
    if not (model and season and seasoned):
        return Evidence(series, growth, quantiles, paths)
    return Evidence(series, growth, quantiles, paths, season_paths(data, row, paths, model, season))


def _usable(series: Series, quantiles: Floats) -> bool:
    targets = np.array(week_horizons(series.reference_date, weekly=True)) - 1 if series.weekly else slice(None)
    recent = series.daily.size >= SHORTEST_FORECAST and series.lag <= LONGEST_LAG
    return recent and bool(np.isfinite(quantiles[targets]).all())
