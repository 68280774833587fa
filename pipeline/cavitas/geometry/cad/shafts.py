"""The holes that one screw or dowel needs through a stack of plates, and the places that have room for them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.boxes import FAR, opened
from cavitas.geometry.cad.holes import Hole, Purpose
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes, dowel_size, screw_length, tap_drill
from cavitas.geometry.flange_room import lock_nuts
from cavitas.geometry.part import DECIMALS, as_point, filled

_ENGAGED = 1.5  # diameters of thread, as aluminium and brass need
_SUNK = 0.3  # mm, of a head below the face


@dataclass(frozen=True)
class Shaft:
    """The holes of a screw or a dowel that stands at the origin."""

    holes: tuple[Hole, ...]
    joints: range  # that it crosses; joint n lies on plate n
    cylinders: tuple[tuple[float, float, float], ...]  # that must be free: each one's radius, and its two levels

    def at(self, place: Reals, label: str) -> Iterator[Hole]:
        """Yield its holes, moved across the cutter's axis to this place."""
        for hole in self.holes:
            yield replace(hole, label=label, entry=as_point(hole.entry + np.insert(place, hole.axis, 0)))


def _hole(stack: Stack, purpose: Purpose, n: int, side: int, diameter: float, depth: float = math.inf) -> Hole:
    """Make a hole into plate `n` from its face `side`. One that would leave a thin floor goes through."""
    axis, faces = np.eye(3)[stack.layers.axis], stack.faces
    thickness = round(faces[n + 1] - faces[n], DECIMALS)
    through = depth > thickness - diameter / 3
    entry, direction = as_point(axis * faces[n + (side > 0)]), as_point(-side * axis)
    return Hole(
        purpose, "", (stack.plates[n].name,), entry, direction, diameter, thickness if through else depth, through
    )


def _span(hole: Hole, diameter: float) -> tuple[float, float, float]:
    ends = hole.entry[hole.axis], hole.cylinders[-1][1][hole.axis]
    return diameter / 2, min(ends), max(ends)


def cap_screw(stack: Stack, sizes: Sizes, side: int, tapped: int) -> Shaft | None:
    """Plan a screw from the outer face `side` into the plate `tapped`. Return None if the plates are too thin."""
    thread, faces, last = sizes.thread, stack.faces, len(stack.plates) - 1
    passed = [_hole(stack, "joint", n, side, sizes.clearance) for n in range(last * (side > 0), tapped, -side)]
    sunk, d = thread.diameter + _SUNK, thread.diameter
    grip, room = sum(hole.depth for hole in passed) - sunk, faces[tapped + 1] - faces[tapped]
    length = screw_length(grip + _ENGAGED * d)
    if length > grip + room:
        # The next length would stand out of the far side, so a shorter screw is sunk deeper.
        length = screw_length(grip + room, longest_within=True)
        deeper = math.ceil(10 * max(grip + min(_ENGAGED * d, room - 0.1) - length, 0)) / 10
        sunk, grip = sunk + deeper, grip - deeper
    if passed[0].depth - sunk < d / 2 or length - grip < d:
        return None
    full = math.ceil(2 * (length - grip + thread.pitch)) / 2
    end = _hole(stack, "joint", tapped, side, tap_drill(thread), full + math.ceil(6 * thread.pitch) / 2)
    end = replace(end, thread=thread.name, thread_depth=end.depth if end.through else full)
    fastener = f"{thread.name} x {length:g} ISO 4762"
    head = replace(passed[0], counterbore=(sizes.counterbore, round(sunk, DECIMALS)), fastener=fastener)
    seat = head.cylinders[0][1][head.axis]
    key = sizes.counterbore / 2, min(seat, side * FAR), max(seat, side * FAR)
    cylinders = key, *(_span(hole, sizes.clearance) for hole in passed), _span(end, d)
    return Shaft((head, *passed[1:], end), range(tapped, last) if side > 0 else range(tapped), cylinders)


