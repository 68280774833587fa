"""Sweeping a coupling matrix over a spec's bands, and judging it."""

from dataclasses import replace

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.spec.model import Spec
from cavitas.spec.requirements import requirements
from cavitas.spec.verdict import Verdict, judge
from cavitas.synthesis.zeros import passband_scale

_SKIRT = 5.0  # the least reach of the sweep, in half bandwidths from the centre
_POINTS = 801  # in the passband, and on each side of it
_FULL_DETAIL_PORTS = 8  # with more, the points thin out so that the file grows no faster than the port count
_CHUNK_ENTRIES = 2_000_000  # of the node equations that are held at once


def sweep(spec: Spec, ports: int) -> Reals:
    """Frequencies that take in every band edge and zero, and crowd towards the passband's edges from outside."""
    scale = passband_scale(spec)
    points = int(_POINTS * min(_FULL_DETAIL_PORTS / ports, 1) ** 1.2) | 1
    marks = [*spec.band, *(edge for requirement in requirements(spec) for edge in requirement.band)]
    zeros = scale.lowpass(spec.zeros) * 1.2
    w = np.r_[scale.lowpass(marks), zeros, -_SKIRT, _SKIRT]
    sides = [np.sign(end) * np.cosh(np.linspace(0, np.arccosh(abs(end)), points)[1:]) for end in (w.min(), w.max())]
    grid = scale.frequency(np.concatenate([np.linspace(-1, 1, points), *sides]))
    # A point that is an edge but for rounding gives way to the edge itself.
    apart = abs(grid[:, None] / marks - 1).min(axis=1) > 1e-12
    return np.unique(np.r_[grid[apart], marks])


def response(matrix: CouplingMatrix, frequency: Reals) -> Complexes:
    """In pieces, since a Butler matrix has hundreds of nodes."""
    pieces = min(len(frequency) * len(matrix.nodes) ** 2 // _CHUNK_ENTRIES + 1, len(frequency))
    return np.concatenate([matrix.response(piece) for piece in np.array_split(frequency, pieces)])


def circuit_verdict(spec: Spec, matrix: CouplingMatrix, frequency: Reals, s: Complexes) -> Verdict:
    """`s` is the matrix's own response. It counts for insertion loss alone; all else is judged without loss."""
    lossless = s
    if any(node.q for node in matrix.nodes):
        lossless = response(replace(matrix, nodes=tuple(replace(node, q=None) for node in matrix.nodes)), frequency)
    verdicts = [judge([one], frequency, s if one.name == "insertion_loss" else lossless) for one in requirements(spec)]
    return Verdict(tuple(check for verdict in verdicts for check in verdict.checks))
