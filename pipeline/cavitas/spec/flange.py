"""Waveguide flanges: their outlines and holes, and the standard ones."""

import math
import re
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Literal

from cavitas.spec.threads import METRIC_COARSE, THREADS, Thread
from cavitas.spec.waveguide import Waveguide, standard_waveguide

_SAME_GUIDE = 2e-3  # a guide's sides in millimetres are often rounded
_LEAST_WEB = 0.3  # mm of metal beside a hole


@dataclass(frozen=True)
class FlangeHole:
    """A hole in a flange, in mm from the guide's centre: x along the broad wall, and y along the narrow one."""

    x: float
    y: float
    diameter: float  # of a tapped hole, the thread's major diameter
    thread: Thread | None = None  # None for a plain hole
    dowel: bool = False
    bolt: Thread | None = None  # the screw that passes through a plain hole


@dataclass(frozen=True)
class Flange:
    """A flat flange. Its `width` lies along the broad wall, and is the diameter of a round one."""

    name: str
    outline: Literal["square", "rectangular", "round"]
    width: float
    height: float
    thickness: float
    holes: tuple[FlangeHole, ...]
    guides: tuple[str, ...] = ()  # that a standard flange serves

    @property
    def screw(self) -> Thread:
        """The largest screw that holds it."""
        return max(filter(None, (hole.thread or hole.bolt for hole in self.holes)), key=lambda screw: screw.diameter)

    def serves(self, guide: Waveguide) -> bool:
        """Test whether this is a standard flange of the guide."""
        return any(
            math.isclose(own.a, guide.a, rel_tol=_SAME_GUIDE) and math.isclose(own.b, guide.b, rel_tol=_SAME_GUIDE)
            for own in map(standard_waveguide, self.guides)
        )

    def pattern_fault(self, guide: Waveguide) -> str | None:
        """Say what breaks into the guide, into another hole or through the edge, or return None if nothing does."""
        if self._within_edge(guide.a / 2, guide.b / 2) < _LEAST_WEB:
            return f"its outline does not cover {guide.name}"
        for hole in self.holes:
            x, y, reach = abs(hole.x), abs(hole.y), hole.diameter / 2 + _LEAST_WEB
            if math.hypot(max(x - guide.a / 2, 0), max(y - guide.b / 2, 0)) < reach:
                return f"the hole at {_place(hole)} breaks into {guide.name}"
            if self._within_edge(x, y) < reach:
                return f"the hole at {_place(hole)} breaks through its edge"
        for one, other in combinations(self.holes, 2):
            if math.hypot(one.x - other.x, one.y - other.y) < (one.diameter + other.diameter) / 2 + _LEAST_WEB:
                return f"the holes at {_place(one)} and {_place(other)} break into each other"
        return None

    def _within_edge(self, x: float, y: float) -> float:
        if self.outline == "round":
            return self.width / 2 - math.hypot(x, y)
        return min(self.width / 2 - x, self.height / 2 - y)


def _place(hole: FlangeHole) -> str:
    return f"({hole.x:g}, {hole.y:g}) mm"


def bolt_through(diameter: float) -> Thread | None:
    """Find the largest metric screw that passes through a hole, if any does."""
    return next((thread for thread in reversed(METRIC_COARSE) if thread.diameter <= diameter - 0.05), None)


def usual_thickness(screw: Thread) -> float:
    """Choose a flange's thickness in mm from its screw."""
    return max(3.0, math.ceil(2.5 * screw.diameter) / 2)


def _square(guide: str, names: str, side: float, x: float, y: float, hole: float, screw: str) -> list[Flange]:
    bolt = THREADS[screw]
    holes = tuple(FlangeHole(i * x, j * y, hole, bolt=bolt) for j, i in product((1, -1), (-1, 1)))
    flange = Flange("", "square", side, side, usual_thickness(bolt), holes, (guide,))
    return [replace(flange, name=name) for name in names.split()]


def _round(guides: str, name: str, diameter: float, circle: float) -> Flange:
    screw, radius, slant = THREADS["4-40"], circle / 2, round(circle / math.sqrt(8), 4)
    tapped = [FlangeHole(i * radius, j * radius, screw.diameter, screw) for i, j in ((0, 1), (-1, 0), (1, 0), (0, -1))]
    dowels = [FlangeHole(i * slant, j * slant, 1.65, dowel=True) for j, i in product((1, -1), (-1, 1))]
    return Flange(name, "round", diameter, diameter, usual_thickness(screw), (*tapped, *dowels), tuple(guides.split()))


# From two public collections, one of which cites Flann's data and MIL-DTL-3922/67C. They give no thickness, no screw
# for UBR84 and UBR320, and 30.1 mm as well for the side of UBR180. A guide's first flange is its standard one.
FLANGES = (
    *_square("WR-112", "UBR84", 47.9, 17.17, 18.72, 4.3, "M4"),
    *_square("WR-90", "UBR100 UG-39/U", 41.4, 15.49, 16.26, 4.255, "M4"),
    *_square("WR-75", "UBR120", 38.3, 13.21, 14.25, 4.085, "M3"),
    *_square("WR-62", "UBR140 UG-419/U", 33.3, 12.63, 12.14, 4.085, "M3"),
    *_square("WR-51", "UBR180", 31.0, 10.29, 11.25, 4.085, "M3"),
    *_square("WR-42", "UBR220 UG-595/U", 22.41, 8.13, 8.51, 3.07, "M3"),
    *_square("WR-34", "UBR260", 22.1, 7.5, 7.9, 3.07, "M3"),
    *_square("WR-28", "UBR320 UG-599/U", 19.05, 6.34, 6.73, 3.0, "M2.5"),
    _round("WR-22 WR-19", "UG-383/U", 28.55, 23.81),
    _round("WR-15", "UG-385/U", 19.05, 14.29),
    _round("WR-12 WR-10 WR-8 WR-6 WR-5", "UG-387/U", 19.05, 14.29),
)


def flanges_for(guide: Waveguide) -> list[Flange]:
    """List the guide's flanges, the standard one first."""
    return [flange for flange in FLANGES if flange.serves(guide)]


def flange_named(name: str) -> Flange | None:
    """Look up a flange by its name in any usual spelling, such as "UBR 100", "UG-39/U" or "ug39"."""
    return next((flange for flange in FLANGES if _key(flange.name) == _key(name)), None)


def _key(name: str) -> str:
    # The round flanges of the smaller guides are sold as "UG-387/U-M" or "UG-387/U mod".
    return re.sub(r"(?<=\d)U?$|(?<=38[37])U?M(?:OD)?$", "", re.sub(r"[^A-Z0-9]", "", name.upper()))
