"""The placing of screws along every joint, close to the walls and irises, and of two dowels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.ground import Ground, terraces
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.pattern import Pattern, close_gaps, free_runs, lay_rows
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.shafts import Shaft, cap_screw, dowel
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes

ENOUGH = 4  # screws in a joint


@dataclass(frozen=True)
class Fastening:
    """The screws and dowels of a stack."""

    holes: tuple[Hole, ...]
    fewest: int  # screws in any one joint
    dowelled: bool
    displaced: bool  # whether the dowels took the places of screws
    furthest: float  # mm, from a wall in a joint to the nearest screw


def fastening(stack: Stack, sizes: Sizes) -> Fastening:
    """Place the screws and the dowels of a stack of two or more plates."""
    ground, last = Ground.of(stack, sizes), len(stack.plates) - 1
    kinds = [(Ground.of(each, sizes), _cap_screws(each, sizes)) for each in (stack, *terraces(stack))]
    shafts = [shaft for _, each in kinds for shaft in each]
    pin = dowel(stack, sizes)
    spots = _places(ground, pin)
    apart = (pin.holes[0].diameter + sizes.counterbore) / 2 + sizes.web

    best = _far_pair(spots, ground)
    pattern = _screws(stack, kinds, np.zeros((0, 2)), apart)
    pins = _far_pair(spots[pattern.distances(spots) >= apart], ground)
    wanted = len(pattern.screws)
    if len(best) and (not len(pins) or math.dist(*pins) < 0.7 * math.dist(*best)):
        pins, pattern = best, _screws(stack, kinds, best, apart)

    screws = sorted(pattern.screws, key=lambda screw: (shafts.index(screw[1]), *screw[0].round(3)))
    holes = [hole for n, (place, shaft) in enumerate(screws, 1) for hole in shaft.at(place, f"J{n}")]
    holes += [hole for n, place in enumerate(pins, 1) for hole in pin.at(place, f"D{n}")]
    return Fastening(
        tuple(holes),
        min(sum(joint in shaft.joints for _, shaft in screws) for joint in range(last)),
        bool(len(pins)),
        len(screws) < wanted,
        max(pattern.distances(_walls(stack, joint, sizes), joint).max(initial=0) for joint in range(last)),
    )


def _cap_screws(stack: Stack, sizes: Sizes) -> list[Shaft]:
    """List the ways to put a screw in: from the lid's side first, and those that cross the most joints first."""
    last = len(stack.plates) - 1
    down, up = [(1, tapped) for tapped in range(last)], [(-1, tapped) for tapped in range(last, 0, -1)]
    ways = up + down if stack.plates[0].name == "lid" else down + up
    return [shaft for way in ways if (shaft := cap_screw(stack, sizes, *way))]


def _screws(stack: Stack, kinds: Sequence[tuple[Ground, list[Shaft]]], pins: Reals, apart: float) -> Pattern:
    """Lay rows of each ground's first kind of screw round the air, and then any kind wherever a wall is still loose."""

    def off_the_pins(places: Reals) -> Flags:
        return cdist(places, pins).min(axis=1, initial=math.inf) >= apart

    sizes = kinds[0][0].sizes
    pattern = Pattern(sizes)
    for ground, shafts in kinds:
        for shaft in shafts:
            rings = [
                (ring, turns, ground.has_room(shaft, ring) & off_the_pins(ring)) for ring, turns in ground.rings(shaft)
            ]
            if runs := [run for ring in rings for run in free_runs(*ring)]:
                lay_rows(pattern, shaft, runs, [tip for joint in shaft.joints for tip in _tips(stack, joint, sizes)])
                break
    spots = [(shaft, _places(ground, shaft)) for ground, shafts in kinds for shaft in shafts]
    for joint in range(len(stack.plates) - 1):
        if crossing := [(shaft, places[off_the_pins(places)]) for shaft, places in spots if joint in shaft.joints]:
            each = [shaft for shaft, places in crossing for _ in places]
            close_gaps(pattern, _walls(stack, joint, sizes), joint, np.vstack([p for _, p in crossing]), each)
    return pattern


def _places(ground: Ground, shaft: Shaft) -> Reals:
    """List the places with room for a shaft, on rings from the air out to the width of the wall."""
    step = ground.sizes.thread.diameter
    rings = [
        ring for beyond in np.arange(0, ground.sizes.wall + 2 * step, step) for ring, _ in ground.rings(shaft, beyond)
    ]
    places = np.vstack([np.zeros((0, 2)), *rings])
    return places[ground.has_room(shaft, places)]


def _outlines_at(stack: Stack, joint: int) -> Iterator[Reals]:
    layers, level = stack.layers, stack.plates[joint].stop
    return outlines(layers.air[..., level - 1] | layers.air[..., level], layers.us, layers.vs)


def _tips(stack: Stack, joint: int, sizes: Sizes) -> Iterator[Reals]:
    """Yield the tip of each iris or tooth in a joint."""
    for corners in _outlines_at(stack, joint):
        sides = np.roll(corners, -1, axis=0) - corners
        before = np.roll(sides, 1, axis=0)
        outside = before[:, 0] * sides[:, 1] < before[:, 1] * sides[:, 0]
        yield from (corners + sides / 2)[outside & np.roll(outside, -1) & (np.abs(sides).sum(axis=1) < sizes.pitch / 2)]


def _walls(stack: Stack, joint: int, sizes: Sizes) -> Reals:
    """Sample the walls that meet a joint. Leave out the ports' mouths, and the walls that a flange's bolts hold."""
    samples = [
        np.linspace(start, end, math.ceil(4 * math.dist(start, end) / sizes.pitch), endpoint=False)
        for corners in _outlines_at(stack, joint)
        for start, end in pairwise([*corners, corners[0]])
    ]
    points = np.vstack([np.zeros((0, 2)), *samples])
    mounts = stack.block.outside.mounts
    held = 2 * mounts[0].seat.flange.thickness if mounts else 1e-3
    for port in stack.block.part.ports:
        if port.axis != stack.layers.axis:
            low, high = np.reshape(port.guide_box(-held, 1e-3, 1e-3), (2, 3))[:, axes_across(stack.layers.axis)]
            points = points[~((points > low) & (points < high)).all(axis=1)]
    return points


def _far_pair(places: Reals, ground: Ground) -> Reals:
    """Choose the two places furthest apart that do not match when a plate is turned round or over. Or choose none."""
    offsets = places - ground.body[:, :2].mean(axis=0)
    outermost = [np.argsort(offsets @ way, kind="stable")[:40] for way in ((1, 1), (1, -1), (-1, 1), (-1, -1))]
    chosen = np.unique(np.concatenate(outermost))
    offsets, least = offsets[chosen], ground.sizes.thread.diameter
    spans = cdist(offsets, offsets)
    square = np.ptp(np.ptp(ground.body[:, :2], axis=0)) < least
    turns = [offsets * signs for signs in ((-1, -1), (1, -1), (-1, 1))]
    for turned in turns + [each[:, ::-1] for each in (offsets, *turns)] * bool(square):
        near = cdist(turned, offsets) < least
        spans[near & near.T | np.outer(near.diagonal(), near.diagonal())] = 0
    if spans.max(initial=0) < 3 * least:
        return places[:0]
    return places[chosen[list(np.unravel_index(spans.round(6).argmax(), spans.shape))]]
