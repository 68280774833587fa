"""The planning of the next move: a model of the part optimised against the spec, within a trust region."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cavitas.analysis.loss import Simulated
from cavitas.arrays import Complexes, Reals
from cavitas.extraction.model import Fit
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.loop.design_point import DesignPoint
from cavitas.loop.models import by_matrix
from cavitas.loop.search import FAR, MoveSearch, samples
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.task import Task
from cavitas.network.matrix import CouplingMatrix
from cavitas.synthesis.margin import PART_MARGIN, guard_band, guarded_width

_LONGEST_MOVE = 0.15  # of a dimension
_FEWEST_POLES = 3
_UNSETTLED = 1.0  # dB between the margin that a guard band was chosen for and the one found
_KEPT_PROMISE = 0.25  # a step that gains less than this share of its promise shrinks the trust region
_BLOCKS_TRUST = 0.5  # a long move would throw away what tuning the blocks has gained


@dataclass(frozen=True, eq=False)
class Plan:
    """The next dimensions to try, and what the model expects of them.

    `before` and `after` are the figure that was minimised: the worst normalised violation over the widened bands.
    Far from the spec, where that says little, it is raised by their rms.
    """

    dimensions: Dimensions
    matrix: CouplingMatrix
    violation: float
    before: float
    after: float
    is_cut_short: bool  # by the trust region

    @property
    def hoped(self) -> float:
        """The figure that the step must reach for the model to be trusted as far again."""
        return self.before - _KEPT_PROMISE * (self.before - self.after)


def move_limits(layout: Layout, dimensions: Dimensions, trust: float = 1) -> dict[str, tuple[float, float]]:
    """Find the least and the most that each dimension may move in one step."""
    limits = {}
    for d in layout.dimensions:
        now, reach = dimensions[d.name], _LONGEST_MOVE * trust * dimensions[d.name]
        limits[d.name] = float(np.clip(d.low - now, -reach, 0)), float(np.clip(d.high - now, 0, reach))
    return limits


def plan_move(task: Task, point: DesignPoint, trust: float = 1, reserves: Reals | None = None) -> Plan:
    """Plan the move that makes the worst violation least, within a trust region of the relative size `trust`.

    The nearest optimum may have lost a reflection zero. So the search also starts from the target where the matrix is
    known, and else from a least-squares fit. `reserves` are added to the violations, to leave each requirement the
    room that its mesh error needs.
    """
    layout, target, fit, free = task.layout, task.target, point.simulated.fit, task.layout.free
    model, reserves = point.service.model_at(None), np.zeros(len(point.requirements)) if reserves is None else reserves
    free_ones = {d.name: d.tied_to or d.name for d in layout.dimensions}
    ties = np.array([[free_ones[name] == other for other in free] for name in model.names], float)
    reach = trust * np.where(ties, model.reach[:, None], np.inf).min(axis=0)[:, None]
    allowed = move_limits(layout, point.dimensions, trust)
    limits = np.clip([allowed[name] for name in free], -reach, reach)
    entries, per_mm = (
        point.sensitivities.entries,
        point.sensitivities.per_mm @ ties[: len(point.sensitivities.dimensions)],
    )
    starts: list[Reals] = [np.zeros(len(free))]
    if fit:
        starts.insert(0, np.linalg.lstsq(per_mm, target.values(entries) - fit.matrix.values(entries))[0])
    # Cavities keep their length, but a low-pass filter's steps or a junction's lines can give way.
    length = None if layout.cavities and not task.spec.channels else _length(task, point.dimensions, ties, model.names)

    def searching(margin: float, weather: bool) -> MoveSearch:
        scales, sweep, points = task.spec.reach(weather=weather), point.simulated.frequency, []
        for one in point.requirements:
            passband = min(task.spec.passbands, key=one.band.gap_to)
            guard = guard_band(guarded_width(task.spec, passband), margin)
            points.append(samples(sweep, one, passband, max(task.poles, _FEWEST_POLES), guard, scales))
        return MoveSearch(point, points, ties, per_mm, trust, reserves, limits, length)

    search, moves = _optimum(searching, starts, from_afar=not fit and point.violation > FAR, met=point.verdict.met)
    for share in (1, 0.5, 0.25, 0):
        moved = layout.settled({n: point.dimensions[n] + share * move for n, move in zip(free, moves, strict=True)})
        if can_be_made(layout, moved):
            break
    expected, moves = fit.matrix.moved(entries, share * per_mm @ moves) if fit else target, share * moves
    figures = search.figure(0 * moves), search.figure(moves)
    return Plan(moved, expected, float(search.violations(moves).max()), *figures, search.is_cut_short(moves))


def _optimum(
    searching: Callable[[float, bool], MoveSearch], starts: list[Reals], *, from_afar: bool, met: bool
) -> tuple[MoveSearch, Reals]:
    """Find the best moves, with the passband widened against errors in frequency by as much as the margin affords."""

    def found(search: MoveSearch, starts: list[Reals]) -> tuple[MoveSearch, Reals, float]:
        moves = min(map(search.optimum, starts), key=search.cost)
        return search, moves, min(-20 * float(np.log10(search.violations(moves).max())), PART_MARGIN)

    search = searching(first := PART_MARGIN / 2, True)
    if from_afar:
        starts = [search.least_squares()]
        if search.is_cut_short(starts[0]):
            return search, starts[0]
    search, moves, after_first = found(search, starts)
    search, moves, margin = found(searching(second := max(after_first, 0), True), [moves])
    if second < first and margin > second + _UNSETTLED:
        # Beside a steep mask the two pull against each other, and the balance lies between the two tries.
        between = second + (first - second) * (margin - second) / (margin - second + first - after_first)
        search, moves, margin = found(searching(between, True), [moves])
    # The weather is given up only where that may save a design that is not met.
    return (search, moves) if margin > 0 or met else found(searching(0, False), [moves])[:2]


def _length(task: Task, dimensions: Dimensions, ties: Reals, names: Sequence[str]) -> Reals | None:
    """Give the air's longest side as a share of `max_length`, and then its slopes with the free dimensions."""
    if not (limit := task.spec.build.max_length):
        return None
    boxes, moves = task.layout.build(dimensions).boxes, task.layout.moves(dimensions)
    axis = np.ptp(boxes, axis=(0, 1)).argmax()
    faces, rates = boxes[..., axis].ravel(), np.array([moves[name][..., axis].ravel() for name in names])
    return np.r_[np.ptp(faces), (rates[:, faces.argmax()] - rates[:, faces.argmin()]) @ ties] / limit


