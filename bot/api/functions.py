"""The four public functions. Their options are keywords, named as the commands' are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epiboletim.bot.api.forecasts import forecasts_for, notes_on, scorecard_for, tables_of
from epiboletim.bot.api.frames import Date, date_of, forecasts_in, typed
from epiboletim.bot.api.request import Data, open_data, options_of, request
from epiboletim.bot.monitor.choices import dates_between
from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.forecast.past import PastForecast, only
from epiboletim.forecasting.forecast.quantiles import BASELINE, Forecast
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
    notes = list(asked.monitor.dataset.notes)
    tables: list[pd.DataFrame] = []
    for issued in forecasts_for(asked, [day or asked.monitor.dataset.last_date]):
        notes += notes_on(issued, asked.models)
        tables += map(typed, tables_of(issued, asked, notes))
    return _noted(pd.concat(tables, ignore_index=True), notes)


def backtest(table: Data | Sequence[Data], start: Date, end: Date, every: int = 7, **options: Any) -> pd.DataFrame:
    """The forecast table for a date in `every` days from `start` to `end`, each seeing only what was known then."""
    if not isinstance(every, int | np.integer) or every < 1:
        raise EpiBoletimError(f"every: {every!r} is not a whole number of days, 1 or more")
    dates = dates_between(date_of("start", start), date_of("end", end), int(every))
    asked = request(table, options_of(options))
    notes = list(asked.monitor.dataset.notes)
    tables = [typed(one) for issued in forecasts_for(asked, dates) for one in tables_of(issued, asked, notes)]
    return _noted(pd.concat(tables, ignore_index=True), notes)


def score(forecasts: pd.DataFrame, table: Data | Sequence[Data], **options: Any) -> pd.DataFrame:
    """A row for each model and target: its scores on the outcomes in `table`, as the command `backtest` has them."""
    given = {forecast.reference_date: forecast for forecast in forecasts_in(forecasts)}
    asked = request(table, options_of(options | {"model": BASELINE, "member": None}))
    models = list(dict.fromkeys(model for forecast in given.values() for model in forecast.quantiles))
    monitor, card = asked.monitor, scorecard_for(asked, models)
    if not {region.id for region in monitor.dataset.regions} & {id for one in given.values() for id in one.regions}:
        raise EpiBoletimError("the forecasts and the table have no location in common")
    for baseline in issue(monitor.panel, (date for date in given if date < monitor.dataset.last_date), monitor.plan):
        own = given[baseline.data.reference_date]
        for reference in _references(own, baseline):
            card.add(_beside(own, reference))
    rows = [
        {column: getattr(line, name) for column, name in SCORES.items()} | {"target": line.signal + suffix}
        for nowcasts, suffix in ((False, ""), (True, "_nowcast"))
        for line in card.lines(nowcasts)
        if line.week is None and line.model in models
    ]
    return pd.DataFrame(rows, columns=list(SCORES))


def _references(forecast: PastForecast, baseline: IssuedForecasts) -> Iterator[PastForecast]:
    """The baseline at the whole weeks ahead, if every model has some, and at the weeks that had ended."""
    given = [np.isfinite([*signals.values()]).any(axis=(0, 1, 3)) for signals in forecast.quantiles.values()]
    shared = np.array(forecast.horizons)[np.all(given, axis=0)].tolist()
    data, ahead = baseline.data, [days for days in shared if days > 0]
    weeks = [days for days in ahead if days in week_horizons(data.reference_date, data.weekly)]
    if horizons := tuple(weeks or ahead):
        flat = baseline.ahead(BASELINE).at(map(Target, horizons)).quantiles
        yield PastForecast(data.reference_date, tuple(data.published.rows), horizons, {BASELINE: flat})
    if reported := baseline.nowcast([BASELINE], max(-min(forecast.horizons) // 7 + 1, 0)):
        yield reported


def _beside(forecast: PastForecast, baseline: PastForecast) -> PastForecast:
    """The forecast at the baseline's targets, with the baseline's own unless it has one."""
    known = {region: row for row, region in enumerate(baseline.regions)}
    forecast = only(forecast, known)
    rows, targets = [known[region] for region in forecast.regions], tuple(map(Target, forecast.horizons))
    given = {
        model: Forecast(targets, signals).at(map(Target, baseline.horizons)).quantiles
        for model, signals in forecast.quantiles.items()
    }
    flat = {BASELINE: {signal: values[rows] for signal, values in baseline.quantiles[BASELINE].items()}}
    # A nowcast's baseline also says which weeks had settled, and so are not scored.
    return replace(
        forecast, horizons=baseline.horizons, quantiles=given | flat if baseline.is_nowcast else flat | given
    )


def _noted(table: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    table.attrs["notes"] = list(notes)
    return table
