"""How well the data fix each unknown."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.descent import noise_of, normal_equations
from cavitas.extraction.model import Trial, Unknowns
from cavitas.extraction.prior import belief_in
from cavitas.extraction.ranking import scores


def covariance(trial: Trial, target: CouplingMatrix) -> Reals:
    """Of the unknowns, from the curvature of chi squared. What the data leave open keeps its prior spread."""
    rows = belief_in(target, trial.unknowns).rows
    hessian = normal_equations(trial)[0] / noise_of(trial) ** 2 + rows.T @ rows
    scale = 1 / np.sqrt(hessian.diagonal() + 1e-2)
    roots, directions = np.linalg.eigh(hessian * np.outer(scale, scale))
    directions *= scale[:, None]
    return (directions / np.maximum(roots, 1e-15)) @ directions.T


def model_error(trial: Trial) -> float:
    """The part of the residual that is not noise. Unseen strays of about this size could shift any entry by as much."""
    return (
        0.0 if trial.is_noise else float(np.sqrt(abs(np.vdot(trial.miss[:, 1:], trial.miss[:, :-1])) / trial.miss.size))
    )


def among_rivals(trials: list[Trial], target: CouplingMatrix, entries: list[Entry]) -> Reals:
    """The covariance of `entries` about the first fit that comes from the chance that another is the true one.

    Each counts by the root of its odds, so that three sigma reaches any rival with odds over 1 in 100.
    """
    costs = scores(trials, target)
    weights = np.exp(-(costs - costs.min()) / 4)
    gaps = np.array([trial.fit.matrix.values(entries) for trial in trials]) - trials[0].fit.matrix.values(entries)
    return (gaps.T * weights) @ gaps / weights.sum()


def if_freed(trial: Trial, target: CouplingMatrix, held: list[Entry]) -> Reals:
    """The sigma that each held entry would have, were they fitted too."""
    unknowns = Unknowns(trial.fit, [*held, *trial.unknowns.entries], lossy=bool(trial.unknowns.lossy))
    return np.sqrt(covariance(Trial(unknowns, unknowns.first, trial.sweep), target).diagonal()[: len(held)])
