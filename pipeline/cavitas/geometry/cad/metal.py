"""The whole plan of the metal round a part: its shape, its split, its holes, and the notes on them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import ndimage

from cavitas.geometry.cad.block import block_round, flanged_block, sizes_for, snapped
from cavitas.geometry.cad.fitting_notes import on_flanges, on_joints, on_tuning
from cavitas.geometry.cad.fittings import flange_holes, tuning_holes
from cavitas.geometry.cad.joints import ENOUGH, Fastening, fastening
from cavitas.geometry.cad.plates import Stack, split
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import flange_fault
from cavitas.geometry.part import Part, cells_within, filled
from cavitas.spec.flange import Flange

_WIDENINGS = 4  # of the wall, each by a screw's head
_FOIL = 0.5  # mm


def stack_of(
    part: Part, flange: Flange | None = None, compared: Collection[int] = (), why_none: str | None = None
) -> Stack:
    """Plan the pieces of a part with all their holes. They have the flange if every port has room for it.

    `why_none` says why no flange is given, where that is not for want of a standard one.
    """
    why = _why_no_flange(snapped(part), flange, why_none)

    def shaped(sizes: Sizes, blind: bool) -> Stack:
        block = flanged_block(part, flange, sizes, blind) if flange and not why else block_round(part, compared, sizes)
        return split(replace(block, why_no_flange=why))

    sizes = sizes_for(part)
    first = shaped(sizes, False)
    if (stouter := Sizes.of(sizes.a, first.faces[-1] - first.faces[1] + sizes.thread.diameter)) != sizes:
        sizes, first = stouter, shaped(stouter, False)
    tried: list[tuple[Stack, Fastening | None]] = []
    # Room for nuts is given up only if it takes the room of the joint's screws, or cuts a plate in two.
    for blind in (False, True)[: 1 + any(not mount.blind for mount in first.block.outside.mounts)]:
        for n in range(_WIDENINGS + 1):
            wider = replace(sizes, widened=n * sizes.counterbore)
            stack = shaped(wider, blind) if n or blind else first
            held = fastening(stack, wider) if stack.plates[1:] else None
            tried.append((stack, held))
            if not any(_faults(stack, held)):
                return _finished(stack, held, sizes)
        if any(not any(_faults(*each)[:3]) for each in tried):
            break
    return _finished(*min(tried, key=lambda each: _faults(*each)), sizes)


def _why_no_flange(part: Part, flange: Flange | None, given: str | None) -> str | None:
    if not part.ports:
        return "the part has no ports"
    if not flange:
        remedy = "A table of outline and holes, as the flange under [build], makes the design bring its ports out"
        return given or f"cavitas knows no standard flange for this guide. {remedy}"
    fault = flange_fault(part, flange)
    remedy = '. With flange = "standard" under [build], the design brings its ports out'
    return fault and fault + remedy * bool(flange.guides)


def _faults(stack: Stack, held: Fastening | None) -> tuple[int, bool, bool, bool]:
    """Rate a plan, the worst fault first: too few screws, a spoilt plate, no dowels, and dowels in the screws' way."""
    if not held:
        return 0, bool(_spoilt(stack)), False, False
    return max(ENOUGH - held.fewest, 0), bool(_spoilt(stack)), not held.dowelled, held.displaced


def _spoilt(stack: Stack) -> list[str]:
    """Name the plates that the reliefs cut apart, or down to a foil."""
    outside, axis, spoilt = stack.block.outside, stack.layers.axis, []
    if not outside.reliefs:
        return []
    air = stack.block.part.boxes
    shape = outside.blocks(air, np.array([stack.bounds(plate) for plate in stack.plates]))
    metal = shape.air & ~filled(shape.faces, air)
    for plate in stack.plates:
        stock = stack.bounds(plate)
        ledges = (r.side * (r.box[int(r.side < 0), axis] - stock[int(r.side < 0), axis]) for r in outside.reliefs)
        pieces = ndimage.label(metal[cells_within(shape.faces, stock)])[1]
        if pieces > plate.pieces or any(0 < ledge < _FOIL for ledge in ledges):
            spoilt.append(plate.name)
    return spoilt


def _finished(stack: Stack, held: Fastening | None, sizes: Sizes) -> Stack:
    stack = replace(stack, holes=(*flange_holes(stack), *(held.holes if held else ()), *tuning_holes(stack)))
    spoilt = [f"The cuts round the flanges leave the {name} in pieces, or as thin as foil." for name in _spoilt(stack)]
    return replace(stack, notes=(*on_flanges(stack), *spoilt, *on_joints(stack, held, sizes), *on_tuning(stack)))
