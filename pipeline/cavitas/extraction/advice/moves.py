"""The moves in millimetres: the fewest changes of dimensions that correct the errors of a matrix."""

import numpy as np
from scipy.linalg import solve_triangular

from cavitas.arrays import Reals
from cavitas.extraction.advice.plan import WORTH, no_worse, plan, suffices
from cavitas.extraction.advice.result import Move
from cavitas.extraction.advice.standing import Standing
from cavitas.extraction.advice.steps import in_order
from cavitas.extraction.channels import entry_scales
from cavitas.extraction.extract import Extraction
from cavitas.network.sensitivities import Sensitivities

SMALLEST = 0.002  # an error of M that costs a 20 dB return loss under 0.3 dB
# Sensitivities come from small simulations of single apertures, and hold for small moves only.
_SENSITIVITY_ERROR = 0.04
_SIGNIFICANT = 9  # in chi squared


def moves_for(
    standing: Standing, found: Extraction, rates: Sensitivities, wanted: Reals, covariance: Reals, *, met: bool
) -> tuple[tuple[Move, ...], Reals, Reals]:
    """List the moves, with their change of the entries, and with what no dimension can correct of `wanted`.

    They undo the part's departures from the design. If that would not do, they are planned toward the spec.
    """
    rows = dict(zip(rates.entries, rates.per_mm, strict=True))
    per_mm = np.array([rows.get(entry, np.zeros(len(rates.dimensions))) for entry in found.entries])
    told = per_mm.any(axis=1) & np.array([entry not in found.held for entry in found.entries])
    if not told.any():
        return (), 0 * wanted, wanted
    undoing, sigmas = fewest_moves(per_mm[told], wanted[told], covariance[np.ix_(told, told)])
    needed = (abs(per_mm * undoing) > SMALLEST * entry_scales(found.target, found.entries)[:, None]).any(axis=0)
    changes = undoing * needed
    if met:
        gains = (standing.worst(per_mm @ changes) * WORTH < standing.worst(0 * wanted)).any()
        changes = changes * (gains and no_worse(standing, per_mm @ changes))
    elif not suffices(standing, per_mm @ changes):
        acting, changes = per_mm.any(axis=0), np.zeros(len(changes))
        changes[acting] = plan(standing, per_mm[:, acting], undoing[acting], needed[acting], is_proven=True)
        # Such a move is as uncertain as the entries that it follows from, and as its own sensitivity.
        inverse = np.linalg.pinv(per_mm * (changes != 0))
        sigmas = np.sqrt((inverse @ covariance @ inverse.T).diagonal() + (_SENSITIVITY_ERROR * changes) ** 2)
    used = np.flatnonzero(changes)
    order = [(used[k], loss) for k, loss in in_order(standing, list((per_mm * changes).T[used]))]
    moves = tuple(Move(rates.dimensions[k], float(changes[k]), float(sigmas[k]), loss) for k, loss in order)
    return moves, per_mm @ changes, wanted - per_mm @ undoing


def fewest_moves(per_mm: Reals, wanted: Reals, covariance: Reals) -> tuple[Reals, Reals]:
    """Solve `per_mm @ change = wanted` with as few dimensions as possible, by stepwise regression.

    Return the change of each dimension and its sigma, in millimetres. Unused dimensions get 0.
    """
    rough = np.linalg.lstsq(per_mm, wanted, rcond=1e-6)[0]
    slack = _SENSITIVITY_ERROR**2 * (per_mm**2 @ rough**2) + 1e-8
    root = np.linalg.cholesky(covariance + np.diag(slack))
    rates, goal = solve_triangular(root, per_mm, lower=True), solve_triangular(root, wanted, lower=True)

    def cost(used: set[int]) -> float:
        columns = rates[:, sorted(used)]
        return float(np.sum((columns @ np.linalg.lstsq(columns, goal)[0] - goal) ** 2)) + _SIGNIFICANT * len(used)

    # Stepwise regression: take up or drop one dimension at a time.
    used: set[int] = set()
    while cost(best := min((used ^ {k} for k in range(per_mm.shape[1])), key=cost, default=used)) < cost(used):
        used = best
    changes, sigmas = np.zeros((2, per_mm.shape[1]))
    inverse = np.linalg.pinv(rates[:, sorted(used)])
    changes[sorted(used)], sigmas[sorted(used)] = inverse @ goal, np.linalg.norm(inverse, axis=1)
    return changes, sigmas
