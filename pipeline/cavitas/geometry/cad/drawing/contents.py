"""The dimensioned drawing: what goes on which sheet."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cavitas.geometry.cad.drawing import schedules
from cavitas.geometry.cad.drawing.figures import Style
from cavitas.geometry.cad.drawing.flange_view import flange_views
from cavitas.geometry.cad.drawing.pages import Form
from cavitas.geometry.cad.drawing.plan import plan_views
from cavitas.geometry.cad.drawing.sheet import Panel
from cavitas.geometry.cad.drawing.tables import Flow, numbered, table
from cavitas.geometry.cad.drawing.views import end_views, three_views
from cavitas.geometry.cad.notes import reading_notes, workshop_notes
from cavitas.geometry.cad.particulars import GENERAL, NOT_MET, Particulars, hole_position, joint_flatness
from cavitas.geometry.cad.plates import Plate, Stack
from cavitas.geometry.cad.pockets import pocket_names
from cavitas.geometry.cad.setups import Setup
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes

_WIDEST_GUIDE = 50.0  # on paper
_SMALL_GUIDE, _FINE_TOLERANCE = 5.0, 0.005  # mm; below either, a fraction of a micrometre matters
_COLUMN = 190.0  # half a sheet


def drawing_sheets(stack: Stack, setups: Sequence[Setup], particulars: Particulars) -> list[Panel]:
    """Lay out the drawing: the specification, the assembly, the ports, and then each piece on sheets of its own."""
    tolerance, (a, _) = particulars.tolerance, _guide(stack)
    facts = {
        "material": particulars.material or "not stated",
        "plating": particulars.plating or "none",
        "tolerance inside the guide": f"±{tolerance:g} mm" if tolerance else "not stated: see sheet 1",
        "general tolerance": GENERAL,
        "waveguide": particulars.guide or _guide_size(stack),
        "units": "mm",
    }
    form = Form(particulars.title, facts, particulars.shortfalls)
    fine = a < _SMALL_GUIDE or (tolerance or math.inf) < _FINE_TOLERANCE
    style = Style(4 if fine else 3, (form.room[0], form.room[1]), _WIDEST_GUIDE / a)
    notes = [f"{NOT_MET}: {shortfall}." for shortfall in particulars.shortfalls]
    notes += [*reading_notes(stack), *workshop_notes(stack, setups)]
    chapters = {
        "specification and assembly": [
            table("Specification", (), list(_specification(stack, particulars, style)), "ll", _COLUMN - 38),
            numbered("Notes", notes, _COLUMN),
            schedules.pieces_table(stack, style),
            schedules.fasteners_table(stack),
            schedules.screws_table(stack, particulars.screw_slopes, style),
            schedules.dimensions_table(particulars.dimensions),
            three_views(stack, "Assembly, with the air dashed", style),
        ],
        "ports": [
            *end_views(stack, style),
            *flange_views(stack, style),
            schedules.ports_table(stack, style),
            schedules.side_holes_table(stack, style),
        ],
    }
    for plate in stack.plates:
        own = [setup for setup in setups if setup.plate == plate]
        chapters[plate.name] = list(_piece(stack, plate, own, particulars, style))
    return form.sheets(chapters)


def _guide(stack: Stack) -> tuple[float, float]:
    """Give the sides of the smallest port. A part without ports has the two shorter sides of its air."""
    b, a, _ = np.sort(np.ptp(stack.block.part.bounds, axis=0)).tolist()
    return min(((port.a, port.b) for port in stack.block.part.ports), default=(a, b))


def _guide_size(stack: Stack) -> str:
    return ", ".join(dict.fromkeys(f"{port.a:g} x {port.b:g}" for port in stack.block.part.ports)) or "none"


def _specification(stack: Stack, particulars: Particulars, style: Style) -> Iterator[tuple[str, str]]:
    tolerance, radius, (a, b) = particulars.tolerance, stack.layers.radius, _guide(stack)
    mounts = stack.block.outside.mounts
    yield "part", particulars.title
    yield "waveguide", f"{particulars.guide}, " * bool(particulars.guide) + _guide_size(stack)
    yield "flanges", mounts[0].seat.flange.name if mounts else "none"
    yield "outer size", " x ".join(map(style.figure, np.ptp(stack.block.bounds, axis=0)))
    yield "material", particulars.material or "not stated"
    plated = f"{particulars.plating}, on the guide, the joints and the ports' faces. All sizes apply after plating."
    yield (
        "plating",
        plated if particulars.plating else "none was designed for. If any is added, sizes apply after plating.",
    )
    yield "finish", f"{particulars.finish or 'as machined'}. No paint or anodising in the guide or on faces that mate."
    inside = f"±{tolerance:g} mm on every size and position within the guide" if tolerance else "not stated"
    yield "tolerance", inside + f", {particulars.tolerance_basis}" * bool(particulars.tolerance_basis) + "."
    if stack.holes:
        close = hole_position(a)
        dowels = f"dowel holes ±{min(close, tolerance or close):g} mm" + f", flange holes ±{close:g} mm" * bool(mounts)
        yield "hole positions", f"from the guide: {dowels}, all others ±0.1 mm."
    yield "general tolerance", f"{GENERAL}, on all else."
    faces = " and ".join(["each joint's face"] * (len(stack.plates) > 1) + ["each port's face, when assembled"])
    yield "flatness", f"{joint_flatness(tolerance, b):g} mm in any {Sizes.of(a).pitch:.0f} mm, on {faces}."
    yield "inside corners", f"R{radius:g}, which is part of the tuning." if radius else "sharp: they cannot be milled."


def _piece(
    stack: Stack, plate: Plate, setups: Sequence[Setup], particulars: Particulars, style: Style
) -> Iterator[Flow]:
    u, v = ("xyz"[k] for k in axes_across(stack.layers.axis))
    for setup in setups:
        names = pocket_names(setup, particulars.names)
        heading = f"{setup.name}, {style.figure(setup.thickness)} thick; X is {u}, Y is {'-' * setup.turned}{v}"
        heading += f"; pockets' corners R{stack.layers.radius:g}" * bool(stack.layers.radius and setup.cuts)
        yield from plan_views(setup, heading, names, style)
        yield schedules.pockets_table(setup, names, style)
        yield from schedules.holes_tables(setup, style)
    elsewhere = any(plate.name in hole.pieces and hole.axis != stack.layers.axis for hole in stack.holes)
    heading = f"{plate.name} from the sides" + "; for the holes in them, see the sheets of the ports" * elsewhere
    if elsewhere or any(any(setup.outside.steps) for setup in setups):
        yield three_views(stack, heading, style, plate)
