"""The judgement of S-parameters against requirements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cavitas.arrays import Complexes
from cavitas.sparameters import SParameters
from cavitas.spec.conditions import Condition
from cavitas.spec.fields import Band
from cavitas.spec.requirements import Requirement


@dataclass(frozen=True)
class Check:
    """One requirement against what was achieved at its worst frequency.

    Attributes:
        name: The requirement's key, such as "return_loss".
        required: The limit, in `unit`, as are the next three.
        achieved: The worst figure over the band.
        uncertainty: The estimated mesh error of that figure; 0 for a circuit or a file.
        margin: By how much the limit is kept; negative where it is not.
        unit: "dB", "deg", "ns", "mm", or empty for a difference in |S|.
        band_hz: The band over which it must hold.
        worst_hz: Where the figure is worst.
        condition: In which, as in "in vacuum at 60 C". Empty for the bench at 20 C.
        disputed: Whether a second solver disagrees with the one that gave these figures.
    """

    name: str
    required: float
    achieved: float
    uncertainty: float
    margin: float
    unit: str
    band_hz: Band
    worst_hz: float
    condition: str = ""
    disputed: bool = False

    @property
    def met(self) -> bool:
        """Whether the margin exceeds the uncertainty, or both are zero. A disputed check is never met."""
        return (self.margin > self.uncertainty or self.margin == self.uncertainty == 0) and not self.disputed

    def shown(self, value: float) -> str:
        """Format a value in the check's unit."""
        decimals = 2 if abs(self.required) >= 0.1 else 4
        return f"{value:.{decimals}f} {self.unit}" if self.unit else f"{value:.4f}"

    @property
    def where(self) -> str:
        """The band and the condition, in words. A length has neither."""
        return "" if self.unit == "mm" else f"{self.band_hz} {self.condition}".strip()

    @property
    def shortfall(self) -> str:
        """Why the check is not met, in words."""
        subject = f"{self.name} over {self.where}" if self.where else self.name
        figures = f"{self.shown(self.achieved)} against {self.required:.4g}"
        if self.disputed:
            return f"{subject} is not proven, as the two solvers disagree"
        if self.margin < 0:
            return f"{subject} fails by {self.shown(-self.margin)}: {figures}"
        return f"{subject} is not proven: {figures} is within the mesh error of {self.shown(self.uncertainty)}"

    def as_dict(self) -> dict[str, Any]:
        return (
            {
                "name": self.name,
                "required": self.required,
                "achieved": self.achieved,
                "uncertainty": self.uncertainty,
                "met": self.met,
                "margin": self.margin,
                "unit": self.unit,
                "band_hz": list(self.band_hz),
                "worst_hz": self.worst_hz,
            }
            | ({"condition": self.condition} if self.condition else {})
            | ({"disputed": True} if self.disputed else {})
        )


@dataclass(frozen=True)
class Verdict:
    """The checks of all the requirements on one response."""

    checks: tuple[Check, ...]

    @property
    def met(self) -> bool:
        return all(check.met for check in self.checks)

    def as_dict(self) -> dict[str, Any]:
        return {"met": self.met, "checks": [check.as_dict() for check in self.checks]}


def judge(
    requirements: Sequence[Requirement],
    response: SParameters,
    *,
    lossy: SParameters | None = None,
    error: Complexes | None = None,
) -> Verdict:
    """Judge S-parameters against requirements, each at its worst frequency.

    Where `response` is lossless, the requirements that need loss are judged on `lossy`. `error` estimates the mesh
    error of S. Its phase is not trusted, so it is tried at four phases, 90 degrees apart.
    """
    checks, phases = [], np.exp(1j * np.angle(response.s))
    for one in requirements:
        seen = lossy if lossy and one.needs_loss else response
        (margin, where), uncertainty = _worst(one, seen, 0 * seen.s), 0.0
        if error is not None:
            counted = (error * phases.conj()).real * phases if one.magnitude_only else error
            uncertainty = max(abs(_worst(one, seen, way * counted)[0] - margin) for way in (1, 1j, -1, -1j))
        achieved, band = float(one.achieved(margin)), one.written or one.band
        checks.append(Check(one.name, one.required, achieved, uncertainty, margin, one.unit, band, where))
    return Verdict(tuple(checks))


def worst_over(conditions: Sequence[Condition], verdict_in: Callable[[Condition], Verdict]) -> Verdict:
    """Judge in each condition, and keep each check from the one that leaves it the least proven margin."""
    each = [[replace(check, condition=one.words) for check in verdict_in(one).checks] for one in conditions]
    return Verdict(tuple(min(same, key=lambda c: c.margin - c.uncertainty) for same in zip(*each, strict=True)))


def _worst(requirement: Requirement, response: SParameters, error: Complexes) -> tuple[float, float]:
    """Find the least margin and its frequency. Band edges that fall between samples are interpolated."""
    (low, high), frequency = requirement.band, response.frequency
    near = slice(max(int(np.searchsorted(frequency, low, "right")) - 1, 0), np.searchsorted(frequency, high) + 1)
    points = np.clip(frequency[near], low, high)
    sampled = requirement.margins(SParameters(frequency[near], response.s[near]), error[near])
    margins = np.interp(points, frequency[near], sampled.min(axis=1))
    return float(margins.min()), float(points[margins.argmin()])
