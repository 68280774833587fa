"""The holes in the pieces of metal, and their table."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cavitas.geometry.part import Point, as_point

Purpose = Literal["flange", "joint", "dowel", "tuning"]


@dataclass(frozen=True)
class Hole:
    """A flat-bottomed hole in one piece. The holes that one screw or dowel passes through share a label."""

    purpose: Purpose
    label: str  # "J3", "D1", "F2.4" for the fourth hole of port 2, or a tuning screw's name
    pieces: tuple[str, ...]  # more than one if it straddles a joint, and so is drilled with them assembled
    entry: Point
    direction: Point  # into the metal, along an axis
    diameter: float  # as drilled or reamed, and as the solids have it: a tapped hole's is its tap drill's
    depth: float  # from the entry, with any counterbore
    through: bool
    thread: str | None = None
    thread_depth: float | None = None  # of full thread
    counterbore: tuple[float, float] | None = None  # its diameter and depth
    fit: str | None = None  # of a reamed hole
    fastener: str | None = None  # "M3 x 12 ISO 4762"; only one of the holes that share a label names it
    screw_depth: float | None = None  # how far a tuning screw stands into the air

    @property
    def piece(self) -> str:
        return " + ".join(self.pieces)

    @property
    def axis(self) -> int:
        return int(np.flatnonzero(self.direction)[0])

    @property
    def cylinders(self) -> list[tuple[Point, Point, float]]:
        """What is cut away, as cylinders end to end: the start, the end and the diameter of each."""
        wide, sunk = self.counterbore or (0, 0)
        entry, seat, end = (as_point(self.entry + np.multiply(self.direction, d)) for d in (0, sunk, self.depth))
        return [(entry, seat, wide)] * bool(sunk) + [(seat, end, self.diameter)]


def holes_text(holes: Sequence[Hole]) -> str:
    """Tabulate the holes as CSV, in the part file's coordinates."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS.split())
    for hole in holes:
        cells = (
            *(hole.label, hole.purpose, hole.piece, *hole.entry, *hole.direction, hole.diameter, hole.depth),
            *("through" if hole.through else "blind", hole.thread, hole.thread_depth),
            *(hole.counterbore or (None, None)),
            *(hole.fit, hole.fastener, hole.screw_depth),
        )
        table.writerow(map(_cell, cells))
    return text.getvalue()


_COLUMNS = (
    "label purpose piece x y z dx dy dz diameter depth end thread thread_depth counterbore_diameter counterbore_depth "
    "fit fastener screw_depth"
)


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        # A spreadsheet would run a screw's name as a formula.
        return "'" * value.startswith(("=", "+", "-", "@", "\t", "\r")) + value
    return "" if value is None else f"{round(value, 4) + 0.0:.10g}"
