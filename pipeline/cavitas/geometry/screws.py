"""Tuning screws in a part: where they stand, and whether they have room."""

import numpy as np

from cavitas.geometry.measure import corners, plain_length
from cavitas.geometry.part import Blocks, Part, Screw, cells_within

_SKIN = 1e-4  # mm; a base may be rounded by this much


def screw_fault(part: Part, screw: Screw, clearance: float = 0) -> str | None:
    """Say why a screw cannot stand in the part, `clearance` clear of the walls and of the part's own screws."""
    axis, way = screw.along, screw.axis[screw.along]
    base, across = np.array(screw.base), [k for k in range(3) if k != screw.along]
    reach = screw.diameter / 2 + clearance
    room = corners(screw.box(2 * reach))
    room[:, axis] = sorted(base[axis] + way * np.array([_SKIN, screw.depth + clearance + 2 * _SKIN]))
    behind = (base - way * _SKIN * np.eye(3)[axis] - part.boxes[:, :1]) / np.ptp(part.boxes, axis=1)[:, None]
    if ((behind > 0) & (behind < 1)).all(axis=-1).any():
        return "its base is not on a wall"
    blocks = Blocks.of(part.boxes, room[None])
    cells = cells_within(blocks.faces, room)
    u, v = (np.clip(base[k], blocks.faces[k][:-1][cells[k]], blocks.faces[k][1:][cells[k]]) - base[k] for k in across)
    metal = ~blocks.air[cells].all(axis=axis)
    if (metal & (np.hypot(u[:, None], v) < reach - _SKIN)).any():
        return "it touches a wall"
    for number, port in enumerate(part.ports, 1):
        lead = corners(port.guide_box(-min(port.a / 2, plain_length(part, port)) + _SKIN, 0))
        if (np.minimum(lead[1], room[1]) > np.maximum(lead[0], room[0])).all():
            return f"it stands within half a broad wall of port {number}"
    for other in part.screws:
        its = corners(other.box(other.diameter))
        if (np.minimum(its[1], room[1]) > np.maximum(its[0], room[0])).all():
            return f"it touches the screw {other.name!r}"
    return None
