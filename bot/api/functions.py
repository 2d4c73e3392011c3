"""The four public functions. Their options are keywords, named as the commands' are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epiboletim.bot.api.forecasts import forecasts_for, notes_on, scorecard_for, tables_of
from epiboletim.bot.api.frames import Date, date_of, forecasts_in, typed
from epiboletim.bot.api.request import Data, open_data, options_of, request
from epiboletim.bot.monitor.choices import dates_between
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import BASELINE
from epiboletim.forecasting.forecast.targets import Target, week_horizons
from epiboletim.forecasting.pipeline.issue import IssuedForecasts, issue

SCORES = {
    "model_id": "model", "target": "signal", "n": "n", "wis": "mean_wis", "log_wis": "mean_log_wis",
    "relative_wis": "wis", "relative_log_wis": "log_wis", "cover50": "cover50", "cover95": "cover95",
}  # fmt: skip


def read(*files: Data, **options: Any) -> pd.DataFrame:
    """The tidy table of `files`, as published. What the reader decided is in `attrs["notes"]`."""
    asked = options_of(options)
    *_, dataset = open_data(files, asked, bool(asked.region))
    if asked.region:
        dataset = dataset.restricted(id for text in asked.region for id in dataset.chooser.meant(text))
    table, notes = typed(dataset.table()), list(dataset.notes)
    if "entered_cases" not in table and any("entered" in source.table for source in dataset.sources):
        notes.append("Beside other files a line list's entry dates are not printed. Read it alone to keep them.")
    return _noted(table, notes)


def forecast(table: Data | Sequence[Data], date: Date | None = None, **options: Any) -> pd.DataFrame:
    """The forecast table for `date`, by default the last in `table`. Faults in the data are in `attrs["notes"]`."""
    day = None if date is None else date_of("date", date)
    asked = request(table, options_of(options))
    (issued,) = forecasts_for(asked, [day or asked.monitor.dataset.last_date])
    notes = [*asked.monitor.dataset.notes, *notes_on(issued, asked.models)]
    return _noted(pd.concat(map(typed, tables_of(issued, asked.models)), ignore_index=True), notes)


def backtest(table: Data | Sequence[Data], start: Date, end: Date, every: int = 7, **options: Any) -> pd.DataFrame:
    """The forecast table for a date in `every` days from `start` to `end`, each seeing only what was known then."""
    if not isinstance(every, int | np.integer) or every < 1:
        raise EpiBoletimError(f"every: {every!r} is not a whole number of days, 1 or more")
    dates = dates_between(date_of("start", start), date_of("end", end), int(every))
    asked = request(table, options_of(options))
    tables = [typed(one) for issued in forecasts_for(asked, dates) for one in tables_of(issued, asked.models)]
    return _noted(pd.concat(tables, ignore_index=True), asked.monitor.dataset.notes)


def score(forecasts: pd.DataFrame, table: Data | Sequence[Data], **options: Any) -> pd.DataFrame:
    """A row for each model and target: its scores on the outcomes in `table`, as the command `backtest` has them."""
    given = {forecast.reference_date: forecast for forecast in forecasts_in(forecasts)}
    asked = request(table, options_of(options | {"model": BASELINE, "member": None}))
    models = list(dict.fromkeys(model for forecast in given.values() for model in forecast.quantiles))
    monitor, card = asked.monitor, scorecard_for(asked, models)
    if not {region.id for region in monitor.dataset.regions} & {id for one in given.values() for id in one.regions}:
        raise EpiBoletimError("the forecasts and the table have no location in common")
    for baseline in issue(monitor.panel, (date for date in given if date < monitor.dataset.last_date), monitor.plan):
        card.add(_beside(given[baseline.data.reference_date], baseline))
    lines = [line for line in card.lines() if line.week is None and line.model in models]
    return pd.DataFrame({column: [getattr(line, name) for line in lines] for column, name in SCORES.items()})


def _beside(forecast: PastForecast, baseline: IssuedForecasts) -> PastForecast:
    """The whole weeks ahead, if every model has some, with the baseline's forecast of the same targets."""
    data = baseline.data
    given = [np.isfinite([*signals.values()]).any(axis=(0, 1, 3)) for signals in forecast.quantiles.values()]
    shared = np.array(forecast.horizons)[np.all(given, axis=0)].tolist()
    weeks = [days for days in shared if days in week_horizons(data.reference_date, data.weekly)]
    horizons = tuple(weeks or shared)
    columns = [forecast.horizons.index(days) for days in horizons]
    own = [row for row, region in enumerate(forecast.regions) if region in data.published.rows]
    regions = tuple(forecast.regions[row] for row in own)
    rows = [data.published.rows[region] for region in regions]
    flat = baseline.of(BASELINE).at(map(Target, horizons)).quantiles
    quantiles = {BASELINE: {signal: values[rows] for signal, values in flat.items()}} | {
        model: {signal: values[own][:, columns] for signal, values in signals.items()}
        for model, signals in forecast.quantiles.items()
    }
    return replace(forecast, regions=regions, horizons=horizons, quantiles=quantiles)


def _noted(table: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    table.attrs["notes"] = list(notes)
    return table
