"""The cuts that lighten a flanged body, and the making of any cut into a relief."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import FAR, grown, meets
from cavitas.geometry.cad.outside import Relief
from cavitas.geometry.corners import axes_across
from cavitas.geometry.part import DECIMALS


def waists(body: Reals, core: Reals, pads: Reals, axis: int, radius: float) -> list[Reals]:
    """List the cuts that take the body's sides back to the walls, between flanges that are much wider."""
    cuts = []
    for (across, along), end in product((axes_across(axis), axes_across(axis)[::-1]), (0, 1)):
        if abs(body[end, across] - core[end, across]) > 2 * radius:
            strip = np.array([[-FAR] * 3, [FAR] * 3])
            strip[1 - end, across], start = core[end, across], -FAR
            for low, high in [*sorted(pads[meets(pads, strip)][:, :, along].tolist()), (FAR, FAR)]:
                cut = strip.copy()
                cut[:, along], start = (start, low), max(start, high)
                if cut[1, along] - cut[0, along] > 4 * radius and meets(body, cut):
                    cuts.append(cut)
    return cuts


def empty_corners(body: Reals, kept: Reals, axis: int, least: float) -> Iterator[Reals]:
    """Yield the largest cut at each corner of the body that spares the `kept` boxes and is `least` long both ways."""
    across = list(axes_across(axis))
    for ends in product((0, 1), repeat=2):
        corner, inward = body[ends, across], 1 - 2 * np.array(ends)
        # How far each box, and each far side of the body, is from the corner.
        near = np.vstack([(kept[:, ends, across] - corner) * inward, np.diag(np.ptp(body[:, across], axis=0))])
        sides = [(width, near[near[:, 0] < width, 1].min(initial=FAR)) for width in near[:, 0] if width >= least]
        if sides := [side for side in sides if side[1] >= least]:
            cut = np.array([[-FAR] * 3, [FAR] * 3])
            cut[1 - np.array(ends), across] = corner + inward * max(sides, key=math.prod)
            yield cut


def as_reliefs(cuts: Sequence[Reals], body: Reals, axis: int, radius: float) -> tuple[Relief, ...]:
    """Turn cuts into reliefs, less those that lie within another."""
    beyond = grown(body, 2 * radius + 1)
    boxes = np.unique(np.clip(np.reshape(cuts, (-1, 2, 3)), *beyond).round(DECIMALS), axis=0)
    reliefs = []
    for box in boxes:
        if ((boxes[:, 0] <= box[0]) & (boxes[:, 1] >= box[1])).all(axis=1).sum() == 1:
            side = int(box[1, axis] >= body[1, axis]) - int(box[0, axis] <= body[0, axis])
            narrowest = float(np.delete(np.ptp(box, axis=0), axis).min())
            reliefs.append(Relief(box, min(radius, round(0.45 * narrowest, 2)), side))
    return tuple(reliefs)
