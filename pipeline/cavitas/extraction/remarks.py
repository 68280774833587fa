"""The notes and warnings of an extraction: what it chose, and why it may not be trusted."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.extraction.channels import entry_scales
from cavitas.extraction.departures import departed
from cavitas.extraction.model import Fit, Iterate
from cavitas.extraction.rational import Rational, fit_rational
from cavitas.extraction.strays import LEAST_MODEL_ERROR
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.topology import sections, skeleton
from cavitas.network.matrix import CouplingMatrix, Entry
from cavitas.network.names import listed
from cavitas.spec.units import show_band, show_frequency

WORST_RMS = 0.05
WORST_SIGMA = 0.05  # of an entry: for a resonator, 2.5 % of the bandwidth
CONJUGATED = "The file's phase convention is reversed (its lines lead), so its values were conjugated."
TOO_FEW = (
    "The sweep shows fewer resonances than the target has resonators. "
    "Check the order; if it is right, a resonator is too far off, or too deep inside, to be seen."
)
_NAMED = 6
_TIED = 0.9  # correlation
_NO_STRAY = 0.3
_FAR = 10  # w
_WORTH_TELLING = 0.8


def entry_name(matrix: CouplingMatrix, entry: Entry) -> str:
    """Name an entry for the user, as in "resonator 2" or "coupling 1-2", with its group if it has one."""
    first, second = (matrix.nodes[node] for node in entry)
    name = f"{first.kind} {first.name}" if first is second else f"coupling {first.name}-{second.name}"
    return f"{name} ({group})" if (group := entry_group(matrix, entry)) else name


def entry_group(matrix: CouplingMatrix, entry: Entry) -> str | None:
    """Name the group of an entry's nodes, as "a to b" if they differ, or return None."""
    return " to ".join(dict.fromkeys(filter(None, (matrix.nodes[node].group for node in entry)))) or None


def poor_fit(fit: Fit, sweep: Sweep, rational: Rational) -> list[str]:
    """Warn if the residual is over the limit, and give the likely cause."""
    if fit.rms <= WORST_RMS:
        return []
    why = _why(fit, sweep, rational)
    return [f"The model misses the data by {fit.rms:.3f} rms, over the limit of {WORST_RMS}. {why}"]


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


def reversed_links(target: CouplingMatrix, entries: list[Entry]) -> list[str]:
    """Write a note for each coupling of the target that was reversed to suit the part."""
    return [
        f"The part's outputs have another pattern of signs than the target's, which is as good. "
        f"The target's {entry_name(target, entry)} was reversed to suit it."
        for entry in entries
    ]


def assumed_form(target: CouplingMatrix, *, is_designed: bool) -> list[str]:
    """Write a note on the poles at which the couplers are taken to mix their paths.

    Each coupler's ring of four resonators is found by its one negative coupling.
    """
    rings = []
    for i, j in np.argwhere(np.triu(target.m.real < 0, 1)):
        first, second = np.flatnonzero(target.m[j, :j]), i + 1 + np.flatnonzero(target.m[i, i + 1 :])
        rings.append(" to ".join("/".join(target.nodes[k].name for k in pair) for pair in (first, second)))
    forms = ["the last two poles, as `synth` has it", "the middle poles, as `design` builds it"]
    return [
        f"The paths are taken to mix at {forms[is_designed]}: from {listed(rings)}. A part that mixes at "
        f"{forms[not is_designed]}, has the same response when tuned, but other resonators between those places. "
        "If yours does, give --run, or its `matrix` in the spec."
    ]


def facing_fitted_blocks(found: CouplingMatrix, target: CouplingMatrix) -> list[int]:
    """List the resonators that are strongly coupled to a fitted block."""
    nodes = [node for block in departed(found) for node in block.nodes]
    return [i for i in target.resonators if (abs(target.m[i, nodes]) > _NO_STRAY).any()]


def worst_sigmas(found: CouplingMatrix, target: CouplingMatrix, entries: list[Entry]) -> Reals:
    """Give the largest sigma at which each entry is still trusted.

    It is doubled for a resonator that faces a fitted block, whose mismatch takes up most of the usual limit. A note
    says so.
    """
    facing = facing_fitted_blocks(found, target)
    return WORST_SIGMA * entry_scales(target, entries) * [2 if i == j and i in facing else 1 for i, j in entries]


def fitted_blocks(found: CouplingMatrix, target: CouplingMatrix) -> list[str]:
    """Write a note if blocks were fitted, naming the resonators whose sigmas that widens."""
    if not (blocks := departed(found)):
        return []
    names = listed([target.nodes[i].name for i in facing_fitted_blocks(found, target)])
    return [
        f"The blocks ({listed([block.name for block in blocks])}) are not quite their models, and were fitted too. "
        f"The data cannot tell a block's mismatch from the tuning and feed of the resonator that it faces ({names}): "
        "those sigmas allow for 33 dB of return loss. For more, measure the blocks alone and name their files."
    ]


def miswired(found: CouplingMatrix, target: CouplingMatrix) -> list[str]:
    """Warn if a multiport needs strays too strong to be credible.

    One whose ports were mixed up may fit well, with strays as strong as the couplings that it lacks.
    """
    strays = [entry for entry in found.entries if not target.m[entry] and entry[0] != entry[1]]
    strong = [entry_name(found, entry) for entry in strays if abs(found.m[entry]) > _NO_STRAY]
    if target.ports < 3 or not strong:
        return []
    return [
        f"The part is not wired like the target: it needs {listed(strong)}, too strong for strays. "
        "Check the order of the ports, which --ports can change, or give the part's own matrix in the spec."
    ]


