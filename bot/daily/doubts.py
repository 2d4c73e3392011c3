"""The newest figures that someone should look at before they are mailed."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from epiboletim.bot.store.reviews import Doubt
from epiboletim.bot.uploads.doubts import odd_figures
from epiboletim.forecasting.data.findings import Finding
from epiboletim.forecasting.data.panel import CleanPanel, Panel


def newest_doubts(data: CleanPanel, last_data_date: dt.date) -> Iterator[Doubt]:
    """Those held back and, in weekly data, those that an upload's preview would point at. Daily data often leap."""
    panel = data.published
    for found in data.findings:
        if found.kind == "held_back" and found.region and found.signal and found.date:
            label = panel.regions[panel.rows[found.region]].label
            yield Doubt(found.region, label, found.signal, found.date, found.amount, True, step_of_total(panel, found))
    if not data.weekly:
        return
    for signal, values in panel.values.items():
        last_week = np.broadcast_to(np.arange(panel.days) > panel.column_of(last_data_date) - 7, values.shape)
        for row, column, _ in odd_figures(panel, signal, True, last_week):
            region, amount = panel.regions[row], float(values[row, column])
            yield Doubt(region.id, region.label, signal, panel.date_of(column), amount, left_out=False)


def step_of_total(panel: Panel, held: Finding) -> float | None:
    """If a figure held back is a running total, what it adds: that may be the number that someone typed."""
    totals = next((values for signal, values in panel.totals.items() if signal == held.signal), None)
    if totals is None or held.region is None or held.date is None or held.amount is None or held.estimate is None:
        return None
    earlier = totals[panel.rows[held.region], : panel.column_of(held.date)]
    return held.estimate if np.isclose(earlier[np.isfinite(earlier)][-1:], held.amount - held.estimate).any() else None
