"""The room that a flange needs on a port, and whether every port of a part has it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.boxes import FAR, TOUCH, grown, meets, opened
from cavitas.geometry.fasteners import Sizes, nut_room
from cavitas.geometry.part import DECIMALS, Part, Port
from cavitas.spec.flange import Flange, FlangeHole
from cavitas.spec.threads import thread_of

_PLAY = 0.5  # mm, all round the mating flange
THINNEST_FACE = 1 / 20  # of the broad wall: the least metal between a flange's face and other air behind it


@dataclass(frozen=True, eq=False)
class Seat:
    """A flange on a port, with the boxes that it fills and those that it needs free. A round one counts as square."""

    number: int  # the port's, from 1
    port: Port
    flange: Flange

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes.of(self.port.a)

    @property
    def tapped_depth(self) -> float:
        """The depth of its holes if they are blind."""
        return float(math.ceil(2 * self.flange.screw.diameter))

    @cached_property
    def boss(self) -> Reals:
        """The plate, when it is thick enough for blind holes."""
        return self.box(-max(self.tapped_depth + 1, self.flange.thickness), 0)

    @cached_property
    def way_in(self) -> Reals:
        """The space through which the mating flange and its bolts come."""
        return self.box(0, FAR, _PLAY)

    @cached_property
    def bores(self) -> Reals:
        """The box round each hole, as deep as the hole can be."""
        depth = max(self.tapped_depth, self.flange.thickness)
        return np.array([self.round_hole(hole, hole.diameter / 2, -depth, 0) for hole in self.flange.holes])

    @cached_property
    def _axes(self) -> Reals:
        up = np.abs(self.port.e_field)
        return np.array([np.cross(up, self.port.outward), up])

    def box(self, start: float, stop: float, margin: float = 0) -> Reals:
        """Return the box of the outline and a margin, between two distances outward of the face."""
        half = self.flange.width / 2 + margin, self.flange.height / 2 + margin
        return self._box(np.array(self.port.center), half, start, stop)

    def centre(self, hole: FlangeHole) -> Reals:
        """Find where a hole enters the face. Seen from outside with y up the E axis, x runs to the right."""
        return (self.port.center + np.array([hole.x, hole.y]) @ self._axes).round(DECIMALS)

    def round_hole(self, hole: FlangeHole, radius: float, start: float, stop: float) -> Reals:
        """Return the box round a cylinder on a hole's axis, between two distances outward of the face."""
        return self._box(self.centre(hole), (radius, radius), start, stop)

    def _box(self, centre: Reals, half: tuple[float, float], start: float, stop: float) -> Reals:
        port, box = self.port, np.array([centre, centre], float)
        box[:, port.broad_axis] += -half[0], half[0]
        box[:, port.e_axis] += -half[1], half[1]
        box[:, port.axis] += sorted((start * port.direction, stop * port.direction))
        return box.round(DECIMALS)


def seats_of(part: Part, flange: Flange) -> list[Seat]:
    return [Seat(number, port, flange) for number, port in enumerate(part.ports, 1)]


def least_pitch(flange: Flange, along_broad_wall: bool) -> float:
    """Give the least distance between the centres of two ports side by side, whose faces lie in one plane."""
    return (flange.width if along_broad_wall else flange.height) + 2 * _PLAY


def free_lead(flange: Flange) -> float:
    """Give the length of plain guide behind a port's face that leaves full room for the flange's bolts."""
    tapped = any(hole.thread for hole in flange.holes)
    return 2 * flange.screw.diameter + 3 if tapped else flange.thickness + 5 * flange.screw.diameter + 2


def in_guides(part: Part, ports: Sequence[Port]) -> Flags:
    """Flag the boxes of air that lie wholly in the line of these ports' guides, behind their faces."""
    boxes, inside = part.boxes, np.zeros(len(part.air), bool)
    for port in ports:
        low, high = grown(np.reshape(port.guide_box(-FAR, 0), (2, 3)), 10 * TOUCH)
        inside |= ((boxes[:, 0] > low) & (boxes[:, 1] < high)).all(axis=1)
    return inside


def lock_nuts(part: Part) -> Reals:
    """Return the box that each tuning screw needs, from its base outward, for its hole, lock nut and tools."""
    boxes = []
    for screw in part.screws:
        room = nut_room(thread_of(screw.diameter, screw.pitch)) * (1 - np.abs(screw.axis))
        boxes.append(opened(grown(np.array([screw.base] * 2), room), screw.along, -int(screw.axis[screw.along])))
    return np.reshape(boxes, (-1, 2, 3))


