"""The detail of the flange: its holes, dimensioned from the middle of the guide."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cavitas.geometry.cad.drawing.figures import Mark, Style, add_ordinates, add_span, scale_name
from cavitas.geometry.cad.drawing.labels import add_hole
from cavitas.geometry.cad.drawing.schedules import callout
from cavitas.geometry.cad.drawing.sheet import Panel, column
from cavitas.geometry.cad.drawing.tables import Flow, lines, wrapped
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import face_name
from cavitas.geometry.flange_room import Seat
from cavitas.geometry.part import as_point

_SIZE, _TEXT = 90.0, 125.0  # the most room for the flange, and the width of the words under it
_CHECK = "Check this pattern against the mating part before cutting"


def holes_of(stack: Stack, seat: Seat) -> list[Hole]:
    """List the holes that are made for a flange, in the order of its pattern."""
    made = {hole.entry: hole for hole in stack.holes if hole.purpose == "flange"}
    return [made[as_point(seat.centre(hole))] for hole in seat.flange.holes]


def flange_views(stack: Stack, style: Style) -> Iterator[Flow]:
    """Draw the flange once for each group of ports on which its holes are made alike."""
    groups: dict[tuple[str, ...], list[Seat]] = {}
    for mount in stack.block.outside.mounts:
        groups.setdefault(tuple(map(callout, holes_of(stack, mount.seat))), []).append(mount.seat)
    for callouts, seats in groups.items():
        flange, ports = seats[0].flange, ", ".join(f"P{seat.number}" for seat in seats)
        scale = replace(style, most=np.inf).fitting((flange.width, flange.height), (_SIZE, _SIZE))
        words = [f"{count} x {kind}" for kind, count in Counter(callouts).items()]
        circles = {round(2 * float(np.hypot(hole.x, hole.y)), 2) for hole in flange.holes}
        circle = circles.pop() if flange.outline == "round" and len(circles) == 1 else 0
        words += [f"Holes on a pitch circle of Ø{circle:g}"] * bool(circle)
        words += [f"The mating flange is round, Ø{flange.width:g}"] * (flange.outline == "round")
        words += [f"Drawn with {' or '.join(sorted({face_name(seat.port.e_axis, 1) for seat in seats}))} up"]
        check = _CHECK + (": its figures are second hand, not read from the standard." if flange.guides else ".")
        panels = [_pattern(stack, seats[0], circle, scale, style), lines([r for w in words for r in wrapped(w, _TEXT)])]
        rows = [column([*panels, lines(wrapped(check, _TEXT), "bold")], 2)]
        yield Flow(f"Flange {flange.name} on {ports}, from outside", rows, scale=scale_name(scale))


def _pattern(stack: Stack, seat: Seat, circle: float, scale: float, style: Style) -> Panel:
    view, flange, ways = Panel(), seat.flange, np.array([[-0.5], [0.5]])
    box, guide = ways * (flange.width, flange.height) * scale, ways * (seat.port.a, seat.port.b) * scale
    view.rectangle(box, fill="#ececec")
    view.rectangle(guide, fill="#ffffff")
    for diameter in (circle, flange.width) if flange.outline == "round" else ():
        view.circle((0, 0), diameter * scale, "centre")
    places = np.array([(hole.x, -hole.y) for hole in flange.holes]) * scale
    for hole, at in zip(holes_of(stack, seat), places, strict=True):
        add_hole(view, hole, at, scale)
    for axis, outward in ((0, 1), (1, -1)):
        view.line(np.where(np.arange(2) == axis, 0, box + 4 * ways), "centre")
        points = sorted([np.zeros(2), *guide, *places], key=lambda point: -outward * point[1 - axis])
        marks = {style.figure(point[axis] / scale * outward): point for point in points}
        add_ordinates(view, [Mark(at[axis], at[1 - axis], words) for words, at in marks.items()], axis, box, outward)
        edge = box[axis, 1 - axis]
        for n, spanned in enumerate((places, box), 1):
            if (ends := (spanned[:, axis].min(), spanned[:, axis].max()))[1] - ends[0] > 15:
                outermost = spanned[spanned[:, axis].argmax(), 1 - axis]
                start, words = np.copysign(outermost, edge), style.figure((ends[1] - ends[0]) / scale)
                add_span(view, ends, start, edge - outward * 7 * n, axis, words)
    return view
