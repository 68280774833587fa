"""The dimensioned drawing."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavitas.geometry.cad.notes import workshop_notes
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import Pocket, Setup, face_name, setups_of
from cavitas.geometry.cad.sheet import (
    LETTER,
    ORDINATE_ROOM,
    PITCH,
    ROW,
    Panel,
    column,
    lines,
    svg_text,
    table,
    text_width,
)
from cavitas.geometry.cad.views import METAL, Style, elevation, plan, shade
from cavitas.geometry.corners import axes_across
from cavitas.text import printable

_WIDTH = 388.0  # within the frame of an A3 sheet
_TALLEST_VIEW = 300.0
_WIDEST_GUIDE = 70.0  # on paper
_PLAIN_PLATE = 60.0  # its longer side, on paper
_SCALES = (50, 20, 10, 5, 4, 2, 1.5, 1, 1 / 2, 1 / 5, 1 / 10, 1 / 20, 1 / 50, 1 / 100)
_SMALL_GUIDE = 5.0  # mm; below this a micrometre matters


def drawing_text(stack: Stack, setups: Sequence[Setup], particulars: Particulars) -> str:
    """Render the drawing as SVG: the title block, each face that is cut, a side view and the named dimensions."""
    small = any(port.a < _SMALL_GUIDE for port in stack.block.part.ports)
    style = Style(_scale(stack), 4 if small else 3)
    width = max(_WIDTH, float(np.ptp(stack.layers.us)) * style.scale + 2 * ORDINATE_ROOM)
    axis = "xyz"[stack.layers.axis]
    sections = [
        _title_block(stack, style, particulars, width),
        *(_face(setup, style, width) for setup in setups),
        column([_heading(f"Assembly from the side, +{axis} up, air dashed"), elevation(stack, style)], 4),
    ]
    if particulars.dimensions:
        rows = [(name, f"{value:.4f}") for name, value in particulars.dimensions.items()]
        sections.append(column([_heading("Named dimensions"), table(("dimension", "mm"), rows, width)], 3))
    return svg_text(sections, width, particulars.title)


def _scale(stack: Stack) -> float:
    """Choose the largest scale that fits the sheet. A part with too many faces for that gets a larger sheet."""
    faces = stack.layers.us, stack.layers.vs
    rooms = _WIDTH - 2 * ORDINATE_ROOM, _TALLEST_VIEW
    most = min(room / float(np.ptp(at)) for room, at in zip(rooms, faces, strict=True))
    most = min([most, *(_WIDEST_GUIDE / port.a for port in stack.block.part.ports)])
    least = min(max(PITCH * len(at) / float(np.ptp(at)) for at in faces), 4 * most)
    fitting = next((scale for scale in _SCALES if scale <= most), _SCALES[-1])
    return max(fitting, next((scale for scale in _SCALES[::-1] if scale >= least), _SCALES[0]))


def _heading(words: str) -> Panel:
    return lines([words], "heading", 4)


def _wrapped(words: str, width: float, size: float = LETTER, indent: str = "") -> list[str]:
    return textwrap.wrap(printable(words), int(width / text_width("m", size)), subsequent_indent=indent) or [""]


def _title_block(stack: Stack, style: Style, particulars: Particulars, width: float) -> Panel:
    radius, tolerance = stack.layers.radius, particulars.tolerance
    facts = {
        "material": particulars.material or "not stated",
        "tolerance": f"±{tolerance:g} mm on every cut dimension" if tolerance else "not stated",
        "inside corners": f"R{radius:g}, which is part of the tuning" if radius else "sharp",
        "block": " x ".join(map(style.figure, np.ptp(stack.block.bounds, axis=0))),
        "units": "mm",
        "scale": f"{style.scale:g}:1" if style.scale >= 1 else f"1:{1 / style.scale:g}",
    }
    u, v = ("xyz"[k] for k in axes_across(stack.layers.axis))
    datum = (
        f"X and Y run from the datum mark, which is the same edge of the block on every piece: {u} = "
        f"{stack.layers.us[0]:.10g}, {v} = {stack.layers.vs[0]:.10g} in the STEP files. "
        "Depths are from the face shown. "
        "Pockets are listed to their sharp corners: where they adjoin, they are one cut, and only the corners drawn "
        "round have a radius. Do not break the other edges inside the guide."
    )
    notes = [f"{n}. {note}" for n, note in enumerate([datum, *workshop_notes(stack, setups_of(stack))], 1)]
    panels = [
        lines(_wrapped(particulars.title, width, 6), "title", 6),
        table(list(facts), [list(facts.values())], width, words=len(facts)),
        lines([line for note in notes for line in _wrapped(note, width, indent="   ")]),
    ]
    if ports := _port_rows(stack, style):
        panels.insert(2, table(("port", "face", "guide", "run on"), ports, width, words=2))
    return column(panels, 3)


def _port_rows(stack: Stack, style: Style) -> list[tuple[str, ...]]:
    return [
        (
            f"P{n + 1}",
            face_name(port.axis, port.direction),
            f"{port.a:g} x {port.b:g}",
            "BLIND" if length is None else style.figure(length),
        )
        for n, (port, length) in enumerate(zip(stack.block.part.ports, stack.block.run_on, strict=True))
    ]


def _face(setup: Setup, style: Style, width: float) -> Panel:
    name, thickness = setup.plate.name, style.figure(setup.thickness)
    if not setup.cuts:
        size = " x ".join(map(style.figure, np.ptp(setup.outline, axis=0)))
        small = replace(style, scale=_PLAIN_PLATE / np.ptp(setup.outline, axis=0).max())
        return column(
            [_heading(f"{name}: a plain plate, {size}, {thickness} thick (not to scale)"), plan(setup, small)], 4
        )
    corners = f", inside corners R{setup.stack.layers.radius:g}" if setup.stack.layers.radius else ""
    panels = [
        _heading(f"{name}: {setup.face} face, {thickness} thick{corners}"),
        _key(setup, style),
        plan(setup, style),
    ]
    if rows := [(str(n), *_pocket_row(pocket, setup, style)) for n, pocket in enumerate(setup.pockets, 1)]:
        header = "pocket", "X from", "X to", "Y from", "Y to", "X size", "Y size", "depth"
        panels.append(table(header, rows, width))
    return column(panels, 4)


def _pocket_row(pocket: Pocket, setup: Setup, style: Style) -> list[str]:
    figures = [*pocket.corners.T.ravel(), *np.ptp(pocket.corners, axis=0)]
    depth = "see both faces" if pocket.depth is None else style.figure(pocket.depth)
    return [*map(style.figure, figures), "through" if depth == style.figure(setup.thickness) else depth]


def _key(setup: Setup, style: Style) -> Panel:
    depths = {
        "through" if cut.through else f"{style.figure(cut.depth)} deep": shade(setup, cut.depth) for cut in setup.cuts
    }
    key = Panel(0, 0)
    for n, (words, fill) in enumerate({"uncut": METAL, **depths}.items()):
        x, y = n % 10 * 36, n // 10 * (ROW + 1)
        key.rectangle([(x, y), (x + 7, y + ROW)], "thin", fill)
        key.text(x + 9, y + ROW / 2, words)
        key.width, key.height = max(key.width, x + 36), y + ROW
    return key
