"""The shaping of the metal round flanges: their plates, the way in to each face, and room for the nuts."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import FAR, TOUCH, grown, meets, opened
from cavitas.geometry.cad.outside import Mount, Outside, Relief
from cavitas.geometry.cad.reliefs import as_reliefs, empty_corners, waists
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes, nut_room
from cavitas.geometry.flange_room import Seat, clearing_fault, clearings, in_guides, lock_nuts
from cavitas.geometry.part import DECIMALS, Part

# In diameters of a flange's screw, the free length behind its plate: to put a bolt in, and to put a nut on.
_FOR_A_BOLT, _FOR_A_NUT = 5, 3
_TUBE_WALL = 2.0  # mm; that of large drawn guide, and enough beside a nut
_SMALL = 15  # diameters of the joint's screws; a block as thick as a flange of this size costs less than ears


def outside_with(part: Part, seats: Sequence[Seat], sizes: Sizes, *, blind: bool = False) -> Outside:
    """Shape the metal of a part whose ports all have room for their flanges. `blind` rules out through holes."""
    axis, flange = part.cutter_axis, seats[0].flange
    tapped = any(hole.thread for hole in flange.holes)
    solid = tapped and not part.screws and max(flange.width, flange.height) <= _SMALL * sizes.thread.diameter
    core = _core(part, seats, sizes)
    boxes = [core, *(seat.boss for seat in seats)]
    body = np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))])
    if not solid:
        # An ear that would hardly stand out is not worth facing the body for.
        ears = np.abs(body - core)[:, axis] > sizes.cover / 3
        body[ears, axis] = core[ears, axis]

    mounts, cuts = [], []
    reliefs: list[Relief] = []
    for seat in seats:
        free = None if blind or tapped or seat.port.axis == axis else _nut_rooms(part, seats, seat, body, sizes)
        if free is None:
            mounts.append(Mount(seat, _standing(seat, body) if seat.port.axis == axis else seat.boss, True))
        else:
            mounts.append(Mount(seat, seat.box(-flange.thickness, 0), False, free.boxes))
            reliefs += as_reliefs(free.cuts, body, axis, free.radius)
        port = seat.port
        if (port.direction * (body[:, port.axis] - port.center[port.axis])).max() > 10**-DECIMALS / 2:
            cuts.append(_clearing(part, seats, seat))
    radius = min(seat.sizes.cutter for seat in seats)
    pads = [mount.plate for mount in mounts] + list(_bridges(mounts, axis, radius))
    if not solid:
        kept = np.concatenate([pads, grown(part.boxes, sizes.walls(axis))])
        cuts += [*waists(body, core, np.array(pads), axis, radius), *empty_corners(body, kept, axis, 3 * sizes.wall)]
    return Outside(body, (*reliefs, *as_reliefs(cuts, body, axis, radius)), tuple(pads), tuple(mounts))


def _core(part: Part, seats: Sequence[Seat], sizes: Sizes) -> Reals:
    """Find the box of the air and its walls. It ends at a side's outermost flange, unless other air needs more."""
    walls, boxes = sizes.walls(part.cutter_axis), part.boxes
    core = grown(part.bounds, walls)
    for axis, way in sorted({(seat.port.axis, seat.port.direction) for seat in seats}):
        side = [seat for seat in seats if (seat.port.axis, seat.port.direction) == (axis, way)]
        face, end = max(way * seat.port.center[axis] for seat in side), int(way > 0)
        others = ~in_guides(part, [seat.port for seat in side])
        if axis == part.cutter_axis:
            # An iris may need a joint, which must lie in the body.
            sections = np.delete(np.ptp(boxes, axis=1), axis, axis=1).prod(axis=1)
            others |= sections < 0.999 * max(seat.port.a * seat.port.b for seat in side)
        else:
            for seat in side:
                if way * seat.port.center[axis] == face:
                    low, high = seat.box(-FAR, 0)
                    others &= ~((boxes[:, 0] >= low) & (boxes[:, 1] <= high)).all(axis=1)
        reach = (way * boxes[others, end, axis]).max(initial=-np.inf) + walls[axis]
        core[end, axis] = way * max(face, reach)
        if axis == part.cutter_axis and others.any() and reach < face - walls[axis]:
            # The flanges stand on towers, if those are in the way of no other.
            towers = np.array([seat.box(reach - face - TOUCH, 0) for seat in side])
            if not any(meets(towers, next(clearings(part, seat))).any() for seat in seats if seat not in side):
                core[end, axis] = way * reach
    return core.round(DECIMALS)


