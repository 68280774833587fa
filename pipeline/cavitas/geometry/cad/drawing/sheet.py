"""What a sheet of the drawing is made of, for the SVG and the PDF alike. Units are mm on paper, with y downward."""

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cavitas.arrays import Reals
from cavitas.text import printable

A3 = 420.0, 297.0
LETTER = 2.8
BASELINE = 0.35  # below the middle of a line of text, over its size
_ADVANCE = 0.61  # of a monospaced letter, over its size
_HANDLE = 0.5523  # of the Bézier curve that is nearest to a quarter circle, over its radius


class Pen(NamedTuple):
    width: float
    colour: str = "#000000"
    dashes: tuple[float, ...] = ()


class Font(NamedTuple):
    size: float = LETTER
    bold: bool = False
    colour: str = "#000000"


_RED = "#b00000"
PENS = {
    "edge": Pen(0.35),
    "frame": Pen(0.7),
    "thin": Pen(0.13),
    "extension": Pen(0.08),
    "hidden": Pen(0.18, dashes=(1.5, 0.8)),
    "centre": Pen(0.13, dashes=(4, 0.8, 0.6, 0.8)),
    "alarm": Pen(0.7, _RED),
}
FONTS = {
    "plain": Font(),
    "ordinate": Font(),
    "hole": Font(2.5),
    "caption": Font(2.2, colour="#444444"),
    "bold": Font(bold=True),
    "pocket": Font(colour="#002244"),
    "port": Font(bold=True, colour=_RED),
    "heading": Font(3.5, bold=True),
    "title": Font(5, bold=True),
    "shortfall": Font(colour=_RED),
    "stamp": Font(6, bold=True, colour=_RED),
}
Anchor = Literal["start", "middle", "end"]
Step = tuple[str, tuple[float, ...]]  # M, L, C or Z as in SVG, with its coordinates


def text_width(words: str, font: str = "plain") -> float:
    wide = 0 if words.isascii() else sum(unicodedata.east_asian_width(letter) in "WF" for letter in words)
    return (len(words) + wide) * _ADVANCE * FONTS[font].size


class Lettering(NamedTuple):
    """A line of text whose middle is at height `y`. An `upright` one reads from the bottom up."""

    x: float
    y: float
    words: str
    font: str
    anchor: Anchor
    upright: bool

    @property
    def box(self) -> Reals:
        length, half = text_width(self.words, self.font), FONTS[self.font].size / 2
        start = -length * ("start", "middle", "end").index(self.anchor) / 2
        box = [(-half, -start - length), (half, -start)] if self.upright else [(start, -half), (start + length, half)]
        return np.add(box, (self.x, self.y))


class Path(NamedTuple):
    """Lines and curves. A loop inside another is left unfilled."""

    steps: list[Step]
    pen: str
    fill: str
    box: Reals


class Inset(NamedTuple):
    """A panel within another, of which only the box `window` is shown if there is one."""

    panel: "Panel"
    x: float
    y: float
    window: Reals | None

    @property
    def box(self) -> Reals:
        return (self.panel.box if self.window is None else self.window) + np.array([self.x, self.y])


@dataclass
class Panel:
    """A part of a sheet, with its shapes in the order in which they are painted."""

    shapes: list[Lettering | Path | Inset] = field(default_factory=list)
    box: Reals = field(default_factory=lambda: np.array([[np.inf] * 2, [-np.inf] * 2]))

    @property
    def size(self) -> Reals:
        return self.box[1] - self.box[0]

    def add(self, shape: Lettering | Path | Inset) -> None:
        self.shapes.append(shape)
        self.cover(shape.box)

    def cover(self, box: ArrayLike) -> None:
        """Make the panel take up this box too."""
        low, high = np.asarray(box)
        self.box = np.array([np.minimum(self.box[0], low), np.maximum(self.box[1], high)])

    def text(
        self, x: float, y: float, words: str, font: str = "plain", anchor: Anchor = "start", upright: bool = False
    ) -> None:
        if words:
            self.add(Lettering(x, y, printable(words), font, anchor, upright))

    def line(self, points: ArrayLike, pen: str = "thin") -> None:
        points = np.asarray(points, float)
        steps = [("L" if n else "M", tuple(point)) for n, point in enumerate(points.tolist())]
        self.add(Path(steps, pen, "", _box_of(points)))

    def region(self, courses: Iterable[Reals], pen: str = "edge", fill: str = "") -> None:
        """Add closed loops. Each row of a course is x, y, and the turn of a quarter circle to the next, or 0."""
        if courses := list(courses):
            steps = [step for course in courses for step in _steps(course)]
            self.add(Path(steps, pen, fill, _box_of(np.concatenate(courses)[:, :2])))

    def rectangle(self, corners: ArrayLike, pen: str = "edge", fill: str = "") -> None:
        (x0, y0), (x1, y1) = np.asarray(corners, float)
        self.region([np.array([(x0, y0, 0), (x1, y0, 0), (x1, y1, 0), (x0, y1, 0)])], pen, fill)

    def circle(self, centre: ArrayLike, diameter: float, pen: str = "edge", fill: str = "") -> None:
        points = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * diameter / 2 + np.asarray(centre)
        self.region([np.c_[points, np.ones(4)]], pen, fill)

    def place(self, other: "Panel", x: float, y: float) -> None:
        """Add another panel, with the top left corner of all that it holds at (x, y)."""
        self.add(Inset(other, x - other.box[0, 0], y - other.box[0, 1], None))


def corner_of(start: ArrayLike, end: ArrayLike, turn: float) -> tuple[float, float]:
    """Find the sharp corner that a quarter circle cuts off. A `turn` of 1 is from the first axis toward the second."""
    (x0, y0), (x1, y1) = np.asarray(start)[:2].tolist(), np.asarray(end)[:2].tolist()
    return (x1, y0) if (x1 - x0) * (y1 - y0) * turn > 0 else (x0, y1)


def column(panels: Iterable[Panel], gap: float) -> Panel:
    """Stack panels from top to bottom, `gap` apart."""
    whole, y = Panel(), 0.0
    for panel in panels:
        whole.place(panel, 0, y)
        y += panel.size[1] + gap
    return whole


def _box_of(points: Reals) -> Reals:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _steps(course: Reals) -> Iterator[Step]:
    rows = course.tolist()
    yield "M", tuple(rows[0][:2])
    for n, ((x0, y0, turn), (x1, y1, _)) in enumerate(zip(rows, rows[1:] + rows[:1], strict=True), 1):
        if turn:
            (x, y), k = corner_of((x0, y0), (x1, y1), turn), _HANDLE
            yield "C", (x0 + k * (x - x0), y0 + k * (y - y0), x1 + k * (x - x1), y1 + k * (y - y1), x1, y1)
        elif n < len(rows):
            yield "L", (x1, y1)
    yield "Z", ()
