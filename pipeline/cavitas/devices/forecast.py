"""The forecast of a design's cost, from its stages' estimates. It is for planning, and no result depends on it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from cavitas.loop.screwed import expected_with_screws
from cavitas.loop.sizing.first_dimensions import sizing_work
from cavitas.loop.state import full_run_cost
from cavitas.loop.task import Task
from cavitas.solvers.field_solver import COARSER, SolverCosts, Work

EXPECTED_RUNS = 3
_SECONDS_PER_DIMENSION = 0.2
_BYTES_PER_JOB, _BYTES_OF_RESULTS = 60e3, 3e6


@dataclass(frozen=True)
class Forecast:
    """The expected mesh size, memory, job count and time of a design.

    Times are seconds of one core. Sizing is all that comes before the first full run, and so includes any blocks.
    """

    cells: float
    memory: float
    jobs: int
    sizing_seconds: float
    run_seconds: float
    runs: int

    @property
    def seconds(self) -> float:
        return self.sizing_seconds + self.runs * self.run_seconds

    @property
    def disk(self) -> float:
        return _BYTES_OF_RESULTS + _BYTES_PER_JOB * self.jobs


def forecast(whole: Task, blocks: Iterable[Task], sizing: Work, costs: SolverCosts) -> Forecast:
    """Add up the costs of the blocks, the `sizing` of the whole, and its full runs."""
    for block in blocks:
        run = full_run_cost(block, costs)(block.first_resolution(costs))
        sizing += sizing_work(block, costs) + (run * block.policy.polishing if block.not_flat else _rounds(block))
    cost, resolution = full_run_cost(whole, costs), whole.first_resolution(costs)
    count = EXPECTED_RUNS if whole.not_flat else 1
    runs = first = cost(resolution) * count
    if not whole.not_flat:
        sizing += _rounds(whole)
    elif not whole.policy.frugal:
        # Of a multiport's many requirements one is usually so near its limit that a finer mesh must confirm it.
        runs += cost(resolution.scaled(1 / COARSER))
    jobs = round(sizing.jobs + runs.jobs)
    return Forecast(first.cells, first.memory, jobs, sizing.seconds, runs.seconds / count, count)


def with_screwed_runs(flat: Forecast, whole: Task, costs: SolverCosts) -> Forecast:
    """Replace the one run of a flat part by the sizing of its screws, and by runs in three dimensions."""
    task, sizing = expected_with_screws(whole, costs)
    solid = forecast(task, (), sizing, costs)
    return replace(solid, jobs=solid.jobs + flat.jobs, sizing_seconds=solid.sizing_seconds + flat.sizing_seconds)


def _rounds(task: Task) -> Work:
    """Estimate the rounds on a flat part's finite elements, whose time grows with its dimensions and its modes."""
    modes = (
        max(task.frequency[-1] // task.layout.guide.cutoff, 1) * task.target.ports / 2 if task.layout.cavities else 1
    )
    overmoded = task.frequency[-1] >= task.layout.guide.second_cutoff
    return Work(seconds=_SECONDS_PER_DIMENSION * len(task.layout.dimensions) * (modes**2 if overmoded else 1))
