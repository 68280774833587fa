"""Which of several fits to one sweep is the most probable."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.extraction.descent import noise_of
from cavitas.extraction.model import Fit, Trial
from cavitas.extraction.prior import belief_in, distance

_SAME = 0.01  # matrices whose entries all lie this close are one solution
_MOST_DISCOUNT = 9


def same(first: Fit, second: Fit) -> bool:
    return bool(abs(first.matrix.m - second.matrix.m).max() <= _SAME)


def score(trial: Trial, target: CouplingMatrix, noise: float, *, near: bool = True) -> float:
    """-2 log of a fit's probability: from its misfit, its lines and losses, and with `near` its entries."""
    belief = belief_in(target, trial.unknowns)
    others = trial.x.copy()
    others[trial.unknowns.values] = target.values(trial.unknowns.entries)
    return trial.squares / noise**2 + belief.cost(others) + near * distance(trial.fit.matrix.m, target)


def scores(trials: list[Trial], target: CouplingMatrix) -> Reals:
    closest = min(trials, key=lambda trial: trial.squares)
    # An error of the model may happen to suit one matrix better than another, so it counts for less than noise.
    noise = noise_of(closest) * np.sqrt(min(closest.correlation, _MOST_DISCOUNT))
    return np.array([score(trial, target, noise) for trial in trials])


def ranked(trials: list[Trial], target: CouplingMatrix) -> list[Trial]:
    """The different solutions among `trials`, the most probable first."""
    kept: list[Trial] = []
    for k in np.argsort(scores(trials, target)) if trials else ():
        if not any(same(trials[k].fit, other.fit) for other in kept):
            kept.append(trials[k])
    return kept
