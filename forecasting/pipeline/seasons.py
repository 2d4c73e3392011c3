"""The ensemble's forecast beyond four weeks: later Saturdays, and the season's peak and total."""

import datetime as dt
import logging
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import CleanPanel, Signal
from epiboletim.forecasting.data.seasons import Season, season_of
from epiboletim.forecasting.epidemic.disease import Disease
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE, LEVELS, Forecast
from epiboletim.forecasting.forecast.targets import NEXT_DAYS, SEASON_KINDS, Target, saturdays_ahead
from epiboletim.forecasting.models.seasons import season_models
from epiboletim.forecasting.models.seasons.paths import SeasonModel
from epiboletim.forecasting.outlook.conclusion import carried_to_season
from epiboletim.forecasting.outlook.season import WEEKS_AHEAD, SeasonPaths
from epiboletim.forecasting.parallel import IN_PROCESS, chunks
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.pipeline.members import chunk_size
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


def seasons_of(issued: IssuedForecasts, disease: Disease) -> dict[Signal, SeasonModel]:
    """Fitted while the members are combined: each takes seconds for a country, and the workers wait for both."""
    with ThreadPoolExecutor(1) as beside:
        models = beside.submit(fit_seasons, issued.data, disease)
        issued.ahead(ENSEMBLE)
        return models.result()


def far_forecast(issued: IssuedForecasts, disease: Disease, weeks: int, with_season: bool) -> Forecast:
    """The Saturdays after the next 28 days, up to `weeks` ahead, then the season's own targets."""
    data, date = issued.data, issued.data.reference_date
    assert disease.season_start
    models = seasons_of(issued, disease)
    season, near = season_of(date, disease.season_start), issued.combination.forecast.at(NEXT_DAYS).quantiles
    later = tuple(target for target in saturdays_ahead(date, weeks) if target not in NEXT_DAYS)
    saturdays = [date + dt.timedelta(days=target.horizon) for target in later]
    targets = (*later, *(Target((season.end - date).days, kind) for kind in SEASON_KINDS))
    quantiles, parts = {}, chunks(range(len(data.regions)), chunk_size(data))
    # A single part would only wait behind the later dates of a backtest.
    workers = issued.workers if len(parts) > 1 else IN_PROCESS
    for signal, model in models.items():
        if signal in near:
            tasks = ((data.select(rows), near[signal][rows], [model.of(row) for row in rows]) for rows in parts)
            quantiles[signal] = np.concatenate([*workers.map(partial(_far, signal, season, saturdays), tasks)])
    return Forecast(targets, quantiles).at(targets if with_season else later)


def _far(
    signal: Signal, season: Season, saturdays: list[dt.date], task: tuple[CleanPanel, Floats, list[SeasonModel]]
) -> Floats:
    data, near, models = task[0].unpacked(), task[1], task[2]
    quantiles = np.full((len(near), len(saturdays) + len(SEASON_KINDS), len(LEVELS)), np.nan)
    for row, model in enumerate(models):
        if isinstance(paths := carried_to_season(data, row, signal, near[row], model, season), SeasonPaths):
            quantiles[row] = np.vstack([paths.on(saturdays), paths.targets()])
    return quantiles
