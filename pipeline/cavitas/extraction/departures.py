"""The fitted departures of a real part's blocks from their models.

A hybrid's imbalance, leakage and mismatch would otherwise be taken for errors of the resonators behind it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from cavitas.arrays import Complexes, Integers, Reals
from cavitas.extraction.channels import is_multiplexer
from cavitas.network.blocks import Block
from cavitas.network.matrix import CouplingMatrix

_TERMS = 7  # the lines between a block and its resonators rotate its errors' phase about once over the band
# Standard deviations of each real number. A mismatch is mostly hidden by the resonator that it faces, so this is
# what widens that resonator's sigma.
_MISMATCH, _OTHER = 0.015, 0.03
_POINTS = 201
_MOST_PATHS = 50


@dataclass(frozen=True, eq=False)
class Departed(Block):
    """A block plus a symmetric Chebyshev series in the frequency, which runs from -1 to 1 over `band`."""

    band: tuple[float, float]
    terms: Complexes  # [power, pair of ports]

    @cached_property
    def pairs(self) -> tuple[Integers, Integers]:
        """The port indices of the upper triangle of S, in the order of `terms`."""
        return np.triu_indices(len(self.nodes))

    @property
    def spreads(self) -> Reals:
        """The prior's standard deviation for each real number in `terms`."""
        to, source = self.pairs
        return np.tile(np.repeat(np.where(to == source, _MISMATCH, _OTHER), 2), _TERMS)

    def at(self, frequency: Reals) -> Complexes:
        change = np.zeros((len(frequency), len(self.nodes), len(self.nodes)), complex)
        to, source = self.pairs
        change[:, to, source] = change[:, source, to] = self.powers(frequency).T @ self.terms
        return super().at(frequency) + change

    def powers(self, frequency: Reals) -> Reals:
        """Evaluate the Chebyshev polynomials [power, frequency]."""
        low, high = self.band
        return chebvander((2 * frequency - low - high) / (high - low), _TERMS - 1).T


def departed(matrix: CouplingMatrix) -> list[Departed]:
    """List the blocks that have a fitted departure."""
    return [block for block in matrix.blocks if isinstance(block, Departed)]


def with_free_blocks(matrix: CouplingMatrix, frequency: Reals) -> CouplingMatrix:
    """Give each block a departure to fit over the span of `frequency`, starting from zero.

    Blocks with too many paths in all stay as they are. So does a multiplexer's junction: it is cut with its cavities
    and is as true as they are, and its departures would hide the errors of those that it faces.
    """
    pairs = [len(block.nodes) * (len(block.nodes) + 1) // 2 for block in matrix.blocks]
    if departed(matrix) or sum(pairs) > _MOST_PATHS or is_multiplexer(matrix):
        return matrix
    band = float(frequency[0]), float(frequency[-1])
    blocks = [
        Departed(block.frequency, block.s, block.name, block.nodes, band, np.zeros((_TERMS, count), complex))
        for block, count in zip(matrix.blocks, pairs, strict=True)
    ]
    return replace(matrix, blocks=tuple(blocks))


def departures(matrix: CouplingMatrix) -> Reals:
    """Flatten every term of every block into one vector, with real and imaginary parts interleaved."""
    return np.concatenate([np.zeros(0), *(block.terms.ravel().view(float) for block in departed(matrix))])


def with_departures(matrix: CouplingMatrix, values: Reals) -> CouplingMatrix:
    """Return the matrix with its blocks' terms set from `values`. This is the inverse of `departures`."""
    if not (blocks := departed(matrix)):
        return matrix
    parts = np.split(np.array(values).view(complex), np.cumsum([block.terms.size for block in blocks])[:-1])
    changed = [replace(b, terms=part.reshape(b.terms.shape)) for b, part in zip(blocks, parts, strict=True)]
    return replace(matrix, blocks=tuple(changed))


def departure_rates(matrix: CouplingMatrix, frequency: Reals) -> Callable[[Complexes, Complexes, Complexes], None]:
    """Make a function that fills in the Jacobian's rows for the blocks' terms.

    It takes the waves `left` and `right` [block port, frequency], and writes the product left dS right to `out`
    [unknown, frequency].
    """
    blocks = [(block, block.powers(frequency)[:, None]) for block in departed(matrix)]

    def write(left: Complexes, right: Complexes, out: Complexes) -> None:
        port = row = 0
        for block, powers in blocks:
            to, source = (port + ports for ports in block.pairs)
            both = (left[to] * right[source] + left[source] * right[to]) * np.where(to == source, 0.5, 1)[:, None]
            rows = out[row : (row := row + 2 * block.terms.size)]
            rows[::2] = (powers * both).reshape(-1, len(frequency))
            np.multiply(rows[::2], 1j, out=rows[1::2])
            port += len(block.nodes)

    return write


def with_sampled_blocks(matrix: CouplingMatrix, covering: Reals) -> CouplingMatrix:
    """Replace the fitted blocks by plain ones that can be stored, sampled over the span of `covering`."""
    blocks = []
    for block in matrix.blocks:
        low, high = np.clip([covering.min(), covering.max()], *block.span)
        frequency = np.linspace(low, high, max(len(block.frequency), _POINTS))
        fitted = isinstance(block, Departed)
        blocks.append(Block(frequency, block.at(frequency), block.name, block.nodes) if fitted else block)
    return replace(matrix, blocks=tuple(blocks))
