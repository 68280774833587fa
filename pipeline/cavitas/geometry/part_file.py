"""The JSON part file: its reader, its checks and its writer."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from cavitas.errors import InputError
from cavitas.files import PathLike, read_json, write_json
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.measure import plain_length, room_ahead, thinnest_feature
from cavitas.geometry.part import Part, Port, Screw, as_box, as_point
from cavitas.geometry.screws import screw_fault
from cavitas.schema import Many, Moderate, Name, Table, validate

_MOST_BLOCKS = 50_000_000
# A fraction of the broad wall. The time step shrinks with the thinnest feature, so a sliver would take days.
_THINNEST = 1e-3


def _along_an_axis(vector: tuple[float, ...]) -> tuple[float, ...]:
    size = np.abs(vector)
    if (size > 1e-9 * size.max()).sum() != 1:
        raise ValueError("must lie along one axis, like [0, 0, 1].")
    return tuple(np.round(np.divide(vector, size.max())))


def _solid(box: tuple[float, ...]) -> tuple[float, ...]:
    if (np.subtract(box[3:], box[:3]) < 1e-5).any():
        raise ValueError("has no volume. Write [x0, y0, z0, x1, y1, z1], the lower corner first.")
    return box


Millimetres = Moderate
Vector = Annotated[Many[Millimetres], Field(min_length=3, max_length=3)]
Direction = Annotated[Vector, AfterValidator(_along_an_axis)]
Corners = Annotated[Many[Millimetres], Field(min_length=6, max_length=6), AfterValidator(_solid)]


class _StoredPort(Table):
    center: Vector = Field(examples=['"center": [0, 0, 5.08]'])
    outward: Direction = Field(examples=['"outward": [-1, 0, 0]'])
    e_field: Direction = Field(examples=['"e_field": [0, 0, 1]'])
    a: Millimetres = Field(gt=0.01, examples=['"a": 22.86'])
    b: Millimetres = Field(gt=0.01, examples=['"b": 10.16'])


class _StoredScrew(Table):
    name: Name = ""
    base: Vector = Field(examples=['"base": [10, 0, 10.16]'])
    axis: Direction = Field(examples=['"axis": [0, 0, -1]'])
    diameter: Millimetres = Field(gt=0.01, examples=['"diameter": 3'])
    depth: Millimetres = Field(ge=0, examples=['"depth": 1.2'])
    pitch: Millimetres = Field(0, ge=0)


class _StoredPart(Table):
    format: int
    air: Many[Corners] = Field(min_length=1, max_length=10_000, examples=['"air": [[x0, y0, z0, x1, y1, z1]]'])
    ports: Many[_StoredPort] = Field(min_length=1, max_length=64, examples=['"ports": [{"center": [x, y, z], ...}]'])
    corner_radius: Millimetres = Field(0, ge=0)
    cutter_axis: Direction | None = None
    screws: Many[_StoredScrew] = Field((), max_length=256)


def read_part(path: PathLike) -> Part:
    """Read a part file, and refuse it if its ports, its thinnest feature or its corner radius cannot be simulated."""
    stored = validate(_StoredPart, read_json(path), path)
    if stored.corner_radius and stored.cutter_axis is None:
        raise InputError(f'{path}: cutter_axis: missing, and corner_radius needs it. Add "cutter_axis": [0, 0, 1].')
    part = Part(
        tuple(as_box(box[:3], box[3:]) for box in stored.air),
        tuple(Port(as_point(p.center), as_point(p.outward), as_point(p.e_field), p.a, p.b) for p in stored.ports),
    )
    if stored.corner_radius and stored.cutter_axis:
        part = replace(part, corner_radius=stored.corner_radius, cutter_axis=int(np.flatnonzero(stored.cutter_axis)[0]))
    if np.prod([float(len(np.unique(part.boxes[:, :, axis]))) for axis in range(3)]) > _MOST_BLOCKS:
        raise InputError(f"{path}: air: too many different faces to mesh. Simplify the part or split it.")
    for number, port in enumerate(part.ports, 1):
        if fault := _port_fault(part, port, part.ports[: number - 1]):
            raise InputError(f"{path}: ports[{number}]: {fault}")
    if fault := _sliver_fault(part):
        raise InputError(f"{path}: air: {fault}")
    if fault := radius_fault(part):
        raise InputError(f"{path}: corner_radius: {fault}")
    for number, one in enumerate(stored.screws, 1):
        screw = Screw(one.name, as_point(one.base), as_point(one.axis), one.diameter, one.depth, one.pitch)
        if fault := screw_fault(part, screw):
            raise InputError(f"{path}: screws[{number}]: {fault}. Check its base, axis, diameter and depth.")
        part = replace(part, screws=(*part.screws, screw))
    return part


def _sliver_fault(part: Part) -> str | None:
    """Describe a wall or gap that is too thin to simulate, or return None if there is none.

    Boxes that were meant to touch, but were rounded differently, leave a foil of metal between them.
    """
    thinnest, least = thinnest_feature(part), _THINNEST * min(port.a for port in part.ports)
    if thinnest >= least:
        return None
    _, axis, face = min(
        (abs(high - low - thinnest), axis, low)
        for axis, faces in zip("xyz", part.blocks.faces, strict=True)
        for low, high in pairwise(faces)
    )
    return (
        f"has a wall or gap of only {thinnest:.2g} mm at {axis} = {face:.10g}. "
        f"Make the boxes there meet exactly, or widen it to over {least:.2g} mm."
    )


def _port_fault(part: Part, port: Port, earlier: tuple[Port, ...]) -> str | None:
    if port.axis == port.e_axis:
        return "e_field is parallel to outward. Point it across the guide, along b."
    if port.b >= port.a:
        return "a must be the broad wall, wider than b, and e_field must lie along b."
    if any(other.center == port.center for other in earlier):
        return "is at the same place as an earlier port. Remove one."
    length = plain_length(part, port)
    if length == 0 or room_ahead(part, port) == 0:
        return f"is not a {port.a:g} x {port.b:g} mm end face of the air. Check center, outward, e_field, a and b."
    if length < port.a / 2 - 1e-3:
        return f"has only {length:.4g} mm of plain guide behind it. Lengthen that to {port.a / 2:g} mm, half of a."
    return None


def write_part(path: PathLike, part: Part) -> None:
    cutter = {"corner_radius": part.corner_radius, "cutter_axis": [int(k == part.cutter_axis) for k in range(3)]}
    ports = [asdict(port) for port in part.ports]
    screws = {"screws": [asdict(screw) for screw in part.screws]} if part.screws else {}
    write_json(path, {**(cutter if part.corner_radius else {}), "air": part.air, "ports": ports, **screws})
