"""The outside of the metal as it is seen along an axis: its silhouette, and the outline of each step in it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.corners import axes_across
from cavitas.geometry.part import DECIMALS, cells_within

Courses = tuple[Reals, ...]  # loops, whose rows are two coordinates and the turn of a quarter circle to the next


@dataclass(frozen=True, eq=False)
class ReliefMap:
    """Outlines in the two axes across the line of sight. `steps` are keyed by their depth below the nearest face."""

    silhouette: Courses
    steps: Mapping[float, Courses]

    @classmethod
    def of(cls, stack: Stack, box: Reals, axis: int, side: int) -> "ReliefMap":
        """Map the metal within `box`, seen from up an axis (side 1) or from down it (-1)."""
        outside, across = stack.block.outside, list(axes_across(axis))
        blocks = outside.blocks(box[None])
        cells = cells_within(blocks.faces, box)
        faces = [own[span.start : span.stop + 1] for own, span in zip(blocks.faces, cells, strict=True)]
        metal, levels = blocks.air[cells].transpose(*across, axis)[..., ::-side], faces[axis][::-side]
        depths = np.where(metal.any(axis=2), np.abs(levels - levels[0])[metal.argmax(axis=2)], -1).round(DECIMALS)
        reliefs = outside.reliefs if axis == stack.layers.axis else ()
        radii = {at: one.radius for one in reliefs for at in product(*one.box[:, across].T.tolist())}

        def traced(seen: Flags) -> Courses:
            loops = outlines(seen, faces[across[0]], faces[across[1]])
            return tuple(np.array(list(_rounded(corners, radii))) for corners in loops)

        return cls(traced(depths >= 0), {float(d): traced(depths == d) for d in np.unique(depths[depths >= 0])})

    def seen(self, origin: Reals, matrix: Reals) -> "ReliefMap":
        """Shift the outlines to an origin, and then multiply their points by a matrix."""
        steps = {depth: moved(courses, origin, matrix) for depth, courses in self.steps.items()}
        return ReliefMap(moved(self.silhouette, origin, matrix), steps)


def moved(courses: Courses, origin: Reals, matrix: Reals) -> Courses:
    """Shift loops to an origin, and then multiply their points by a matrix. A mirror reverses their turns."""
    hand = np.sign(np.linalg.det(matrix))
    return tuple(np.c_[(course[:, :2] - origin) @ matrix, course[:, 2] * hand] + 0.0 for course in courses)


def _rounded(corners: Reals, radii: Mapping[tuple[float, ...], float]) -> Iterator[tuple[float, ...]]:
    for before, corner, after in zip(np.roll(corners, 1, axis=0), corners, np.roll(corners, -1, axis=0), strict=True):
        radius, arriving, leaving = radii.get(tuple(corner), 0), corner - before, after - corner
        if 0 < radius <= min(np.abs(arriving).sum(), np.abs(leaving).sum()) + 10**-DECIMALS:
            turn = np.sign(arriving[0] * leaving[1] - arriving[1] * leaving[0])
            yield *(corner - radius * np.sign(arriving)), turn
            yield *(corner + radius * np.sign(leaving)), 0
        else:
            yield *corner, 0
