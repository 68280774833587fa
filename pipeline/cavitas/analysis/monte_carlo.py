"""Monte Carlo yield: the share of parts that pass, the dimensions that decide it, and the tolerance for 95 %."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from cavitas.analysis.inspection import SEED, Inspection, unit_errors
from cavitas.analysis.record import Influence, Scatter, Yield, YieldPoint
from cavitas.arrays import Reals
from cavitas.spec.requirements import Requirement
from cavitas.spec.units import LIGHT_SPEED

DRAWS = 10_000

_EFFORT = 3e7
_WANTED = 0.95
_SEARCH_SHARE = 5  # the search and the curve use one draw in this many
_FINEST, _USUAL, _COARSEST = 1e-7, 3e-4, 0.02  # tolerances in wavelengths; the sensitivities hold no further
_CURVE = (0.5, 1, 1.5, 2, 3, 5)  # multiples of the tolerance for 95 %
_LEAST_ROOM = 0.01  # the least margin to divide by, in normalised violation


def estimate_yield(
    inspection: Inspection, tolerance: float | None, *, draws: int = DRAWS, seed: int = SEED
) -> Yield | None:
    """Estimate the yield at `tolerance`, or without one at the tolerance that gives 95 %.

    Return None if none is given and none gives 95 %, as when the nominal part fails.
    """
    errors = unit_errors(inspection.affordable(draws, _EFFORT), len(inspection.names), seed)
    fewer = errors[: inspection.affordable(max(draws // _SEARCH_SHARE, 1), _EFFORT / _SEARCH_SHARE)]
    needed = tolerance_for(inspection, fewer, _WANTED)
    used = needed if tolerance is None else tolerance
    if used is None:
        return None
    margins, nominal = inspection.margins(used * errors), inspection.margins(0 * errors[:1])[0]
    passed = float((margins >= 0).all(axis=1).mean())
    curve = {size: inspection.passed(size * fewer) for size in (_rounded(k * (needed or used)) for k in _CURVE)}
    return Yield(
        tolerance_mm=used,
        tolerance_given=tolerance is not None,
        draws=len(errors),
        seed=seed,
        passed=passed,
        standard_error=float(np.sqrt(max(passed * (1 - passed), 1 / len(errors)) / len(errors))),
        tolerance_for_95_mm=needed,
        checks=tuple(map(_scatter, inspection.requirements, nominal, margins.T)),
        dimensions=influences(inspection, used or needed or 0),
        curve=tuple(YieldPoint(tolerance_mm=k, passed=v) for k, v in sorted((curve | {used: passed}).items())),
    )


def tolerance_for(inspection: Inspection, errors: Reals, share: float) -> float | None:
    """Find the tolerance at which `share` of the draws pass, or None if there is none.

    The same draws are scaled each time, so that the search is smooth.
    """

    @cache
    def excess(logarithm: float) -> float:
        return float(np.log(np.quantile(inspection.violations(np.exp(logarithm) * errors).max(axis=1), share) + 1e-9))

    if not inspection.passed(0 * errors[:1]):
        return None
    wavelength = LIGHT_SPEED / inspection.requirements[0].band.centre
    finest, here, coarsest = np.log(np.multiply(wavelength, (_FINEST, _USUAL, _COARSEST)))
    step = -1.0 if excess(here) > 0 else 1.0
    while (there := float(np.clip(here + step, finest, coarsest))) != here:
        if excess(here) * excess(there) <= 0:
            return _rounded(np.exp(brentq(excess, here, there, xtol=0.005)))
        here = there
    return _rounded(np.exp(coarsest)) if step > 0 else None


def influences(inspection: Inspection, tolerance: float) -> tuple[Influence, ...]:
    """Rank the dimensions by the margin that each uses alone, at either limit of `tolerance`.

    Independent errors add in squares, and so do the shares.
    """
    count = len(inspection.names)
    violations = inspection.violations(tolerance * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)]))
    rises = (violations[1:] - violations[0]).reshape(2, count, -1).max(axis=0).clip(0)
    used = rises / np.maximum(abs(1 - violations[0]), _LEAST_ROOM)
    worst = used.max(axis=1).round(9)
    return tuple(
        Influence(
            name=inspection.names[k],
            margin_used=worst[k],
            check=inspection.requirements[used[k].argmax()].name,
            share=worst[k] ** 2 / ((worst**2).sum() or 1),
        )
        for k in np.argsort(-worst, kind="stable")
    )


def _scatter(requirement: Requirement, nominal: float, margins: Reals) -> Scatter:
    figures = requirement.achieved(np.r_[nominal, np.quantile(margins, [0.5, 0.05])])
    return Scatter(
        name=requirement.name,
        band_hz=requirement.written or requirement.band,
        unit=requirement.unit,
        required=requirement.required,
        nominal=figures[0],
        median=figures[1],
        worst_5_percent=figures[2],
        passed=(margins >= 0).mean(),
    )


def _rounded(tolerance: float) -> float:
    return float(f"{tolerance:.3g}")