def next_step(
    task: Task, point: DesignPoint, trust: float, hoped: float, reserves: Reals | None = None
) -> tuple[Plan, float]:
    """Plan a move, and give the trust for it: half the last, if the last step fell short of the figure `hoped`."""
    if (plan := plan_move(task, point, trust, reserves)).before <= hoped:
        return plan, trust
    return plan_move(task, point, trust / 2, reserves), trust / 2


def good_enough(violation: float, plan: Plan) -> bool:
    """Tell whether a design passes with at least half the margin, in decibels, that the plan promises."""
    return violation < 1 and violation**2 <= plan.violation


def can_be_made(layout: Layout, dimensions: Dimensions) -> bool:
    """Tell whether the dimensions are free of collisions and leave room for the corner radius."""
    return not (layout.collisions(dimensions) or radius_fault(layout.build(dimensions)))


def planned_from(task: Task, sizing: Sizing, fit: Fit, s: Complexes) -> Sizing:
    """Plan a first move from `fit` and `s`, which the blocks predict for the whole. It costs no run."""
    layout, dimensions = task.layout, sizing.dimensions
    simulated = Simulated(task.frequency, s, layout.build(dimensions), fit, layout.volumes(dimensions))
    service = by_matrix(task, simulated, sizing.sensitivities, dimensions)
    point = DesignPoint.judged(task, service, dimensions=dimensions, sensitivities=sizing.sensitivities)
    if good_enough(point.weathered_violation, plan := plan_move(task, point, _BLOCKS_TRUST)):
        return replace(sizing, expected=fit.matrix)
    return replace(sizing, dimensions=plan.dimensions, expected=plan.matrix)
