"""openEMS as a field solver."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from cavitas.arrays import Complexes, Reals
from cavitas.geometry.part import Part
from cavitas.solvers.field_solver import COARSER, R, Resolution, Resonance, Solution, T
from cavitas.solvers.openems.cost import FdtdCosts
from cavitas.solvers.openems.job import JobRunner
from cavitas.solvers.openems.resonance import cavity_resonances
from cavitas.solvers.openems.scattering import Scattering, s_parameters
from cavitas.solvers.openems.screws import with_square_screws

_ORDER = 4 / 3  # most of the error falls as the square of the cell size, but a little from the edges this slowly


@dataclass(frozen=True)
class Fdtd(FdtdCosts):
    """The `FieldSolver` that runs openEMS. It estimates the mesh error from a second mesh, one step coarser."""

    runner: JobRunner

    def solve(
        self, part: Part, frequency: Reals, resolution: Resolution, template: Part | None = None, ringing: float = 0
    ) -> Solution:
        on_mesh = partial(self.scattering, part, frequency, template=template, ringing=ringing)
        fine, coarse = self.side_by_side(on_mesh, (resolution, resolution.scaled(COARSER)))
        duration = max(fine.duration, coarse.duration)

        def solution(s: Complexes, rough: Complexes, all_modes: Solution | None = None) -> Solution:
            return Solution(frequency, s, (rough - s) / (COARSER**_ORDER - 1), rough, resolution, duration, all_modes)

        return solution(fine.s, coarse.s, solution(fine.all_modes, coarse.all_modes))

    def scattering(
        self, part: Part, frequency: Reals, resolution: Resolution, template: Part | None = None, ringing: float = 0
    ) -> Scattering:
        part, template = with_square_screws(part), template and with_square_screws(template)
        return s_parameters(part, frequency, resolution, self.runner, ringing, template)

    def resonances(
        self, part: Part, near: float, resolution: Resolution, template: Part | None = None
    ) -> list[Resonance]:
        part, template = with_square_screws(part), template and with_square_screws(template)
        return cavity_resonances(part, near, resolution, self.runner, template)

    def side_by_side(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return self.runner.side_by_side(work, items)
