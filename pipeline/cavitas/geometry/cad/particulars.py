"""What the drawing states besides the shapes, and the limits that follow from the tolerance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cavitas.geometry.part import Box

NOT_MET = "DESIGN NOT MET"
GENERAL = "ISO 2768-m"
_WIDEST_GAP = 1 / 200  # of the narrow wall
_MISALIGNMENT, _USUAL_POSITION = 1 / 250, 0.05  # of the broad wall, and mm
_PREFERRED = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


@dataclass(frozen=True)
class Particulars:
    """The words and figures of a drawing that its shapes do not give. Lengths are in millimetres."""

    title: str
    dimensions: Mapping[str, float] = field(default_factory=dict)
    guide: str = ""  # its standard name, if it has one
    material: str = ""
    plating: str = ""
    finish: str = ""
    tolerance: float | None = None
    tolerance_basis: str = ""  # where the tolerance comes from, or why there is none
    names: Mapping[str, Sequence[Box]] = field(default_factory=dict)  # the air of each cavity and aperture
    screw_slopes: Mapping[str, str] = field(default_factory=dict)  # what a turn of each tuning screw does
    shortfalls: Sequence[str] = ()  # why the design is not met


def joint_flatness(tolerance: float | None, narrow_wall: float) -> float:
    """Derive the flatness of a joint's face, rounded down to a figure that a drawing would give.

    The gap between two faces adds to the guide's height, so both together may use up the tolerance and no more. It
    also opens the path of the wall current, so it is kept small beside the narrow wall whatever the tolerance.
    """
    return _preferred(min(tolerance or math.inf, _WIDEST_GAP * narrow_wall) / 2)


def hole_position(broad_wall: float) -> float:
    """Derive how closely the holes that line up two guides must be placed, so that the step reflects little."""
    return _preferred(min(_MISALIGNMENT * broad_wall, _USUAL_POSITION))


def _preferred(most: float) -> float:
    decade = 10 ** math.floor(math.log10(most) + 1e-9)
    return float(f"{decade * max(step for step in _PREFERRED if step * decade <= most * (1 + 1e-6)):.2g}")
