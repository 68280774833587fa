"""Sizing one aperture: the opening that gives its coupling, with the cavity behind it held on frequency."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.geometry.layout import Aperture, Dimension, HalfPair
from cavitas.sizing.fixtures import Reading, read_fed_cavity, read_half_pair
from cavitas.sizing.half_wave import entry_and_frequency
from cavitas.solver.job import Solver
from cavitas.solver.resolution import Resolution

_ROUNDS = 6
_PROBE = 0.2  # edge cells; small enough for the mesh to keep its division
_NEAR = np.array([0.02, 0.004])  # relative misses in coupling and frequency from which one linear step is enough
_LONGEST_STEP = np.array([0.25, 0.1])  # relative, in the opening and the tuner


@dataclass(frozen=True)
class Sample:
    """One small simulation: a row of sizing.csv."""

    subject: str
    opening: float | None
    tuner: float
    reading: Reading


@dataclass(frozen=True, eq=False)
class SizedAperture:
    opening: float
    tuner: float
    # slopes[logarithm of the coupling or of the frequency, by the opening or by the tuner]
    slopes: Reals
    samples: list[Sample]


def size_aperture(
    aperture: Aperture, tuner: Dimension, target: CouplingMatrix, resolution: Resolution, solver: Solver
) -> SizedAperture:
    """Newton's method in the two dimensions. An opening that reaches its limit stays there."""
    opening, fixture = aperture.opening, aperture.fixture
    resonators = [node for node in opening.entry if node in target.resonators]
    frequency = float(target.frequency(-target.m.diagonal()[resonators].real.mean()))
    goal = np.log([abs(target.m[opening.entry]), frequency])
    low, high = np.array([opening.low, tuner.low]), np.array([opening.high, tuner.high])

    def measure(centre: Reals, point: Reals) -> Sample:
        arguments = fixture.build(*point), frequency, resolution, solver, fixture.build(*centre)
        if isinstance(fixture, HalfPair):
            return Sample(aperture.name, point[0], point[1], read_half_pair(fixture, *arguments))
        return Sample(aperture.name, point[0], point[1], read_fed_cavity(fixture, *arguments))

    samples: list[Sample] = []
    point = np.clip([opening.start, aperture.tuner_start], low, high)
    probe = round(_PROBE * resolution.edge_cell, 5)
    for _ in range(_ROUNDS):
        point = point.round(5)
        trio = solver.side_by_side(partial(measure, point), point + probe * np.eye(3, 2, -1))
        samples += trio
        found = np.log([entry_and_frequency(sample.reading, target, fixture.half_wave_of) for sample in trio])
        slopes, miss = (found[1:] - found[0]).T / probe, goal - found[0]
        step = np.linalg.solve(slopes, miss)
        step /= max((abs(step) / (_LONGEST_STEP * point)).max(), 1)
        if not low[0] <= point[0] + step[0] <= high[0]:
            step[0] = np.clip(point[0] + step[0], low[0], high[0]) - point[0]
            step[1] = (miss[1] - slopes[1, 0] * step[0]) / slopes[1, 1]
        point = np.clip(point + step, low, high)
        if (abs(slopes @ step) < _NEAR).all():
            break
    return SizedAperture(float(point[0]), float(point[1]), slopes, samples)
