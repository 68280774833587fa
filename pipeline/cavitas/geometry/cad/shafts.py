"""The holes that one screw or dowel needs through a stack of plates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import FAR
from cavitas.geometry.cad.holes import Hole, Purpose
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.fasteners import Sizes, dowel_size, screw_length, tap_drill
from cavitas.geometry.part import DECIMALS, as_point

_ENGAGED = 1.5  # diameters of thread, as aluminium and brass need
_LEAST_ENGAGED = 0.9  # where a plate is too thin for that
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
    if passed[0].depth - sunk < d / 2 or length - grip < _LEAST_ENGAGED * d:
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
    # A tight dowel would swell a thin wall.
    return Shaft(holes, range(last), tuple(_span(hole, 1.6 * diameter) for hole in holes))
