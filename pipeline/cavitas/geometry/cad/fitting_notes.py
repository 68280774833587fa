"""The workshop's notes on the flanges, the joints' screws and dowels, and the tuning screws."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np
from scipy.spatial.distance import cdist

from cavitas.geometry.cad.joints import ENOUGH, Fastening
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.fasteners import Sizes
from cavitas.geometry.flange_room import lock_nuts

_LOOSE = 1.5  # pitches; a wall further than this from a screw is noted

_TAPPED, _UNSCREWED = "The mating flange needs plain holes.", "Clamp or solder it."
CAUTIONS = _TAPPED, _UNSCREWED  # these end the notes that the engineer needs, as well as the workshop


def on_flanges(stack: Stack) -> Iterator[str]:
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
            f"{flange.screw.name}. {_TAPPED}"
        )
    if stack.plates[1:] and any(mount.seat.port.axis != stack.layers.axis for mount in mounts):
        yield "Face and drill the flanges with the pieces dowelled and screwed together."
    if straddling := [hole.label for hole in stack.holes if hole.pieces[1:]]:
        yield f"These holes straddle a joint, and must be drilled assembled: {', '.join(straddling)}."


def on_joints(stack: Stack, held: Fastening | None, sizes: Sizes) -> Iterator[str]:
    if not held:
        return
    counts = Counter(hole.fastener for hole in held.holes if hole.fastener and hole.purpose == "joint")
    if counts:
        screws = " and ".join(f"{count} off {name}" for name, count in counts.items())
        yield f"The joints take cap screws: {screws}. Tighten them in turn, from the middle outward."
    if held.fewest < ENOUGH:
        yield f"A joint has room for fewer than {ENOUGH} screws. {_UNSCREWED}"
    elif held.furthest > _LOOSE * sizes.pitch:
        yield (
            f"Some walls are up to {held.furthest:.0f} mm from a screw, as none fits nearer. "
            "Check that they touch across the joint, or solder them."
        )
    if held.dowelled:
        yield f"The two dowels are tight in the {stack.plates[0].name}. The pieces line up on them only one way round."
    else:
        yield "There is no room for dowels. Line the pieces up by their edges."


def on_tuning(stack: Stack) -> Iterator[str]:
    screws, nuts = stack.block.part.screws, lock_nuts(stack.block.part)
    if screws:
        yield "Face each tuning screw's tip flat, and set it to its depth from the inner face. Deburr its hole inside."
    centres = np.reshape([screw.base for screw in screws], (-1, 3))
    radii = np.ptp(nuts, axis=1).min(axis=1) / 2
    close = (cdist(centres, centres) < radii + radii[:, None]).sum(axis=1) > 1
    if close.any():
        names = ", ".join(screw.name for screw in compress(screws, close))
        yield f"Standard lock nuts would touch on {names}. Use small-pattern nuts, or self-locking screws."
