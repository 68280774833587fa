"""Stock screws, nuts and dowels, and the metal that a guide's size calls for. Lengths are in millimetres."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cavitas.arrays import Reals
from cavitas.spec.threads import METRIC_COARSE, THREADS, Thread

_SCREW_LENGTHS = (3, 4, 5, 6, 8, 10, 12, 16, *range(20, 70, 5), *range(70, 160, 10), *range(160, 2000, 20))  # ISO 4762
_DOWEL_LENGTHS = (4, 5, *range(6, 34, 2), *range(35, 100, 5))  # ISO 8734
_DOWEL_DIAMETERS = (2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20)
_EIGHTH = 25.4 / 8
_SLENDEREST_SCREW, _SLENDEREST_DOWEL = 13, 10  # lengths in diameters, beyond which few are stocked

# Thread: the widest guide that it serves, its clearance hole (ISO 273, medium), and a counterbore for its head.
_CAP_SCREWS = {
    "M2": (9, 2.4, 4.4),
    "M2.5": (14, 2.9, 5.5),
    "M3": (30, 3.4, 6.5),
    "M4": (50, 4.5, 8.0),
    "M5": (80, 5.5, 10.0),
    "M6": (130, 6.6, 11.0),
    "M8": (250, 9.0, 15.0),
    "M10": (400, 11.0, 18.0),
    "M12": (math.inf, 13.5, 20.0),
}


@dataclass(frozen=True)
class Sizes:
    """The cap screws that close the joints round a guide of broad wall `a`, and the walls that take them."""

    a: float
    thread: Thread
    clearance: float
    counterbore: float
    widened: float = 0  # what is added to the wall

    @classmethod
    def of(cls, a: float, length: float = 0) -> Self:
        """Choose the smallest screw that suits the guide and is stocked in this length."""
        for name, (widest, clearance, counterbore) in _CAP_SCREWS.items():
            sizes = cls(a, THREADS[name], clearance, counterbore)
            if a <= widest and length <= _SLENDEREST_SCREW * sizes.thread.diameter:
                break
        return sizes

    @property
    def skin(self) -> float:
        """The least metal between the air and a hole or the outside."""
        return max(0.8, round(self.a / 20, 1))

    @property
    def web(self) -> float:
        """The least metal between a hole and another, or an edge."""
        return 0.25 * self.thread.diameter

    @property
    def wall(self) -> float:
        """The wall beside the air that has room for a screw and its head."""
        return float(math.ceil(self.skin + (self.clearance + self.counterbore) / 2 + self.web + 0.1 + self.widened))

    @property
    def cover(self) -> float:
        """The thickness of a floor or a lid, which takes a sunk head or a thread."""
        return float(math.ceil(max(2 * self.thread.diameter, self.a / 6)))

    def walls(self, cutter_axis: int) -> Reals:
        """Give the metal round the air along each axis."""
        return np.where(np.arange(3) == cutter_axis, self.cover, self.wall)

    @property
    def pitch(self) -> float:
        """The usual spacing of screws along a wall: about half a guide wavelength."""
        return max(0.9 * self.a, 5 * self.thread.diameter)

    @property
    def cutter(self) -> float:
        """The radius left in the corners of cuts on the outside."""
        return max(1.0, math.floor(self.a / 5) / 2)


def tap_drill(thread: Thread) -> float:
    return round(thread.diameter - thread.pitch, 2)


def nut_room(thread: Thread) -> float:
    """Give the radius in which a nut, a washer or a cap screw's head turns."""
    return 1.05 * thread.diameter + 0.3


def screw_length(length: float, *, longest_within: bool = False) -> float:
    """Find the shortest stock screw of at least this length, or the longest within it."""
    if longest_within:
        return max((stock for stock in _SCREW_LENGTHS if stock <= length), default=0)
    return next((stock for stock in _SCREW_LENGTHS if stock >= length - 1e-6), math.ceil(length))


def tuning_screw(thread: Thread, inside: float) -> tuple[str, float]:
    """Name the stock screw whose tip is this far from the outer face, and give its length.

    It stands out by enough for a lock nut and three more turns.
    """
    least = inside + 0.8 * thread.diameter + 3 * thread.pitch
    if not thread.name.startswith("M"):
        eighths = math.ceil(least / _EIGHTH)
        return f"{thread.name} x {eighths / 8:g} in flat-point set screw, with lock nut", eighths * _EIGHTH
    kind = "ISO 4026" if thread in METRIC_COARSE and thread.diameter >= 1.6 else "flat-point set screw"
    return f"{thread.name} x {screw_length(least):g} {kind}, with lock nut", screw_length(least)


def dowel_size(diameter: float, between: float) -> tuple[float, float]:
    """Choose a stock dowel, of at least this diameter, that spans `between` and enters the metal at both ends.

    Return its diameter and its length.
    """
    for size in _DOWEL_DIAMETERS:
        least = between + 2.4 * size
        length = next((length for length in _DOWEL_LENGTHS if length >= least), 20 * math.ceil(least / 20))
        if size >= diameter and length <= _SLENDEREST_DOWEL * size:
            break
    return size, length
