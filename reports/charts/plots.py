"""What the drawings of `fit` and `backtest` share."""

import io
from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.theme.jinja import macros

WORDS = macros(Operator(), "plot_labels.html")
UNDATED: dict[str, dict[str, str | None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plotted(draw: Callable[[Figure], None], kind: str) -> bytes:
    """`kind` is png, svg or pdf. The same drawing gives the same bytes."""
    output = io.BytesIO()
    with matplotlib.rc_context({"font.size": 9, "svg.hashsalt": "epiboletim", "text.parse_math": False}):
        draw(figure := Figure(layout="constrained"))
        figure.savefig(output, format=kind, dpi=130, metadata=UNDATED[kind])
    return output.getvalue()
