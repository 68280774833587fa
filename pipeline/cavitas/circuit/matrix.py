"""The n-port coupling matrix.

With w = (f/f0 - f0/f) f0/BW, the node equations are A = G + jwU + j(M + w M'), and S = 2 inv(A)[ports] - I.
G is 1 at a port and f0/(BW Q) at a resonator; U is 1 at a resonator. Time goes as exp(+jwt).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cavitas.arrays import Complexes, Reals

Entry = tuple[int, int]  # node indices, the lower first


@dataclass(frozen=True)
class Node:
    name: str
    kind: Literal["port", "resonator", "junction"]
    q: float | None = None  # None is lossless
    group: str | None = None


@dataclass(frozen=True, eq=False)
class CouplingMatrix:
    """Ports come first, in port order. `m` and `slope` are symmetric; `m` may be complex."""

    centre_hz: float
    bandwidth_hz: float
    nodes: tuple[Node, ...]
    m: NDArray[Any]
    slope: Reals

    @classmethod
    def of(cls, centre_hz: float, bandwidth_hz: float, m: ArrayLike, *, ports: int) -> Self:
        """Lossless and without slopes, with ports P1, P2, ... and resonators 1, 2, ..."""
        values = np.asarray(m)
        nodes = [Node(f"P{i + 1}", "port") for i in range(ports)]
        nodes += [Node(str(i + 1), "resonator") for i in range(len(values) - ports)]
        return cls(centre_hz, bandwidth_hz, tuple(nodes), values, np.zeros(values.shape))

    @property
    def ports(self) -> int:
        return sum(node.kind == "port" for node in self.nodes)

    @property
    def resonators(self) -> list[int]:
        return [i for i, node in enumerate(self.nodes) if node.kind == "resonator"]

    @property
    def fractional_bandwidth(self) -> float:
        return self.bandwidth_hz / self.centre_hz

    @property
    def entries(self) -> list[Entry]:
        """Every resonator's self-coupling and every coupling that is present."""
        present = self.m != 0
        present[self.resonators, self.resonators] = True
        return [(int(i), int(j)) for i, j in np.argwhere(np.triu(present))]

    def index(self, name: str) -> int:
        return [node.name for node in self.nodes].index(name)

    def values(self, entries: Sequence[Entry]) -> Reals:
        return np.array([self.m[entry].real for entry in entries])

    def moved(self, entries: Sequence[Entry], changes: ArrayLike) -> Self:
        step = np.zeros(self.m.shape)
        rows, columns = np.transpose(entries)
        step[rows, columns] = step[columns, rows] = changes
        return replace(self, m=self.m + step)

    def lowpass(self, frequency: ArrayLike) -> Reals:
        ratio = np.asarray(frequency, float) / self.centre_hz
        return (ratio - 1 / ratio) / self.fractional_bandwidth

    def frequency(self, lowpass: ArrayLike) -> Reals:
        """The inverse of `lowpass`. Resonator i alone resonates at `frequency(-m[i, i])`."""
        half = np.asarray(lowpass, float) * self.fractional_bandwidth / 2
        return self.centre_hz * (np.hypot(1, half) + half)

    def voltages(self, frequency: ArrayLike) -> Complexes:
        """inv(A)[frequency, node, port]: the node voltages for a unit current into each port."""
        w = self.lowpass(frequency)[:, None, None]
        conductance = [
            1.0 if node.kind == "port" else 1 / (self.fractional_bandwidth * node.q) if node.q else 0.0
            for node in self.nodes
        ]
        resonant = np.diag([float(node.kind == "resonator") for node in self.nodes])
        equations = np.diag(conductance) + 1j * self.m + 1j * w * (resonant + self.slope)
        return np.linalg.solve(equations, np.eye(len(self.nodes), self.ports, dtype=complex)[None])

    def response(self, frequency: ArrayLike) -> Complexes:
        """S[frequency, to, from]."""
        return 2 * self.voltages(frequency)[:, : self.ports] - np.eye(self.ports)

    def derivatives(self, frequency: ArrayLike, entries: Sequence[Entry]) -> Complexes:
        """dS[frequency, to, from, entry] for each entry of M, its mirror image moving with it."""
        voltages = self.voltages(frequency).transpose(0, 2, 1)
        rows, columns = np.transpose(entries)
        one_way = voltages[:, :, None, rows] * voltages[:, None, :, columns]
        return -2j * (one_way + one_way.transpose(0, 2, 1, 3)) * np.where(rows == columns, 0.5, 1)
