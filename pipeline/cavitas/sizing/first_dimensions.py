"""First dimensions and their sensitivities, from small simulations alone."""

from dataclasses import dataclass

import numpy as np

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.circuit.sensitivities import Sensitivities
from cavitas.geometry.layout import Aperture, Cavity, Dimensions, Layout
from cavitas.sizing.aperture import Sample, SizedAperture, size_aperture
from cavitas.sizing.fixtures import Reading
from cavitas.solver.job import Solver
from cavitas.solver.resolution import Resolution
from cavitas.solver.resonance import resonance


@dataclass(frozen=True)
class Sizing:
    dimensions: Dimensions
    sensitivities: Sensitivities
    samples: list[Sample]


def size(layout: Layout, target: CouplingMatrix, resolution: Resolution, solver: Solver) -> Sizing:
    """Each aperture shortens its cavities from their closed size by its own amount, and the amounts add."""

    def sized(aperture: Aperture) -> SizedAperture:
        tuner = next(c.tuner for c in layout.cavities if c.tuner.entry[0] in aperture.opening.entry)
        return size_aperture(aperture, tuner, target, resolution, solver)

    distinct = [aperture for aperture in layout.apertures if not aperture.opening.twin]
    by_name = dict(zip((a.opening.name for a in distinct), solver.side_by_side(sized, distinct), strict=True))
    samples = [sample for result in by_name.values() for sample in result.samples]
    apertures = [(a.opening, by_name[a.opening.twin or a.opening.name]) for a in layout.apertures]

    index = {dimension.name: i for i, dimension in enumerate(layout.dimensions)}
    values, per_mm = {}, np.zeros((len(index), len(index)))
    for opening, result in apertures:
        (by_opening, by_tuner), (pull, tuning) = result.slopes
        values[opening.name] = result.opening
        at_fixed_frequency = by_opening - by_tuner * pull / tuning
        per_mm[index[opening.name], index[opening.name]] = target.m[opening.entry].real * at_fixed_frequency
    for cavity in layout.cavities:
        row = index[cavity.tuner.name]
        loads = [(opening, result) for opening, result in apertures if cavity.tuner.entry[0] in opening.entry]
        tuning = np.mean([result.slopes[1, 1] for _, result in loads])
        per_mm[row, row] = -2 / target.fractional_bandwidth * tuning
        for opening, result in loads:
            per_mm[row, index[opening.name]] = per_mm[row, row] * result.slopes[1, 0] / result.slopes[1, 1]
        if not cavity.tuner.twin:
            closed, sample = _closed_size(cavity, target, tuning, resolution, solver)
            values[cavity.tuner.name] = closed + sum(result.tuner - closed for _, result in loads)
            samples.append(sample)
    entries = tuple(dimension.entry for dimension in layout.dimensions)
    return Sizing(layout.settled(values), Sensitivities(entries, tuple(index), per_mm), samples)


def _closed_size(
    cavity: Cavity, target: CouplingMatrix, tuning: float, resolution: Resolution, solver: Solver
) -> tuple[float, Sample]:
    """Simulated rather than calculated, so that the mesh's error cancels against that of the fixtures."""
    wanted, start = float(target.frequency(-target.m[cavity.tuner.entry].real)), cavity.tuner.start
    found = resonance(cavity.closed(start), wanted, resolution, solver)
    return start + np.log(wanted / found) / tuning, Sample(cavity.name, None, start, Reading("closed cavity", found))
