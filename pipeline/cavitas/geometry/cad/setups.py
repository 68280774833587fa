"""The machining setups: what is cut from each face of each plate, in coordinates as seen from that face."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.layers import Loop, Region, Vertex, patches, steps
from cavitas.geometry.cad.plates import Plate, Stack, pocketed_sides
from cavitas.geometry.cad.relief_map import ReliefMap
from cavitas.geometry.corners import axes_across
from cavitas.geometry.part import DECIMALS, Point, cells_within


@dataclass(frozen=True)
class Cut:
    """A region to be cleared down to a depth. Deeper cuts lie within shallower ones."""

    region: Region
    depth: float
    through: bool


@dataclass(frozen=True, eq=False)
class Pocket:
    """A box of the air as this face shows it: corners[lower or upper, X or Y]."""

    corners: Reals
    depth: float | None  # None if neither face alone reaches all of it
    box: Reals  # its share of the plate, in the part's coordinates


@dataclass(frozen=True, eq=False)
class Setup:
    """One face of a plate, turned to the cutter.

    X and Y run from the datum: the same edge of the block for every plate, so that mating faces share their figures.
    A plate that is turned over therefore lies at negative Y.
    """

    stack: Stack
    plate: Plate
    side: int  # 1 for the face that looks up the cutter's axis, -1 for the other
    cuts: tuple[Cut, ...] = ()
    pockets: tuple[Pocket, ...] = ()
    openings: tuple[Region, ...] = ()  # where a cut from the other face comes through

    @property
    def name(self) -> str:
        return f"{self.plate.name}, {self.face} face"

    @property
    def face(self) -> str:
        return face_name(self.stack.layers.axis, self.side)

    @property
    def thickness(self) -> float:
        return self.stack.thickness(self.plate)

    @property
    def turned(self) -> bool:
        """Whether the view of this face has its Y axis reversed."""
        # x, z, y is a left-handed order.
        return (self.side < 0) != (self.stack.layers.axis == 1)

    @property
    def outline(self) -> Reals:
        """The rectangle of the plate's stock, as corners[lower or upper, X or Y]."""
        return np.sort(self.seen(self.stack.block.bounds), axis=0)

    @cached_property
    def outside(self) -> ReliefMap:
        """The plate's outer shape as this face shows it."""
        stack, axis = self.stack, self.stack.layers.axis
        datum, mirror = np.delete(stack.block.bounds[0], axis), np.diag([1.0, -1 if self.turned else 1])
        return ReliefMap.of(stack, stack.bounds(self.plate), axis, self.side).seen(datum, mirror)

    @cached_property
    def holes(self) -> list[Hole]:
        """The holes that are drilled from this face."""
        return [hole for hole in self.stack.holes if self.drills(hole)]

    @property
    def mouths(self) -> dict[int, Reals]:
        """The end of each port's guide that shows in this face, by the port's number."""
        axis, stock = self.stack.layers.axis, self.stack.bounds(self.plate)
        guides = (np.reshape(port.guide_box(-port.a / 2, 0), (2, 3)) for port in self.stack.block.part.ports)
        cut = {n: guide for n, guide in enumerate(guides, 1) if np.ptp(np.clip(guide, *stock)[:, axis]) > 1e-3}
        return {n: self.seen(guide) for n, guide in cut.items() if self.cuts}

    def drills(self, hole: Hole) -> bool:
        return hole.direction[self.stack.layers.axis] == -self.side and self.plate.name in hole.pieces

    def depth_of(self, point: Point) -> float:
        """Measure how far a point lies below this face of the stock."""
        axis = self.stack.layers.axis
        return round(abs(float(self.stack.bounds(self.plate)[int(self.side > 0), axis]) - point[axis]), DECIMALS)

    def seen(self, points: Reals) -> Reals:
        """Convert points of the part to this face's X and Y."""
        across = list(axes_across(self.stack.layers.axis))
        return (points - self.stack.block.bounds[0])[..., across] * (1, -1 if self.turned else 1) + 0.0

    def seen_loop(self, loop: Loop) -> Loop:
        """Convert a loop to this face's X and Y, keeping the air on its left."""
        u0, v0 = float(self.stack.layers.us[0]), float(self.stack.layers.vs[0])
        if not self.turned:
            return tuple(Vertex(p.u - u0, p.v - v0, p.arc) for p in loop)
        # Walked backward, the mirrored arcs turn left again.
        return tuple(Vertex(end.u - u0, v0 - end.v, start.arc) for start, end in steps(loop))[::-1]


