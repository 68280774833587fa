"""Least-squares refinement of a coupling matrix on S-parameters, from a start that is near enough."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.descent import Belief, descend
from cavitas.extraction.model import Fit, Trial, Unknowns
from cavitas.extraction.phases import matched_phases
from cavitas.extraction.prior import belief_in
from cavitas.extraction.sweep import Sweep

__all__ = ["Fit", "gated", "refine", "refine_on"]

_PHASE_TERMS = 3  # offset, delay and the dispersion of that delay
_BLURS = (1.2, 0.8, 0.5, 0.33, 0.2, 0.12)  # widths in w
_GATED_POINTS = 300
_DOUBTFUL = 0.005  # an rms that may belong to a false minimum


def refine(frequency: Reals, s: Complexes, start: CouplingMatrix, entries: Sequence[Entry]) -> Fit:
    """Fit `entries`, the port phases and the dispersion: one factor (1 + a w) that all couplings share."""
    sweep = Sweep.of(frequency, s, reciprocal=start.reciprocal)
    modelled = sweep.on_paths(start.response(frequency))
    phases = matched_phases(start.lowpass(frequency), sweep, modelled, np.zeros((start.ports, _PHASE_TERMS)))
    first = Fit(replace(start, slope=np.zeros(start.slope.shape)), phases)
    trial = refine_on(sweep, first, entries, steps=200, tolerance=1e-4)
    if trial.rms > _DOUBTFUL:
        second = gated(sweep, first, entries, lossy=False, target=first.matrix)
        other = refine_on(sweep, second, entries, steps=200, tolerance=1e-4)
        trial = other if other.rms < trial.rms / 2 else trial
    fit = trial.fit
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
) -> Trial:
    """With `lossy`, each Q and each port's attenuation are fitted too. A `target` holds what the data leave open."""
    unknowns = Unknowns(start, entries, lossy=lossy)
    belief = belief_in(target, unknowns) if target else Belief(np.zeros((0, len(unknowns.first))), np.zeros(0))
    return descend(Trial(unknowns, unknowns.first, sweep), belief, noise=noise, steps=steps, tolerance=tolerance)


def gated(
    sweep: Sweep,
    start: Fit,
    entries: Sequence[Entry],
    *,
    lossy: bool,
    target: CouplingMatrix,
    widths: Sequence[float] = _BLURS,
) -> Fit:
    """A better start, from fits to ever sharper views of the sweep: the resonators settle from the ports inwards."""
    sweep = sweep.thinned(_GATED_POINTS)
    w = target.lowpass(sweep.frequency)
    for width in widths:
        view = sweep.blurred(w, max(width, (w[-1] - w[0]) / len(w)), start.turns(sweep.frequency))
        start = refine_on(view, start, entries, lossy=lossy, target=target, noise=2e-3, steps=8, tolerance=1).fit
    return start
