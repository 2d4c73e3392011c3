"""Names written inside a plot, each against the curve that it names and clear of the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiboletim.forecasting.arrays import Floats
from epiboletim.reports.charts.canvas import Box, Label, Shape

RISES = (7.0, -7.0, 15.0, 25.0, 36.0, 48.0, 62.0)  # from the curve to the middle of its name
TOUCHING = 8.0  # further away, a thin line joins the two
ON_INK = 40.0  # the cost of covering a point of a line or a bar, in points of distance
GAP = np.array([3, 1])  # between two names, across and up
STEP = 2.5  # between the points that stand for the ink


def inked(shapes: Sequence[Shape]) -> Floats:
    """Points along the outlines."""
    points = [np.empty((0, 2))]
    for piece in (np.asarray(piece, dtype=float) for shape in shapes for piece in shape.pieces):
        along = np.concatenate([[0], np.hypot(*np.diff(piece, axis=0).T).cumsum()])
        steps = np.arange(0, along[-1] + STEP, STEP)
        points.append(np.column_stack([np.interp(steps, along, column) for column in piece.T]))
    return np.vstack(points)


def placed_tags(tags: Sequence[tuple[Label, Floats]], ink: Floats, frame: Box) -> tuple[list[Label], list[Shape]]:
    """Each label comes with the points that it may be tied to, the best first. One that finds no room is left out."""
    labels: list[Label] = []
    leaders = []
    for label, anchors in tags:
        left, _, right, _ = replace(label, align="center").box
        half, inside = (right - left) / 2, anchors[anchors[:, 1] <= frame[3] + 0.01]
        rank, rise, shift = (axis.ravel() for axis in np.meshgrid(range(len(inside)), RISES, (0, 1, -1), indexing="ij"))
        x, y = inside[rank, 0] + shift * (half - 2), inside[rank, 1] + rise
        boxes = np.column_stack([x - half, y - label.size / 2, x + half, y + label.size / 2])
        free = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
        for other in np.array([other.box for other in labels]):
            free &= (boxes[:, :2] >= other[2:] + GAP).any(axis=1) | (boxes[:, 2:] <= other[:2] - GAP).any(axis=1)
            crossed = (inside[rank, 0] > other[0]) & (inside[rank, 0] < other[2])
            free &= ~(crossed & (inside[rank, 1] < other[3]) & (y > other[1]) & (rise > TOUCHING))
        costs = np.abs(rise) + 3 * np.abs(shift) + 20 * rank / max(len(inside), 1)
        best, lowest = None, np.inf
        across, up = ink[np.argsort(ink[:, 0])].T
        firsts, ends = across.searchsorted(boxes[:, 0], "right"), across.searchsorted(boxes[:, 2])
        for option in np.flatnonzero(free)[np.argsort(costs[free], kind="stable")].tolist():
            if costs[option] >= lowest:
                break
            level = up[firsts[option] : ends[option]]
            covered = np.count_nonzero((level > boxes[option, 1]) & (level < boxes[option, 3]))
            if (cost := costs[option] + ON_INK * covered) < lowest:
                best, lowest = option, cost
        if best is not None:
            labels.append(replace(label, x=float(x[best]), y=float(y[best]), align="center"))
            if rise[best] > TOUCHING:
                foot = inside[rank[best]]
                leaders.append(Shape([[foot, (foot[0], boxes[best, 1] - 1)]], label.colour, width=0.4))
                ink = np.vstack([ink, inked(leaders[-1:])])
    return labels, leaders
