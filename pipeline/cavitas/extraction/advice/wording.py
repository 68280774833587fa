"""The wording of corrections, moves and notes for the user."""

import math
from collections.abc import Sequence

from cavitas.extraction.advice.result import Coupling, Move, Resonator
from cavitas.spec.requirements import Requirement

_UNITS = ((1e6, "MHz"), (1e3, "kHz"), (1.0, "Hz"))
_MOST_DIGITS = 4
_WIDER = 0.03
_WITHIN = 0.002  # in M. The errors of steps go together, so they are given more closely than their sigmas
MEETS = "the spec is met"


def with_sigma(value: float, sigma: float, *, sign: str = "", within: float = math.inf) -> str:
    """Format "value ± sigma", rounded to the sigma's first digit, or to that of `within` if it is smaller.

    A sigma finer than the digits shown is rounded up.
    """
    finest = _MOST_DIGITS - 1 - math.floor(math.log10(max(abs(value), sigma, 1e-3)))
    places = min(-math.floor(math.log10(max(min(sigma, within), 1e-12) * 1.05)), finest)
    value, sigma = round(value, places), max(round(sigma, places), 10.0**-places)
    return f"{value:{sign}z.{max(places, 0)}f} ± {sigma:.{max(places, 0)}f}"


def frequency_unit(hertz: float) -> tuple[float, str]:
    """Choose MHz, kHz or Hz for a frequency offset, and return the unit's size and name."""
    return next((unit for unit in _UNITS if abs(hertz) >= unit[0] / 10), _UNITS[-1])


ZEROS_MOVE = "These steps meet the spec only by moving its zeros. To hold the stopband, add a rejection mask."
JUNCTION = (
    "The junction is taken to be as designed. An error in its arms, septum or spacings shows as several errors in the "
    "cavities nearest to it, so if those are listed, measure the junction before cutting."
)
FOLLOW_THE_STEPS = (
    "The part's couplings have slopes and strays, which no sweep can quite tell from its tuning. The offsets from the "
    "target are uncertain by that much, and are not zero in a tuned part. Follow the steps, which allow for both."
)


def correction(name: str, finding: Resonator | Coupling, bandwidth_hz: float) -> str:
    """Say how far a resonator or coupling is off, and which way to correct it."""
    if isinstance(finding, Resonator):
        size, unit = frequency_unit(finding.detuning_hz)
        within = _WITHIN * bandwidth_hz / 2 / size
        amount = with_sigma(abs(finding.detuning_hz) / size, finding.detuning_sigma_hz / size, within=within)
        verdict = "high: lower it" if finding.detuning_hz > 0 else "low: raise it"
        return f"{name} is {amount} {unit} {verdict}"
    error = finding.found - finding.target
    amount = with_sigma(abs(error), finding.sigma, within=_WITHIN)
    if finding.nodes[0] == finding.nodes[1]:
        return f"the susceptance of {name} is {amount} {'high: lower it' if error > 0 else 'low: raise it'}"
    if finding.found * finding.target < 0:
        found = with_sigma(finding.found, finding.sigma, within=_WITHIN)
        return f"{name} is {found}, not {finding.target:.3f}: reverse its sign"
    verdict = "strong: weaken it" if abs(finding.found) > abs(finding.target) else "weak: strengthen it"
    share = f" ({100 * abs(error / finding.target):.1f} %)" if finding.target else ""
    return f"{name} is {amount}{share} too {verdict}"


def move_in_words(move: Move) -> str:
    """Say which way and how far to change a dimension."""
    verb = "increase" if move.change_mm > 0 else "reduce"
    metal = ", which needs metal put back" * move.adds_metal
    return f"{verb} {move.dimension} by {with_sigma(abs(move.change_mm), move.sigma_mm)} mm{metal}"


def turn_in_words(name: str, turns: float) -> str:
    """Say which way and how far to turn a screw."""
    return f"{name}: {'in' if turns > 0 else 'out'} by {abs(turns):g} turn{'s' * (abs(turns) > 1)}"


def outcome(failing: Sequence[tuple[Requirement, float]]) -> str:
    """Say that the fitted part meets the spec, or which requirements it fails and with what figure."""
    figures = [
        f"{one.name} over {one.band} is {value:.2f} {one.unit} against {one.required:g}" for one, value in failing
    ]
    return f"the spec is still not met: {'; '.join(figures)}" if figures else MEETS


def wider_than_asked(couplings: Sequence[Coupling]) -> list[str]:
    """Write a note if every coupling is stronger than its target, as in a part designed with margin."""
    excess = [abs(one.found / one.target) - 1 for one in couplings if one.target and not (one.stray or one.held)]
    if len(excess) < 3 or min(excess) < _WIDER:
        return []
    return [
        f"Every coupling is stronger than the spec needs, by {100 * min(excess):.0f} % or more. A part from `design` "
        "is made so for margin. To compare it with its design, give --run, or a good unit with --golden."
    ]


def unreached(names: list[str]) -> list[str]:
    """Write a note that names the errors that no dimension corrects, if there are any."""
    return [f"No dimension of the design corrects {', '.join(names)}."] if names else []
