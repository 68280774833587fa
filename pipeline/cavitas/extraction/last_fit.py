"""The last fit of the solution that was chosen, and its covariances."""

from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.departures import departed
from cavitas.extraction.leeway import tuned_position
from cavitas.extraction.model import Trial
from cavitas.extraction.refine import refine_on
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.uncertainty import covariance, if_freed, model_error, profiled


def is_exact(trial: Trial) -> bool:
    """Whether noise alone limits the entries. With leeway or fitted blocks, the prior does."""
    return trial.is_noise and not trial.fit.leeway and not departed(trial.fit.matrix)


def fits_as_well(trial: Trial, best: Trial) -> bool:
    return trial.rms < best.rms * (1.05 if best.is_noise else 1.5) + 1e-6


def polished(sweep: Sweep, chosen: Trial, freed: list[Entry], target: CouplingMatrix) -> Trial:
    """The last fit, on every point; without loss if the data show none."""
    entries = chosen.unknowns.entries + freed
    refined = partial(
        refine_on, sweep, entries=entries, target=target, steps=60 if target.ports < 3 else 6, tolerance=0.01
    )
    trial = refined(chosen.fit, lossy=True)
    losses = trial.unknowns.losses
    if trial.x[losses].sum() ** 2 < 9 * covariance(trial, target)[losses, losses].sum():
        matrix = trial.fit.matrix.with_losses(np.zeros(len(target.nodes)))
        lossless = refined(replace(trial.fit, matrix=matrix))
        return lossless if fits_as_well(lossless, trial) else trial
    return trial


def way_to_tuned(trial: Trial, target: CouplingMatrix, entries: list[Entry]) -> tuple[CouplingMatrix, Reals, Reals]:
    tuned, unknown, slack = tuned_position(trial, target)
    placed = np.eye(len(entries))[[entries.index(entry) for entry in trial.unknowns.entries]]
    return (
        tuned,
        placed.T @ unknown @ placed + model_error(trial) ** 2 * np.eye(len(entries)),
        placed.T @ slack @ placed,
    )


def uncertainties(trial: Trial, target: CouplingMatrix, entries: list[Entry], held: list[Entry]) -> tuple[Reals, Reals]:
    unknowns, whole = trial.unknowns, covariance(trial, target)
    local = whole[unknowns.values, unknowns.values]
    spread = model_error(trial) ** 2 * np.eye(len(entries))
    fitted, kept = ([entries.index(entry) for entry in group] for group in (unknowns.entries, held))
    spread[np.ix_(fitted, fitted)] += profiled(trial, target, local) if is_exact(trial) else local
    if held:
        spread[kept, kept] += if_freed(trial, target, held) ** 2
    loss_sigmas = np.zeros(len(target.nodes))
    loss_sigmas[unknowns.lossy] = np.sqrt(whole.diagonal()[unknowns.losses])
    return spread, loss_sigmas
