"""The default resolution of a part, and estimates of what simulations will cost from their mesh lines alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavitas.geometry.measure import even_axis, flat_axis, sharp_faces, thinnest_feature
from cavitas.geometry.part import Part
from cavitas.solvers.field_solver import Resolution, Work
from cavitas.solvers.openems.domain import reduced, with_working_leads
from cavitas.solvers.openems.job import solver_memory
from cavitas.solvers.openems.lines import divide
from cavitas.solvers.openems.mesh import cells_along
from cavitas.solvers.openems.resonance import CLOSED_CYCLES
from cavitas.solvers.openems.scattering import first_cycles
from cavitas.solvers.openems.screws import with_square_screws
from cavitas.solvers.openems.symmetry import symmetries
from cavitas.spec.units import LIGHT_SPEED

# The speed of one core, for a mesh that fits the processor's cache and for one that does not.
_CELLS, _CELL_STEPS_PER_SECOND = (1e5, 4e5), (2e8, 1e8)
_SECONDS_PER_JOB, _SECONDS_PER_CELL = 0.2, 1e-5  # meshing, and the solver's set-up
_PULSE_CYCLES = 18
_CELLS_PER_BROAD_WALL, _MOST_PER_BROAD_WALL = 56, 72
_CELLS_PER_FEATURE = 3
_FINER_IN_E_PLANE = 1.5  # as its gaps are parts of the narrow wall, not of the broad one
_MESHER_BYTES_PER_CELL = 250
_THIN_CELL = 0.75  # in edge cells; the thinnest sets the time step


class FdtdCosts:
    """The mesh that openEMS needs, and what it will cost."""

    def resolution_for(self, part: Part) -> Resolution:
        """Choose the usual cell sizes from the broad wall and the thinnest feature.

        Uniform cells are the more accurate, so they are graded only where very thin features would cost too much.
        """
        broad_wall = min(port.a for port in part.ports)
        broad_wall /= _FINER_IN_E_PLANE if flat_axis(part) is None and even_axis(part) is not None else 1
        edge_cell = min(
            broad_wall / _CELLS_PER_BROAD_WALL, thinnest_feature(with_square_screws(part)) / _CELLS_PER_FEATURE
        )
        return Resolution(max(edge_cell, broad_wall / _MOST_PER_BROAD_WALL), edge_cell)

    def scattering_cost(self, part: Part, frequency: float, ringing: float = 0) -> "Excitations":
        """Estimate the cost of S, with one job for each port that is not another's image by symmetry."""
        whole = with_working_leads(with_square_screws(part), frequency, wall=0)
        driven = set(np.min([symmetry.images for symmetry in symmetries(whole)], axis=0))
        cycles = max(ringing * frequency, first_cycles(part, len(driven)))
        return Excitations(reduced(whole), len(driven), (cycles + _PULSE_CYCLES) / frequency)

    def resonance_cost(self, part: Part, frequency: float) -> "Excitations":
        return Excitations(reduced(with_square_screws(part)), 1, (CLOSED_CYCLES + _PULSE_CYCLES) / frequency)


@dataclass(frozen=True)
class Excitations:
    """The jobs that give one result. Called with a resolution, it returns their cost on that mesh."""

    domain: Part
    count: int
    duration: float

    @cached_property
    def uniform(self) -> dict[int, int]:
        return uniform_axes(self.domain)

    def cells(self, resolution: Resolution) -> float:
        """Estimate the number of cells in one job."""
        return float(math.prod(self.uniform.get(axis) or self._lines(axis, resolution) for axis in range(3)))

    def steps(self, resolution: Resolution) -> float:
        """Estimate the number of time steps in one job."""
        return self.duration * LIGHT_SPEED * math.sqrt(3 - len(self.uniform)) / (_THIN_CELL * resolution.edge_cell)

    def __call__(self, resolution: Resolution) -> Work:
        cells = self.cells(resolution)
        stepping = cells * self.steps(resolution) / np.interp(cells, _CELLS, _CELL_STEPS_PER_SECOND)
        seconds = float(stepping) + _SECONDS_PER_JOB + _SECONDS_PER_CELL * cells
        return Work(1, seconds, cells, peak_memory(cells)) * self.count

    def _lines(self, axis: int, resolution: Resolution) -> int:
        resolution = cells_along(self.domain, axis, resolution)
        faces, sharp = self.domain.boxes[:, :, axis].ravel(), sharp_faces(self.domain)[axis]
        return len(divide(faces, sharp, resolution, resolution.edge_cell / 2).lines(faces))


def uniform_axes(part: Part) -> dict[int, int]:
    """Map the axis along which a part does not vary, if it has one, to the number of mesh lines on that axis."""
    if (flat := flat_axis(part)) is not None:
        return {flat: 3}
    return {} if (even := even_axis(part)) is None else {even: 4}


def rough_cells(part: Part, resolution: Resolution) -> float:
    """Estimate the number of cells as if they were uniform, which needs no mesh."""
    part = with_square_screws(part)
    counts, few = np.ptp(reduced(part).bounds, axis=0) / resolution.cell + 1, uniform_axes(part)
    return float(np.prod([few.get(axis, count) for axis, count in enumerate(counts)]))


def peak_memory(cells: float) -> float:
    """Estimate the bytes that the mesher or the solver needs, whichever is more."""
    return max(_MESHER_BYTES_PER_CELL * cells, solver_memory(cells, 0))
