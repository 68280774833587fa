"""The views from outside, of the assembly or of one piece. Their figures are x, y and z from the datum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.figures import ORDINATE_ROOM, Mark, Style, add_ordinates, scale_name
from cavitas.geometry.cad.drawing.labels import EDGE, LINE, Labels, add_hole, width_of
from cavitas.geometry.cad.drawing.shading import step_shades
from cavitas.geometry.cad.drawing.sheet import Inset, Panel
from cavitas.geometry.cad.drawing.tables import Flow
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.plates import Plate, Stack
from cavitas.geometry.cad.relief_map import ReliefMap, moved
from cavitas.geometry.cad.setups import face_name
from cavitas.geometry.corners import axes_across
from cavitas.geometry.part import Blocks, Port

_SPECK = 1.0  # a hole that is smaller than this on paper only blots a view
_SIDE = 45.0  # the most height for a view of one plate
_END = 345.0, 90.0  # the most room for an end view
_CAPTION = 8.0  # the height that a view's name takes


@dataclass(frozen=True, eq=False)
class _View:
    """Some plates as seen from one side, with the cutter's axis upward unless that is the line of sight."""

    stack: Stack
    plates: Sequence[Plate]
    axis: int
    side: int
    style: Style
    scale: float = 1

    @cached_property
    def bounds(self) -> Reals:
        return np.array([self.stack.bounds(self.plates[0])[0], self.stack.bounds(self.plates[-1])[1]])

    @cached_property
    def matrix(self) -> Reals:
        """What takes a point of the part, from the datum, to the paper."""
        cutter, unit = self.stack.layers.axis, np.eye(3)
        toward = self.side * unit[self.axis]
        up = np.cross(toward, unit[axes_across(cutter)[0]]) if self.axis == cutter else unit[cutter]
        return self.scale * np.array([np.cross(up, toward), -up]).T

    @cached_property
    def box(self) -> Reals:
        return np.sort(self.paper(self.bounds), axis=0)

    def paper(self, points: Reals) -> Reals:
        return (points - self.stack.block.bounds[0]) @ self.matrix

    def drawn(self, *, air: bool, named: bool = False) -> Panel:
        """Draw the view with its ordinates, and either the hidden `air` or the ports and holes of this side."""
        stack, view, across = self.stack, Panel(), list(axes_across(self.axis))
        flat = stack.block.bounds[0, across], self.matrix[across]
        figures: list[set[float]] = [set(ends) for ends in self.bounds.T.tolist()]
        cutter = stack.layers.axis
        for plate in self.plates[:: self.side if self.axis == cutter else 1]:
            outside = ReliefMap.of(stack, stack.bounds(plate), self.axis, self.side)
            for depth, fill in step_shades(outside).items():
                view.region(moved(outside.steps[depth], *flat), fill=fill)
                if self.axis != cutter:
                    figures[cutter] |= {at for c in outside.steps[depth] for at in c[:, across.index(cutter)].tolist()}
        ports = dict(self._ports())
        for port in ports.values():
            view.rectangle(self.paper(np.clip(_mouth(port), *self.bounds)), fill="#ffffff")
        if air:
            blocks = Blocks.of(np.clip(stack.block.part.boxes, *self.bounds))
            inside = np.logical_or.reduce(blocks.air, axis=self.axis)
            loops = outlines(inside, *(blocks.faces[k] for k in across)) if inside.size else ()
            view.region(moved(tuple(np.c_[loop, np.zeros(len(loop))] for loop in loops), *flat), "hidden")
            figures[cutter] |= set(blocks.faces[cutter].tolist())
        for port, k in ((port, k) for port in ports.values() for k in across if not air):
            figures[k].add(float(np.clip(port.center[k], *self.bounds[:, k])))
        labels = Labels(view, self.box + np.array([[-7], [7]]))
        labels.avoid((np.where(np.arange(2) == k, end, self.box) for end in self.box for k in (0, 1)), EDGE)
        self._ordinates(view, labels, figures, named)
        self._holes_and_ports(view, labels, ports, labelled=not air)
        return view

    def _ports(self) -> Iterator[tuple[int, Port]]:
        """Yield the ports that open on this side of these plates, with their numbers."""
        block = self.stack.block
        for number, (port, length) in enumerate(zip(block.part.ports, block.run_on, strict=True), 1):
            seen = np.delete(np.ptp(np.clip(_mouth(port), *self.bounds), axis=0), self.axis).all()
            if (port.axis, port.direction) == (self.axis, self.side) and seen and length is not None:
                yield number, port

    def _ordinates(self, view: Panel, labels: Labels, figures: list[set[float]], named: bool) -> None:
        datum, (right, up) = self.stack.block.bounds[0], np.abs(self.matrix).argmax(axis=0)
        for way, (k, outward) in enumerate(((right, 1), (up, -1))):
            places = {
                self.style.figure(at - datum[k]): (at - datum[k]) * self.matrix[k, way] for at in sorted(figures[k])
            }
            marks = [Mark(at, self.box[1 - way, 1 - way], words) for words, at in places.items()]
            labels.avoid(add_ordinates(view, marks, way, self.box, outward), LINE)
        if named:
            middles = [self.paper(self.stack.bounds(plate))[:, 1].mean() for plate in self.plates]
            marks = [Mark(at, self.box[1, 0], plate.name) for at, plate in zip(middles, self.plates, strict=True)]
            add_ordinates(view, marks, 1, self.box, 1)

    def _holes_and_ports(self, view: Panel, labels: Labels, ports: dict[int, Port], labelled: bool) -> None:
        names, cutter = {plate.name for plate in self.plates}, self.stack.layers.axis
        holes = [
            hole for hole in self.stack.holes if hole.direction[self.axis] == -self.side and names & {*hole.pieces}
        ]
        if self.axis == cutter:
            outermost = self.plates[-1 if self.side > 0 else 0].name
            holes = [hole for hole in holes if outermost in hole.pieces or hole.purpose == "flange"]
        holes = [hole for hole in holes if labelled or hole.diameter * self.scale > _SPECK]
        places, bores = [self.paper(np.array(hole.entry)) for hole in holes], Panel()
        for hole, at in zip(holes, places, strict=True):
            add_hole(bores, hole, at, self.scale)
            labels.avoid_holes([(at, width_of(hole) * self.scale / 2)])
        if holes:
            view.add(Inset(bores, 0, 0, self.box))
        for number, port in ports.items() if labelled else ():
            box = np.sort(self.paper(np.clip(_mouth(port), *self.bounds)), axis=0)
            if not labels.within(box, [f"P{number}"], "port"):
                labels.beside(box.mean(axis=0), np.ptp(box, axis=0).max() / 2, f"P{number}", "port")
            labels.avoid([box], EDGE)
        for hole, at in zip(holes, places, strict=True):
            if labelled and (hole.purpose == "flange" or self.axis != cutter):
                labels.beside(at, width_of(hole) * self.scale / 2, hole.label, "hole")

    @property
    def caption(self) -> str:
        (right, up), signs = np.abs(self.matrix).argmax(axis=0), np.sign(self.matrix.sum(axis=0))
        axes = f"{face_name(int(right), signs[0])} right, {face_name(int(up), -signs[1])} up"
        return f"from {face_name(self.axis, self.side)}: {axes}"


