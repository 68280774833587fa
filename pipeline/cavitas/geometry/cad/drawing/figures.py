"""Scales and dimensions on the drawing: how figures are written, and where they stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.sheet import Panel
from cavitas.geometry.part import DECIMALS

SCALES = (200, 100, 50, 20, 10, 8, 5, 4, 3, 2, 1.5, 1, *(1 / n for n in (1.5, 2, 2.5, 3, 4, 5, 10, 20, 50, 100, 500)))
ORDINATE_ROOM = 28.0
_PITCH = 3.3  # between the figures of neighbouring ordinates
_JOG = 9.0
# How far a row of ordinates may overrun its view. Only those at the sides may use the corners.
_OVERRUN = 6.0, 24.0
_FARTHEST = 28.0  # that a figure may stand aside from its line


@dataclass(frozen=True)
class Style:
    """What all views share: the decimal places of figures, the room on a sheet, and the largest scale worth using."""

    decimals: int
    room: tuple[float, float]
    most: float

    def figure(self, length: float) -> str:
        """Format a length in millimetres."""
        # Rounded to the part's own nanometre first, so that equal lengths print alike.
        return f"{round(round(float(length), DECIMALS), self.decimals) + 0.0:.{self.decimals}f}"

    def fitting(self, size: ArrayLike, room: ArrayLike) -> float:
        """Choose the largest scale at which something of this size fits the room."""
        most = min(self.most, float(np.min(np.divide(room, size))))
        return next((scale for scale in SCALES if scale <= most), SCALES[-1])


class Mark(NamedTuple):
    """An ordinate: its place along the view's edge, where its line starts across the view, and its figure."""

    at: float
    start: float
    words: str


def scale_name(scale: float) -> str:
    return f"{scale:g}:1" if scale >= 1 else f"1:{1 / scale:g}"


def crowded(marks: Sequence[Mark], axis: int, box: Reals) -> bool:
    """Test whether the ordinates along one side of the view `box` are too many to read."""
    places = np.sort([mark.at for mark in marks])
    return len(marks) > _most(axis, box) or bool((np.abs(_spread(places, axis, box) - places) > _FARTHEST).any())


def add_ordinates(view: Panel, marks: Sequence[Mark], axis: int, box: Reals, outward: int) -> list[Reals]:
    """Write ordinates along `axis`, beyond one side of the view `box`, and return the boxes of their lines.

    Of more than there is room for, an even choice is written.
    """
    marks, edge = sorted(marks), box[int(outward > 0), 1 - axis]
    marks = [marks[n] for n in np.linspace(0, len(marks) - 1, min(len(marks), _most(axis, box))).round().astype(int)]
    for (at, start, words), moved in zip(marks, _spread([mark.at for mark in marks], axis, box), strict=True):
        bends = [(at, 2), (moved, _JOG), (moved, _JOG + 1.5), (moved, _JOG + 2.2)]
        *points, (x, y) = (_xy(along, edge + out * outward, axis) for along, out in bends)
        view.line([_xy(at, start, axis), *points], "extension")
        view.text(x, y, words, "ordinate", "start" if (outward > 0) == bool(axis) else "end", upright=not axis)
    return [np.sort([_xy(at, end, axis) for end in (start, edge + _JOG * outward)], axis=0) for at, start, _ in marks]


def add_span(view: Panel, ends: tuple[float, float], start: float, level: float, axis: int, words: str) -> None:
    """Write the distance between two places along `axis`, on a line at `level`, with its figure above or left."""
    view.line([_xy(end, level, axis) for end in ends])
    for end, inward in zip(sorted(ends), (1, -1), strict=True):
        view.line([_xy(end, start, axis), _xy(end, level + np.sign(level - start), axis)], "extension")
        barbs = [(end, level), (end + 2.5 * inward, level - 0.45), (end + 2.5 * inward, level + 0.45)]
        view.region([np.array([(*_xy(*barb, axis), 0) for barb in barbs])], "thin", "#000000")
    x, y = _xy(sum(ends) / 2, level - 2.2, axis)
    view.text(x, y, words, "plain", "middle", upright=bool(axis))


def add_datum(view: Panel, at: Reals) -> None:
    """Draw the mark from which ordinates run."""
    view.circle(at, 3, fill="#ffffff")
    view.circle(at, 0.6, fill="#000000")


def _xy(along: float, across: float, axis: int) -> tuple[float, float]:
    return (across, along) if axis else (along, across)


def _most(axis: int, box: Reals) -> int:
    return int((box[1, axis] - box[0, axis] + 2 * _OVERRUN[axis]) / _PITCH) + 1


def _spread(places: ArrayLike, axis: int, box: Reals) -> Reals:
    """Move sorted places as little as possible, so that they are a pitch apart and beside the view."""
    if not (steps := _PITCH * np.arange(np.size(places))).size:
        return steps
    low, high = box[0, axis] - _OVERRUN[axis], box[1, axis] + _OVERRUN[axis] - steps[-1]
    return np.clip(isotonic_regression(np.asarray(places) - steps).x, low, high) + steps
