"""A caller's dates and forecast tables, checked, as the values that the rest of the package works on."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from epiboletim.bot.system.errors import EpiBoletimError
from epiboletim.forecasting.arrays import Floats
from epiboletim.forecasting.data.panel import SIGNALS, Signal
from epiboletim.forecasting.forecast.past import PastForecast
from epiboletim.forecasting.forecast.quantiles import LEVELS

Date = dt.date | str | np.datetime64
KEYS = ["model_id", "reference_date", "location", "target", "target_end_date"]
DATES = ("date", "as_of", "reference_date", "target_end_date")


def date_of(name: str, given: Date) -> dt.date:
    try:
        return dt.date.fromisoformat(str(given)[:10] if isinstance(given, dt.date | np.datetime64) else given)
    except (TypeError, ValueError):
        raise EpiBoletimError(f"{name}: {given!r} is not a date such as 2021-03-20") from None


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """With dates as dates, and labels as plain text."""
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in DATES if name in table})


def forecasts_in(table: pd.DataFrame) -> Iterator[PastForecast]:
    """One for each reference date. Other output types and other targets than the signals' levels are passed over."""
    wide = _by_level(table)
    for _, rows in wide.groupby("reference_date"):
        keys = rows.index.to_frame(index=False)
        places, regions = pd.factorize(keys["location"])
        columns, horizons = pd.factorize((keys["target_end_date"] - keys["reference_date"]).dt.days, sort=True)
        quantiles: dict[str, dict[Signal, Floats]] = {}
        for signal in SIGNALS:
            for model in keys["model_id"][keys["target"] == signal].unique():
                own = ((keys["model_id"] == model) & (keys["target"] == signal)).to_numpy()
                values = np.full((len(regions), len(horizons), len(LEVELS)), np.nan)
                values[places[own], columns[own]] = rows.to_numpy()[own]
                quantiles.setdefault(model, {})[signal] = values
        yield PastForecast(keys["reference_date"][0].date(), tuple(regions), tuple(horizons.tolist()), quantiles)


def _by_level(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise EpiBoletimError(f"the forecasts must be a DataFrame, not {type(table).__name__}")
    if absent := [name for name in (*KEYS, "output_type", "output_type_id", "value") if name not in table]:
        raise EpiBoletimError(f"the forecasts are not a forecast table: they have no {', '.join(absent)}")
    rows = table[(table["output_type"] == "quantile") & table["target"].isin(SIGNALS)]
    if rows.empty:
        raise EpiBoletimError(f"the forecasts hold no quantile of {', '.join(SIGNALS)}")
    try:
        keys = rows[KEYS].convert_dtypes().astype("str")  # a town's code may have become 280030.0
        keys = typed(keys.replace(dict.fromkeys(DATES, r"[ T]\d\d:.*"), "", regex=True))  # the day, in any time zone
        rows = keys.assign(
            level=pd.to_numeric(rows["output_type_id"]).round(4).array, value=pd.to_numeric(rows["value"]).array
        )
    except ValueError as error:
        raise EpiBoletimError(f"the forecasts have a date or a number that cannot be read: {error}") from error
    if rows[KEYS].isna().any(axis=None) or rows.duplicated([*KEYS, "level"]).any():
        raise EpiBoletimError(f"the forecasts need one row for each {', '.join(KEYS)} and level, with none blank")
    wide = rows.pivot(index=KEYS, columns="level", values="value").reindex(columns=LEVELS).astype(float)
    values = wide.to_numpy()
    if (wrong := ~np.isfinite(values).all(axis=1) | (np.diff(values, prepend=0) < 0).any(axis=1)).any():
        model, date, location, target, end = wide.index[wrong.argmax()]
        raise EpiBoletimError(
            f"the forecast of {model} on {date:%Y-%m-%d} for {target} in {location} on {end:%Y-%m-%d} needs a value "
            f"at each of the {len(LEVELS)} levels, none negative, in rising order"
        )
    return wide
