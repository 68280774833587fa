"""Judging S-parameters against requirements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.spec.fields import Band
from cavitas.spec.requirements import Requirement


@dataclass(frozen=True)
class Check:
    """One requirement against what was achieved at its worst frequency."""

    name: str
    required: float
    achieved: float
    uncertainty: float
    margin: float
    unit: str
    band_hz: Band
    worst_hz: float

    @property
    def met(self) -> bool:
        return self.margin > self.uncertainty or (self.margin == self.uncertainty == 0)

    def shown(self, value: float) -> str:
        return f"{value:.2f} {self.unit}" if self.unit else f"{value:.4f}"

    @property
    def shortfall(self) -> str:
        """Why the check is not met, in words."""
        subject = f"{self.name} over {self.band_hz}"
        figures = f"{self.shown(self.achieved)} against {self.required:g}"
        if self.margin < 0:
            return f"{subject} fails by {self.shown(-self.margin)}: {figures}"
        return f"{subject} is not proven: {figures} is within the mesh error of {self.shown(self.uncertainty)}"

    def as_dict(self) -> dict[str, Any]:
        return {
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


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]

    @property
    def met(self) -> bool:
        return all(check.met for check in self.checks)

    def as_dict(self) -> dict[str, Any]:
        return {"met": self.met, "checks": [check.as_dict() for check in self.checks]}


def judge(
    requirements: Sequence[Requirement], frequency: Reals, s: Complexes, error: Complexes | None = None
) -> Verdict:
    """`error` estimates how far S is off. Its direction is not trusted, so it is tried in four."""
    doubts = [] if error is None else [s + turn * error for turn in (1, 1j, -1, -1j)]
    checks = []
    for requirement in requirements:
        margin, where = _worst(requirement, frequency, s)
        uncertainty = max((abs(_worst(requirement, frequency, other)[0] - margin) for other in doubts), default=0.0)
        achieved = requirement.required + (margin if requirement.at_least else -margin)
        checks.append(
            Check(
                name=requirement.name,
                required=requirement.required,
                achieved=achieved,
                uncertainty=uncertainty,
                margin=margin,
                unit=requirement.unit,
                band_hz=requirement.band,
                worst_hz=where,
            )
        )
    return Verdict(tuple(checks))


def judge_each(
    requirements: Sequence[Requirement],
    frequency: Reals,
    seen: Callable[[Requirement], tuple[Complexes, Complexes | None]],
) -> Verdict:
    """Each requirement on the S, and the error, that `seen` gives for it."""
    return Verdict(tuple(judge([one], frequency, *seen(one)).checks[0] for one in requirements))


def _worst(requirement: Requirement, frequency: Reals, s: Complexes) -> tuple[float, float]:
    """The least margin and its frequency. Band edges that fall between samples are interpolated."""
    low, high = requirement.band
    near = slice(max(int(np.searchsorted(frequency, low, "right")) - 1, 0), np.searchsorted(frequency, high) + 1)
    points = np.clip(frequency[near], low, high)
    margins = np.interp(points, frequency[near], requirement.margins(s[near]).min(axis=1))
    return float(margins.min()), float(points[margins.argmin()])