def dowel(stack: Stack, sizes: Sizes) -> Shaft:
    """Plan a dowel through all the joints. It is tight in the bottom plate, and slides in the others."""
    between = stack.faces[-2] - stack.faces[1]
    diameter, length = dowel_size(sizes.thread.diameter, between)
    depth, last = math.ceil(length - between + 1) / 2, len(stack.plates) - 1
    tight = _hole(stack, "dowel", 0, 1, diameter, depth)
    sliding = (_hole(stack, "dowel", n, -1, diameter, depth if n == last else math.inf) for n in range(1, last + 1))
    holes = (
        replace(tight, fit="H7", fastener=f"{diameter:g} m6 x {length:g} ISO 8734"),
        *(replace(hole, fit="F7") for hole in sliding),
    )
    return Shaft(holes, range(last), tuple(_span(hole, diameter) for hole in holes))


@dataclass(frozen=True, eq=False)
class Ground:
    """What the holes along the cutter must keep clear of. Each box has the cutter's axis last."""

    sizes: Sizes
    datum: Reals
    body: Reals
    air: Reals
    others: Reals  # reliefs, ears, flanges' holes, and the room round tuning screws

    @classmethod
    def of(cls, stack: Stack, sizes: Sizes) -> Self:
        part, outside, axis = stack.block.part, stack.block.outside, stack.layers.axis
        others = [*(relief.box for relief in outside.reliefs), *lock_nuts(part)]
        for mount in outside.mounts:
            others += [mount.seat.boss] if mount.seat.port.axis == axis else list(mount.seat.bores)
        for pad in outside.pads:
            for end, side in enumerate((-1, 1)):
                if side * (pad[end, axis] - outside.body[end, axis]) > 0:
                    ear = opened(pad, axis, side)
                    ear[1 - end, axis] = outside.body[end, axis]
                    others.append(ear)
        order = [*axes_across(axis), axis]
        boxes = np.reshape(others, (-1, 2, 3))[..., order]
        return cls(sizes, stack.block.bounds[0, order[:2]], outside.body[:, order], part.boxes[..., order], boxes)

    def has_room(self, shaft: Shaft, places: Reals) -> Flags:
        """Flag the places at which the shaft leaves enough metal all round it."""
        web = self.sizes.web
        to_edge = np.minimum(places - self.body[0, :2], self.body[1, :2] - places).min(axis=1)
        free = to_edge >= max(radius for radius, _, _ in shaft.cylinders) + web
        for boxes, margin in ((self.air, self.sizes.skin), (self.others, web)):
            for box, radius in zip(boxes, _radius_beside(shaft, boxes, margin), strict=True):
                if radius:
                    apart = np.maximum(np.maximum(box[0, :2] - places, places - box[1, :2]), 0)
                    free &= np.hypot(*apart.T) >= radius + margin - 1e-6
        return free

    def rings(self, shaft: Shaft, beyond: float = 0) -> Iterator[tuple[Reals, Flags]]:
        """Yield each loop of places round the air, as near as the shaft may stand or further, and flag its corners.

        The places lie at round distances from the datum.
        """
        skin, step = self.sizes.skin, max(0.5, self.sizes.thread.diameter // 4)
        radii = _radius_beside(shaft, self.air, skin)
        reach = (radii + skin + beyond)[radii > 0, None]
        low, high = (self.air[radii > 0, :, :2] - self.datum).transpose(1, 0, 2)
        boxes = np.stack([np.floor(10 * (low - reach) + 1e-6), np.ceil(10 * (high + reach) - 1e-6)], axis=1) / 10
        lines = [np.unique(boxes[..., k]) for k in range(2)]
        for corners in outlines(filled(lines, boxes), *lines) if len(boxes) else ():
            sides = [_side(start, end, step) for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True)]
            yield np.vstack(sides) + self.datum, np.concatenate([np.arange(len(side)) == 0 for side in sides])


def _radius_beside(shaft: Shaft, boxes: Reals, margin: float) -> Reals:
    """Find the shaft's greatest radius at the levels of each box, which is zero where it passes above or below."""
    low, high = boxes[:, 0, 2] - margin + 1e-6, boxes[:, 1, 2] + margin - 1e-6
    return np.max([radius * ((low < top) & (high > bottom)) for radius, bottom, top in shaft.cylinders], axis=0)


def _side(start: Reals, end: Reals, step: float) -> Reals:
    """List a side's first corner, and then the multiples of `step` along it."""
    along = int(start[0] == end[0])
    low, high = sorted((start[along], end[along]))
    between = step * np.arange(math.floor(low / step + 1e-6) + 1, math.ceil(high / step - 1e-6))
    places = np.tile(start, (len(between) + 1, 1))
    places[1:, along] = between if start[along] < end[along] else between[::-1]
    return places
