"""The drawing of a study: each fitted curve over its data, and any error surfaces."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epiboletim.forecasting.models.papers.observations import Observations
from epiboletim.forecasting.models.papers.study import Comparison, Study, Surface
from epiboletim.reports import portuguese
from epiboletim.reports.charts.plots import WORDS
from epiboletim.reports.theme.palette import PALETTE

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_fit(figure: Figure, model: str, study: Study) -> None:
    record, panels = study.record, len(study.comparisons) + len(study.surfaces)
    columns = min(panels, 2)
    rows = math.ceil(panels / columns)
    figure.set_size_inches(max(5.2 * columns, 7), 3.4 * rows + 0.4)
    period = WORDS.period(model, record.date_of(0), record.date_of(record.days))
    figure.suptitle(f"{record.panel.regions[record.row].name}: {period}", fontweight="bold")
    axes = (figure.add_subplot(rows, columns, number + 1) for number in range(panels))
    for name, comparison in study.comparisons.items():
        _compare(next(axes), WORDS.curve(name, record.signal), comparison, record)
    for name, surface in study.surfaces.items():
        _map(next(axes), surface, *WORDS.SURFACE[name])


def _compare(axes: Axes, title: str, comparison: Comparison, record: Observations) -> None:
    axes.plot(comparison.days, comparison.observed, "o", markersize=2.5, color=PALETTE["muted"], label=WORDS.DATA)
    axes.plot(comparison.days, comparison.fitted, color=PALETTE["cases"], linewidth=1.8, label=WORDS.MODEL)
    axes.set_title(title, loc="left")
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda day, _: portuguese.date(record.date_of(day))))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    axes.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.08))


def _map(axes: Axes, surface: Surface, title: str, x: str, y: str) -> None:
    filled = axes.contourf(surface.x, surface.y, np.ma.masked_invalid(surface.error), levels=16, cmap="viridis")
    axes.plot(*surface.best, "o", markerfacecolor="white", markeredgecolor="black")
    axes.annotate(WORDS.BEST, surface.best, (7, 7), textcoords="offset points", backgroundcolor="white")
    axes.set_title(title, loc="left")
    axes.set(xlabel=x, ylabel=y)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(_tick))
    axes.figure.colorbar(filled, ax=axes, label=WORDS.ERROR, format=FuncFormatter(_tick))


def _tick(value: float, _position: int) -> str:
    if abs(value) >= 100:
        return portuguese.compact(value)
    digits, _, exponent = f"{value:.4g}".replace(".", ",").partition("e")
    power = str(int(exponent or 0)).translate(SUPERSCRIPTS)
    return (f"{digits} × 10{power}" if exponent else digits).replace("-", "−")
