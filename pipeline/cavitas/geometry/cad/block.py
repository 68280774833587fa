"""The block of metal round a part, with every port brought out to its surface."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import grown
from cavitas.geometry.cad.mounts import outside_with
from cavitas.geometry.cad.outside import Outside
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import THINNEST_FACE, seats_of
from cavitas.geometry.measure import corners, room_ahead
from cavitas.geometry.part import DECIMALS, Blocks, Box, Part, Port, as_box, as_point, cells_within
from cavitas.spec.flange import Flange

_WELD = 1e-5  # mm; gmsh cannot triangulate a face narrower than this
_USUAL_GUIDE = 20.0  # mm; the broad wall by which a part with no ports gets its screws
_CLEARANCE = 1 / 100  # of the broad wall, between an extended guide and the air that it passes


@dataclass(frozen=True, eq=False)
class MetalBlock:
    """The stock's bounds, the shape that is cut from it, and the part inside with every port on its surface."""

    part: Part  # with the guides extended
    bounds: Reals
    run_on: tuple[float | None, ...]  # for each port, the guide added; None if other air is in its way
    unequal: bool  # whether ports whose phases are compared got different lengths
    outside: Outside
    why_no_flange: str | None = None


def sizes_for(part: Part) -> Sizes:
    """Choose the screws and walls that suit a part's largest guide."""
    return Sizes.of(max((port.a for port in part.ports), default=_USUAL_GUIDE))


def flanged_block(part: Part, flange: Flange, sizes: Sizes, blind: bool = False) -> MetalBlock:
    """Fit metal round a part whose ports have room for the flange. No guide is extended."""
    part = snapped(part)
    outside = outside_with(part, seats_of(part, flange), sizes, blind=blind)
    return MetalBlock(part, outside.bounds, (0.0,) * len(part.ports), False, outside)


def block_round(part: Part, compared: Collection[int] = (), sizes: Sizes | None = None) -> MetalBlock:
    """Fit a block of metal round the part, and extend each port's guide to the block's face.

    The faces are moved out until the `compared` ports are all extended equally far, if that is possible.
    """
    part = snapped(part)
    bounds = grown(part.bounds, (sizes or sizes_for(part)).walls(part.cutter_axis))
    for axis, direction in {(port.axis, port.direction) for port in part.ports}:
        ports = [port for port in part.ports if (port.axis, port.direction) == (axis, direction)]
        outermost = max(ports, key=lambda port: port.center[axis] * direction)
        if _only_guides_near(part, ports, outermost):
            bounds[int(direction > 0), axis] = outermost.center[axis]
    bounds = corners(as_box(*_evened(bounds, [part.ports[n] for n in compared])))

    run_on: list[float | None] = []
    for n, port in enumerate(part.ports):
        length = round(_to_face(bounds, port), DECIMALS)
        blocked = length and math.isfinite(room_ahead(part, port, _CLEARANCE * port.a))
        run_on.append(None if blocked else length)
        if length and not blocked:
            ports = [*part.ports[:n], replace(port, center=port.ahead(length)), *part.ports[n + 1 :]]
            part = replace(part, air=(*part.air, _guide_ahead(part, port, length)), ports=tuple(ports))
    added = [run_on[n] or 0 for n in compared]
    return MetalBlock(
        part, bounds, tuple(run_on), max(added, default=0) - min(added, default=0) > _WELD, Outside(bounds)
    )


def snapped(part: Part) -> Part:
    """Close the steps that rounding has left between a part's boxes, and between them and its ports."""
    part = replace(part, air=tuple(as_box(*box) for box in welded(part.boxes.reshape(-1, 3)).reshape(-1, 2, 3)))
    return replace(part, ports=tuple(_on_the_air(part, port) for port in part.ports))


def _to_face(bounds: Reals, port: Port) -> float:
    return float(abs(bounds[int(port.direction > 0), port.axis] - port.center[port.axis]))


def _evened(bounds: Reals, ports: list[Port]) -> Reals:
    longest, moved = max((_to_face(bounds, port) for port in ports), default=0), bounds.copy()
    for port in ports:
        moved[int(port.direction > 0), port.axis] = port.ahead(longest)[port.axis]
    return moved if all(abs(_to_face(moved, port) - longest) < _WELD for port in ports) else bounds


def welded(points: Reals) -> Reals:
    """Return the points with coordinates that differ only by rounding made equal."""
    columns = []
    for column in points.T:
        values = np.unique(column)
        firsts = values[np.diff(values, prepend=-np.inf) > _WELD]
        columns.append(firsts[np.searchsorted(firsts, column, side="right") - 1])
    return np.stack(columns, axis=1)


def _on_the_air(part: Part, port: Port) -> Port:
    """Snap a port's centre to the nearby faces of the air.

    A centre that rounding has put just off a face would leave a foil over the port, or in a plate.
    """
    nearest = [faces[np.abs(faces - at).argmin()] for faces, at in zip(part.blocks.faces, port.center, strict=True)]
    return replace(
        port, center=as_point(np.where(np.abs(np.subtract(nearest, port.center)) < 1e-4, nearest, port.center))
    )


def _guide_ahead(part: Part, port: Port, length: float) -> Box:
    """Build the box that extends a port's guide by `length`, snapped to the air's own faces.

    A port's rounded centre may be off those faces by enough to leave a step.
    """
    box = corners(port.guide_box(0, length))
    for axis in (port.broad_axis, port.e_axis):
        faces = part.blocks.faces[axis]
        box[:, axis] = faces[np.abs(faces - box[:, axis, None]).argmin(axis=1)]
    return as_box(*box)


def _only_guides_near(part: Part, ports: list[Port], outermost: Port) -> bool:
    """Test whether the block can end at the outermost port's face without opening any other air."""
    axis, skin = outermost.axis, THINNEST_FACE * outermost.a
    near = part.bounds
    near[int(outermost.direction < 0), axis] = outermost.ahead(-skin)[axis]
    guides = np.array([corners(port.guide_box(-skin, 0, 1e-3)) for port in ports])
    blocks = Blocks.of(part.boxes, near[None], guides)
    for guide in guides:
        blocks.air[cells_within(blocks.faces, guide)] = False
    return not blocks.air[cells_within(blocks.faces, near)].any()
