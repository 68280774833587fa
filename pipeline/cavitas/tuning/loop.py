"""Simulate, extract, move, and again, until the spec is met with margin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.circuit.sensitivities import Sensitivities
from cavitas.extraction.refine import Fit, refine
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.part import Part
from cavitas.sizing.first_dimensions import Sizing
from cavitas.solver.job import Solver
from cavitas.solver.resolution import Resolution
from cavitas.solver.two_meshes import COARSER, Response, respond
from cavitas.spec.requirements import Requirement
from cavitas.spec.verdict import Verdict, judge
from cavitas.tuning.plan import Controls, plan_move
from cavitas.tuning.sweep import FITTED

_MOST_RUNS = 12
_POLISHING_RUNS = 4  # up to here, a design that is met goes on while its margin can be doubled
_MOST_REFINEMENTS = 3
_LONGEST_MOVE = 0.15  # of a dimension
_NOISE = 0.02  # changes in M below this say more about the mesh than about the sensitivities
_WORTHWHILE = 0.99  # a step must promise this ratio in usage
_THIN = 0.12  # of an allowance, about 1 dB
_NARROW = 0.01  # a fractional bandwidth below which the first mesh is made finer


@dataclass(frozen=True, eq=False)
class Trial:
    """One geometry of the whole part on one pair of meshes."""

    run: int
    dimensions: Dimensions
    part: Part
    response: Response
    verdict: Verdict
    fit: Fit
    sensitivities: Sensitivities
    # The worst share of any allowance that is used, and how much the mesh error could add to it.
    usage: float
    doubt: float


def first_resolution(layout: Layout, target: CouplingMatrix) -> Resolution:
    """The mesh's error in frequency goes as the square of the cell, and matters against the bandwidth."""
    part = layout.build(layout.settled({dimension.name: dimension.start for dimension in layout.dimensions}))
    return Resolution.for_part(part).scaled(float(np.clip(target.fractional_bandwidth / _NARROW, 0.25, 1)) ** 0.5)


def latest(trials: Sequence[Trial]) -> list[Trial]:
    """Each geometry on its finest mesh."""
    return list({trial.run: trial for trial in trials}.values())


def best(trials: Sequence[Trial]) -> Trial:
    return min(_finest(trials), key=lambda trial: (not trial.verdict.met, trial.usage))


def _finest(trials: Sequence[Trial]) -> list[Trial]:
    """Only these count, as a finer mesh may have overturned what a coarser one said."""
    return [trial for trial in trials if trial.response.resolution == trials[-1].response.resolution]


def tune_layout(
    layout: Layout,
    aim: CouplingMatrix,
    sizing: Sizing,
    requirements: Sequence[Requirement],
    frequency: Reals,
    resolution: Resolution,
    solver: Solver,
) -> Iterator[Trial]:
    dimensions, sensitivities, expected = sizing.dimensions, sizing.sensitivities, aim
    near = abs(aim.lowpass(frequency)) <= FITTED
    duration, like = _ringing_time(aim), layout.build(dimensions)
    trials: list[Trial] = []
    run, refinements = 1, 0
    while True:
        part = layout.build(dimensions)
        # Small moves keep the mesh's division, so that the response follows them smoothly.
        like = like if abs(part.boxes - like.boxes).max() < resolution.edge_cell / 5 else part
        response = respond(part, frequency, resolution, solver, duration=duration, like=like)
        duration = response.duration
        fit = refine(frequency[near], response.s[near], expected, [*sensitivities.entries, *layout.strays])
        if trials:
            sensitivities = _updated(sensitivities, trials[-1], dimensions, fit.matrix)
        verdict = judge(requirements, frequency, response.s, response.error)
        pairs = list(zip(requirements, verdict.checks, strict=True))
        usage = max(float(requirement.usage(check.margin)) for requirement, check in pairs)
        doubt = max(float(requirement.usage(check.margin - check.uncertainty)) for requirement, check in pairs) - usage
        trials.append(Trial(run, dimensions, part, response, verdict, fit, sensitivities, usage, doubt))
        yield trials[-1]

        names, controls = _controls(layout, dimensions, sensitivities)
        plan = plan_move(response, fit, aim, controls, requirements)
        moved = layout.settled({name: dimensions[name] + move for name, move in zip(names, plan.moves, strict=True)})
        kept, runs = min(_finest(trials), key=lambda trial: trial.usage), len(latest(trials))
        polished = runs >= _POLISHING_RUNS or (refinements > 0 and kept.verdict.met)
        good_enough = kept.usage < 1 and (kept.usage**2 <= plan.usage or polished)
        stuck = runs >= _MOST_RUNS or moved == dimensions or plan.usage > _WORTHWHILE * usage or _stalled(trials)
        if not (good_enough or stuck):
            dimensions, expected, run = moved, plan.matrix, runs + 1
        elif refinements < _MOST_REFINEMENTS and _needs_finer_mesh(kept, confirmed=refinements > 0):
            dimensions, expected, run = kept.dimensions, kept.fit.matrix, kept.run
            resolution, refinements = resolution.scaled(1 / COARSER), refinements + 1
        else:
            return


def _needs_finer_mesh(trial: Trial, confirmed: bool) -> bool:
    """Two meshes can agree by chance, so a thin margin is confirmed on a third."""
    if trial.verdict.met:
        return not confirmed and trial.usage + max(1.5 * trial.doubt, _THIN) > 1
    return trial.usage < 1


def _stalled(trials: Sequence[Trial]) -> bool:
    usages = [trial.usage for trial in latest(trials)]
    return len(usages) > 3 and min(usages[-3:]) > _WORTHWHILE * min(usages[:-3])


def _ringing_time(matrix: CouplingMatrix) -> float:
    """A first guess at the record needed: the delay through the resonators, and more where their poles crowd."""
    count = len(matrix.resonators) / (matrix.ports / 2)
    return count / (np.pi * matrix.bandwidth_hz) * max(count / 4, 1)


def _controls(layout: Layout, dimensions: Dimensions, sensitivities: Sensitivities) -> tuple[list[str], Controls]:
    free = [dimension for dimension in layout.dimensions if not dimension.twin]
    ties = np.array([[other.name in (d.name, d.twin) for other in free] for d in layout.dimensions], float)
    now = np.array([dimensions[dimension.name] for dimension in free])
    low = np.clip(np.subtract([dimension.low for dimension in free], now), -_LONGEST_MOVE * now, 0)
    high = np.clip(np.subtract([dimension.high for dimension in free], now), 0, _LONGEST_MOVE * now)
    return [d.name for d in free], Controls(sensitivities.entries, sensitivities.per_mm @ ties, low, high)


def _updated(
    sensitivities: Sensitivities, before: Trial, dimensions: Dimensions, matrix: CouplingMatrix
) -> Sensitivities:
    """Broyden's update, row by row and in proportion to each slope, so that zeros stay zero."""
    moves = np.array([dimensions[name] - before.dimensions[name] for name in sensitivities.dimensions])
    effects = sensitivities.per_mm * moves
    change = matrix.values(sensitivities.entries) - before.fit.matrix.values(sensitivities.entries)
    gain = (change - effects.sum(axis=1)) / ((effects**2).sum(axis=1) + _NOISE**2)
    return replace(sensitivities, per_mm=sensitivities.per_mm * np.clip(1 + gain[:, None] * effects, 0.5, 2))
