"""Right-angled bends in the H or the E plane, whose outer corner is mitred in steps.

         │ 2 │
         │   └──────
         └┐       1
           └┐_______

A mitre is measured along each outer wall, from where the two would meet.
"""

from dataclasses import replace

import numpy as np

from cavitas.geometry.layout import Dimensions, FreeLength, Layout
from cavitas.geometry.leads import guide_port
from cavitas.geometry.part import Part, Point, Port, as_box, as_point
from cavitas.spec.waveguide import Waveguide

MITRE, STEPS = "bend mitre length", 4
_SHALLOWEST, _DEEPEST = 0.25, 0.9  # mitres, in widths of the guide


def width_across(port: Port, turn: Point) -> float:
    """Give the side of a port's guide that lies in the plane of a bend."""
    return port.b if turn[port.e_axis] else port.a


def mitre_steps(width: float, least: float) -> int:
    """Count the steps of a mitre, of which each must be `least` long."""
    return int(np.clip(0.4 * width // max(least, 1e-9), 1, STEPS))


def mitre_length(width: float, steps: int, least: float = 0) -> FreeLength:
    """Give a mitre's limits, and the start at which the guide keeps its width across the corner."""
    low = max(_SHALLOWEST * width, steps * least)
    # A stair's corners reach half a step further than its ends.
    return FreeLength(MITRE, low, _DEEPEST * width, max(low, (2 - np.sqrt(2)) * width / (1 + 0.5 / steps)))


def with_bend(part: Part, index: int, turn: Point, mitre: float, steps: int, lead: float) -> Part:
    """Add a bend on the face of port `index`, and then `lead` of guide towards `turn`. The field turns with it."""
    port, side = part.ports[index], np.array(turn, float)
    ahead, width = np.array(port.outward, float), width_across(port, turn)
    half = abs(np.cross(ahead, side)) * (port.a + port.b - width) / 2
    inner, stairs = port.center + side * width / 2, np.linspace(0, mitre, steps + 1).round(4)
    air = [
        as_box(inner - half, inner + half + ahead * (width - x) - side * (width - y))
        for x, y in zip(stairs, stairs[::-1], strict=True)
    ]
    field = -ahead * (side @ port.e_field) if turn[port.e_axis] else port.e_field
    end = Port(as_point(inner + ahead * width / 2 + side * lead), as_point(side), as_point(field), port.a, port.b)
    ports = (*part.ports[:index], end, *part.ports[index + 1 :])
    return replace(part, air=(*part.air, *air, end.guide_box(-lead, 0)), ports=ports)


def bend_alone(port: Port, turn: Point, mitre: float, steps: int) -> Part:
    """Build the bend that a port would get, with a broad wall of guide on each side."""
    back = replace(port, center=port.ahead(-port.a), outward=as_point(np.negative(port.outward)))
    return with_bend(Part((port.guide_box(-port.a, 0),), (back, port)), 1, turn, mitre, steps, port.a)


def bend_layout(guide: Waveguide) -> Layout:
    """Lay out a bend in the H plane, with the mitre as its one dimension."""

    def build(values: Dimensions) -> Part:
        return bend_alone(guide_port(guide, 0, 0, -1), (0, 1, 0), values[MITRE], STEPS)

    return Layout((), (), build, lambda _: {}, guide, {}, lengths=(mitre_length(guide.a, STEPS),))
