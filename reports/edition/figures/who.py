"""Ages or viruses as bars: each group's share of the cases, of the deaths, or of the last weeks."""

from epiboletim.forecasting.pipeline.who import age_span
from epiboletim.reports.bulletin import Operator
from epiboletim.reports.charts.canvas import Drawing, Label, Shape, rectangle, text_width
from epiboletim.reports.edition.content import Content
from epiboletim.reports.portuguese import percent
from epiboletim.reports.theme.jinja import macros
from epiboletim.reports.theme.palette import PALETTE

WIDTH, ROW, FIGURE_ROOM = 250, 10.5, 24


def shares(content: Content, operator: Operator, by: str) -> Drawing:
    """The columns have one scale."""
    words = macros(operator, "edition/who_labels.html")
    columns = content.result.who.columns(by) if content.result.who else {}
    groups = list(dict.fromkeys(group for column in columns.values() for group in column))
    groups = sorted(groups, key=age_span) if by == "age" else groups
    names = [str(words.group(by, group)) for group in groups]
    left = max(map(text_width, names)) + 4
    room = (WIDTH - left) / len(columns)
    scale = (room - FIGURE_ROOM) / max(share for column in columns.values() for share in column.values())
    drawing = Drawing(WIDTH, (len(groups) + 1) * ROW + 1)
    heights = [drawing.height - (row + 1.5) * ROW - 1 for row in range(len(groups))]
    drawing.labels += [Label(0, y, name, PALETTE["ink"]) for y, name in zip(heights, names, strict=True)]
    for n, (title, column) in enumerate(columns.items()):
        x, colour, bars = left + n * room, PALETTE["deaths" if title == "deaths" else "cases"], []
        drawing.labels.append(Label(x, drawing.height - ROW / 2, words.COLUMN[title], colour, bold=True))
        for y, group in zip(heights, groups, strict=True):
            share = column.get(group, 0.0)
            bars.append(rectangle(x, y - 3.8, x + share * scale, y + 3.8))
            drawing.labels.append(Label(x + share * scale + 2, y, "<1%" if 0 < share < 0.005 else percent(share)))
        drawing.shapes.append(Shape(bars, fill=colour))
    return drawing
