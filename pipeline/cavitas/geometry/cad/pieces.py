"""The recipes of the solids: the air, each piece of metal, and the tuning screws, with the volume of every step."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.boxes import meets
from cavitas.geometry.cad.layers import Layers, area
from cavitas.geometry.cad.plates import Plate, Stack
from cavitas.geometry.cad.solids import Cylinder, Operation, Prism, Solid
from cavitas.geometry.fasteners import tuning_screw
from cavitas.geometry.part import Part, Point, Screw, as_point, cells_within
from cavitas.spec.threads import thread_of


def air_solid(part: Part) -> Solid:
    """Describe the air, less the tuning screws that stand in it."""
    layers = Layers.of(part)
    prisms, volume = _air(layers, 0, layers.air.shape[2])
    tips = [Cylinder(s.base, _along(s, s.depth), s.diameter) for s in part.screws if s.depth > 0]
    return Solid(
        "air", (Operation("the air", prisms, volume), Operation("the tuning screws", tips, -_volume(tips), cut=True))
    )


def piece_solid(stack: Stack, plate: Plate) -> Solid:
    """Describe a piece: its outer shape, less its air, less its holes.

    The air and the holes take away their whole volumes only if none breaks into another, or out through a side.
    """
    outside, axis, stock = stack.block.outside, stack.layers.axis, stack.bounds(plate)
    body, pads = (
        [np.clip(box, *stock) for box in boxes if meets(box, stock, 0)] for boxes in ([outside.body], outside.pads)
    )
    cutting = [relief for relief in outside.reliefs if meets(relief.box, stock, 0)]
    reliefs = [Prism((relief.loop(axis),), axis, *relief.box[:, axis].tolist()) for relief in cutting]
    shape = outside.blocks(stock[None])
    cells = np.einsum("i,j,k,ijk->ijk", *map(np.diff, shape.faces), shape.air)
    # The grid has sharp corners, where the cutter leaves up to four fillets in each relief.
    fillets = sum((4 - math.pi) * relief.radius**2 for relief in cutting) * stack.thickness(plate)
    blank = float(cells[cells_within(shape.faces, stock)].sum()) + fillets / 2
    air, volume = _air(stack.layers, plate.first, plate.stop)
    holes = [Cylinder(*each) for hole in stack.holes if plate.name in hole.pieces for each in hole.cylinders]
    steps = (
        Operation("the body", body),
        Operation("the reliefs", reliefs, cut=True),
        Operation("the outer shape", pads, blank, give=fillets / 2),
        Operation("the air", air, -volume, cut=True),
        Operation("the holes", holes, -sum(_share(hole, axis, stock[:, axis]) for hole in holes), cut=True),
    )
    return Solid(plate.name, steps, meshed=True)


def screw_solids(stack: Stack) -> Iterator[Solid]:
    """Describe each tuning screw. In its hole it is as thin as the tap drill, so as not to overlap the lid."""
    holes = [hole for hole in stack.holes if hole.purpose == "tuning"]
    for screw, hole in zip(stack.block.part.screws, holes, strict=True):
        length = tuning_screw(thread_of(screw.diameter, screw.pitch), hole.depth + screw.depth)[1]
        tip, base, top = (_along(screw, depth) for depth in (screw.depth, min(screw.depth, 0), screw.depth - length))
        lengths = [Cylinder(top, hole.entry, screw.diameter), Cylinder(hole.entry, base, hole.diameter)]
        lengths += [Cylinder(base, tip, screw.diameter)] * (screw.depth > 0)
        yield Solid(f"screw {screw.name}", (Operation("the screw", lengths, _volume(lengths)),))


def _along(screw: Screw, depth: float) -> Point:
    return as_point(screw.base + np.multiply(screw.axis, depth))


def _air(layers: Layers, first: int, stop: int) -> tuple[list[Prism], float]:
    prisms = [Prism(region, layers.axis, low, high) for region, low, high in layers.prisms(first, stop)]
    return prisms, sum(sum(map(area, prism.region)) * (prism.high - prism.low) for prism in prisms)


def _volume(cylinders: Sequence[Cylinder]) -> float:
    return sum(math.pi / 4 * each.diameter**2 * math.dist(each.start, each.end) for each in cylinders)


def _share(cylinder: Cylinder, axis: int, levels: Reals) -> float:
    """Compute the volume of a cylinder that lies between two levels."""
    start, end, radius = cylinder.start[axis], cylinder.end[axis], cylinder.diameter / 2
    if start != end:
        return math.pi * radius**2 * float(np.ptp(np.clip([start, end], *levels)))
    sines = np.clip((levels - start) / radius, -1, 1)
    return radius**2 * float(np.ptp(np.arcsin(sines) + sines * np.sqrt(1 - sines**2))) * math.dist(*cylinder[:2])
