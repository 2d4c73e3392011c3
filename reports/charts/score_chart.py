"""The drawing of a backtest's scores: one row of panels for each signal."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiboletim.forecasting.evaluation.scorecard import Line
from epiboletim.reports import portuguese
from epiboletim.reports.charts.fit_chart import UNDATED
from epiboletim.reports.theme.palette import PALETTE

TITLES = {"cases": "Casos", "deaths": "Óbitos", "admissions": "Internações", "ward": "Leitos clínicos", "icu": "UTI"}
PARTS = {"spread": ("amplitude", "rule"), "over": ("previu demais", "icu"), "under": ("previu de menos", "cases")}


def draw_scores(lines: Sequence[Line], kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    signals = list(dict.fromkeys(line.signal for line in lines))
    height = 1.5 + 0.3 * len({line.model for line in lines})
    output = io.BytesIO()
    with matplotlib.rc_context({"font.size": 9, "svg.hashsalt": "epiboletim"}):
        figure = Figure((12, height * len(signals)), layout="constrained")
        for signal, row in zip(signals, figure.subplots(len(signals), 3, sharey="row", squeeze=False), strict=True):
            own = [line for line in lines if line.signal == signal]
            overall = [line for line in own if line.week is None]
            _parts(row[0], overall)
            _weeks(row[1], own)
            _coverage(row[2], overall)
            row[0].invert_yaxis()
            row[0].set_ylabel(TITLES[signal], fontweight="bold")
        figure.savefig(output, format=kind, dpi=130, metadata=UNDATED[kind])
    return output.getvalue()


def _parts(axes: Axes, lines: Sequence[Line]) -> None:
    left = np.zeros(len(lines))
    for part, (label, colour) in PARTS.items():
        widths = np.nan_to_num([getattr(line, part) for line in lines])
        axes.barh([line.model for line in lines], widths, 0.6, left, color=PALETTE[colour], label=label)
        left = left + widths
    _finish(axes, "Erro (WIS) em relação à linha de base", [1])


def _weeks(axes: Axes, lines: Sequence[Line]) -> None:
    for week, marker in enumerate("o^sD", 1):
        own = [line for line in lines if line.week == week]
        label = portuguese.counted(week, "semana", "semanas")
        axes.plot([line.log_wis for line in own], [line.model for line in own], marker, markersize=5, label=label)
    _finish(axes, "O mesmo, em escala logarítmica", [1])


def _coverage(axes: Axes, lines: Sequence[Line]) -> None:
    models = [line.model for line in lines]
    axes.plot([line.cover50 for line in lines], models, "o", color=PALETTE["cases"], label="intervalo de 50%")
    axes.plot([line.cover95 for line in lines], models, "s", color=PALETTE["icu"], label="intervalo de 95%")
    axes.set_xlim(0, 1.02)
    _finish(axes, "Resultados dentro do intervalo", [0.5, 0.95])


def _finish(axes: Axes, title: str, references: Sequence[float]) -> None:
    for reference in references:
        axes.axvline(reference, color=PALETTE["muted"], linewidth=0.8, linestyle="--")
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: portuguese.number(value, 2)))
    axes.legend(
        frameon=False, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.18), columnspacing=0.8, handletextpad=0.3
    )
