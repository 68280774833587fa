"""What a design will cost, judged from its outline alone. It is for planning, and no result depends on it."""

from dataclasses import dataclass

import numpy as np

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.geometry.layout import Layout
from cavitas.geometry.part import Part
from cavitas.solver.domain import even_axis, flat_axis, reduced
from cavitas.solver.job import solver_memory
from cavitas.solver.resolution import Resolution
from cavitas.solver.symmetry import symmetries
from cavitas.solver.two_meshes import COARSER
from cavitas.spec.units import LIGHT_SPEED

USUAL_RUNS = 3
_CELL_STEPS_PER_SECOND = 2e8  # on one core
_MESHER_BYTES_PER_CELL = 250
_JOBS_PER_APERTURE = 8
_PULSE_CYCLES, _LEAST_CYCLES = 20, 60
_SECONDS_PER_JOB, _SECONDS_PER_FIT = 0.2, 1.0  # beside the solver's own
_BYTES_PER_JOB, _BYTES_OF_RESULTS = 60e3, 3e6


@dataclass(frozen=True)
class Forecast:
    """Times are seconds of one core."""

    cells: float
    jobs: int
    sizing_seconds: float
    run_seconds: float

    @property
    def seconds(self) -> float:
        return self.sizing_seconds + USUAL_RUNS * self.run_seconds

    @property
    def memory(self) -> float:
        return peak_memory(self.cells)

    @property
    def disk(self) -> float:
        return _BYTES_OF_RESULTS + _BYTES_PER_JOB * self.jobs


def forecast(layout: Layout, target: CouplingMatrix, resolution: Resolution) -> Forecast:
    part = layout.build(layout.settled({dimension.name: dimension.start for dimension in layout.dimensions}))
    cells, axes = rough_cells(part, resolution), 2 if _uniform_axes(part) else 3
    poles = len(target.resonators) / (target.ports / 2)
    ringing = max(poles * max(poles / 4, 1) / (np.pi * target.bandwidth_hz), _LEAST_CYCLES / target.centre_hz)
    steps = (ringing + _PULSE_CYCLES / target.centre_hz) * LIGHT_SPEED * np.sqrt(axes) / resolution.edge_cell
    alike = symmetries(part)
    driven = len({min(int(symmetry.images[port]) for symmetry in alike) for port in range(len(part.ports))})
    solving = float(driven * cells * steps * (1 + COARSER ** -(axes + 1)) / _CELL_STEPS_PER_SECOND)
    small = _JOBS_PER_APERTURE * sum(not aperture.opening.twin for aperture in layout.apertures) + len(layout.cavities)
    # The small simulations together take about as long as one full run.
    sizing, run = solving + small * _SECONDS_PER_JOB, solving + 2 * driven * _SECONDS_PER_JOB + _SECONDS_PER_FIT
    return Forecast(cells, small + USUAL_RUNS * 2 * driven, sizing, run)


def rough_cells(part: Part, resolution: Resolution) -> float:
    """The count with no cell finer than the widest, which needs no mesh."""
    counts, few = np.ptp(reduced(part).bounds, axis=0) / resolution.cell + 1, _uniform_axes(part)
    return float(np.prod([few.get(axis, count) for axis, count in enumerate(counts)]))


def _uniform_axes(part: Part) -> dict[int, int]:
    """The mesh lines across a part that does not vary along an axis."""
    if (flat := flat_axis(part)) is not None:
        return {flat: 3}
    return {} if (even := even_axis(part)) is None else {even: 5}


def peak_memory(cells: float) -> float:
    """Of the mesher or the solver, whichever takes more."""
    return max(_MESHER_BYTES_PER_CELL * cells, solver_memory(cells, 0))
