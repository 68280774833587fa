"""The whole plan of the metal round a part: its shape, its split, its holes, and the notes on them."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from cavitas.geometry.cad.block import block_round, flanged_block, sizes_for, snapped
from cavitas.geometry.cad.fittings import flange_holes, tuning_holes
from cavitas.geometry.cad.joints import Fastening, fastening
from cavitas.geometry.cad.plates import Stack, split
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import flange_fault, lock_nuts
from cavitas.geometry.part import Part, cells_within, filled
from cavitas.spec.flange import Flange

_ENOUGH = 4  # screws in a joint
_WIDENINGS = 4  # of the wall, each by a screw's head
_LOOSE = 1.5  # pitches; a wall further than this from a screw is noted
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
    return _finished(*min(tried, key=lambda each: _faults(*each)), sizes)


def _why_no_flange(part: Part, flange: Flange | None, given: str | None) -> str | None:
    if not part.ports:
        return "the part has no ports"
    if not flange:
        remedy = "A table of outline and holes, as the flange under [build], makes the design bring its ports out"
        return given or f"cavitas knows no standard flange for this guide. {remedy}"
    fault = flange_fault(part, flange)
    return fault and f'{fault}. With flange = "standard" under [build], the design brings its ports out'


def _faults(stack: Stack, held: Fastening | None) -> tuple[int, bool, bool]:
    """Rate a plan, the worst fault first: the screws that a joint lacks, a spoilt plate, and a want of dowels."""
    return max(_ENOUGH - held.fewest, 0) if held else 0, bool(_spoilt(stack)), bool(held and not held.dowelled)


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
    return replace(stack, notes=(*_on_flanges(stack), *spoilt, *_on_joints(stack, held, sizes), *_on_tuning(stack)))


def _on_flanges(stack: Stack) -> Iterator[str]:
    mounts = stack.block.outside.mounts
    if not mounts:
        yield f"The ports have no flanges: {stack.block.why_no_flange}."
        return
    flange = mounts[0].seat.flange
    source = "Its figures are not taken from the standard itself, so check" if flange.guides else "Check"
    yield f"Each port has a {flange.name} flange. {source} its holes against the mating part."
    if flange.outline == "round":
        yield f"The round flange is drilled in a flat face at least {flange.width:g} mm square, with no raised boss."
    blind = [f"port {mount.seat.number}" for mount in mounts if mount.blind]
    if blind and not any(hole.thread for hole in flange.holes):
        yield (
            f"There is no room for nuts behind the flange of {', '.join(blind)}. Its holes are blind and tapped "
            f"{flange.screw.name}, so the mating flange needs plain ones."
        )
    if stack.plates[1:] and any(mount.seat.port.axis != stack.layers.axis for mount in mounts):
        yield "Face and drill the flanges with the pieces dowelled and screwed together."
    if straddling := [hole.label for hole in stack.holes if hole.pieces[1:]]:
        yield f"These holes straddle a joint, and must be drilled assembled: {', '.join(straddling)}."


def _on_joints(stack: Stack, held: Fastening | None, sizes: Sizes) -> Iterator[str]:
    if not held:
        return
    counts = Counter(hole.fastener for hole in held.holes if hole.fastener and hole.purpose == "joint")
    if counts:
        screws = " and ".join(f"{count} screws {name}" for name, count in counts.items())
        yield f"Close the joints with {screws}. Tighten them in turn, from the middle outward."
    if held.fewest < _ENOUGH:
        yield f"A joint has room for only {held.fewest} screws. Clamp or solder it."
    elif held.furthest > _LOOSE * sizes.pitch:
        yield (
            f"Some walls are up to {held.furthest:.0f} mm from a screw, as none fits nearer. "
            "Check that they touch across the joint, or solder them."
        )
    if held.dowelled:
        yield f"The two dowels are tight in the {stack.plates[0].name}. The pieces line up on them only one way round."
    else:
        yield "There is no room for dowels. Line the pieces up by their edges."


def _on_tuning(stack: Stack) -> Iterator[str]:
    screws, nuts = stack.block.part.screws, lock_nuts(stack.block.part)
    if screws:
        yield "Face each tuning screw's tip flat, and set it to its depth from the inner face. Deburr its hole inside."
    centres = np.reshape([screw.base for screw in screws], (-1, 3))
    radii = np.ptp(nuts, axis=1).min(axis=1) / 2
    close = (cdist(centres, centres) < radii + radii[:, None]).sum(axis=1) > 1
    if close.any():
        names = ", ".join(screw.name for screw in compress(screws, close))
        yield f"Standard lock nuts would touch on {names}. Use small-pattern nuts, or self-locking screws."
