"""The drawing of a study: each fitted curve over its data, and any error surfaces."""

import io
import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epiboletim.forecasting.models.papers.studies.record import Observations
from epiboletim.forecasting.models.papers.studies.study import Comparison, Study, Surface
from epiboletim.reports import portuguese
from epiboletim.reports.theme.palette import PALETTE

TITLES = {
    "cases": "Casos acumulados",
    "cases_9": "Casos acumulados, com 9 casos reais por notificado",
    "weekly_cases": "Casos novos por semana",
    "active": "Casos ativos",
    "deaths": "Óbitos acumulados",
    "ward": "Leitos clínicos",
    "icu": "Leitos de UTI",
    "beta": "β de cada dia e a exponencial ajustada",
}
SURFACES = {  # title, x, y
    "rates": ("Superfície de erro, com f fixo", "a", "b"),
    "ridge": ("Ao longo do vale, com f reajustado", "b", "a − b"),
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
UNDATED: dict[str, dict[str, str | None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def draw_fit(model: str, record: Observations, study: Study, kind: str) -> bytes:
    """`kind` is png, svg or pdf. The same study gives the same bytes."""
    panels = len(study.comparisons) + len(study.surfaces)
    columns = min(panels, 2)
    rows = math.ceil(panels / columns)
    output = io.BytesIO()
    with matplotlib.rc_context({"font.size": 9, "svg.hashsalt": "epiboletim", "text.parse_math": False}):
        figure = Figure((max(5.2 * columns, 7), 3.4 * rows + 0.4), layout="constrained")
        period = f"{portuguese.date(record.date_of(0))} a {portuguese.date(record.date_of(record.days))}"
        figure.suptitle(f"{record.panel.regions[record.row].name}: modelo {model}, {period}", fontweight="bold")
        axes = (figure.add_subplot(rows, columns, number + 1) for number in range(panels))
        for name, comparison in study.comparisons.items():
            _compare(next(axes), _title(name, record), comparison, record)
        for name, surface in study.surfaces.items():
            _map(next(axes), surface, *SURFACES[name])
        figure.savefig(output, format=kind, dpi=130, metadata=UNDATED[kind])
    return output.getvalue()


def _title(name: str, record: Observations) -> str:
    return TITLES[name] if record.signal == "cases" else TITLES[name].replace("Casos", "Casos internados")


def _compare(axes: Axes, title: str, comparison: Comparison, record: Observations) -> None:
    axes.plot(comparison.days, comparison.observed, "o", markersize=2.5, color=PALETTE["muted"], label="dados")
    axes.plot(comparison.days, comparison.fitted, color=PALETTE["cases"], linewidth=1.8, label="modelo")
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
    axes.annotate("melhor ajuste", surface.best, (7, 7), textcoords="offset points", backgroundcolor="white")
    axes.set_title(title, loc="left")
    axes.set(xlabel=x, ylabel=y)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(_tick))
    axes.figure.colorbar(filled, ax=axes, label="ln(1 + soma dos quadrados dos erros)", format=FuncFormatter(_tick))


def _tick(value: float, _position: int) -> str:
    if abs(value) >= 100:
        return portuguese.compact(value)
    digits, _, exponent = f"{value:.4g}".replace(".", ",").partition("e")
    power = str(int(exponent or 0)).translate(SUPERSCRIPTS)
    return (f"{digits} × 10{power}" if exponent else digits).replace("-", "−")
