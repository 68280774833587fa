"""The places in a stack of plates that have room for a screw or a dowel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.boxes import opened
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.shafts import Shaft
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import lock_nuts
from cavitas.geometry.part import filled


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


def terraces(stack: Stack) -> Iterator[Stack]:
    """Yield the stack with its body cut down to each place whose faces lie at other levels: a neck, or a tower."""
    outside, axis = stack.block.outside, stack.layers.axis
    body, found = outside.body, []
    for above, below in product(*([relief for relief in outside.reliefs if relief.side == side] for side in (1, -1))):
        neck = np.array(
            [np.max([body, above.box, below.box], axis=0)[0], np.min([body, above.box, below.box], axis=0)[1]]
        )
        neck[:, axis] = below.box[1, axis], above.box[0, axis]
        found.append((neck, tuple(relief for relief in outside.reliefs if relief not in (above, below))))
    for mount in outside.mounts:
        if mount.seat.port.axis == axis:
            tower = mount.plate.copy()
            tower[:, axis] = min(tower[0, axis], body[0, axis]), max(tower[1, axis], body[1, axis])
            found.append((tower, outside.reliefs))
    for box, reliefs in found:
        if (box[0] < box[1]).all() and box[0, axis] < stack.faces[1] and stack.faces[-2] < box[1, axis]:
            yield replace(stack, block=replace(stack.block, outside=replace(outside, body=box, reliefs=reliefs)))
