"""First dimensions and their sensitivities, from small simulations alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from cavitas.errors import InputError
from cavitas.geometry.layout import Aperture, Cavity, Dimension, Dimensions, Layout, Pair
from cavitas.loop.sizing.aperture import Sample, SizedAperture, aperture_cost, sample_aperture, size_aperture
from cavitas.loop.sizing.fixtures import FixtureResult
from cavitas.loop.task import Task
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.sensitivities import Sensitivities
from cavitas.solvers.field_solver import FieldSolver, Resolution, SolverCosts, Work

_ROUNDS, _NEAR = 4, 0.002  # for a closed cavity's frequency


@dataclass(frozen=True)
class Sizing:
    """The first dimensions of a part, with their sensitivities and the small simulations that gave them."""

    dimensions: Dimensions
    sensitivities: Sensitivities
    samples: list[Sample]
    # The matrix that these dimensions should give, where that is known better than the target says it.
    expected: CouplingMatrix | None = None


@dataclass(frozen=True)
class _Load:
    """The loading of one cavity by one aperture, as that aperture's fixture shows it."""

    opening: str
    tuner: float
    tuning: float  # the logarithm of the frequency, per mm of tuner
    following: float  # mm of tuner that hold the frequency, per mm of opening


def size(task: Task, solver: FieldSolver) -> Sizing:
    """Size every aperture and cavity. Each pass after the first starts from the sizes that the last one found."""
    layout, sizing = task.layout, Sizing(task.layout.starts, Sensitivities((), (), np.zeros((0, 0))), [])
    for resolution in (passes := task.sizing_passes(solver)):
        layout = layout.restarted(sizing.dimensions) if layout.restarted and sizing.samples else layout
        found = _size_once(layout, task.sized_target, resolution, solver, rough=len(passes) == 1)
        sizing = replace(found, samples=sizing.samples + found.samples)
    return sizing


def sizing_work(task: Task, costs: SolverCosts) -> Work:
    """Estimate what `size` will cost."""
    layout, frequency, passes = task.layout, task.target.centre_hz, task.sizing_passes(costs)
    own = [aperture_cost(one, frequency, len(passes), costs) for one in layout.apertures if not one.opening.tied_to]
    closed = [cavity.closed(cavity.tuner.start) for cavity in layout.cavities if not cavity.tuner.tied_to]
    own += [costs.resonance_cost(part, frequency) for part in closed]
    return sum((cost(resolution) for cost in own for resolution in passes), Work())


def _size_once(
    layout: Layout, target: CouplingMatrix, resolution: Resolution, solver: FieldSolver, *, rough: bool
) -> Sizing:
    """Size every aperture and cavity on one mesh.

    Each aperture moves its cavities' tuners from their closed values by its own amount, and the amounts add.
    """
    distinct = [aperture for aperture in layout.apertures if not aperture.opening.tied_to]
    results = solver.side_by_side(lambda aperture: size_aperture(aperture, target, resolution, solver, rough), distinct)
    sized = {aperture.opening.name: (aperture, result) for aperture, result in zip(distinct, results, strict=True)}
    samples = [sample for result in results for sample in result.samples]

    samples += _confirm_signs(layout, sized, target, resolution, solver)

    index = {dimension.name: i for i, dimension in enumerate(layout.controls)}
    tuners = {cavity.tuner.entry[0]: cavity.tuner for cavity in layout.cavities}
    values, per_mm = {}, np.zeros((len(index), len(index)))
    loads: dict[int, list[_Load]] = {node: [] for node in tuners}
    for aperture in layout.apertures:
        opening = aperture.opening
        original, result = sized[opening.tied_to or opening.name]
        following = result.following
        values[opening.name] = result.sizes[0]
        at_fixed_frequency = result.slopes[0, 0] + result.slopes[0, 1:] @ following
        per_mm[index[opening.name], index[opening.name]] = target.m[opening.entry].real * at_fixed_frequency
        for node in set(opening.entry) & set(tuners):
            own = _place_in(original, tuners[node])
            loads[node].append(
                _Load(opening.name, result.sizes[1 + own], result.slopes[1 + own, 1 + own], following[own])
            )

    def closed(cavity: Cavity) -> tuple[float, Sample]:
        return _closed_size(cavity, loads[cavity.tuner.entry[0]], target, resolution, solver)

    own_cavities = [cavity for cavity in layout.cavities if not cavity.tuner.tied_to]
    for cavity, (alone, sample) in zip(own_cavities, solver.side_by_side(closed, own_cavities), strict=True):
        values[cavity.tuner.name] = alone + sum(load.tuner - alone for load in loads[cavity.tuner.entry[0]])
        samples.append(sample)
    for node, tuner in tuners.items():
        row = index[tuner.name]
        per_mm[row, row] = -2 / target.fractional_bandwidth * np.mean([load.tuning for load in loads[node]])
        for load in loads[node]:
            per_mm[row, index[load.opening]] = -per_mm[row, row] * load.following
    entries = tuple(dimension.entry for dimension in layout.controls)
    return Sizing(layout.settled(layout.starts | values), Sensitivities(entries, tuple(index), per_mm), samples)


