"""The next move: the extracted model optimised against the spec itself, with its strays and dispersion held."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cavitas.arrays import Complexes, Integers, Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.refine import Fit
from cavitas.solver.two_meshes import Response
from cavitas.spec.requirements import Requirement
from cavitas.synthesis.inline_aim import MOST_MARGIN, guard_band

_RELUCTANCE = 0.05  # cost of a move, per squared change in M, against the share of the allowance used
_POINTS_PER_RESONATOR, _POINTS_PER_MASK = 20, 40


@dataclass(frozen=True, eq=False)
class Controls:
    """What each independent dimension does to the matrix, and how far it may move."""

    entries: Sequence[Entry]
    per_mm: Reals
    low: Reals
    high: Reals


@dataclass(frozen=True, eq=False)
class Plan:
    moves: Reals
    matrix: CouplingMatrix
    # The worst share of any allowance that the model expects to be used.
    usage: float


def plan_move(
    response: Response, fit: Fit, aim: CouplingMatrix, controls: Controls, requirements: Sequence[Requirement]
) -> Plan:
    """Starts from the part as it is and from `aim`, as the nearest optimum may have lost a reflection zero."""
    to_aim = np.linalg.lstsq(controls.per_mm, aim.values(controls.entries) - fit.matrix.values(controls.entries))[0]
    starts, margin = [to_aim, np.zeros_like(to_aim)], MOST_MARGIN / 2
    # The passband is widened against errors in frequency, by as much as the margin found can afford.
    for _ in range(2):
        model = _Prediction(response, fit, controls, requirements, guard_band(aim.bandwidth_hz, margin))
        moves = min((model.optimum(start) for start in starts), key=model.cost)
        usage = float(model.usages(moves).max())
        starts, margin = [moves], float(np.clip(-20 * np.log10(usage), 0, MOST_MARGIN))
    return Plan(moves, model.matrix(moves), usage)


class _Prediction:
    """The simulated response plus the change in the model's, so that what the model misses is carried along."""

    def __init__(
        self, response: Response, fit: Fit, controls: Controls, requirements: Sequence[Requirement], guard: float
    ) -> None:
        self._fit, self._controls, self._requirements = fit, controls, requirements
        chosen = [_samples(response.frequency, requirement, fit.matrix, guard) for requirement in requirements]
        everywhere = np.concatenate(chosen)
        self._splits = np.cumsum([len(indices) for indices in chosen])[:-1]
        self._frequency = response.frequency[everywhere]
        self._turns = fit.turns(self._frequency)
        self._missed = response.s[everywhere] - fit.response(self._frequency)

    def matrix(self, moves: Reals) -> CouplingMatrix:
        return self._fit.matrix.moved(self._controls.entries, self._controls.per_mm @ moves)

    def usages(self, moves: Reals) -> Reals:
        return self._usages(self._s(moves))

    def cost(self, moves: Reals) -> float:
        worst = max(self.usages(moves).max(), 10 ** (-MOST_MARGIN / 20))
        return float(worst + _RELUCTANCE * np.sum((self._controls.per_mm @ moves) ** 2))

    def optimum(self, start: Reals) -> Reals:
        """Minimax: the last variable bounds every usage. The others are the moves, scaled to changes in M."""
        controls = self._controls
        scale = np.linalg.norm(controls.per_mm, axis=0)
        effect = controls.per_mm / scale
        start = np.clip(start, controls.low, controls.high)

        def slack_slopes(x: Reals) -> Reals:
            slopes = self._usage_slopes(x[:-1] / scale, effect)
            return np.c_[-slopes, np.ones(len(slopes))]

        found = minimize(
            lambda x: x[-1] + _RELUCTANCE * np.sum((effect @ x[:-1]) ** 2),
            np.r_[start * scale, self.usages(start).max()],
            jac=lambda x: np.r_[2 * _RELUCTANCE * effect.T @ effect @ x[:-1], 1],
            method="SLSQP",
            bounds=[*zip(controls.low * scale, controls.high * scale, strict=True), (10 ** (-MOST_MARGIN / 20), None)],
            constraints={"type": "ineq", "fun": lambda x: x[-1] - self.usages(x[:-1] / scale), "jac": slack_slopes},
            options={"maxiter": 80, "ftol": 1e-5},
        )
        return min(start, found.x[:-1] / scale, key=self.cost)

    def _s(self, moves: Reals) -> Complexes:
        return self.matrix(moves).response(self._frequency) * self._turns + self._missed

    def _usages(self, s: Complexes) -> Reals:
        pieces = zip(self._requirements, np.split(s, self._splits), strict=True)
        return np.concatenate([requirement.usage(requirement.margins(piece)).ravel() for requirement, piece in pieces])

    def _usage_slopes(self, moves: Reals, effect: Reals, step: float = 1e-6) -> Reals:
        s = self._s(moves)
        changes = self.matrix(moves).derivatives(self._frequency, self._controls.entries) @ effect
        nudged = [self._usages(s + step * change * self._turns) for change in np.moveaxis(changes, -1, 0)]
        return (nudged - self._usages(s)).T / step


def _samples(frequency: Reals, requirement: Requirement, matrix: CouplingMatrix, guard: float) -> Integers:
    """Indices into `frequency`, closest together at the edges of the band, where the ripples are."""
    masked = requirement.name == "rejection"
    low, high = np.add(requirement.band, 0 if masked else (-guard, guard))
    count = _POINTS_PER_MASK if masked else _POINTS_PER_RESONATOR * len(matrix.resonators)
    wanted = (low + high) / 2 - (high - low) / 2 * np.cos(np.linspace(0, np.pi, count))
    return np.unique(np.interp(wanted, frequency, np.arange(len(frequency))).round().astype(int))