def no_reflection(sweep: Sweep, target: CouplingMatrix) -> list[str]:
    """Warn if a two-port was measured in transmission alone.

    That leaves each reflection zero free to lie on either side of the axis, and every choice is another matrix.
    """
    if target.ports != 2 or sweep.reflections.any():
        return []
    return [
        "Only transmission was measured, and a filter shares that with its mirror image and with other tunings, "
        "so the errors may belong to other resonators and couplings. Measure S11 or S22 too."
    ]


def unseen(matrix: CouplingMatrix, frequency: Reals) -> list[str]:
    """Warn of resonators that were fitted far outside the sweep."""
    low, high = matrix.lowpass(frequency[[0, -1]])
    lost = [i for i in matrix.resonators if abs(matrix.m[i, i].real + (low + high) / 2) > high - low]
    if not lost:
        return []
    names, band = listed([entry_name(matrix, (i, i)) for i in lost]), show_band(frequency[0], frequency[-1])
    return [f"No resonance was found near {band} for {names}. Widen the sweep, or check the order."]


def undetermined(matrix: CouplingMatrix, entries: list[Entry], covariance: Reals, loose: list[int]) -> list[str]:
    """Warn of the entries that the data do not fix. `loose` holds their positions in `entries`."""
    if not loose:
        return []
    sigmas = np.sqrt(covariance.diagonal())
    first, *others = sorted(loose, key=lambda k: -sigmas[k])
    names = [entry_name(matrix, entry) for entry in entries]
    doubt = f"The data leave {listed([names[k] for k in (first, *others)])} undetermined."
    ties = (abs(covariance[first]) > _TIED * sigmas[first] * sigmas) & (sigmas > WORST_SIGMA / 5)
    if tied := [names[k] for k in np.flatnonzero(ties) if k != first]:
        doubt += f" They cannot separate {names[first]} from {listed(tied)}."
    return [f"{doubt} Tune what is firm and measure again, with less noise, a wider sweep or more ports."]


def choices(solutions: list[CouplingMatrix], taken: int, target: CouplingMatrix, built: list[Entry]) -> list[str]:
    """Write notes on how equally good matrices differ, and which was taken. `built` are the target's real entries."""
    designed = skeleton(target, built)
    notes, found = [], solutions[taken - 1]
    if len(solutions) > 1:
        which = "the nearest to the target" if taken == 1 else f"number {taken}, as asked"
        notes.append(f"{len(solutions)} matrices fit about equally well. This is {which}; --solution N takes another.")
    cascade = sections(designed)
    common = set.intersection(*(set(matrix.entries) for matrix in solutions))
    for number, matrix in enumerate(solutions, 1):
        parts = [f"stray {entry_name(matrix, entry)}" for entry in matrix.entries if entry not in common]
        # A stray may join sections, or give one more zeros.
        strays = [entry for entry in matrix.entries if entry not in target.entries]
        for section in sections(skeleton(matrix, built + strays)) if len(cascade) > 1 else ():
            names = "-".join(matrix.nodes[node].name for node in sorted(section.nodes))
            parts.append(f"{names} makes {' and '.join(_zero(matrix, zero) for zero in section.zeros_in(matrix.m))}")
        if not parts and number != taken:
            entry = max(designed.entries, key=lambda entry: abs(matrix.m[entry] - found.m[entry]))
            parts = [f"{entry_name(matrix, entry)} is {matrix.m[entry].real:.3f}, not {found.m[entry].real:.3f}"]
        if parts and (number <= _NAMED or number == taken):
            notes.append(f"Solution {number}{' (taken)' * (number == taken)}: {'; '.join(parts)}.")
    if len(cascade) > 1:
        notes.append("The sections can share out the zeros in other ways. List the spec's zeros as the part has them.")
    if any(set(matrix.entries) != common for matrix in solutions):
        notes.append("The data cannot separate these strays: each gives the same response.")
    return notes


def _zero(matrix: CouplingMatrix, zero: complex) -> str:
    if abs(zero) > _FAR:
        return "a far zero"
    kind = "an equaliser zero" if abs(zero.imag) > 0.1 else "the zero"
    return f"{kind} at {show_frequency(float(matrix.frequency(zero.real)))}"


def unproved_stray(unproved: Iterate | None, iterate: Iterate) -> list[str]:
    """Write a note on a stray that would lower the residual, but too little to be included."""
    if not unproved or iterate.rms < LEAST_MODEL_ERROR or unproved.rms > _WORTH_TELLING * iterate.rms:
        return []
    if (stray := unproved.unknowns.entries[-1]) in iterate.unknowns.entries:
        return []
    matrix = unproved.fit.matrix
    shifts = abs(matrix.m - iterate.fit.matrix.m).diagonal()
    node = int(shifts.argmax())
    shift = show_frequency(float(f"{shifts[node] * matrix.bandwidth_hz / 2:.2g}"))
    return [
        f"A stray {entry_name(matrix, stray)} of {matrix.m[stray].real:.3f} would cut the residual by "
        f"{100 * (1 - unproved.rms / iterate.rms):.0f} %, too little to prove it, and is left out. "
        f"It would move {entry_name(matrix, (node, node))} by {shift}."
    ]