def _confirm_signs(
    layout: Layout,
    sized: dict[str, tuple[Aperture, SizedAperture]],
    target: CouplingMatrix,
    resolution: Resolution,
    solver: FieldSolver,
) -> list[Sample]:
    """Check that round every loop of couplings the simulated signs multiply to the target's, or raise InputError.

    A tied aperture's sign may differ from its original's, so it is simulated too. Those samples are returned.
    """
    pairs = [aperture for aperture in layout.apertures if isinstance(aperture.fixture, Pair)]
    if len(pairs) < len(layout.cavities):
        return []

    def read(aperture: Aperture) -> Sample:
        original, result = sized[aperture.opening.tied_to or aperture.opening.name]
        if original is aperture:
            return result.samples[-1]
        sizes = result.sizes[[0, *(1 + _place_in(original, tuner) for tuner in aperture.tuners)]]
        return sample_aperture(aperture, sizes, target.centre_hz, resolution, solver)

    samples = solver.side_by_side(read, pairs)
    # Node n and node n + count stand for a resonator and its sign flipped. If they meet, no flips can do it.
    count = len(target.nodes)
    alike = DisjointSet(range(2 * count))
    for aperture, sample in zip(pairs, samples, strict=True):
        i, j = aperture.opening.entry
        flip = count * ((sample.reading.k or 0) * target.m[i, j].real < 0)
        alike.merge(i, j + flip)
        alike.merge(i + count, j + count - flip)
        if alike.connected(i, i + count):
            raise InputError(f"{aperture.name} couples with the wrong sign in this layout. Try another guide.")
    return [sample for aperture, sample in zip(pairs, samples, strict=True) if aperture.opening.tied_to]


def _place_in(aperture: Aperture, tuner: Dimension) -> int:
    """Find the index of the fixture's tuner that stands for `tuner`."""
    names = [own.tied_to or own.name for own in aperture.tuners]
    return names.index(name) if (name := tuner.tied_to or tuner.name) in names else 0


def _closed_size(
    cavity: Cavity, loads: list[_Load], target: CouplingMatrix, resolution: Resolution, solver: FieldSolver
) -> tuple[float, Sample]:
    """Find the tuner size that puts a closed cavity on frequency.

    It is simulated rather than calculated, so that its mesh error cancels against that of the fixtures.
    """
    wanted, tuner = float(target.frequency(-target.m[cavity.tuner.entry].real)), cavity.tuner.start
    for _ in range(_ROUNDS):
        (mode,) = solver.resonances(cavity.closed(tuner), wanted, resolution)
        sample = Sample(cavity.name, None, (tuner,), FixtureResult("closed cavity", mode.frequency))
        residual = np.log(wanted / mode.frequency)
        tuner = round(tuner + residual / np.mean([load.tuning for load in loads]), 5)
        if abs(residual) < _NEAR:
            break
        tuner = float(np.clip(tuner, cavity.tuner.low, cavity.tuner.high))
    return tuner, sample
