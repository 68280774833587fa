"""What is special about a multiplexer's matrix: one junction, and channels that each fill only a part of its band."""

from collections.abc import Sequence

import numpy as np

from cavitas.arrays import Reals
from cavitas.network.matrix import CouplingMatrix, Entry


def is_multiplexer(matrix: CouplingMatrix) -> bool:
    """Tell whether one block joins a single port to the first resonator of each of the other ports' filters."""
    faced = [np.ravel(matrix.m[np.ix_(block.nodes, matrix.resonators)].any(axis=1)) for block in matrix.blocks]
    return len(faced) == 1 and faced[0].sum() == len(faced[0]) - 1 == matrix.ports - 1


def entry_scales(matrix: CouplingMatrix, entries: Sequence[Entry]) -> Reals:
    """Give the size of each entry's unit, were its channel a filter alone. It is 1 in all but a multiplexer.

    A filter's port couplings are about 1, and their squares go as its bandwidth.
    """
    sizes = np.ones(len(matrix.nodes))
    for group in {matrix.nodes[node].group for node in matrix.resonators} if is_multiplexer(matrix) else ():
        own = [node for node in matrix.resonators if matrix.nodes[node].group == group]
        outer = np.delete(abs(matrix.m[own]), matrix.resonators, axis=1)
        sizes[own] = min(outer[outer > outer.max() / 4].mean(), 1)
    return np.array([sizes[i] * sizes[j] for i, j in entries])