def clearing_fault(part: Part, seats: Sequence[Seat], seat: Seat, cut: Reals) -> str | None:
    """Name what would be harmed if this box were cut away in front of a port, or return None if nothing would."""
    port, sizes = seat.port, seat.sizes
    walls = sizes.walls(part.cutter_axis)
    walls[port.axis] = THINNEST_FACE * port.a
    level = [o.port for o in seats if o.port.outward == port.outward and _ahead(port, o.port) < TOUCH]
    near = meets(part.boxes, grown(cut, walls))
    if (near & ~(in_guides(part, level) & _reach_a_face(part, level))).any():
        return "other air, or the wall round it"
    if meets(lock_nuts(part), cut).any():
        return "a tuning screw"
    for other in seats:
        if other is not seat and meets(other.boss, cut):
            return f"the flange of port {other.number}"
    return None


def clearings(part: Part, seat: Seat) -> Iterator[Reals]:
    """Yield each cut with which a mill could clear the way to a port, the widest first."""
    axis, margin = part.cutter_axis, np.full(3, seat.sizes.cutter)
    margin[[axis, seat.port.axis]] = 0
    cut = grown(seat.way_in, margin)
    yield from [cut] if axis == seat.port.axis else (opened(cut, axis, side) for side in (0, 1, -1))


def flange_fault(part: Part, flange: Flange) -> str | None:
    """Say why some port cannot take the flange on its own face, or return None if all can."""
    seats = seats_of(part, flange)
    faults = (fault for check in (_crowding, _blocking, _piercing) for fault in check(part, seats))
    return next(faults, None)


def _ahead(port: Port, other: Port) -> float:
    return (other.center[port.axis] - port.center[port.axis]) * port.direction


def _reach_a_face(part: Part, ports: Sequence[Port]) -> Flags:
    """Flag the boxes of air that end on, or just behind, the face of one of these ports."""
    faces = [np.reshape(port.guide_box(-THINNEST_FACE * port.a - 10 * TOUCH, 0), (2, 3)) for port in ports]
    return np.any([meets(part.boxes, face) for face in faces], axis=0)


def _crowding(part: Part, seats: Sequence[Seat]) -> Iterator[str]:
    for one, other in combinations(seats, 2):
        if meets(one.way_in, other.way_in):
            port, flange, pair = one.port, one.flange, f"ports {one.number} and {other.number}"
            apart = np.abs(np.subtract(port.center, other.port.center))
            if (port.outward, port.e_axis) == (other.port.outward, other.port.e_axis):
                broad = bool(apart[port.broad_axis] / flange.width >= apart[port.e_axis] / flange.height)
                yield (
                    f"{pair} are {apart[port.broad_axis if broad else port.e_axis]:.1f} mm apart, and two "
                    f"{flange.name} flanges need {least_pitch(flange, broad):.1f} mm"
                )
            yield f"{pair} are {np.linalg.norm(apart):.1f} mm apart, and what bolts to one is in the way of the other"


def _blocking(part: Part, seats: Sequence[Seat]) -> Iterator[str]:
    for seat in seats:
        flange = seat.flange
        if fault := flange.pattern_fault(seat.port.guide):
            yield f"the {flange.name} flange does not fit port {seat.number}: {fault}"
        if all(fault := clearing_fault(part, seats, seat, cut) for cut in clearings(part, seat)):
            yield (
                f"a {flange.name} flange needs {flange.width:g} x {flange.height:g} mm clear in front of port "
                f"{seat.number}, and would meet {fault}"
            )


def _piercing(part: Part, seats: Sequence[Seat]) -> Iterator[str]:
    air, nuts = part.boxes, lock_nuts(part)
    for seat in seats:
        name, depth = seat.flange.name, np.ptp(seat.boss[:, seat.port.axis])
        others = air[~in_guides(part, [seat.port])]
        if any(meets(others, bore).any() for bore in grown(seat.bores, seat.sizes.skin)):
            yield f"the holes of a {name} flange on port {seat.number} would break into the air behind it"
        if meets(nuts, seat.boss).any():
            yield f"a {name} flange on port {seat.number} is {depth:g} mm thick, and would cover a tuning screw"
    for one, other in permutations(seats, 2):
        if meets(one.boss, other.boss) and any(meets(one.bores, bore).any() for bore in grown(other.bores, _PLAY)):
            apart = math.dist(one.port.center, other.port.center)
            yield f"ports {one.number} and {other.number} are {apart:.1f} mm apart, and their flanges' holes would meet"
