"""The way from each port of a layout to its flange: straight on, or round a bend where the ports are too close."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, product

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.bends import MITRE, mitre_length, mitre_steps, width_across, with_bend
from cavitas.geometry.boxes import grown, meets
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import flange_fault, free_lead, in_guides, seats_of
from cavitas.geometry.layout import Dimensions, FreeLength, Layout
from cavitas.geometry.leads import stretched
from cavitas.geometry.measure import corners, plain_length
from cavitas.geometry.part import Part, Point, Port, as_point
from cavitas.spec.flange import Flange
from cavitas.spec.flange_key import flange_of
from cavitas.spec.model import Spec

_SLACK = 0.03  # of a flange's size, so that it still has room after tuning
_REACHES = (0, 0.25, 0.5, 1)  # by which leads are lengthened, in sizes of the flange
_MOST_TURNINGS = 120


@dataclass(frozen=True)
class LeadOut:
    """A plan that brings every port out. It holds for a part whose dimensions have been tuned a little since."""

    turns: tuple[Point | None, ...]  # for each port, where it faces after its bend
    before: float  # the guide added before each bend
    added: tuple[float, ...]  # the least guide added to each port, after its bend if it has one
    compared: frozenset[int]  # ports whose lines must grow alike
    wall: float  # the thinnest between the new air and any other
    mitre: FreeLength | None = None
    steps: int = 1

    def applied(self, part: Part, mitre: float | None = None) -> Part:
        """Add the bends, and run each guide on to the outside."""
        part = self._bent(part, mitre)
        lengths, compared = np.maximum([_to_outside(part, port) for port in part.ports], self.added), [*self.compared]
        faces = np.array([np.dot(port.center, port.outward) for port in part.ports])
        alike = np.array([[one.outward == other.outward for other in part.ports] for one in part.ports])

        def level() -> Reals:
            return np.where(alike, faces + lengths, -np.inf).max(axis=1) - faces

        # The faces on one side lie in one plane, as far as the compared ports allow.
        longest = lengths[compared] = level()[compared].max(initial=0)
        lengths = level()
        lengths[compared] = longest
        for index, length in enumerate(lengths):
            part = stretched(part, index, float(length))
        return part

    def collisions(self, part: Part, mitre: float | None = None) -> Iterator[str]:
        """Describe each way out that comes too near other air."""
        whole, ways = self.applied(part, mitre), []
        for number, (port, end) in enumerate(zip(part.ports, whole.ports, strict=True), 1):
            reach = np.dot(np.subtract(end.center, port.center), port.outward)
            turn = self.turns[number - 1]
            way = [port.guide_box(self.wall, max(reach + (width_across(port, turn) / 2 if turn else 0), self.wall))]
            across = np.dot(np.subtract(end.center, port.center), end.outward)
            ways.append(np.array([corners(box) for box in way + [end.guide_box(-across, 0)] * bool(turn)]))
            others = part.boxes[~in_guides(part, [port])]
            if any(meets(others, box).any() for box in grown(ways[-1], self.wall)):
                yield f"the way out of port {number} runs into the part"
        for (first, one), (second, other) in combinations(enumerate(ways, 1), 2):
            if any(meets(other, box).any() for box in grown(one, self.wall)):
                yield f"the ways out of ports {first} and {second} run into each other"

    def _bent(self, part: Part, mitre: float | None) -> Part:
        for index, turn in enumerate(self.turns):
            if turn and self.mitre:
                part = stretched(part, index, self.before)
                part = with_bend(part, index, turn, mitre or self.mitre.start, self.steps, part.ports[index].a)
        return part


def lead_out_of(spec: Spec, part: Part) -> LeadOut:
    """Plan the fewest bends and the shortest leads that give every port room for the spec's flange, or refuse it."""
    flange = flange_of(spec)
    assert flange
    size, least = max(flange.width, flange.height), max(spec.build.corner_radius, spec.build.min_feature)
    roomy = replace(flange, width=flange.width + _SLACK * size, height=flange.height + _SLACK * size)
    wall, compared = max(spec.build.min_feature, spec.iris_thickness() / 3), _with_images(part, spec.ports.compared)
    # Where length counts, the bolts get no more room than they must have.
    lead, fault = 0 if spec.build.max_length else free_lead(flange), None
    for turns, reach in product(islice(_turnings(part, roomy, compared), _MOST_TURNINGS), _REACHES):
        pairs = list(zip(part.ports, turns, strict=True))
        added = [max(lead - (port.a if turn else plain_length(part, port)), 0) for port, turn in pairs]
        more = round(reach * size, 1)
        plan = LeadOut(turns, more, tuple(round(one + more, 3) for one in added), compared, wall)
        if widths := [width_across(port, turn) for port, turn in pairs if turn]:
            steps = mitre_steps(widths[0], least)
            plan = replace(plan, mitre=mitre_length(widths[0], steps, least), steps=steps)
        whole = plan.applied(part)
        if not (found := next(plan.collisions(part), None) or flange_fault(whole, roomy) or radius_fault(whole)):
            return plan
        fault = fault or flange_fault(whole, flange) or found
    remedy = 'Give a smaller flange as a table, or set flange = "none".'
    raise spec.refuse("build.flange", f"{fault}, and no bends were found that mend it. {remedy}")