def three_views(stack: Stack, heading: str, style: Style, plate: Plate | None = None) -> Flow:
    """Draw the assembly from above, the front and the right, in third angle; or one plate from the last two."""
    plates, cutter = [plate] if plate else stack.plates, stack.layers.axis
    along, deep = axes_across(cutter)
    # The front is the side from which the first axis runs to the right.
    front = _View(stack, plates, deep, 1 if cutter == 1 else -1, style)
    views = [front, _View(stack, plates, along, 1, style), *[_View(stack, plates, cutter, 1, style)] * (not plate)]
    length, width, height = np.ptp(front.bounds, axis=0)[[along, deep, cutter]]
    step = ORDINATE_ROOM + _CAPTION
    room = style.room[0] - 3 * ORDINATE_ROOM - 8, _SIDE if plate else style.room[1] - 2 * step - 30
    scale = style.fitting((length + width, height + width * (not plate)), room)
    panels = []
    for view in (replace(view, scale=scale) for view in views):
        panels.append(panel := view.drawn(air=True, named=view.axis == along and not plate))
        panel.text(view.box[0, 0], panel.box[0, 1] - 3, view.caption, "bold")
    whole, beside = Panel(), panels[0].box[1, 0] + 6 - panels[1].box[0, 0]
    places = [(0, 0), (beside, 0), *((0, panels[0].box[0, 1] - 5 - top.box[1, 1]) for top in panels[2:])]
    for panel, (x, y) in zip(panels, places, strict=True):
        whole.add(Inset(panel, x, y, None))
    return Flow(heading, [whole], scale=scale_name(scale), anywhere=True)


def end_views(stack: Stack, style: Style) -> Iterator[Flow]:
    """Draw the assembly from each side that has ports."""
    for axis, side in dict.fromkeys((port.axis, port.direction) for port in stack.block.part.ports):
        view = _View(stack, stack.plates, axis, side, style)
        scale = style.fitting(np.ptp(view.box, axis=0), _END)
        yield Flow(f"End view {view.caption}", [replace(view, scale=scale).drawn(air=False)], scale=scale_name(scale))


def _mouth(port: Port) -> Reals:
    return np.reshape(port.guide_box(0, 0), (2, 3))
