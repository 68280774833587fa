"""The pieces as DXF: closed outlines with true arcs, and the holes, as seen from the face that is cut."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
from ezdxf import options, units  # type: ignore[attr-defined]
from ezdxf.filemanagement import new

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.flange_view import holes_of
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.particulars import NOT_MET, Particulars
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import Setup
from cavitas.geometry.flange_room import Seat
from cavitas.text import printable

_QUARTER_CIRCLE = math.tan(math.pi / 8)  # the bulge of an arc is the tangent of a quarter of its angle
_RED, _WHITE, _GREY = 1, 7, 8
_DEPTH_COLOURS = (1, 5, 3, 6, 4, 30)
_HOLE_COLOURS = {"joint": 140, "dowel": 200, "tuning": 40, "flange": 90}
_LINE = 100  # letters


def dxf_text(setups: Sequence[Setup], particulars: Particulars) -> str:
    """Render the setups, and then the flanges, as DXF text that is the same on every run."""
    # Only this switch keeps dates and random identifiers out of the file.
    before, options.write_fixed_meta_data_for_testing = options.write_fixed_meta_data_for_testing, True
    try:
        return _Dxf(setups[0].outline).written(setups, particulars)
    finally:
        options.write_fixed_meta_data_for_testing = before


class _Dxf:
    """A document being filled. The first view has its datum at the origin, and each other lies below the last."""

    def __init__(self, outline: Reals) -> None:
        self.document = new("R2010", units=units.MM)
        self.space = self.document.modelspace()
        self.width, height = np.ptp(outline, axis=0).tolist()
        self.letter, self.top, self.datum = max(self.width, height) / 60, float(outline[1, 1]), 0

    def written(self, setups: Sequence[Setup], particulars: Particulars) -> str:
        self._write(particulars.title, 0, head := self.top + 4 * self.letter)
        if particulars.shortfalls:
            rows = [row for shortfall in particulars.shortfalls for row in textwrap.wrap(shortfall, _LINE)]
            for words, size in (*((row, 1) for row in rows[::-1]), (NOT_MET, 3)):
                self._write(words, 0, head := head + 2 * self.letter, "NOT_MET", _RED, size * self.letter)
        for setup in setups:
            self._face(setup)
        for mount in setups[0].stack.block.outside.mounts:
            self._flange(setups[0].stack, mount.seat)
        head += 4 * self.letter
        self.document.set_modelspace_vport(max(head - self.top, self.width), (self.width / 2, (head + self.top) / 2))
        # Left to itself, ezdxf lists the classes in the order of a set.
        for name in sorted(self.document.entitydb.dxf_types_in_use()):
            self.document.classes.add_class(name)
        stream = io.StringIO()
        self.document.write(stream)
        return stream.getvalue()

    def _begin(self, caption: str, box: Reals) -> None:
        """Start a view of this extent, below the last one."""
        self.datum = 10 * math.floor((self.top - box[1, 1]) / 10)
        self._write(f"{caption} at 0, {self.datum}", 0, self.datum + box[1, 1] + self.letter)
        self.top = float(self.datum + box[0, 1] - 5 * self.letter)

    def _face(self, setup: Setup) -> None:
        prefix = f"{setup.plate.name}_{'TOP' if setup.side > 0 else 'BOTTOM'}".upper()
        self._begin(f"{setup.name}, {setup.thickness:.10g} mm thick, datum", setup.outline)
        self._loops(setup.outside.silhouette, f"{prefix}_OUTLINE", _WHITE)
        for depth, courses in setup.outside.steps.items():
            self._loops(courses if depth else (), f"{prefix}_OUTSIDE_{depth:.10g}", _GREY)
        depths = sorted({cut.depth for cut in setup.cuts})
        for cut in setup.cuts:
            layer = f"{prefix}_THROUGH" if cut.through else f"{prefix}_DEPTH_{cut.depth:.10g}"
            colour = _DEPTH_COLOURS[depths.index(cut.depth) % len(_DEPTH_COLOURS)]
            self._loops((np.array(loop, float) for loop in cut.region), layer, colour)
        for hole in setup.holes:
            self._hole(hole, setup.seen(np.array(hole.entry)), prefix)

    def _flange(self, stack: Stack, seat: Seat) -> None:
        corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) / 2
        prefix, outline = f"PORT_{seat.number}", corners * (seat.flange.width, seat.flange.height, 0)
        self._begin(f"port {seat.number} from outside, flange {seat.flange.name}, centre", outline[::2])
        self._loops([outline], f"{prefix}_OUTLINE", _WHITE)
        self._loops([corners * (seat.port.a, seat.port.b, 0)], f"{prefix}_GUIDE", _GREY)
        for wanted, hole in zip(seat.flange.holes, holes_of(stack, seat), strict=True):
            # A hole along the cutter is in its piece's own view.
            if hole.axis != stack.layers.axis:
                self._hole(hole, np.array([wanted.x, wanted.y]), prefix)

    def _hole(self, hole: Hole, at: Reals, prefix: str) -> None:
        (x, y), layer = (at + np.array([0, self.datum])).round(9).tolist(), f"{prefix}_{hole.purpose.upper()}"
        circles = {layer: hole.diameter} | ({f"{layer}_COUNTERBORE": hole.counterbore[0]} if hole.counterbore else {})
        for name, diameter in circles.items():
            self.space.add_circle((x, y), diameter / 2, dxfattribs=self._layer(name, _HOLE_COLOURS[hole.purpose]))
        reach = 0.4 * max(circles.values())
        self._write(hole.label, x + reach, y + reach, "LABELS", _GREY, min(self.letter, hole.diameter / 2))

    def _loops(self, courses: Iterable[Reals], layer: str, colour: int) -> None:
        for course in courses:
            points = (course + np.array([0, self.datum, 0])).round(9) * (1, 1, _QUARTER_CIRCLE)
            # Two arcs, or an arc and a corner, may meet with no wall between them.
            points = points[(points[:, :2] != np.roll(points[:, :2], -1, axis=0)).any(axis=1)]
            self.space.add_lwpolyline(points.tolist(), format="xyb", close=True, dxfattribs=self._layer(layer, colour))

    def _write(self, text: str, x: float, y: float, layer: str = "TEXT", colour: int = _GREY, size: float = 0) -> None:
        keys = self._layer(layer, colour) | {"insert": (x, float(y))}
        self.space.add_text(_literal(text), height=size or self.letter, dxfattribs=keys)

    def _layer(self, name: str, colour: int) -> dict[str, object]:
        if name not in self.document.layers:
            self.document.layers.add(name, color=colour)
        return {"layer": name}


def _literal(text: str) -> str:
    """Escape the sequences that CAD programs read as codes in a text: %%, %<, ^, \\U+ and \\M+."""
    text = printable(text)[:250].replace("^", "^ ").replace("\\U+", "\\U+005CU+").replace("\\M+", "\\U+005CM+")
    return text.replace("%", "%%%") if "%%" in text or "%<" in text else text
