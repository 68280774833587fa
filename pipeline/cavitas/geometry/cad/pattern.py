"""The pattern of a joint's screws: rows along the walls, and more wherever those leave a gap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.shafts import Shaft
from cavitas.geometry.fasteners import Sizes

# In pitches:
_CLOSEST = 0.4  # that two screws of one joint are put
_STRETCH = 0.25  # by which a space may be too long before it gets another screw
_HELD = 0.8  # a wall further than this from every screw gets another, if one fits much nearer


@dataclass(eq=False)
class Pattern:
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


def lay_rows(pattern: Pattern, shaft: Shaft, runs: Sequence[tuple[Reals, Flags]], tips: Sequence[Reals]) -> None:
    """Put a screw at the ends of each row, at the root of each iris, at the corners, and evenly between those."""
    pitch, places = pattern.sizes.pitch, np.vstack([run for run, _ in runs])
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
            for length in np.linspace(start, stop, math.ceil((stop - start) / pitch - _STRETCH) + 1)[1:-1]:
                pattern.add(run[np.abs(lengths - length).argmin()], shaft, 0.45)


def free_runs(ring: Reals, corners: Flags, free: Flags) -> Iterator[tuple[Reals, Flags]]:
    """Yield each unbroken stretch of a ring's free places, with its corners flagged."""
    order = np.roll(np.arange(len(ring)), -int(free.argmin()))
    if free.all():
        order = np.append(order, 0)
    for start, stop in np.flatnonzero(np.diff(free[order], prepend=False, append=False)).reshape(-1, 2):
        yield ring[order[start:stop]], corners[order[start:stop]]


def close_gaps(pattern: Pattern, walls: Reals, joint: int, places: Reals, kinds: Sequence[Shaft]) -> None:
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
