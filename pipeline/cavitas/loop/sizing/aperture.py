"""The sizing of one aperture: the opening that gives its coupling, with its cavities held on frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.layout import Aperture, Dimension, FedCavity, HalfPair, Pair
from cavitas.loop.sizing.fixtures import FixtureResult, read_fed_cavity, read_half_pair, read_pair
from cavitas.loop.sizing.half_wave import entry_and_frequency
from cavitas.network.matrix import CouplingMatrix
from cavitas.solvers.field_solver import Cost, FieldSolver, Resolution, SolverCosts

_ROUNDS = 8
_PROBE = 0.2  # edge cells; small enough for the mesh to keep its division
_NEAR = (0.02, 0.004)  # relative residuals in coupling and frequency from which one linear step is enough
_FAR = 6  # times that
# A coupling grows as a power of its opening. Where a hole's levels off, its slope would send the step astray.
_LEAST_POWER, _USUAL_POWER = 0.5, 2
_LONGEST_STEP = 0.15  # of a dimension's range


@dataclass(frozen=True)
class Sample:
    """One small simulation: a row of sizing.csv."""

    subject: str
    opening: float | None
    tuners: tuple[float, ...]
    reading: FixtureResult


@dataclass(frozen=True, eq=False)
class SizedAperture:
    """The sizes found for one aperture, with the slopes there and the simulations that it took."""

    # The opening, then the fixture's tuners.
    sizes: Reals
    # slopes[logarithm of the coupling and then of each frequency, size]
    slopes: Reals
    samples: list[Sample]

    @property
    def following(self) -> Reals:
        """The millimetres of each tuner that hold the frequencies, per millimetre of opening."""
        return -np.linalg.solve(self.slopes[1:, 1:], self.slopes[1:, 0])


def size_aperture(
    aperture: Aperture, target: CouplingMatrix, resolution: Resolution, solver: FieldSolver, rough: bool = False
) -> SizedAperture:
    """Find the opening and the tuners that give the target's coupling and frequencies, by Newton's method.

    An opening that reaches its limit stays there. If `rough`, the last step may be longer.
    """
    varied = (aperture.opening, *aperture.tuners)
    frequencies = wanted_frequencies(aperture.tuners, target)
    goal = np.log([abs(target.m[aperture.opening.entry]), *frequencies])
    low, point, high = np.transpose([(dimension.low, dimension.start, dimension.high) for dimension in varied])
    near = np.repeat(_NEAR, [1, len(frequencies)])
    enough = near * (_FAR / 2 if rough else 1)

    def measure(centre: Reals, sizes: Reals) -> Sample:
        return sample_aperture(aperture, sizes, float(frequencies.mean()), resolution, solver, centre)

    samples: list[Sample] = []
    probe = round(_PROBE * resolution.edge_cell, 5)
    slopes, far = np.empty(0), True
    for _ in range(_ROUNDS):
        point = np.clip(point, low, high).round(5)
        # After a short step the slopes still hold, and one simulation will do.
        offsets = probe * np.eye(len(point) * far + 1, len(point), -1)
        star = solver.side_by_side(partial(measure, point), point + offsets)
        samples += star
        found = np.log([figures_in_part(aperture, sample.reading, target) for sample in star])
        slopes, residual = (found[1:] - found[0]).T / probe if far else slopes, goal - found[0]
        if slopes[0, 0] * point[0] < _LEAST_POWER:
            slopes[0, 0] = _USUAL_POWER / point[0]
        step = np.linalg.solve(slopes, residual)
        if not low[0] <= point[0] + step[0] <= high[0]:
            step[0] = np.clip(point[0] + step[0], low[0], high[0]) - point[0]
            step[1:] = np.linalg.solve(slopes[1:, 1:], residual[1:] - slopes[1:, 0] * step[0])
        step /= max((abs(step) / (_LONGEST_STEP * (high - low))).max(), 1)
        point = np.clip(point + step, low, high)
        if (abs(slopes @ step) < enough).all():
            break
        far = bool((abs(slopes @ step) > _FAR * near).any())
    return SizedAperture(point, slopes, samples)


def sample_aperture(
    aperture: Aperture,
    sizes: Reals,
    near: float,
    resolution: Resolution,
    solver: FieldSolver,
    template: Reals | None = None,
) -> Sample:
    """Simulate an aperture's fixture at `sizes` and read it. `template` holds the sizes of the mesh template."""
    fixture = aperture.fixture
    arguments = fixture.build(*sizes), near, resolution, solver, None if template is None else fixture.build(*template)
    match fixture:
        case HalfPair():
            reading = read_half_pair(fixture, *arguments)
        case Pair():
            reading = read_pair(*arguments)
        case FedCavity():
            reading = read_fed_cavity(fixture, *arguments)
    return Sample(aperture.name, float(sizes[0]), tuple(sizes[1:]), reading)


def wanted_frequencies(tuners: Sequence[Dimension], target: CouplingMatrix) -> Reals:
    """Give the frequency that the target asks of each tuner's cavity."""
    return target.frequency(-target.values([tuner.entry for tuner in tuners]))


def figures_in_part(aperture: Aperture, reading: FixtureResult, target: CouplingMatrix) -> list[float]:
    """Convert a reading to what it gives in the whole part: the size of the matrix entry, then each frequency."""
    if not isinstance(aperture.fixture, Pair):
        return list(entry_and_frequency(reading, target, aperture.fixture.half_wave_of))
    entry, frequency = entry_and_frequency(reading, target, None)
    return [entry * aperture.fixture.dilution, frequency, reading.second_frequency or frequency]


def aperture_cost(aperture: Aperture, frequency: float, far_steps: int, costs: SolverCosts) -> Cost:
    """Estimate the cost of `size_aperture`.

    Each of Newton's `far_steps` takes the slope in each size, and the last step takes none.
    """
    fixture, sizes = aperture.fixture, [dimension.start for dimension in (aperture.opening, *aperture.tuners)]
    solving = costs.scattering_cost if isinstance(fixture, FedCavity) else costs.resonance_cost
    each, samples = solving(fixture.build(*sizes), frequency), far_steps * (len(sizes) + 1) + 1
    return lambda resolution: each(resolution) * samples * (2 if isinstance(fixture, HalfPair) else 1)
