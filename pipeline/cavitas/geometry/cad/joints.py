"""The placing of screws along every joint, close to the walls and irises, and of two dowels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.layers import outlines
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.shafts import Ground, Shaft, cap_screw, dowel
from cavitas.geometry.corners import axes_across
from cavitas.geometry.fasteners import Sizes

# In pitches:
_CLOSEST = 0.4  # that two screws of one joint are put
_HELD = 0.8  # a wall further than this from every screw gets another, if one fits much nearer


@dataclass(frozen=True)
class Fastening:
    """The screws and dowels of a stack."""

    holes: tuple[Hole, ...]
    fewest: int  # screws in any one joint
    dowelled: bool
    furthest: float  # mm, from a wall in a joint to the nearest screw


@dataclass(eq=False)
class _Pattern:
    """The screws that have been placed so far."""

    sizes: Sizes
    screws: list[tuple[Reals, Shaft]] = field(default_factory=list)

    def distances(self, points: Reals, joint: int | None = None) -> Reals:
        """Measure from each point to the nearest screw, or to the nearest that crosses a joint."""
        places = [place for place, shaft in self.screws if joint is None or joint in shaft.joints]
        return cdist(points, np.reshape(places, (-1, 2))).min(axis=1, initial=math.inf)

    def add(self, place: Reals, shaft: Shaft, pitches: float = _CLOSEST) -> None:
        """Add a screw, unless another is too near."""
        if self.distances(place[None])[0] >= max(self.heads_apart, pitches * self.sizes.pitch):
            self.screws.append((place, shaft))

    @property
    def heads_apart(self) -> float:
        return self.sizes.counterbore + self.sizes.web


def fastening(stack: Stack, sizes: Sizes) -> Fastening:
    """Place the screws and the dowels of a stack of two or more plates."""
    ground, last = Ground.of(stack, sizes), len(stack.plates) - 1
    ways = [(1, tapped) for tapped in range(last)] + [(-1, tapped) for tapped in range(last, 0, -1)]
    if stack.plates[0].name == "lid":
        ways.sort()
    shafts = [shaft for way in ways if (shaft := cap_screw(stack, sizes, *way))]
    pin = dowel(stack, sizes)
    spots = _places(ground, pin)
    apart = (pin.holes[0].diameter + sizes.counterbore) / 2 + sizes.web

    best = _far_pair(spots, ground)
    pattern = _screws(stack, ground, shafts, np.zeros((0, 2)), apart)
    pins = _far_pair(spots[pattern.distances(spots) >= apart], ground)
    if len(best) and (not len(pins) or math.dist(*pins) < 0.7 * math.dist(*best)):
        pins, pattern = best, _screws(stack, ground, shafts, best, apart)

    screws = sorted(pattern.screws, key=lambda screw: (shafts.index(screw[1]), *screw[0].round(3)))
    holes = [hole for n, (place, shaft) in enumerate(screws, 1) for hole in shaft.at(place, f"J{n}")]
    holes += [hole for n, place in enumerate(pins, 1) for hole in pin.at(place, f"D{n}")]
    return Fastening(
        tuple(holes),
        min(sum(joint in shaft.joints for _, shaft in screws) for joint in range(last)),
        bool(len(pins)),
        max(pattern.distances(_walls(stack, joint, sizes), joint).max(initial=0) for joint in range(last)),
    )


def _screws(stack: Stack, ground: Ground, shafts: Sequence[Shaft], pins: Reals, apart: float) -> _Pattern:
    """Lay rows of the first kind of screw round the air, and then any kind wherever a wall is still loose."""

    def off_the_pins(places: Reals) -> Flags:
        return cdist(places, pins).min(axis=1, initial=math.inf) >= apart

    pattern = _Pattern(ground.sizes)
    for shaft in shafts[:1]:
        rings = [(ring, ends, ground.has_room(shaft, ring) & off_the_pins(ring)) for ring, ends in ground.rings(shaft)]
        _rows(pattern, shaft, rings, [tip for joint in shaft.joints for tip in _tips(stack, joint, ground.sizes)])
    places = [(found := _places(ground, shaft))[off_the_pins(found)] for shaft in shafts]
    for joint in range(len(stack.plates) - 1):
        if crossing := [n for n, shaft in enumerate(shafts) if joint in shaft.joints and len(places[n])]:
            kinds = [shafts[n] for n in crossing for _ in places[n]]
            _close_gaps(
                pattern, _walls(stack, joint, ground.sizes), joint, np.vstack([places[n] for n in crossing]), kinds
            )
    return pattern


def _rows(pattern: _Pattern, shaft: Shaft, rings: Sequence[tuple[Reals, Flags, Flags]], tips: Sequence[Reals]) -> None:
    """Put a screw at the ends of each row, at the root of each iris, at the corners, and evenly between those."""
    pitch, runs = pattern.sizes.pitch, [run for ring in rings for run in _runs(*ring)]
    if not runs:
        return
    places = np.vstack([run for run, _ in runs])
    for run, _ in runs:
        for end in run[[0, -1]] if (run[0] != run[-1]).any() else ():
            pattern.add(end, shaft)
    for tip in tips:
        if (distances := cdist([tip], places)[0]).min() < pitch:
            pattern.add(places[distances.argmin()], shaft)
    along = [np.cumsum(np.abs(np.diff(run, axis=0, prepend=run[:1])).sum(axis=1)) for run, _ in runs]
    for (run, corners), lengths in zip(runs, along, strict=True):
        turns = np.flatnonzero(corners)
        sides = np.diff(lengths[turns], prepend=0, append=lengths[-1]) > _CLOSEST * pitch
        for n in (0, *turns[sides[1:] & sides[:-1]]):
            pattern.add(run[n], shaft)
    for (run, _), lengths in zip(runs, along, strict=True):
        for start, stop in pairwise([0, *lengths[pattern.distances(run) < 1e-6], lengths[-1]]):
            for length in np.linspace(start, stop, math.ceil((stop - start) / pitch) + 1)[1:-1]:
                pattern.add(run[np.abs(lengths - length).argmin()], shaft, 0.45)


def _runs(ring: Reals, corners: Flags, free: Flags) -> Iterator[tuple[Reals, Flags]]:
    """Yield each unbroken stretch of a ring's free places, with its corners flagged."""
    order = np.roll(np.arange(len(ring)), -int(free.argmin()))
    if free.all():
        order = np.append(order, 0)
    for start, stop in np.flatnonzero(np.diff(free[order], prepend=False, append=False)).reshape(-1, 2):
        yield ring[order[start:stop]], corners[order[start:stop]]


def _close_gaps(pattern: _Pattern, walls: Reals, joint: int, places: Reals, kinds: Sequence[Shaft]) -> None:
    """Add screws near the points of a joint's walls that are furthest from one."""
    pitch = pattern.sizes.pitch
    spacing = max(pattern.heads_apart, _CLOSEST * pitch)
    free = (pattern.distances(places) >= pattern.heads_apart) & (pattern.distances(places, joint) >= spacing)
    loose = np.minimum(pattern.distances(walls, joint), 1e6)
    while free.any() and loose.max(initial=0) > _HELD * pitch:
        worst = int(loose.argmax())
        distances = np.where(free, cdist(walls[[worst]], places)[0], math.inf)
        # Of places equally near, the earlier kind is taken, so that the heads are on one side.
        if distances[n := int(distances.round(3).argmin())] < 0.7 * loose[worst]:
            pattern.screws.append((places[n], kinds[n]))
            free &= cdist(places[[n]], places)[0] >= spacing
            loose = np.minimum(loose, cdist(places[[n]], walls)[0])
        loose[worst] = 0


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
