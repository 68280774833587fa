"""The drawing's notes for the workshop: joints, ports, the cutter and weak metal."""

from collections.abc import Iterator, Sequence

import numpy as np

from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import Setup, face_name

_LONG_REACH = 5  # diameters; beyond this an end mill bends and chatters

BLIND = "Its guide ends blind in the CAD files, and must be led out before the part is made."
UNEQUAL = "That changes the phases between the ports, which the lines outside must make up for."


def workshop_notes(stack: Stack, setups: Sequence[Setup]) -> list[str]:
    return [*_joints(stack), *stack.notes, *_ports(stack), *_cutter(stack, setups), *_weak_metal(stack)]


def reading_notes(stack: Stack) -> list[str]:
    """Say how the drawing's figures are to be read."""
    datum = ", ".join(f"{axis} = {at + 0.0:.10g}" for axis, at in zip("xyz", stack.block.bounds[0], strict=True))
    radii = " and ".join(f"R{radius:g}" for radius in sorted({relief.radius for relief in stack.block.outside.reliefs}))
    return [
        f"All figures run from one datum, the corner of the stock at {datum} in the STEP files. "
        "A plan marks it, and has X and Y of its own.",
        "A pocket's depth is from the face shown. A hole's is at full diameter, from where it starts: keep the "
        "drill's point short. A plan labels only the holes that are drilled from its face.",
        "Pockets are listed to their sharp corners. Where they adjoin they are one cut, and only the corners drawn "
        "round have a radius. Deburr the other edges inside the guide, but do not break them.",
        *[f"The cuts outside the guide have corners of {radii}, as drawn. A smaller cutter will do."] * bool(radii),
        f"Mark the ports' names{' and those of the tuning screws' * bool(stack.block.part.screws)} on the outside, as "
        "the plans give them. Tuning advice goes by those names.",
    ]


def _joints(stack: Stack) -> Iterator[str]:
    axis, levels = "xyz"[stack.layers.axis], [stack.layers.levels[plate.first] for plate in stack.plates[1:]]
    if not levels:
        yield f"The part is cut in one piece, with the cutter along {axis}."
        return
    yield (
        f"The block is split at {axis} = {', '.join(f'{level:.10g}' for level in levels)} mm into "
        f"{', '.join(plate.name for plate in stack.plates)}, with {axis} as in the STEP files. "
        "The joints must touch along every wall."
    )


def _ports(stack: Stack) -> Iterator[str]:
    longer, along_the_cutter = [], []
    for n, (port, length) in enumerate(zip(stack.block.part.ports, stack.block.run_on, strict=True), 1):
        face = face_name(port.axis, port.direction)
        if length is None:
            yield f"Port {n} cannot be reached: other air lies between it and the block's {face} face. {BLIND}"
        elif length:
            longer.append(f"port {n} by {length:.10g} mm to {face}")
        if stack.layers.radius and port.axis == stack.layers.axis:
            along_the_cutter.append(f"port {n}")
    if longer:
        yield (
            f"Guide runs on to the block's faces: {', '.join(longer)}. The simulated response and air.step stop "
            "short of those lengths, each of which adds its phase to its port." + f" {UNEQUAL}" * stack.block.unequal
        )
    if along_the_cutter:
        yield f"A guide along the cutter has the cutter's radius in its four corners: {', '.join(along_the_cutter)}."


def _cutter(stack: Stack, setups: Sequence[Setup]) -> Iterator[str]:
    radius, deepest = stack.layers.radius, max((cut.depth for setup in setups for cut in setup.cuts), default=0)
    if not radius:
        yield (
            "The inside corners are sharp, and no milling cutter can reach into them. Erode or print the part, "
            "or design it again with a corner_radius: a radius added afterwards detunes it."
        )
    elif deepest > _LONG_REACH * 2 * radius:
        yield f"The deepest cut, {deepest:g} mm, is {deepest / 2 / radius:.1f} times the cutter's diameter."


def _weak_metal(stack: Stack) -> Iterator[str]:
    for plate in stack.plates:
        if plate.pieces > 1:
            yield (
                f"The {plate.name} falls into {plate.pieces} pieces: no split across this cutter axis reaches all "
                "the air and keeps them joined. Fix each in place, or print the part."
            )
    for axis in range(3):
        air = np.moveaxis(stack.layers.air, axis, -1)
        if ((air[1:, 1:] == air[:-1, :-1]) & (air[1:, :-1] == air[:-1, 1:]) & (air[1:, 1:] != air[1:, :-1])).any():
            yield "Two boxes of air meet along an edge only, where the metal has no thickness. That cannot be made."
            return
