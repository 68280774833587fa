"""What is special about a multiplexer's matrix: one junction, and channels that each fill only a part of its band."""

from collections.abc import Sequence

import numpy as np

from cavitas.arrays import Reals
from cavitas.network.matrix import CouplingMatrix, Entry


def is_multiplexer(matrix: CouplingMatrix) -> bool:
    """Tell whether one block joins a single port to the first resonator of each of the other ports' filters."""
    faced = [np.ravel(matrix.m[np.ix_(block.nodes, matrix.resonators)].any(axis=1)) for block in matrix.blocks]
    return len(faced) == 1 and faced[0].sum() == len(faced[0]) - 1 == matrix.ports - 1


def channels_of(matrix: CouplingMatrix) -> list[list[int]]:
    """List the resonators of each channel, on any kind of junction. Other parts have none."""
    groups = dict.fromkeys(matrix.nodes[node].group for node in matrix.resonators)
    found = [[node for node in matrix.resonators if matrix.nodes[node].group == group] for group in groups]
    outputs = [np.flatnonzero(matrix.m[own, 1 : matrix.ports].any(axis=0)).tolist() for own in found]
    return found if matrix.ports > 2 and outputs == [[port] for port in range(matrix.ports - 1)] else []


def entry_scales(matrix: CouplingMatrix, entries: Sequence[Entry]) -> Reals:
    """Give the size of each entry's unit, were its channel a filter alone. It is 1 in all but a multiplexer.

    A filter's port couplings are about 1, and their squares go as its bandwidth.
    """
    sizes = np.ones(len(matrix.nodes))
    for own in channels_of(matrix):
        outer = np.delete(abs(matrix.m[own]), matrix.resonators, axis=1)
        sizes[own] = min(outer[outer > outer.max() / 4].mean(), 1)
    return np.array([sizes[i] * sizes[j] for i, j in entries])
