"""Filtering 180 degree hybrids and Butler matrices: copies of one filter, mixed by columns of hybrids."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.synthesis.refusal import UnrealisableError

_HYBRID = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def butler_matrix(reference: Reals, size: int) -> Reals:
    """M of `size` inputs and outputs, in which every path is the `reference` filter times a Hadamard entry.

    Pole p of copy c is resonator (p - 1) size + c. A size of 2 is the 180 degree hybrid.
    """
    columns = size.bit_length() - 1
    links = _free_links(reference)[-columns:]
    if len(links) < columns:
        raise UnrealisableError(
            "order",
            f"{size} inputs need {2 * columns} poles, in neighbouring pairs that no cross coupling bypasses, and order "
            f"{len(reference) - 2} has {2 * len(links)} such. Raise the order, or keep cross couplings clear of them.",
        )
    m = np.kron(reference, np.eye(size))
    for column, node in enumerate(links):
        mixing = np.kron(np.kron(np.eye(2**column), _HYBRID), np.eye(2 ** (columns - 1 - column)))
        before, after = slice(node * size, (node + 1) * size), slice((node + 1) * size, (node + 2) * size)
        m[before, after] = m[after, before] = reference[node, node + 1] * mixing
    return m + 0.0


def _free_links(reference: Reals) -> list[int]:
    """The first nodes of disjoint pairs of resonators whose link carries all the power, picked from the load end."""
    links: list[int] = []
    for node in range(len(reference) - 2, 1, -1):
        across = reference[np.ix_([0, *range(2, node + 1)], [1, *range(node + 1, len(reference))])]
        if np.count_nonzero(across) == 1 and reference[node, node + 1] and node + 1 not in links:
            links.insert(0, node)
    return links
