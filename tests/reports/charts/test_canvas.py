"""One drawing as SVG, as PNG and in a PDF."""

from xml.etree import ElementTree

import numpy as np
import pytest

from epiboletim.reports.charts.canvas import Drawing, Label, Shape, rectangle
from epiboletim.reports.charts.png import png_of
from epiboletim.reports.charts.svg import svg_of
from support.bulletins import pdf_pages
from support.pictures import opened, printed, seen_in_print, seen_on_a_page

ZIGZAG = [(10, 10), (60, 90), (110, 10), (190, 60)]
SQUARE = Shape([rectangle(10, 10, 50, 50)], fill="#000080", clip=(0, 0, 30, 40))
DRAWINGS = {
    "line": Drawing(200, 100, [Shape([ZIGZAG], "#800000", width=5)]),
    "dashes": Drawing(200, 100, [Shape([ZIGZAG], "#000000", width=5, dashed=True)]),
    "gap": Drawing(200, 100, [Shape([[*ZIGZAG[:2], (80, np.nan), *ZIGZAG[2:]]], "#000000", width=4)]),
    "clip": Drawing(200, 100, [Shape([[(10, 10), (190, 5000)], ZIGZAG], "#000000", width=4, clip=(5, 20, 120, 70))]),
    "faint": Drawing(200, 100, [Shape([ZIGZAG], fill="#000000", opacity=0.3), SQUARE]),
    "outline": Drawing(200, 100, [Shape([rectangle(20, 20, 120, 70)], "#000000", "#ffcc00", width=4)]),
    "inset": Drawing(200, 100, insets=[(90, 30, Drawing(100, 60, [SQUARE], [Label(60, 30, "SE", size=20)]))]),
    "labels": Drawing(
        200,
        100,
        labels=[
            Label(100, 80, "1.000", "#000000", "right", 20),
            Label(100, 50, "pico", "#a00000", "center", 20, bold=True),
            Label(100, 20, "hoje", size=20),
        ],
    ),
}


def as_png(drawing, pixels):
    return opened(png_of(drawing, pixels))


@pytest.mark.parametrize("seen", [as_png, seen_in_print])
@pytest.mark.parametrize("name", DRAWINGS)
def test_every_format_shows_what_the_svg_does(name, seen):
    """In squares of 4 points, since programs smooth edges and place letters a little differently."""
    own, expected = (np.asarray(show(DRAWINGS[name], 800).reduce(16), float) for show in (seen, seen_on_a_page))
    assert expected.min() < 130
    assert np.abs(own - expected).max() < 40


@pytest.mark.parametrize("seen", [as_png, seen_in_print, seen_on_a_page])
def test_what_has_no_point_or_lies_outside_its_clip_leaves_no_mark(seen):
    shapes = [
        Shape([], "#000000"),
        Shape([[(5, np.nan)]], fill="#000000"),
        Shape([ZIGZAG], "#000000", clip=(0, 95, 9, 99)),
    ]
    assert seen(Drawing(200, 100, shapes, [Label(50, 50, "\x00")]), 200).getcolors() == [(20_000, (255, 255, 255))]


def test_a_label_in_a_pdf_can_be_searched_for():
    assert "projeção (95%)" in pdf_pages(printed(Drawing(200, 100, labels=[Label(50, 50, "projeção (95%)")])))[0]


def test_the_svg_has_each_label_where_it_was_put():
    svg = ElementTree.fromstring(svg_of(Drawing(200, 100, labels=[Label(150, 30, "<1 & $x$", align="right", size=10)])))
    (text,) = svg.iter("{http://www.w3.org/2000/svg}text")
    assert (text.text, text.get("text-anchor"), float(text.get("x"))) == ("<1 & $x$", "end", 150)
    assert float(text.get("y")) == pytest.approx(73.3)


def test_the_svg_has_each_shape_with_its_style_and_its_clip():
    line = Shape([[(10, 10), (190, 90)]], "#123456", width=2, dashed=True, clip=(20, 20, 120, 70))
    area = Shape([rectangle(0, 0, 50, 40)], fill="#654321", opacity=0.25)
    label = Label(5, 5, "a", "#abcdef", size=10, bold=True)
    svg = ElementTree.fromstring(svg_of(Drawing(200, 100, [line, area], [label])))
    assert svg.get("viewBox") == "0 0 200 100" and svg.get("font-family").startswith("Source Sans Pro")
    assert not svg.findall(".//{*}g") + svg.findall(".//{*}style") + svg.findall(".//*[@style]")
    stroked, filled = (path.attrib for path in svg.findall("{*}path"))
    assert stroked["d"] == "M10 90l180-80"
    assert (stroked["stroke"], stroked["stroke-width"], stroked["stroke-dasharray"]) == ("#123456", "2", "5.2 3.2")
    assert (filled["fill"], filled["fill-opacity"]) == ("#654321", "0.25")
    clip = svg.find(".//{*}clipPath")
    assert stroked["clip-path"] == f"url(#{clip.get('id')})"
    assert clip[0].attrib == {"d": "M20 80l100 0 0-50-100 0z"}
    text = svg.find("{*}text").attrib
    assert (text["fill"], text["font-size"], text["font-weight"]) == ("#abcdef", "10", "600")


def test_the_png_keeps_a_pale_shading_apart_from_the_paper():
    shapes = [Shape([rectangle(0, 0, 50, 100)], fill="#f3f5f7"), Shape([[(0, 0), (200, 100)]], "#1565a8")]
    picture = as_png(Drawing(200, 100, shapes, [Label(120, 20, "texto")]), 400)
    assert picture.size == (400, 200)
    assert (picture.getpixel((20, 20)), picture.getpixel((200, 20))) == ((0xF3, 0xF5, 0xF7), (255, 255, 255))
