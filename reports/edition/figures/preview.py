"""grafico.png: the main chart with its own heading, for e-mail and link previews."""

from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing, Label, shortened
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures.series import main_timeline
from epiboletim.reports.theme.jinja import macros, plain
from epiboletim.reports.theme.palette import PALETTE

PIXELS = 1200  # by 630, the size that link previews show uncropped
WIDTH, HEIGHT, MARGIN = 260.0, 136.5, 6.0  # a small sheet, so that the text can be read on a phone


def preview_png(content: Content, operator: Operator) -> bytes:
    captions = macros(operator, "edition/captions.html")
    room = WIDTH - 2 * MARGIN
    drawing = Drawing(WIDTH, HEIGHT)
    drawing.insets.append((MARGIN, 3, main_timeline(content, operator, (room, HEIGHT - 32)).drawing()))
    tone = "critical" if content.publication.simulated else "muted"
    for below, text, colour, size, bold in (
        (10, captions.preview_title(content), PALETTE["brand"], 10, True),
        (22, captions.preview_note(content), PALETTE[tone], 7.5, False),
    ):
        line = shortened(plain(text), room * 1.1, size, bold)
        drawing.labels.append(Label(MARGIN, HEIGHT - below, line, colour, size=size, bold=bold))
    return drawing.png(PIXELS)
