"""Every model's past forecasts."""

import datetime as dt
import json
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiboletim.bot.store.codec import decode, encode
from epiboletim.forecasting.arrays import Floats, Ints
from epiboletim.forecasting.forecast.past import PastForecast, from_steps, joined, to_steps
from epiboletim.forecasting.forecast.quantiles import ENSEMBLE


@dataclass(frozen=True)
class Issued:
    """A stored forecast, before it is loaded."""

    id: int
    date: dt.date
    horizons: tuple[int, ...]


def add_forecast(db: sqlite3.Connection, batch: int, monitor: str, forecast: PastForecast, hindcast: bool) -> None:
    key, packed = (monitor, forecast.reference_date.isoformat()), encode(_with_members(forecast, _gaps))
    if not hindcast:
        db.execute("DELETE FROM forecasts WHERE monitor = ? AND date = ? AND hindcast", key)
    db.execute(
        "INSERT INTO forecasts (monitor, date, batch, hindcast, after_the_fact, horizons, forecast)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        (*key, batch, hindcast, forecast.after_the_fact, json.dumps(forecast.horizons), packed),
    )


def issued_between(db: sqlite3.Connection, monitor: str, first: dt.date, last: dt.date) -> list[Issued]:
    rows = db.execute(
        "SELECT id, date, horizons FROM forecasts WHERE monitor = ? AND date BETWEEN ? AND ? ORDER BY date, id",
        (monitor, first.isoformat(), last.isoformat()),
    )
    return [Issued(row["id"], dt.date.fromisoformat(row["date"]), tuple(json.loads(row["horizons"]))) for row in rows]


def load_forecast(db: sqlite3.Connection, issued: Issued) -> PastForecast:
    (packed,) = db.execute("SELECT forecast FROM forecasts WHERE id = ?", (issued.id,)).fetchone()
    return _with_members(decode(PastForecast, packed), _from_gaps)


def load_day(db: sqlite3.Connection, monitor: str, date: dt.date) -> PastForecast:
    """All that was forecast ahead on a date, which must have something."""
    return joined([load_forecast(db, one) for one in issued_between(db, monitor, date, date) if max(one.horizons) > 0])


def _with_members(forecast: PastForecast, convert: Callable[[Floats], Any]) -> PastForecast:
    """The ensemble is kept exactly; members as the steps between their quantiles, which are small and compress well."""
    quantiles = {
        model: {signal: values if model == ENSEMBLE else convert(values) for signal, values in signals.items()}
        for model, signals in forecast.quantiles.items()
    }
    return replace(forecast, quantiles=quantiles)


def _gaps(quantiles: Floats) -> Ints:
    return np.diff(to_steps(quantiles), prepend=np.uint16(0))


def _from_gaps(gaps: Floats) -> Floats:
    return from_steps(np.cumsum(gaps, axis=-1, dtype=np.uint16))
