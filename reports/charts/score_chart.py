"""The drawing of a backtest's scores: one row of panels for each signal."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiboletim.forecasting.evaluation.scorecard import Line
from epiboletim.reports import portuguese
from epiboletim.reports.charts.plots import WORDS
from epiboletim.reports.theme.palette import PALETTE

PART_COLOURS = {"spread": "rule", "over": "icu", "under": "cases"}


def draw_scores(figure: Figure, lines: Sequence[Line]) -> None:
    signals = list(dict.fromkeys(line.signal for line in lines))
    figure.set_size_inches(12, (1.5 + 0.3 * len({line.model for line in lines})) * len(signals))
    for signal, row in zip(signals, figure.subplots(len(signals), 3, sharey="row", squeeze=False), strict=True):
        own = [line for line in lines if line.signal == signal]
        overall = [line for line in own if line.week is None]
        _parts(row[0], overall)
        _weeks(row[1], own)
        _coverage(row[2], overall)
        row[0].invert_yaxis()
        row[0].set_ylabel(WORDS.SIGNAL[signal], fontweight="bold")


def _parts(axes: Axes, lines: Sequence[Line]) -> None:
    left = np.zeros(len(lines))
    for part, colour in PART_COLOURS.items():
        widths = np.nan_to_num([getattr(line, part) for line in lines])
        axes.barh([line.model for line in lines], widths, 0.6, left, color=PALETTE[colour], label=WORDS.PART[part])
        left = left + widths
    _finish(axes, WORDS.WIS, [1])


def _weeks(axes: Axes, lines: Sequence[Line]) -> None:
    for week, marker in enumerate("o^sD", 1):
        own = [line for line in lines if line.week == week]
        label = WORDS.weeks(week)
        axes.plot([line.log_wis for line in own], [line.model for line in own], marker, markersize=5, label=label)
    _finish(axes, WORDS.LOG_WIS, [1])


def _coverage(axes: Axes, lines: Sequence[Line]) -> None:
    models = [line.model for line in lines]
    axes.plot([line.cover50 for line in lines], models, "o", color=PALETTE["cases"], label=WORDS.interval(50))
    axes.plot([line.cover95 for line in lines], models, "s", color=PALETTE["icu"], label=WORDS.interval(95))
    axes.set_xlim(0, 1.02)
    _finish(axes, WORDS.COVERAGE, [0.5, 0.95])


def _finish(axes: Axes, title: str, references: Sequence[float]) -> None:
    for reference in references:
        axes.axvline(reference, color=PALETTE["muted"], linewidth=0.8, linestyle="--")
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: portuguese.number(value, 2)))
    axes.legend(
        frameon=False, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.18), columnspacing=0.8, handletextpad=0.3
    )
