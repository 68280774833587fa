"""Ports and the lengths of their leads."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import meets
from cavitas.geometry.measure import corners
from cavitas.geometry.part import Box, Part, Port, as_box, as_point
from cavitas.spec.waveguide import Waveguide


def with_lead(part: Part, index: int, change: float) -> Part:
    """Return the part with port `index` moved outward by `change`, or inward if that is negative."""
    port, air = part.ports[index], part.air
    if change < 0:
        cut = corners(port.guide_box(change, 0, clearance=1e-3))
        air = tuple(piece for box in part.boxes for piece in without(box, cut))
    elif change > 1e-4:
        air = (*air, port.guide_box(0, change))
    moved = replace(port, center=port.ahead(change))
    return replace(part, air=air, ports=(*part.ports[:index], moved, *part.ports[index + 1 :]))


def stretched(part: Part, index: int, change: float) -> Part:
    """Return the part with port `index` moved outward by `change`, and with the same number of boxes."""
    port, boxes = part.ports[index], part.boxes
    moved = replace(port, center=port.ahead(change))
    boxes[meets(boxes, corners(port.guide_box(-1e-3, 0))), int(port.direction > 0), port.axis] = moved.center[port.axis]
    ports = (*part.ports[:index], moved, *part.ports[index + 1 :])
    return replace(part, air=tuple(as_box(*box) for box in boxes), ports=ports)


def without(box: Reals, cut: Reals) -> Iterator[Box]:
    """Yield the boxes that are left of `box` once `cut` is taken out of it."""
    low, high = box.copy()
    if (np.minimum(high, cut[1]) <= np.maximum(low, cut[0])).any():
        yield as_box(low, high)
        return
    for axis, along in enumerate(np.eye(3, dtype=bool)):
        if low[axis] < cut[0, axis]:
            yield as_box(low, np.where(along, cut[0], high))
            low[axis] = cut[0, axis]
        if high[axis] > cut[1, axis]:
            yield as_box(np.where(along, cut[1], low), high)
            high[axis] = cut[1, axis]


def guide_port(guide: Waveguide, x: float, z: float, direction: int) -> Port:
    """Make a port at (x, 0, z) that faces along x, with its electric field along z."""
    return Port(as_point((x, 0, z)), (direction, 0, 0), (0, 0, 1), guide.a, guide.b)
