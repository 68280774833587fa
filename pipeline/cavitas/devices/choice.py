"""A structure that `design` may build for a spec, with what is expected of it before any simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cavitas.errors import InputError
from cavitas.geometry.layout import Layout
from cavitas.geometry.lead_out import expected_whole
from cavitas.geometry.part import Part
from cavitas.geometry.size import length_checks
from cavitas.network.matrix import CouplingMatrix
from cavitas.sparameters import SParameters
from cavitas.spec.model import Spec
from cavitas.spec.requirements import InsertionLoss
from cavitas.spec.verdict import Check, judge
from cavitas.synthesis.target import Target
from cavitas.synthesis.wall_loss import expected_q

_POINTS = 201
# By how much an estimate may be past its limit, and the part still be worth a try: in dB, or else as a share.
_LEEWAY_DB, _LENGTH_LEEWAY, _USUAL_LEEWAY = 1.0, 0.02, 0.05


@dataclass(frozen=True, eq=False)
class Choice:
    """A target with its layout. `order` counts the poles of one path, or the slots of a corrugated filter."""

    spec: Spec
    target: Target
    layout: Layout
    order: int
    words: str  # as in "6 cavities in line"
    family: str = ""  # those of one family differ only in their size
    expected: tuple[Check, ...] = ()
    reason: str = ""  # why it, and nothing simpler
    doubts: tuple[Check, ...] = ()  # checks that it may miss, by an estimate too rough to refuse it on

    @property
    def explained(self) -> str:
        """The words, with why it is this part."""
        least = ", the least that will do" * (
            not (self.spec.order or self.spec.decided_by) and bool(self.layout.cavities)
        )
        return f"{self.words}, as {self.reason}" if self.reason else self.words + least

    @cached_property
    def expected_part(self) -> Part:
        """The part as it is expected to be, with any flanges' leads and bends."""
        return expected_whole(self.spec, self.layout)

    @property
    def misses(self) -> list[Check]:
        """The checks that it is not expected to meet, its length included."""
        checks = (*self.expected, *length_checks(self.spec, self.expected_part))
        return [check for check in checks if -check.margin > _leeway(check)]

    @property
    def doubts_in_words(self) -> list[str]:
        return [f"in a real guide it is expected to {in_words(check)}" for check in self.doubts]

    @property
    def warnings(self) -> list[str]:
        """What may keep it from being met, as far as that is known before any simulation."""
        found = self.doubts_in_words
        if (
            self.spec.ports.count > 2
            and self.layout.cavities
            and self.spec.span.high >= self.layout.guide.second_cutoff
        ):
            found.append("a mask lies above the guide's second mode, where cavities pass again: it may not be met")
        return found

    @property
    def loss(self) -> float:
        """The expected insertion loss at its worst, in dB."""
        response = with_expected_loss(self.spec, self.target.matrix)
        return float(InsertionLoss(0, self.spec.band, self.spec.ports).measure(response).max())


class OutOfReachError(InputError):
    """The refusal of a limit that no part can keep. `check` has the best that can be had."""

    check: Check


def out_of_reach(spec: Spec, check: Check, best: Choice, further: str = "") -> OutOfReachError:
    """Refuse a limit, with the best that can be had and the choice that gives it."""
    field = "build.max_length" if check.name == "max_length" else f"require.{check.name}"
    others = ", ease the masks" * bool(spec.require.rejection) + ", name a better metal" * (
        check.name == "insertion_loss"
    )
    remedy = " or ".join(f"Raise it{others}".rsplit(", ", 1))
    figure = (
        f"{check.required:g} {check.unit} is out of reach: the best that can be had is about {about(check.achieved)}"
    )
    error = OutOfReachError(f"{spec.source}: {field}: {figure} {check.unit}, with {best.words}. {remedy}.{further}")
    error.check = check
    return error


def passband_doubts(spec: Spec, target: CouplingMatrix) -> tuple[Check, ...]:
    """List the limit on loss if a target is not expected to keep it."""
    limits = [one for one in spec.requirements() if isinstance(one, InsertionLoss)]
    return tuple(one for one in judge(limits, with_expected_loss(spec, target)).checks if not one.met) if limits else ()


def with_expected_loss(spec: Spec, matrix: CouplingMatrix) -> SParameters:
    """Compute a matrix's response over the passband, with the Q that its cavities can be expected to have."""
    resonant = np.isin(range(len(matrix.nodes)), matrix.resonators)
    frequency = np.linspace(*spec.band, _POINTS)
    lossy = matrix.with_losses(resonant / (matrix.fractional_bandwidth * expected_q(spec)))
    return SParameters(frequency, lossy.response(frequency))


def in_words(check: Check) -> str:
    """Say what an estimate is against its limit, as in "be 950 mm long, against 750"."""
    if check.name == "max_length":
        return f"be {about(check.achieved)} mm long, against {check.required:g}"
    what = f"{check.name} over {check.band_hz}" if check.name == "rejection" else check.name
    return f"have {about(check.achieved)} {check.unit} of {what}, against {check.required:g}"


def about(value: float) -> str:
    """Show an estimate to three digits."""
    return f"{float(f'{value:.3g}'):g}"


def is_firm(check: Check) -> bool:
    """Tell whether a check is one that makes the part a filter at all, and not one of its costs."""
    return check.name in ("return_loss", "rejection")


def _leeway(check: Check) -> float:
    share = _LENGTH_LEEWAY if check.name == "max_length" else _USUAL_LEEWAY
    return _LEEWAY_DB if is_firm(check) else share * check.required
