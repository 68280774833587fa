"""The last fit of the solution that was chosen, and its covariances."""

from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.arrays import Reals
from cavitas.extraction.channels import entry_scales
from cavitas.extraction.departures import departed
from cavitas.extraction.model import Iterate
from cavitas.extraction.nuisance import tuned_position
from cavitas.extraction.refine import refine_on
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.uncertainty import covariance, if_freed, model_error, profiled
from cavitas.network.matrix import CouplingMatrix, Entry


def is_exact(iterate: Iterate) -> bool:
    """Tell whether noise alone limits the entries. With nuisance parameters or fitted blocks, the prior does."""
    return iterate.is_noise and not iterate.fit.nuisance and not departed(iterate.fit.matrix)


def fits_as_well(iterate: Iterate, best: Iterate) -> bool:
    """Tell whether a fit's rms is about as small as that of `best`."""
    return iterate.rms < best.rms * (1.05 if best.is_noise else 1.5) + 1e-6


def polished(sweep: Sweep, chosen: Iterate, freed: list[Entry], target: CouplingMatrix) -> Iterate:
    """Make the last fit on `sweep`, with the `freed` entries fitted too, and without loss if the data show none."""
    entries = chosen.unknowns.entries + freed
    refined = partial(
        refine_on, sweep, entries=entries, target=target, steps=60 if target.ports < 3 else 6, tolerance=0.01
    )
    iterate = refined(chosen.fit, lossy=True)
    losses = iterate.unknowns.losses
    if iterate.x[losses].sum() ** 2 < 9 * covariance(iterate, target)[losses, losses].sum():
        matrix = iterate.fit.matrix.with_losses(np.zeros(len(target.nodes)))
        lossless = refined(replace(iterate.fit, matrix=matrix))
        return lossless if fits_as_well(lossless, iterate) else iterate
    return iterate


def way_to_tuned(iterate: Iterate, target: CouplingMatrix, entries: list[Entry]) -> tuple[CouplingMatrix, Reals, Reals]:
    """Find the tuned matrix and its two covariances, as `tuned_position` does, in the order of `entries`.

    The first covariance includes the model error.
    """
    tuned, unknown, slack = tuned_position(iterate, target)
    placed = np.eye(len(entries))[[entries.index(entry) for entry in iterate.unknowns.entries]]
    return (
        tuned,
        placed.T @ unknown @ placed + np.diag(model_error(iterate) * entry_scales(target, entries)) ** 2,
        placed.T @ slack @ placed,
    )


def uncertainties(
    iterate: Iterate, target: CouplingMatrix, entries: list[Entry], held: list[Entry]
) -> tuple[Reals, Reals]:
    """Estimate the covariance of `entries`, model error included, and the sigma of each node's loss."""
    unknowns, whole = iterate.unknowns, covariance(iterate, target)
    local = whole[unknowns.values, unknowns.values]
    spread = np.diag(model_error(iterate) * entry_scales(target, entries)) ** 2
    fitted, kept = ([entries.index(entry) for entry in group] for group in (unknowns.entries, held))
    spread[np.ix_(fitted, fitted)] += profiled(iterate, target, local) if is_exact(iterate) else local
    if held:
        spread[kept, kept] += if_freed(iterate, target, held) ** 2
    loss_sigmas = np.zeros(len(target.nodes))
    loss_sigmas[unknowns.lossy] = np.sqrt(whole.diagonal()[unknowns.losses])
    return spread, loss_sigmas
