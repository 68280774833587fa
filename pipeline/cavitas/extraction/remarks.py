"""What an extraction must tell its user: what it chose, and why it may not be trusted."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.model import Fit, Trial
from cavitas.extraction.rational import Rational, fit_rational
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.topology import sections, skeleton
from cavitas.spec.units import show_band, show_frequency

WORST_RMS = 0.05
WORST_SIGMA = 0.05  # of an entry: for a resonator, 2.5 % of the bandwidth
CONJUGATED = "The file's phase convention is reversed (its lines lead), so its values were conjugated."
_NAMED = 6
_TIED = 0.9  # correlation
_FAR = 10  # w


def entry_name(matrix: CouplingMatrix, entry: Entry) -> str:
    first, second = (matrix.nodes[node] for node in entry)
    return f"{first.kind} {first.name}" if first is second else f"coupling {first.name}-{second.name}"


def poor_fit(fit: Fit, sweep: Sweep, rational: Rational) -> list[str]:
    if fit.rms <= WORST_RMS:
        return []
    return [
        f"The model misses the data by {fit.rms:.3f} rms, over the limit of {WORST_RMS}. {_why(fit, sweep, rational)}"
    ]


def _why(fit: Fit, sweep: Sweep, rational: Rational) -> str:
    order, w = len(rational.poles), fit.matrix.lowpass(sweep.frequency)
    if rational.is_noise and rational.rms > 0.7 * fit.rms:
        return "The trace is that noisy: narrow the IF bandwidth, or average."
    if (gain := np.percentile(abs(sweep.values), 90, axis=1).max()) > 1.05:
        return f"|S| reaches {gain:.2f}, which no passive part gives: check the calibration."
    if rational.rms < fit.rms / 4:
        return "The order is right, but the couplings are not those of the target: check its topology and the ports."
    for more in (1, 2, 4, 8):
        if 3 * (order + more) < len(w) and fit_rational(w, sweep, order + more, rational.phases).rms < rational.rms / 5:
            return (
                f"The file shows more resonances than the target's {order}: "
                "check the order, or narrow the sweep to leave out other modes."
            )
    return "Check the calibration, the port order, and that the file and the spec belong together."


def undetermined(fit: Fit, frequency: Reals, entries: list[Entry], covariance: Reals, held: list[Entry]) -> list[str]:
    matrix, sigmas = fit.matrix, np.sqrt(covariance.diagonal())
    doubts = []
    low, high = matrix.lowpass(frequency[[0, -1]])
    reach = (high - low) / 2
    if lost := [i for i in matrix.resonators if not low - reach < -matrix.m[i, i].real < high + reach]:
        doubts.append(
            f"No resonance was found for {_listed([entry_name(matrix, (i, i)) for i in lost])} near "
            f"{show_band(frequency[0], frequency[-1])}. Widen the sweep, or check the order."
        )
    loose = [k for k in np.argsort(-sigmas) if sigmas[k] > WORST_SIGMA and entries[k] not in held]
    if loose:
        doubt = f"The data leave {_listed([entry_name(matrix, entries[k]) for k in loose])} undetermined."
        first = loose[0]
        ties = {k: abs(covariance[first, k]) / (sigmas[first] * sigmas[k]) for k in loose[1:]}
        if tied := [entry_name(matrix, entries[k]) for k, tie in ties.items() if tie > _TIED]:
            doubt += f" They cannot separate {entry_name(matrix, entries[first])} from {_listed(tied)}."
        doubts.append(f"{doubt} Tune the resonators that are firm and measure again, with less noise or a wider sweep.")
    return doubts


def choices(
    found: CouplingMatrix, target: CouplingMatrix, solutions: list[CouplingMatrix], taken: int, designed: list[Entry]
) -> list[str]:
    """The ways in which other matrices fit as well, and which was taken."""
    if len(solutions) < 2:
        return []
    which = "the nearest to the target" if taken == 1 else f"number {taken}, as asked"
    notes = [f"{len(solutions)} matrices fit about equally well. This is {which}; --solution N takes another."]
    strays = [[entry for entry in m.entries if entry not in target.entries] for m in solutions]
    cascade = sections(skeleton(target, designed))
    for number, (matrix, own) in enumerate(zip(solutions, strays, strict=True), 1):
        matrix = found if number == taken else matrix
        parts = [f"stray {entry_name(matrix, entry)}" for entry in own]
        for section in cascade if len(cascade) > 1 else ():
            names = "-".join(matrix.nodes[node].name for node in sorted(section.nodes))
            parts.append(f"{names} makes {' and '.join(_zero(matrix, zero) for zero in section.zeros_in(matrix.m))}")
        if not parts and number != taken:
            entry = max(designed, key=lambda entry: abs(matrix.m[entry] - found.m[entry]))
            parts = [f"{entry_name(matrix, entry)} is {matrix.m[entry].real:.3f}, not {found.m[entry].real:.3f}"]
        if parts:
            notes.append(f"Solution {number}{' (taken)' * (number == taken)}: {'; '.join(parts)}.")
    if len(cascade) > 1:
        notes.append(
            "The target's sections take the spec's zeros in their listed order; list them as the part is built."
        )
    if any(own != strays[0] for own in strays):
        notes.append("The data cannot separate these strays: each gives the same response.")
    return notes


def _zero(matrix: CouplingMatrix, zero: complex) -> str:
    if abs(zero) > _FAR:
        return "a far zero"
    kind = "an equaliser zero" if abs(zero.imag) > 0.1 else "the zero"
    return f"{kind} at {show_frequency(float(matrix.frequency(zero.real)))}"


def unproved_stray(unproved: Trial | None, trial: Trial) -> list[str]:
    if not unproved or trial.rms < 0.002 or (stray := unproved.unknowns.entries[-1]) in trial.unknowns.entries:
        return []
    matrix = unproved.fit.matrix
    shifts = abs(matrix.m - trial.fit.matrix.m).diagonal()
    node = int(shifts.argmax())
    return [
        f"A stray {entry_name(matrix, stray)} of {matrix.m[stray].real:.3f} would cut the residual by "
        f"{100 * (1 - unproved.rms / trial.rms):.0f} %, too little to prove it, and is left out. It would move "
        f"{entry_name(matrix, (node, node))} by {show_frequency(float(f'{shifts[node] * matrix.bandwidth_hz / 2:.2g}'))}."
    ]


def _listed(names: list[str]) -> str:
    if len(names) > _NAMED:
        names = [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
