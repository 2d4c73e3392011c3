"""The chart of page 1, and the same with a heading for e-mail and link previews."""

import datetime as dt

from epiboletim.forecasting.outlook.answer_values import PeakAnswer
from epiboletim.forecasting.outlook.values import DAYS_AHEAD
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing, Label, Shape, rectangle, shortened
from epiboletim.reports.charts.png import png_of
from epiboletim.reports.charts.timeline import HALF, Timeline
from epiboletim.reports.edition.content import Content
from epiboletim.reports.edition.figures.season import season_timeline
from epiboletim.reports.edition.figures.series import FAN_WEEKS, MAIN_SIZES, MAIN_WEEKS, Width, signal_timeline, words
from epiboletim.reports.theme.jinja import macros, plain
from epiboletim.reports.theme.palette import ALERT_COLOURS, PALETTE

PREVIEW_PIXELS = 1200  # by 630, the size that link previews show uncropped
PREVIEW_SHEET = (280.0, 147.0)  # small, so that the text can be read on a phone


def main(content: Content, operator: Operator, width: Width) -> Drawing:
    return main_timeline(content, operator, MAIN_SIZES[width]).drawing()


def main_timeline(content: Content, operator: Operator, size: tuple[float, float]) -> Timeline:
    if content.lead is None:
        return Timeline(content.date - dt.timedelta(DAYS_AHEAD), content.date, 1, size)
    if content.season and content.season.drawn:
        return season_timeline(content, operator, size)
    weeks = MAIN_WEEKS[content.weekly] if size[0] > 1.5 * HALF[0] else 2 * FAN_WEEKS[content.weekly]
    chart, peak = signal_timeline(content, operator, content.lead, weeks, size), content.answers.peak
    if isinstance(peak, PeakAnswer) and peak.state == "passed" and peak.highest_date and peak.highest:
        height = peak.highest * content.scale(content.lead) / (7 if content.lead in content.counts else 1)
        chart.mark(peak.highest_date, words(operator).peak(peak.highest_date), start=height)
    return chart


def preview_png(content: Content, operator: Operator) -> bytes:
    """grafico.png. Its heading lies on the alert's colour."""
    captions = macros(operator, "edition/captions.html")
    drawing, margin = Drawing(*PREVIEW_SHEET), 6.0
    room, (fill, ink) = drawing.width - 2 * margin, ALERT_COLOURS[content.summary.alert or 0]
    drawing.shapes.append(Shape([rectangle(0, drawing.height - 18, drawing.width, drawing.height)], fill=fill))
    drawing.insets.append((margin, 3, main_timeline(content, operator, (room, drawing.height - 35)).drawing()))
    tone = "critical" if content.publication.simulated else "muted"
    for below, text, colour, size, bold in (
        (9, captions.preview_title(content), ink, 10, True),
        (25, captions.preview_note(content), PALETTE[tone], 7.5, False),
    ):
        line = shortened(plain(text), room * 1.1, size, bold)
        drawing.labels.append(Label(margin, drawing.height - below, line, colour, size=size, bold=bold))
    return png_of(drawing, PREVIEW_PIXELS)
