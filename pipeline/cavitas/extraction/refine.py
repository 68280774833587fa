"""Least-squares refinement of a coupling matrix on S-parameters, from a start that is near enough."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.extraction.channels import is_multiplexer
from cavitas.extraction.descent import Prior, descend
from cavitas.extraction.model import Fit, Iterate, Unknowns
from cavitas.extraction.phases import matched_phases
from cavitas.extraction.prior import prior_about
from cavitas.extraction.sweep import Sweep
from cavitas.network.matrix import CouplingMatrix, Entry

_PHASE_TERMS = 3  # offset, delay and the dispersion of that delay
_BLURS = (1.2, 0.8, 0.5, 0.33, 0.2, 0.12)  # widths in w
_GATED_POINTS, _CENTRING_POINTS = 300, 80
_SHIFTS = np.linspace(-3, 3, 31)
_DOUBTFUL = 0.005  # an rms that may belong to a false minimum
_HELD_NOISE = 0.05  # a model's errors are smooth, and so mislead as much as ten times that in noise would


def refine(
    frequency: Reals, s: Complexes, start: CouplingMatrix, entries: Sequence[Entry], *, held: bool = False
) -> Fit:
    """Fit `entries`, the port phases and the dispersion: one factor (1 + a w) that all couplings share.

    With enough strays, mixing two resonators changes almost nothing in S. If `held`, such a mix stays that of `start`.
    """
    sweep = Sweep.of(frequency, s, reciprocal=start.reciprocal)
    if is_multiplexer(start):
        # Each channel's couplings slope about its own centre, and each port's line must suit every band.
        lines = np.zeros((start.ports, _PHASE_TERMS + 2))
    else:
        start, lines = replace(start, slope=np.zeros(start.slope.shape)), np.zeros((start.ports, _PHASE_TERMS))
    first = embedded(sweep, start, lines)
    target, noise = (start, _HELD_NOISE) if held else (None, None)
    descended = partial(refine_on, sweep, entries=entries, target=target, noise=noise, steps=200, tolerance=1e-4)
    iterate = descended(first)
    if iterate.rms > _DOUBTFUL:
        other = descended(embedded(sweep, start, lines, in_tune=True))
        iterate = other if other.rms < iterate.rms / 2 else iterate
    if iterate.rms > _DOUBTFUL:
        second = embedded(sweep, centred(sweep, start, entries), lines)
        other = descended(gated(sweep, second, entries, lossy=False, target=start))
        iterate = other if other.rms < iterate.rms / 2 else iterate
    fit = iterate.fit
    return replace(fit, rms=float(np.sqrt(np.mean(abs(fit.response(frequency) - s) ** 2))))


def refine_on(
    sweep: Sweep,
    start: Fit,
    entries: Sequence[Entry],
    *,
    lossy: bool = False,
    target: CouplingMatrix | None = None,
    noise: float | None = None,
    steps: int = 60,
    tolerance: float = 0.05,
) -> Iterate:
    """Fit `entries`, the dispersion and the port phases to a sweep, from `start`.

    With `lossy`, each Q and each port's attenuation are fitted too. A prior about `target`, if one is given, holds what
    the data leave open.
    """
    unknowns = Unknowns(start, entries, lossy=lossy)
    prior = prior_about(target, unknowns) if target else Prior(np.zeros((0, len(unknowns.first))), np.zeros(0))
    return descend(Iterate(unknowns, unknowns.first, sweep), prior, noise=noise, steps=steps, tolerance=tolerance)


def embedded(sweep: Sweep, matrix: CouplingMatrix, phases: Reals, *, in_tune: bool = False) -> Fit:
    """Put the matrix behind port lines: `phases` plus the offsets and delays that match the sweep best."""
    modelled = sweep.on_paths(matrix.response(sweep.frequency))
    return Fit(matrix, matched_phases(matrix.lowpass(sweep.frequency), sweep, modelled, phases, in_tune=in_tune))


def centred(sweep: Sweep, matrix: CouplingMatrix, entries: Sequence[Entry]) -> CouplingMatrix:
    """Shift all resonators together to where the matrix's magnitudes match the sweep best."""
    own, sweep = [(i, i) for i in matrix.resonators if (i, i) in entries], sweep.thinned(_CENTRING_POINTS)

    def residual(moved: CouplingMatrix) -> float:
        return float(np.linalg.norm(abs(sweep.on_paths(moved.response(sweep.frequency))) - abs(sweep.values)))

    return min((matrix.moved(own, shift) for shift in _SHIFTS), key=residual) if own else matrix


def gated(
    sweep: Sweep,
    start: Fit,
    entries: Sequence[Entry],
    *,
    lossy: bool,
    target: CouplingMatrix,
    widths: Sequence[float] = _BLURS,
) -> Fit:
    """Improve a start by fitting ever sharper views of the sweep, so that resonators settle from the ports inwards."""
    sweep = sweep.thinned(_GATED_POINTS)
    w = target.lowpass(sweep.frequency)
    for width in widths:
        view = sweep.blurred(w, max(width, (w[-1] - w[0]) / len(w)), start.phase_factors(sweep.frequency))
        start = refine_on(view, start, entries, lossy=lossy, target=target, noise=2e-3, steps=8, tolerance=1).fit
    return start
