"""Measurements on a union of boxes."""

from dataclasses import replace

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.part import Blocks, Box, Part, Port, cells_within

HAS_SCREWS = "it has tuning screws"

_TOUCHING = 1e-4  # mm; the skin in which air counts as touching


def corners(box: Box) -> Reals:
    """Convert a box to an array indexed [lower or upper, axis]."""
    return np.reshape(box, (2, 3))


def thinnest_feature(part: Part) -> float:
    """Measure the narrowest gap or wall: the shortest run of air, or of metal between air, along any axis."""
    blocks, thinnest = part.blocks, np.inf
    for axis, faces in enumerate(blocks.faces):
        if len(faces) == 2:
            continue  # nothing varies along this axis
        rows = np.moveaxis(blocks.air, axis, -1).reshape(-1, len(faces) - 1)
        row, face = np.nonzero(np.diff(rows, axis=1, prepend=False, append=False))
        thinnest = min(thinnest, np.diff(faces[face])[np.diff(row) == 0].min())
    return float(thinnest)


def reentrant_edges(air: Flags, axis: int) -> Flags:
    """Flag the inner edges along `axis` at which three of the four cells are air. That axis comes last."""
    cells = np.moveaxis(air, axis, -1).astype(np.int8)
    return cells[1:, 1:] + cells[:-1, 1:] + cells[1:, :-1] + cells[:-1, :-1] == 3


def sharp_faces(part: Part) -> list[Reals]:
    """Find, for each axis, the positions of the faces that end in a re-entrant edge."""
    found: list[list[float]] = [[], [], []]
    for axis in range(3):
        where = np.nonzero(reentrant_edges(part.blocks.air, axis).any(axis=-1))
        for across, index in zip([k for k in range(3) if k != axis], where, strict=True):
            found[across].extend(part.blocks.faces[across][index + 1])
    return [np.unique(positions) for positions in found]


def plain_length(part: Part, port: Port) -> float:
    """Measure how far the port's own guide runs inward, unchanged and walled all round."""
    depth = float(np.ptp(part.bounds[:, port.axis]))
    guide, skin = corners(port.guide_box(-depth, 0, -_TOUCHING)), corners(port.guide_box(-depth, 0, _TOUCHING))
    blocks = Blocks.of(part.boxes, guide[None], skin[None])
    across = tuple(k for k in range(3) if k != port.axis)
    inside, around = blocks.air[cells_within(blocks.faces, guide)], cells_within(blocks.faces, skin)
    rim = np.ones(blocks.air[around].shape, bool)
    rim[tuple(slice(None) if k == port.axis else slice(1, -1) for k in range(3))] = False
    plain = np.ravel(inside.all(axis=across) & ~(blocks.air[around] & rim).any(axis=across))[:: -port.direction]
    lengths = np.diff(blocks.faces[port.axis])[around[port.axis]][:: -port.direction]
    return float(lengths[np.logical_and.accumulate(plain)].sum())


def room_ahead(part: Part, port: Port, clearance: float = 0) -> float:
    """Measure how far the port's guide could be extended outward before it came within `clearance` of other air."""
    low, high = corners(port.guide_box(0, 0, clearance))
    boxes = part.boxes
    beside = (boxes[:, 0] < high - _TOUCHING) & (boxes[:, 1] > low + _TOUCHING)
    distances = (boxes[:, :, port.axis] - port.center[port.axis]) * port.direction
    ahead = np.delete(beside, port.axis, axis=1).all(axis=1) & (distances.max(axis=1) > _TOUCHING)
    return max(float(distances.min(axis=1)[ahead].min(initial=np.inf)) - clearance, 0.0)


def same_air(first: Reals, second: Reals) -> bool:
    """Test whether two sets of boxes fill the same space, but for rounding."""
    one, other = Blocks.of(first, second), Blocks.of(second, first)
    thick = np.ix_(*(np.diff(faces) > _TOUCHING / 10 for faces in one.faces))
    return bool((one.air == other.air)[thick].all())


def flat_axis(part: Part) -> int | None:
    """Return the axis of the ports' electric field if nothing varies along it (an H-plane part), or else None."""
    return _uniform_along(part, {port.e_axis for port in part.ports})


def even_axis(part: Part) -> int | None:
    """Return the axis of the ports' broad walls if nothing varies along it (an E-plane part), or else None."""
    return _uniform_along(part, {port.broad_axis for port in part.ports})


def why_not_flat(part: Part) -> str | None:
    """Say why a part is not flat, or give None if each of its pieces has one height or one width."""
    if any(screw.depth for screw in part.screws):
        return HAS_SCREWS
    for piece in part.pieces():
        if flat_axis(piece) is None and even_axis(piece) is None:
            square = replace(piece, corner_radius=0)
            if flat_axis(square) is not None or even_axis(square) is not None:
                return "its corners are rounded along another axis than the one on which it is uniform"
            if len({port.e_axis for port in piece.ports}) > 1 and len({port.broad_axis for port in piece.ports}) > 1:
                return "its ports do not lie in one H plane or one E plane"
            return "its air changes in both height and width"
    return None


def _uniform_along(part: Part, axes: set[int]) -> int | None:
    axis, prisms = min(axes), part.boxes
    prisms[:, :, axis] = part.bounds[:, axis]
    unrounded = not part.corner_radius or part.cutter_axis == axis
    return axis if len(axes) == 1 and unrounded and same_air(part.boxes, prisms) else None