def face_name(axis: int, direction: int) -> str:
    """Name a face of the block after its outward normal, such as "+z"."""
    return f"{'+' if direction > 0 else '-'}{'xyz'[axis]}"


def setups_of(stack: Stack) -> list[Setup]:
    """List a setup for each face that is cut or drilled, and one for each plate that has no such face."""
    return [setup for plate in stack.plates for setup in _faces(stack, plate)]


def _faces(stack: Stack, plate: Plate) -> list[Setup]:
    faces = {setup.side: setup for setup in _faces_to_cut(stack, plate)}
    through = list(patches(np.logical_and.reduce(stack.layers.air[..., plate.first : plate.stop], axis=2)))
    for side, layer in ((1, plate.stop - 1), (-1, plate.first)):
        face = faces.get(side, Setup(stack, plate, side))
        regions = (stack.layers.region(patch, layer) for patch in through if not any(c.through for c in face.cuts))
        faces[side] = replace(face, openings=tuple(tuple(map(face.seen_loop, region)) for region in regions))
    worked = [face for face in faces.values() if face.cuts or face.holes or any(face.outside.steps)]
    return worked or [faces[1]]


def _faces_to_cut(stack: Stack, plate: Plate) -> Iterator[Setup]:
    layers = stack.layers
    air = layers.air[..., plate.first : plate.stop]
    sides = pocketed_sides(air) or [1]
    reach = {side: np.logical_and.accumulate(air[..., ::-side], axis=2)[..., ::-side] for side in sides}
    cleared = np.zeros_like(air)
    found: dict[int, list[tuple[Flags, int, bool]]] = {side: [] for side in sides}
    for side in sides:
        for k in range(air.shape[2])[::-side][:-1]:
            for patch in patches(reach[side][..., k]):
                if (patch & ~air[..., k - side]).any():
                    found[side].append((patch, k, False))
                    cleared[patch, slice(k, None) if side > 0 else slice(k + 1)] = True
    for patch in patches(np.logical_and.reduce(air, axis=2)):
        # Where pockets from the two faces meet, the hole is there already.
        if (uncut := np.flatnonzero(~cleared[patch].all(axis=0))).size:
            found[sides[0]].append((patch, int(uncut[0]), True))

    pockets = list(_pockets(stack, plate, reach))
    for side in sides:
        setup, cuts = Setup(stack, plate, side), []
        for patch, k, through in found[side]:
            depth = _depth(stack, plate, side, slice(0, air.shape[2]) if through else slice(k, k + 1))
            cuts.append(Cut(tuple(map(setup.seen_loop, layers.region(patch, plate.first + k))), depth, through))
        own = [
            Pocket(np.sort(setup.seen(box), axis=0), depth, np.clip(box, *stack.bounds(plate)))
            for box, face, depth in pockets
            if face == side
        ]
        own.sort(key=lambda pocket: np.abs(pocket.corners.sum(axis=0)).round(DECIMALS).tolist())
        yield replace(setup, cuts=tuple(cuts), pockets=tuple(own))


def _depth(stack: Stack, plate: Plate, side: int, span: slice) -> float:
    levels = stack.layers.levels[plate.first : plate.stop + 1]
    return round(float(levels[-1] - levels[span.start] if side > 0 else levels[span.stop] - levels[0]), DECIMALS)


def _pockets(stack: Stack, plate: Plate, reach: dict[int, Flags]) -> Iterator[tuple[Reals, int, float | None]]:
    """Yield each box of air in the plate, the face to cut it from, and its depth from there."""
    layers = stack.layers
    order = [*axes_across(layers.axis), layers.axis]
    lines = [layers.us, layers.vs, layers.levels[plate.first : plate.stop + 1]]
    for box in _joined_to_their_guides(stack):
        cells = cells_within(lines, box[:, order])
        if cells[2].start < cells[2].stop:
            side = next((side for side in reach if reach[side][cells].all()), None)
            yield box, side or next(iter(reach)), None if side is None else _depth(stack, plate, side, cells[2])


def _joined_to_their_guides(stack: Stack) -> list[Reals]:
    """List the boxes of air, with each extension of a guide merged into the box that it continues."""
    boxes = list(stack.block.part.boxes)
    added = sum(map(bool, stack.block.run_on))
    kept = boxes[: len(boxes) - added]
    for extra in boxes[len(kept) :]:
        for n, box in enumerate(kept):
            if (box == extra).all(axis=0).sum() == 2 and (box == extra[::-1]).any():
                kept[n] = np.array([np.minimum(box[0], extra[0]), np.maximum(box[1], extra[1])])
                break
        else:
            kept.append(extra)
    return kept
