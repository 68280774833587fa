"""The plan of one face of a piece: its cuts, steps and holes, on as many sheets as it needs to be read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.figures import (
    ORDINATE_ROOM,
    SCALES,
    Mark,
    Style,
    add_datum,
    add_ordinates,
    crowded,
    scale_name,
)
from cavitas.geometry.cad.drawing.labels import EDGE, LINE, Labels, add_hole, width_of
from cavitas.geometry.cad.drawing.shading import cut_shades, key_of, step_shades
from cavitas.geometry.cad.drawing.sheet import Inset, Panel, column
from cavitas.geometry.cad.drawing.tables import Flow
from cavitas.geometry.cad.drawing.walls import walls_of
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.relief_map import moved
from cavitas.geometry.cad.setups import Setup

_HEADING = 13.0  # the height of two lines
_OVERLAP = 12.0  # of neighbouring parts of a plan
_LEAST_GUIDE = 18.0  # its broad wall on paper: room for a cavity's name
_LEAST_HOLE = 1.3  # on paper
_LABEL_ROOM = 7.0
_PLAIN_FACE = 280.0, 85.0
_MOST_PARTS = 12  # into which a plan is split for the sake of its ordinates, as the table repeats them


@dataclass(frozen=True, eq=False)
class _Plan:
    """A face at one scale, with its datum at the origin of the paper."""

    setup: Setup
    walls: Reals
    style: Style
    scale: float

    def paper(self, points: Reals) -> Reals:
        return points * (self.scale, -self.scale)

    @cached_property
    def box(self) -> Reals:
        return np.sort(self.paper(self.setup.outline), axis=0)

    @cached_property
    def bores(self) -> list[tuple[Hole, Reals, float]]:
        """The holes that show as circles, each with its centre and radius on paper."""
        setup, axis = self.setup, self.setup.stack.layers.axis
        shown = [(hole, width_of(hole)) for hole in setup.holes]
        behind = (h for h in setup.stack.holes if h.direction[axis] == setup.side and setup.plate.name in h.pieces)
        shown += [(hole, hole.diameter) for hole in behind if hole.through]
        return [(hole, self.paper(setup.seen(np.array(hole.entry))), wide * self.scale / 2) for hole, wide in shown]

    def windows(self, room: Reals) -> list[Reals]:
        """Split the view into the fewest equal, overlapping parts that fit the room."""
        size = self.box[1] - self.box[0]
        counts = np.ceil((size - _OVERLAP) / (room - _OVERLAP) - 1e-9).clip(1).astype(int)
        step = (size - _OVERLAP) / counts
        corners = (self.box[0] + step * (i, j) for j, i in product(range(counts[1]), range(counts[0])))
        return [np.array([corner, corner + step + _OVERLAP]) for corner in corners]

    def marks(self, window: Reals) -> dict[tuple[int, int], list[Mark]]:
        """Give every wall in the window an ordinate on the side that it is nearer to, keyed by axis and side."""
        found: dict[tuple[int, int], dict[str, Mark]] = defaultdict(dict)
        for wall, ends in zip(self.walls, np.sort(self.paper(self.walls), axis=1), strict=True):
            if _meets(ends, window):
                axis = int(wall[0, 0] != wall[1, 0])
                (low, high), middle = np.clip(ends, *window)[:, 1 - axis], window[:, 1 - axis].mean()
                # X is read below and Y on the left, unless the wall lies wholly in the other half.
                outward = 1 if (low > middle if axis else high >= middle) else -1
                mark = Mark(ends[0, axis], low if outward > 0 else high, self.style.figure(wall[0, axis]))
                # One line serves all the walls at a figure, from the farthest of them.
                other = found[axis, outward].get(mark.words, mark)
                found[axis, outward][mark.words] = max(mark, other, key=lambda one: -outward * one.start)
        return {side: list(marks.values()) for side, marks in found.items()}

    def legible(self, window: Reals) -> bool:
        return not any(crowded(marks, axis, window) for (axis, _), marks in self.marks(window).items())

    def view(self, window: Reals, names: Sequence[str]) -> Panel:
        """Draw what lies in one window."""
        view, whole = Panel(), np.allclose(window, self.box)
        view.add(Inset(self._shapes(window), 0, 0, None if whole else window + np.array([[-0.3], [0.3]])))
        for end, axis in np.argwhere(~np.isclose(window, self.box)):
            view.line(np.where(np.arange(2) == axis, window[end], window + np.array([[-2], [2]])), "centre")
        labels = Labels(view, window + np.array([[-7], [7]]))
        labels.avoid(np.sort(self.paper(self.walls), axis=1), EDGE)
        for (axis, outward), marks in self.marks(window).items():
            labels.avoid(add_ordinates(view, marks, axis, window, outward), LINE)
        if _meets(np.zeros((2, 2)), window):
            add_datum(view, np.zeros(2))
        self._label(labels, window, names)
        return view

    def _shapes(self, window: Reals) -> Panel:
        setup, shapes, matrix = self.setup, Panel(), np.diag([self.scale, -self.scale])
        for depth, fill in step_shades(setup.outside).items():
            shapes.region(moved(setup.outside.steps[depth], np.zeros(2), matrix), fill=fill)
        fills = cut_shades(setup)
        for cut in setup.cuts:
            courses = tuple(np.array(loop, float) for loop in cut.region)
            shapes.region(moved(courses, np.zeros(2), matrix), fill=fills[None if cut.through else cut.depth])
        for region in setup.openings:
            shapes.region(moved(tuple(np.array(loop, float) for loop in region), np.zeros(2), matrix), fill="#ffffff")
        for hole, at, radius in self.bores:
            if _meets(at + np.array([[-radius], [radius]]), window):
                add_hole(shapes, hole, at, self.scale, setup.drills(hole))
        return shapes

    def _label(self, labels: Labels, window: Reals, names: Sequence[str]) -> None:
        setup = self.setup
        labels.avoid_holes([(at, radius) for _, at, radius in self.bores])
        for number, mouth in setup.mouths.items():
            box = np.clip(np.sort(self.paper(mouth), axis=0), *window)
            if np.ptp(box, axis=0).all() and not labels.within(box, [f"P{number}"], "port"):
                labels.beside(box.mean(axis=0), 0, f"P{number}", "port")
        boxes = [np.clip(np.sort(self.paper(pocket.corners), axis=0), *window) for pocket in setup.pockets]
        largest = {names[n]: n for n in np.argsort([np.ptp(box, axis=0).prod() for box in boxes], kind="stable")}
        depths = [pocket.depth or 0 for pocket in setup.pockets]
        for name in sorted(largest, key=lambda name: "cavity" not in name):
            box, short = boxes[largest[name]], name.split()[-1]
            sunk = [other for other, depth in zip(boxes, depths, strict=True) if depth > depths[largest[name]]]
            # An aperture is found from its cavities, so it goes without a label where it has no room.
            needed = "cavity" in name or name == short
            if np.ptp(box, axis=0).all() and not labels.within(box, [name, short], "pocket", sunk) and needed:
                labels.beside(box.mean(axis=0), 0, short, "pocket")
        for hole, at, radius in self.bores:
            if setup.drills(hole) and _meets(np.array([at, at]), window):
                labels.beside(at, radius, hole.label, "hole")


def plan_views(setup: Setup, heading: str, names: Sequence[str], style: Style) -> Iterator[Flow]:
    """Draw a face at the largest scale that fits a sheet, or in parts at the smallest that can be read."""
    key, walls = key_of(setup, style), walls_of(setup)
    room = np.subtract(style.room, 2 * ORDINATE_ROOM) - (0, _HEADING + key.size[1] + 2)
    guides = [_LEAST_GUIDE / port.a for port in setup.stack.block.part.ports if setup.cuts]
    least = max([*guides, *(_LEAST_HOLE / hole.diameter for hole in setup.holes), _apart(setup)])
    # A face with no pockets leaves half the sheet to others.
    wanted = style.fitting(np.ptp(setup.outline, axis=0), room if setup.cuts else np.minimum(room, _PLAIN_FACE))
    start = max(wanted, min(least, SCALES[0]))
    plans = [_Plan(setup, walls, style, scale) for scale in SCALES[::-1] if scale >= start]
    few = (plan for plan in plans if plan.scale <= 4 * start and len(plan.windows(room)) <= _MOST_PARTS)
    plan = next((plan for plan in few if all(map(plan.legible, plan.windows(room)))), plans[0])
    if setup.cuts:
        # Of the scales that take as many parts, the largest is the clearest.
        plan = [one for one in plans if one is plan or _as_few(one, plan, room)][-1]
    for n, window in enumerate(windows := plan.windows(room), 1):
        (x0, y1), (x1, y0) = (window / (plan.scale, -plan.scale)).round() + 0.0
        part = f". Part {n} of {len(windows)}: X {x0:.0f} to {x1:.0f}, Y {y0:.0f} to {y1:.0f}" * (len(windows) > 1)
        yield Flow(heading + part, [column([key, plan.view(window, names)], 2)], scale=scale_name(plan.scale))


def _apart(setup: Setup) -> float:
    """Find the scale at which most holes have room for a label between them and their neighbours."""
    if len(places := [hole.entry for hole in setup.holes]) < 2:
        return 0
    return _LABEL_ROOM / float(np.median(KDTree(places).query(places, 2)[0][:, 1]))


def _as_few(other: _Plan, plan: _Plan, room: Reals) -> bool:
    return plan.scale < other.scale <= plan.style.most and len(other.windows(room)) == len(plan.windows(room)) > 1


def _meets(box: Reals, window: Reals) -> bool:
    return bool((box[0] <= window[1] + 1e-6).all() and (box[1] >= window[0] - 1e-6).all())
