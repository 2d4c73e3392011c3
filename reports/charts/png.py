"""A drawing as PNG, for e-mail and link previews. Pillow takes a quarter of the time that an SVG renderer does.

Each polygon is filled by itself, so a shape cannot have holes, as a map's can.
"""

import io
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw

from epiboletim.reports.charts.canvas import Drawing, Label, Points, Shape, typeface

COLOURS = 32
FINER = 3  # Pillow's edges are jagged, so a shape is drawn this much larger and then shrunk
TOLD_APART = 7  # Pillow looks colours up in steps of 4, and would mix up two that are nearer than this


def png_of(drawing: Drawing, pixels: int) -> bytes:
    """A picture that many pixels wide, on white."""
    scale = pixels / drawing.width
    picture = Image.new("RGB", (pixels, round(drawing.height * scale)), "white")
    for mark in drawing.marks():
        if isinstance(mark, Label):
            _write(picture, mark, scale)
        else:
            _paint(picture, mark, scale)
    output = io.BytesIO()
    _in_few_colours(picture).save(output, "PNG")
    return output.getvalue()


def _write(picture: Image.Image, label: Label, scale: float) -> None:
    font, text = typeface(label.bold, label.size * scale), label.printable
    place = label.start(font.getlength(text) / scale) * scale, picture.height - label.baseline * scale
    ImageDraw.Draw(picture).text(place, text, label.colour, font, anchor="ls")


def _paint(picture: Image.Image, shape: Shape, scale: float) -> None:
    """Through a mask that is no larger than what shows of the shape."""
    runs = [run * (scale, -scale) + (0, picture.height) for run in shape.runs() if len(run) > 1]
    if not runs:
        return
    points, width = np.concatenate(runs), shape.width * scale
    left, bottom, right, top = np.multiply(shape.clip, scale) if shape.clip else (0, 0, *picture.size)
    first = np.maximum(points.min(axis=0) - width - 1, (left, picture.height - top)).round().astype(int)
    last = np.minimum(points.max(axis=0) + width + 1, (right, picture.height - bottom)).round().astype(int)
    if (last <= first).any():
        return
    runs = [(run - first) * FINER for run in runs]
    ink, (across, down) = round(255 * shape.opacity), (last - first) * FINER
    if shape.fill:
        pen = ImageDraw.Draw(mask := Image.new("L", (across, down)))
        for run in runs:
            pen.polygon(run.ravel().tolist(), ink)
        picture.paste(shape.fill, (first[0], first[1]), mask.reduce(FINER))
    if shape.stroke:
        lines = [np.vstack([run, run[:2]]) for run in runs] if shape.fill else runs
        if shape.dashed:
            lines = [dash for line in lines for dash in _dashed(line, *np.multiply(shape.dashes, scale * FINER))]
        pen = ImageDraw.Draw(mask := Image.new("L", (across, down)))
        for line in lines:
            _stroke(pen, line, width * FINER, ink)
        picture.paste(shape.stroke, (first[0], first[1]), mask.reduce(FINER))


def _stroke(pen: ImageDraw.ImageDraw, line: Points, width: float, ink: int) -> None:
    pen.line(line.ravel().tolist(), ink, max(1, round(width)))
    radius = max(0, width - 1) / 2
    for x, y in line[1:-1].tolist():
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), ink)


def _dashed(line: Points, dash: float, gap: float) -> Iterator[Points]:
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    for start in np.arange(0, along[-1], dash + gap):
        end = min(start + dash, along[-1])
        stops = np.hstack([start, along[(along > start) & (along < end)], end])
        yield np.column_stack([np.interp(stops, along, axis) for axis in line.T])


def _in_few_colours(picture: Image.Image) -> Image.Image:
    """Keeps the commonest colours exactly. Left to choose, Pillow's quick methods turn a pale shading white."""
    # Pillow clears a table of the size asked for, and a chart seldom has more than a few thousand colours.
    found = picture.getcolors(10_000) or picture.getcolors(picture.width * picture.height)
    counted = sorted(found or [], reverse=True)
    left, kept = np.array([colour for _, colour in counted]), bytearray()
    while len(left) and len(kept) < 3 * COLOURS:
        kept.extend(left[0].tolist())
        left = left[np.abs(left - left[0]).max(axis=1) >= TOLD_APART]
    palette = Image.new("P", (1, 1))
    palette.putpalette(bytes(kept))
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)