def _standing(seat: Seat, body: Reals) -> Reals:
    """Extend the plate of a port along the cutter down to the body."""
    plate, axis = seat.boss.copy(), seat.port.axis
    if seat.port.direction > 0:
        plate[0, axis] = min(plate[0, axis], body[1, axis])
    else:
        plate[1, axis] = max(plate[1, axis], body[0, axis])
    return plate


def _clearing(part: Part, seats: Sequence[Seat], seat: Seat) -> Reals:
    """Find the cut in front of a recessed port, taken out to the body's sides wherever that harms nothing."""
    cut = next(cut for cut in clearings(part, seat) if not clearing_fault(part, seats, seat, cut))
    for axis, side in product(axes_across(part.cutter_axis), (-1, 1)):
        if axis != seat.port.axis and not clearing_fault(part, seats, seat, wider := opened(cut, axis, side)):
            cut = wider
    return cut


class _Rooms(NamedTuple):
    """The free box behind each of a flange's holes, and the cuts that free them, with their corners' radius."""

    boxes: tuple[Reals, ...]
    cuts: list[Reals]
    radius: float


def _nut_rooms(part: Part, seats: Sequence[Seat], seat: Seat, body: Reals, sizes: Sizes) -> _Rooms | None:
    """Find room behind all of a flange's holes, or return None if one has none."""
    axis, flange, cutter = part.cutter_axis, seat.flange, seat.sizes.cutter
    own, skin = in_guides(part, [seat.port]), min(sizes.skin, max(_TUBE_WALL, sizes.skin / 2))
    others = [other for other in seats if other is not seat]
    plates = [_standing(other, body) if other.port.axis == axis else other.boss for other in others]
    in_use = np.reshape([*plates, *lock_nuts(part), *(other.way_in for other in others)], (-1, 2, 3))
    # A cut may run on behind a flange that is level with this one, as that needs the same cut.
    along = seat.port.axis
    apart = [plate for plate in plates if (plate[:, along] != seat.boss[:, along]).any()]
    taken = np.reshape([*apart, *lock_nuts(part)], (-1, 2, 3))
    # Cavities keep their full walls if they can, for the screws of the joint.
    choices = [(length, sizes.walls(axis), cutter) for length in (_FOR_A_BOLT, _FOR_A_NUT)]
    choices += [(_FOR_A_NUT, np.full(3, skin), max(1, cutter // n)) for n in (1, 2, 3)]
    for length, walls, radius in choices:
        kept = np.concatenate([taken, grown(part.boxes[own], skin), grown(part.boxes[~own], walls)])
        behind = -flange.thickness - length * flange.screw.diameter, -flange.thickness
        rooms = tuple(
            seat.round_hole(hole, nut_room(hole.bolt) if hole.bolt else hole.diameter, *behind) for hole in flange.holes
        )
        buried = [room for room in rooms if meets(body, room)]
        each = ([cut for cut in _cuts_round(room, seat, axis, radius) if not meets(kept, cut).any()] for room in buried)
        cuts = [cuts[0] for cuts in each if cuts]
        if len(cuts) == len(buried) and not any(meets(in_use, room).any() for room in rooms):
            return _Rooms(rooms, cuts, radius)
    return None


def _cuts_round(room: Reals, seat: Seat, axis: int, radius: float) -> Iterator[Reals]:
    """Yield the cuts that would free a room, the most open first."""
    across = 3 - axis - seat.port.axis
    up, out = (1 if room[:, k].mean() >= seat.port.center[k] else -1 for k in (axis, across))
    # The corners that the cutter leaves must lie beside the nut's seat.
    pocket = grown(room, radius * np.eye(3)[across])
    for side, sideways in ((0, out), (up, 0), (up, out), (0, None), (up, None)):
        yield opened(pocket if sideways is None else opened(pocket, across, sideways), axis, side)


def _bridges(mounts: Sequence[Mount], axis: int, radius: float) -> Iterator[Reals]:
    """Yield the metal that fills each slot between plates side by side, where a cutter would hardly pass."""
    free = np.array([box for mount in mounts for box in (mount.seat.way_in, *mount.rooms)])
    for one, other in combinations(mounts, 2):
        between = np.array([np.maximum(one.plate[0], other.plate[0]), np.minimum(one.plate[1], other.plate[1])])
        gaps = between[0] - between[1]
        if (gaps > -TOUCH).sum() == 1 and TOUCH < gaps.max() < 4 * radius and gaps[axis] < 0:
            bridge = np.sort(between, axis=0)
            if one.seat.port.outward == other.seat.port.outward and not meets(free, bridge).any():
                yield bridge
