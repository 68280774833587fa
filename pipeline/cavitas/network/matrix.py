"""The n-port coupling matrix.

With w = (f/f0 - f0/f) f0/BW, the node equations are A = G + jwU + j(M + w M'), and S = 2 inv(A)[ports] - I.
G is 1 at a port and f0/(BW Q) at a resonator; U is 1 at a resonator; a junction has neither. Each block adds its
admittance to the junctions that it joins. Time goes as exp(+jwt).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cavitas.arrays import Complexes, Reals
from cavitas.network.blocks import Block, joined

Entry = tuple[int, int]  # node indices, the lower first

_NUMBERS_AT_ONCE = 1 << 20


def entry_of(first: int, second: int) -> Entry:
    """Make the entry for two node indices, with the lower first."""
    return min(first, second), max(first, second)


@dataclass(frozen=True)
class Node:
    """A port, resonator or non-resonant junction of a coupling matrix."""

    name: str
    kind: Literal["port", "resonator", "junction"]
    q: float | None = None  # None is lossless
    group: str | None = None


@dataclass(frozen=True, eq=False)
class CouplingMatrix:
    """A normalised coupling matrix with its band, its nodes and any fixed blocks.

    Attributes:
        centre_hz: The centre frequency f0.
        bandwidth_hz: The bandwidth BW, which spans w = -1 to 1.
        nodes: The node of each row. Ports come first, in port order.
        m: The symmetric matrix M, which may be complex.
        slope: The symmetric matrix M', the change of M per unit of w.
        blocks: The fixed S-parameter blocks that join its junctions.
    """

    centre_hz: float
    bandwidth_hz: float
    nodes: tuple[Node, ...]
    m: NDArray[Any]
    slope: Reals
    blocks: tuple[Block, ...] = ()

    @classmethod
    def of(cls, centre_hz: float, bandwidth_hz: float, m: ArrayLike, *, ports: int) -> Self:
        """Build a lossless matrix without slopes, with ports named P1, P2, ... and resonators 1, 2, ..."""
        values = np.asarray(m)
        nodes = [Node(f"P{i + 1}", "port") for i in range(ports)]
        nodes += [Node(str(i + 1), "resonator") for i in range(len(values) - ports)]
        return cls(centre_hz, bandwidth_hz, tuple(nodes), values, np.zeros(values.shape))

    @property
    def ports(self) -> int:
        """The number of ports."""
        return sum(node.kind == "port" for node in self.nodes)

    @property
    def resonators(self) -> list[int]:
        """The node indices of the resonators."""
        return [i for i, node in enumerate(self.nodes) if node.kind == "resonator"]

    @property
    def fractional_bandwidth(self) -> float:
        return self.bandwidth_hz / self.centre_hz

    @property
    def losses(self) -> Reals:
        """Each node's own conductance: f0/(BW Q) at a lossy resonator, and 0 elsewhere."""
        return np.array([1 / (self.fractional_bandwidth * node.q) if node.q else 0.0 for node in self.nodes])

    @property
    def reciprocal(self) -> bool:
        """Whether S is symmetric. Only a block can make it otherwise."""
        return all(block.reciprocal for block in self.blocks)

    @property
    def transposed(self) -> Self:
        """The adjoint network, whose voltages give the sensitivity of this one to a change in its equations."""
        return replace(self, blocks=tuple(block.transposed for block in self.blocks))

    @property
    def entries(self) -> list[Entry]:
        """Every resonator's self-coupling and every coupling that is present."""
        present = self.m != 0
        present[self.resonators, self.resonators] = True
        return [(int(i), int(j)) for i, j in np.argwhere(np.triu(present))]

    def index(self, name: str) -> int:
        """Find the index of the node with this name."""
        return [node.name for node in self.nodes].index(name)

    def values(self, entries: Sequence[Entry]) -> Reals:
        """Return the real part of M at each entry."""
        return np.array([self.m[entry].real for entry in entries])

    def moved(self, entries: Sequence[Entry], changes: ArrayLike) -> Self:
        """Return a copy with `changes` added to `entries` and to their mirror images."""
        step = np.zeros(self.m.shape)
        rows, columns = np.array(entries, dtype=int).reshape(-1, 2).T
        step[rows, columns] = step[columns, rows] = changes
        return replace(self, m=self.m + step)

    def as_lossy_as(self, part: "CouplingMatrix") -> "CouplingMatrix":
        """Give a lossless target the loss of a part, which no tuning removes. A lossy one keeps its own."""
        return self if self.losses.any() else self.with_losses(part.losses)

    def with_losses(self, losses: Reals) -> Self:
        """Return a copy with the Qs that give these node conductances. This is the inverse of `losses`."""
        qs = [1 / (self.fractional_bandwidth * float(loss)) if loss > 0 else None for loss in losses]
        return replace(self, nodes=tuple(Node(n.name, n.kind, q, n.group) for n, q in zip(self.nodes, qs, strict=True)))

    def with_groups(self, groups: Sequence[str | None]) -> Self:
        """Return a copy with the resonators in `groups`, which has one name for each resonator."""
        named = dict(zip(self.resonators, groups, strict=True))
        return replace(self, nodes=tuple(replace(n, group=named.get(i, n.group)) for i, n in enumerate(self.nodes)))

    def pencil(self) -> tuple[Complexes, Reals]:
        """Return the pencil G + jM and U + M'. Without its blocks, A is the first plus jw times the second."""
        ports = np.arange(len(self.nodes)) < self.ports
        resonant = [float(node.kind == "resonator") for node in self.nodes]
        return np.diag(ports + self.losses) + 1j * self.m, np.diag(resonant) + self.slope

    def lowpass(self, frequency: ArrayLike) -> Reals:
        """Convert hertz to the low-pass frequency w."""
        ratio = np.asarray(frequency, float) / self.centre_hz
        return (ratio - 1 / ratio) / self.fractional_bandwidth

    def frequency(self, lowpass: ArrayLike) -> Reals:
        """Convert the low-pass frequency w to hertz. Resonator i alone resonates at `frequency(-m[i, i])`."""
        half = np.asarray(lowpass, float) * self.fractional_bandwidth / 2
        return self.centre_hz * (np.hypot(1, half) + half)

    def voltages(self, frequency: ArrayLike) -> Complexes:
        """Solve for the node voltages inv(A)[frequency, node, port] with a unit current into each port."""
        return self.solution(frequency)[:, : len(self.nodes)]

    def solution(self, frequency: ArrayLike) -> Complexes:
        """Solve for the node voltages, followed by the wave that enters each port of each block."""
        hertz = np.asarray(frequency, float)
        constant, rate = self.pencil()
        voltages = np.empty((len(hertz), len(self.nodes) + sum(len(b.nodes) for b in self.blocks), self.ports), complex)
        step = max(1, _NUMBERS_AT_ONCE // constant.size)
        for first in range(0, len(hertz), step):
            part = hertz[first : first + step]
            equations = constant + 1j * self.lowpass(part)[:, None, None] * rate
            if self.blocks:
                equations = joined(equations, self.blocks, part)
            currents = np.eye(equations.shape[1], self.ports, dtype=complex)[None]
            voltages[first : first + step] = np.linalg.solve(equations, currents)
        return voltages

    def response(self, frequency: ArrayLike) -> Complexes:
        """Compute S[frequency, to, from] at frequencies in hertz."""
        return 2 * self.voltages(frequency)[:, : self.ports] - np.eye(self.ports)

    def derivatives(self, frequency: ArrayLike, entries: Sequence[Entry]) -> Complexes:
        """Compute dS[frequency, to, from, entry] for each entry of M, its mirror image moving with it."""
        voltages = self.voltages(frequency).transpose(0, 2, 1)
        adjoint = voltages if self.reciprocal else self.transposed.voltages(frequency).transpose(0, 2, 1)
        rows, columns = np.transpose(entries)
        both_ways = adjoint[:, :, None, rows] * voltages[:, None, :, columns]
        both_ways += adjoint[:, :, None, columns] * voltages[:, None, :, rows]
        return -2j * both_ways * np.where(rows == columns, 0.5, 1)
