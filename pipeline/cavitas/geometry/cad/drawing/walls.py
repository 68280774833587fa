"""The walls that a face shows, each of which gets an ordinate."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.sheet import corner_of
from cavitas.geometry.cad.setups import Setup
from cavitas.geometry.part import DECIMALS


def walls_of(setup: Setup) -> Reals:
    """List the walls of the cuts and of the outside as [wall, end, X or Y], with those in one line joined."""
    courses = [course for courses in setup.outside.steps.values() for course in courses]
    courses += [np.array(loop, float) for cut in setup.cuts for loop in cut.region]
    lines: dict[tuple[int, float], list[list[float]]] = defaultdict(list)
    for ends in np.sort(np.round([side for course in courses for side in _sides(course)], DECIMALS), axis=1):
        axis = int(ends[0, 0] != ends[1, 0])
        if ends[0, 1 - axis] < ends[1, 1 - axis]:
            lines[axis, float(ends[0, axis])].append(ends[:, 1 - axis].tolist())
    return np.array(
        [[(at, end)[:: 1 - 2 * axis] for end in span] for (axis, at), spans in lines.items() for span in _joined(spans)]
    )


def _sides(course: Reals) -> Iterator[Reals]:
    for start, end in zip(course, np.roll(course, -1, axis=0), strict=True):
        # A wall may be all fillet, so each arc stands for the two walls that it joins.
        points = np.array([start[:2], *[corner_of(start, end, start[2])] * bool(start[2]), end[:2]])
        yield from (points[n : n + 2] for n in range(len(points) - 1))


def _joined(spans: list[list[float]]) -> list[list[float]]:
    joined: list[list[float]] = []
    for low, high in sorted(spans):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    return joined
