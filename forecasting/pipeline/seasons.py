"""The ensemble's forecast beyond four weeks: later Saturdays, and the season's peak and total."""

import datetime as dt
import logging

import numpy as np

from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.seasons import season_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, SEASON_KINDS, Target, saturdays_ahead
from epiboletim.forecasting.models.seasons import season_models
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.conclusion import carried_to_season
from epiboletim.forecasting.outlook.season import WEEKS_AHEAD, SeasonPaths
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.shortage import is_shortage

log = logging.getLogger(__name__)


def fit_seasons(data: CleanPanel, disease: Disease) -> dict[Signal, SeasonModel]:
    """Like any model, one that fails costs only itself."""
    try:
        return season_models(data, disease, WEEKS_AHEAD)
    except Exception as error:
        if is_shortage(error):
            raise
        log.warning("the seasonal model on %s: %s: %s", data.reference_date, type(error).__name__, error)
        return {}


def far_forecast(issued: IssuedForecasts, disease: Disease, weeks: int, with_season: bool) -> Forecast:
    """The Saturdays after the next 28 days, up to `weeks` ahead, then the season's own targets."""
    data, date = issued.data, issued.data.reference_date
    assert disease.season_start
    season, near = season_of(date, disease.season_start), issued.combination.forecast.at(NEXT_DAYS).quantiles
    later = tuple(target for target in saturdays_ahead(date, weeks) if target not in NEXT_DAYS)
    saturdays = [date + dt.timedelta(days=target.horizon) for target in later]
    targets = (*later, *(Target((season.end - date).days, kind) for kind in SEASON_KINDS))
    quantiles = {}
    for signal, model in fit_seasons(data, disease).items():
        quantiles[signal] = np.full((len(data.regions), len(targets), len(LEVELS)), np.nan)
        for row in range(len(data.regions)) if signal in near else ():
            paths = carried_to_season(data, row, signal, near[signal][row], model.of(row), season)
            if isinstance(paths, SeasonPaths):
                quantiles[signal][row] = np.vstack([paths.on(saturdays), paths.targets()])
    return Forecast(targets, quantiles).at(targets if with_season else later)
