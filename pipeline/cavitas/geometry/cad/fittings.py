"""The holes of the flanges and of the tuning screws."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cavitas.errors import InputError
from cavitas.geometry.boxes import meets
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.fasteners import screw_length, tap_drill, tuning_screw
from cavitas.geometry.part import DECIMALS, Screw, as_point
from cavitas.spec.threads import thread_of


def flange_holes(stack: Stack) -> Iterator[Hole]:
    """Yield the holes of every flange, port by port."""
    for mount in stack.block.outside.mounts:
        seat, flange = mount.seat, mount.seat.flange
        inward, depth = as_point(np.negative(seat.port.outward)), seat.tapped_depth if mount.blind else flange.thickness
        for n, drawn in enumerate(flange.holes, 1):
            label, entry = f"F{seat.number}.{n}", as_point(seat.centre(drawn))
            hole = Hole("flange", label, (), entry, inward, drawn.diameter, depth, not mount.blind)
            if (screw := drawn.thread or drawn.bolt) and mount.blind:
                full = math.floor(2 * (depth - 2 * screw.pitch)) / 2
                fastener = f"{screw.name} screw, to suit the mating flange"
                hole = replace(hole, diameter=tap_drill(screw), thread=screw.name, thread_depth=full, fastener=fastener)
            elif screw:
                length = screw_length(2 * flange.thickness + 1.2 * screw.diameter)
                hole = replace(hole, fastener=f"{screw.name} x {length:g} ISO 4762, with nut")
            ends = [end[stack.layers.axis] for end in hole.cylinders[0][:2]]
            half = (hole.diameter if screw is None or not mount.blind else screw.diameter) / 2
            half *= hole.axis != stack.layers.axis
            yield replace(
                hole, pieces=tuple(name for name, _, _ in _crossed(stack, min(ends) - half, max(ends) + half))
            )


def _crossed(stack: Stack, low: float, high: float) -> list[tuple[str, float, float]]:
    """List the plates between two levels, each with the two levels of its share."""
    levels = np.clip([-math.inf, *stack.faces[1:-1], math.inf], low, high).tolist()
    shares = zip(stack.plates, pairwise(levels), strict=True)
    return [(plate.name, bottom, top) for plate, (bottom, top) in shares if top - bottom > 1e-6]


def tuning_holes(stack: Stack) -> Iterator[Hole]:
    """Yield the tapped hole of each tuning screw, from the outside to its base."""
    for screw in stack.block.part.screws:
        thread, base, axis = thread_of(screw.diameter, screw.pitch), screw.base[screw.along], screw.along
        face = _face_behind(stack, screw)
        entry, depth = as_point(np.where(screw.axis, face, screw.base)), round(abs(face - base), DECIMALS)
        ends = (base, face) if axis == stack.layers.axis else screw.box(screw.diameter)[stack.layers.axis :: 3]
        pieces = tuple(name for name, _, _ in _crossed(stack, *sorted(ends)))
        hole = Hole("tuning", screw.name, pieces, entry, screw.axis, tap_drill(thread), depth, True, thread.name, depth)
        yield replace(hole, fastener=tuning_screw(thread, depth + screw.depth)[0], screw_depth=screw.depth)


def _face_behind(stack: Stack, screw: Screw) -> float:
    """Find the level of the outer face through which a tuning screw enters, and refuse one that has no way in."""
    part, axis, outward = stack.block.part, screw.along, -int(screw.axis[screw.along])
    face = float(stack.block.outside.body[int(outward > 0), axis])
    way = np.reshape(screw.box(screw.diameter), (2, 3))
    way[:, axis] = sorted((screw.base[axis], face))
    if meets(part.boxes, way).any():
        raise InputError(f"screws: the hole for {screw.name[:40]!r} would pass through other air. Move that screw.")
    return face