def expected_whole(spec: Spec, layout: Layout) -> Part:
    """Build the part as it is expected to be, out to the flanges that the spec asks for."""
    if not spec.build.asks_flange:
        return layout.expected_part
    return lead_out_of(spec, part := layout.led_out(layout.expected_part)).applied(part)


def brought_out(layout: Layout, plan: LeadOut, flange: Flange, *, tuned: bool) -> Layout:
    """Extend a layout to its flanges. If `tuned`, the mitre of its bends is a dimension, and else it is fixed."""
    mitres = (plan.mitre,) if plan.mitre else ()

    def build(values: Dimensions) -> Part:
        return plan.applied(layout.led_out(layout.build(values)), values.get(MITRE))

    def collisions(values: Dimensions) -> list[str]:
        found = plan.collisions(layout.led_out(layout.build(values)), values.get(MITRE))
        return [*layout.collisions(values), *found, *filter(None, [flange_fault(build(values), flange)])]

    lengths, fixed = (mitres, {}) if tuned else ((), {one.name: one.start for one in mitres})
    whole = replace(layout, build=build, collisions=collisions, led_out=lambda part: part)
    return replace(whole, lengths=layout.lengths + lengths, fixed={**layout.fixed, **fixed})


def _with_images(part: Part, compared: Collection[int]) -> frozenset[int]:
    """Add the mirror images of the compared ports, so that a coupler still works from either end."""
    offsets = abs([port.center for port in part.ports] - part.bounds.mean(axis=0))
    return frozenset(k for k, own in enumerate(offsets) if any(np.allclose(own, offsets[one]) for one in compared))


def _turnings(part: Part, flange: Flange, compared: Collection[int]) -> Iterator[tuple[Point | None, ...]]:
    """Yield the ways to turn the crowded ports, the fewest bends first. Compared ports turn all or not at all.

    A bend lies across the cutter, so that it can be milled and a flat part stays flat.
    """
    pairs = [
        {one.number - 1, other.number - 1}
        for one, other in combinations(seats_of(part, flange), 2)
        if meets(one.way_in, other.way_in)
    ]
    crowded = {index for pair in pairs for index in pair}
    groups = [[index] for index in sorted(crowded - {*compared})] + [sorted(compared)] * bool(crowded & {*compared})
    options = [[index for group in some for index in group] for some in _subsets(groups)]
    yield (None,) * len(part.ports)
    for turned in sorted((one for one in options if one and all(pair & {*one} for pair in pairs)), key=len):
        if len({part.ports[index].e_axis == part.cutter_axis for index in turned}) == 1:
            yield from product(*(_sides(part, port) if k in turned else [None] for k, port in enumerate(part.ports)))


def _subsets(groups: Sequence[list[int]]) -> Iterator[tuple[list[int], ...]]:
    return (some for count in range(len(groups) + 1) for some in combinations(groups, count))


def _sides(part: Part, port: Port) -> list[Point]:
    """List the two ways in which a port can turn, first that away from the part's middle."""
    side: Reals = np.cross(np.eye(3)[part.cutter_axis], port.outward)
    side = side * (1 if side @ (port.center - part.bounds.mean(axis=0)) >= 0 else -1)
    return [as_point(side), as_point(-side)] if side.any() else []


def _to_outside(part: Part, port: Port) -> float:
    """Measure how far a port lies behind the wall that covers all air but the leads on its own side."""
    others = part.boxes[~in_guides(part, [other for other in part.ports if other.outward == port.outward])]
    farthest = (others[..., port.axis] * port.direction).max(initial=-np.inf)
    return float(farthest + Sizes.of(port.a).wall - port.center[port.axis] * port.direction)
