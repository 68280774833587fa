"""A part: air boxes in solid metal, with waveguide ports."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from cavitas.arrays import Flags, Reals
from cavitas.spec.waveguide import Waveguide

Point = tuple[float, float, float]
Box = tuple[float, float, float, float, float, float]  # x0, y0, z0, x1, y1, z1

DECIMALS = 6  # faces a nanometre apart are one face


def as_point(values: Iterable[float]) -> Point:
    """Make a point from three coordinates, rounded to a nanometre."""
    x, y, z = (round(float(value), DECIMALS) + 0.0 for value in values)
    return x, y, z


def as_box(corner: Iterable[float], opposite: Iterable[float]) -> Box:
    """Make a box from any two opposite corners, rounded to a nanometre."""
    corners = np.array([list(corner), list(opposite)])
    return as_point(corners.min(axis=0)) + as_point(corners.max(axis=0))


@dataclass(frozen=True)
class Port:
    """A waveguide port on a face of the air. `outward` and `e_field` are unit vectors along the axes."""

    center: Point
    outward: Point
    e_field: Point
    a: float
    b: float

    @property
    def guide(self) -> Waveguide:
        return Waveguide(self.a, self.b, f"the {self.a:g} x {self.b:g} mm guide")

    @property
    def axis(self) -> int:
        """The axis along which the port faces."""
        return int(np.flatnonzero(self.outward)[0])

    @property
    def e_axis(self) -> int:
        return int(np.flatnonzero(self.e_field)[0])

    @property
    def broad_axis(self) -> int:
        return 3 - self.axis - self.e_axis

    @property
    def direction(self) -> int:
        """The sign of `outward`: 1 if the port faces up its axis, -1 if down."""
        return int(self.outward[self.axis])

    def ahead(self, distance: float) -> Point:
        """Return the point that lies `distance` outward of the port's centre."""
        return as_point(np.add(self.center, np.multiply(self.outward, distance)))

    def guide_box(self, start: float, stop: float, clearance: float = 0) -> Box:
        """Return the box of the port's guide between two distances outward of its face, widened by `clearance`."""
        half = np.zeros(3)
        half[[self.broad_axis, self.e_axis]] = self.a / 2 + clearance, self.b / 2 + clearance
        return as_box(self.ahead(start) - half, self.ahead(stop) + half)


@dataclass(frozen=True)
class MagneticWall:
    """A magnetic wall that replaces the metal on one whole side of a part's bounding box."""

    axis: int
    upper: bool


@dataclass(frozen=True)
class Screw:
    """A tuning screw: a flat-ended cylinder that stands `depth` into the air along `axis`, from the point `base`."""

    name: str
    base: Point
    axis: Point
    diameter: float
    depth: float
    pitch: float

    @property
    def along(self) -> int:
        """The number of the axis along which it moves."""
        return int(np.flatnonzero(self.axis)[0])

    def box(self, side: float) -> Box:
        """Return the square prism of this side that stands in the air as the screw does."""
        half = side / 2 * (1 - np.abs(self.axis))
        return as_box(self.base - half, self.base + half + np.multiply(self.axis, self.depth))


@dataclass(frozen=True)
class Part:
    """A union of air boxes in solid metal, with its ports. Lengths are in millimetres."""

    air: tuple[Box, ...]
    ports: tuple[Port, ...] = ()
    magnetic: tuple[MagneticWall, ...] = ()
    # A cutter along this axis rounds each edge where air fills one quadrant, except on the ports.
    corner_radius: float = 0
    cutter_axis: int = 2
    screws: tuple[Screw, ...] = ()

    @property
    def boxes(self) -> Reals:
        """The air boxes as a new array, indexed [box, lower or upper, axis]."""
        return np.array(self.air, float).reshape(-1, 2, 3)

    @property
    def bounds(self) -> Reals:
        """The bounding box of the air, indexed [lower or upper, axis]."""
        return np.array([self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)])

    def placed(self, offset: Iterable[float], signs: Iterable[float] = (1, 1, 1)) -> Self:
        """Mirror the part in each axis whose sign is -1, and then move it. The ports' fields point as before."""
        shift, flips = np.array(list(offset)), np.array(list(signs))
        ports = tuple(
            replace(port, center=as_point(port.center * flips + shift), outward=as_point(port.outward * flips))
            for port in self.ports
        )
        return replace(self, air=tuple(as_box(*box) for box in self.boxes * flips + shift), ports=ports)

    def joined(self, index: int, other: Port) -> Self:
        """Move the part so that its port `index` lies on the port `other`."""
        return self.placed(np.subtract(other.center, self.ports[index].center))

    def pieces(self) -> list[Self]:
        """Split the part into its connected regions of air that hold ports, in the order of their first ports."""
        faces = np.reshape([port.guide_box(-1e-3, 0, -1e-3) for port in self.ports], (-1, 2, 3))
        low, high = np.concatenate([faces, self.boxes]).transpose(1, 0, 2)
        touching = (np.minimum(high[:, None], high) >= np.maximum(low[:, None], low)).all(axis=2)
        of_port, of_box = np.split(connected_components(touching)[1], [len(faces)])
        return [
            replace(self, air=tuple(compress(self.air, of_box == k)), ports=tuple(compress(self.ports, of_port == k)))
            for k in dict.fromkeys(of_port)
        ]

    @cached_property
    def blocks(self) -> "Blocks":
        return Blocks.of(self.boxes)


@dataclass(frozen=True, eq=False)
class Blocks:
    """A grid that cuts space at every face, so that each block is all air or all metal."""

    faces: tuple[Reals, ...]
    air: Flags

    @classmethod
    def of(cls, boxes: Reals, *others: Reals) -> Self:
        """Build the grid whose air is `boxes`; the `others` only add cuts."""
        cuts = np.concatenate([boxes, *others])
        faces = tuple(np.unique(cuts[:, :, axis]) for axis in range(3))
        return cls(faces, filled(faces, boxes))


def cells_within(lines: Sequence[Reals], box: Reals) -> tuple[slice, ...]:
    """Find the cells of a grid whose centres lie in the box, as a slice for each axis."""
    return tuple(slice(*np.searchsorted((line[1:] + line[:-1]) / 2, box[:, axis])) for axis, line in enumerate(lines))


def filled(lines: Sequence[Reals], boxes: Reals) -> Flags:
    """Flag the cells of a grid whose centres lie in any of the boxes."""
    inside = np.zeros([len(line) - 1 for line in lines], bool)
    spans = [np.searchsorted((line[1:] + line[:-1]) / 2, boxes[:, :, k]).tolist() for k, line in enumerate(lines)]
    for box in zip(*spans, strict=True):
        inside[tuple(slice(*ends) for ends in box)] = True
    return inside
