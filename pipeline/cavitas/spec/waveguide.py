"""Rectangular waveguide: the standard sizes and the TE10 mode."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cavitas.arrays import Reals
from cavitas.spec.units import LIGHT_SPEED, show_frequency

# Waves stall at cut-off, so a time-domain solver needs the band to start this factor above it.
CUTOFF_CLEARANCE = 1.02
_MOST_OVERMODED = 8  # times the cut-off


@dataclass(frozen=True)
class Waveguide:
    """A rectangular guide with the inside width `a` and height `b`, in mm."""

    a: float
    b: float
    name: str = "this guide"

    @property
    def standard_name(self) -> str:
        """The name of the standard size that it has, or nothing."""
        alike = (guide.name for guide in _STANDARD.values() if np.allclose((guide.a, guide.b), (self.a, self.b), 1e-4))
        return self.name if self.name.startswith(("WR-", "WM-")) else next(alike, "")

    @property
    def cutoff(self) -> float:
        """The TE10 cut-off frequency in hertz."""
        return LIGHT_SPEED / (2 * self.a)

    @property
    def second_cutoff(self) -> float:
        """The cut-off frequency of the second mode: TE20, or TE01 in a tall guide."""
        return LIGHT_SPEED / max(self.a, 2 * self.b)

    @property
    def highest(self) -> float:
        """The highest frequency at which a flat part is solved, with every mode that its ports then carry."""
        return _MOST_OVERMODED * self.cutoff

    def beta(self, frequency: ArrayLike) -> Reals:
        """Compute the TE10 phase constant in rad/mm, at frequencies above cut-off."""
        return 2 * np.pi / LIGHT_SPEED * np.sqrt(np.asarray(frequency, float) ** 2 - self.cutoff**2)

    def frequency(self, beta: ArrayLike) -> float:
        """Find the frequency at which TE10 has this phase constant."""
        return float(np.hypot(np.multiply(beta, LIGHT_SPEED / (2 * np.pi)), self.cutoff))

    def band_fault(self, low: float, high: float, *, single_mode: bool = True) -> str | None:
        """Say why the guide cannot carry this band, in a `single_mode` or at all, or return None if it can."""
        if low <= self.cutoff * CUTOFF_CLEARANCE:
            where = "below" if low <= self.cutoff else "within 2 % of"
            limit = show_frequency(float(f"{self.cutoff:.4g}"))
            return f"starts at {show_frequency(low)}, {where} the {limit} cut-off of {self.name}"
        if single_mode and high >= self.second_cutoff:
            limit = show_frequency(float(f"{self.second_cutoff:.4g}"))
            return f"ends at {show_frequency(high)}, reaching the second mode of {self.name} at {limit}"
        return None


# EIA number, other names (RCSC and IEC), inside dimensions in inches.
_SIZES = (
    ("2300", "WG00 WG0.0 R3", 23.0, 11.5),
    ("2100", "WG0 R4", 21.0, 10.5),
    ("1800", "WG1 R5", 18.0, 9.0),
    ("1500", "WG2 R6", 15.0, 7.5),
    ("1150", "WG3 R8", 11.5, 5.75),
    ("975", "WG4 R9", 9.75, 4.875),
    ("770", "WG5 R12", 7.7, 3.85),
    ("650", "WG6 R14", 6.5, 3.25),
    ("510", "WG7 R18", 5.1, 2.55),
    ("430", "WG8 R22", 4.3, 2.15),
    ("340", "WG9A R26", 3.4, 1.7),
    ("284", "WG10 R32", 2.84, 1.34),
    ("229", "WG11A R40", 2.29, 1.145),
    ("187", "WG12 R48", 1.872, 0.872),
    ("159", "WG13 R58", 1.59, 0.795),
    ("137", "WG14 R70", 1.372, 0.622),
    ("112", "WG15 R84", 1.122, 0.497),
    ("102", "", 1.02, 0.51),
    ("90", "WG16 R100", 0.9, 0.4),
    ("75", "WG17 R120", 0.75, 0.375),
    ("62", "WG18 R140", 0.622, 0.311),
    ("51", "WG19 R180", 0.51, 0.255),
    ("42", "WG20 R220", 0.42, 0.17),
    ("34", "WG21 R260", 0.34, 0.17),
    ("28", "WG22 R320", 0.28, 0.14),
    ("22", "WG23 R400", 0.224, 0.112),
    ("19", "WG24 R500", 0.188, 0.094),
    ("15", "WG25 R620", 0.148, 0.074),
    ("12", "WG26 R740", 0.122, 0.061),
    ("10", "WG27 R900", 0.1, 0.05),
    ("8", "WG28 R1200 WR08", 0.08, 0.04),
    ("6", "WG29 R1400 WR06 WR6.5 WR7", 0.065, 0.0325),
    ("5", "WG30 R1800 WR05 WR5.1", 0.051, 0.0255),
    ("4", "WG31 R2200 WR04 WR4.3", 0.043, 0.0215),
    ("3", "WG32 R2600 WR03 WR3.4", 0.034, 0.017),
    ("2.8", "WR02.8", 0.028, 0.014),
    ("2.2", "WR02.2", 0.022, 0.011),
    ("2", "WR02 WR2.0", 0.02, 0.01),
    ("1.9", "WR01.9", 0.019, 0.0095),
    ("1.5", "WR01.5", 0.015, 0.0075),
    ("1.2", "WR01.2", 0.012, 0.006),
    ("1", "WR01 WR1.0 WR01.0", 0.01, 0.005),
)
# IEEE 1785.1 names each size by its width in micrometres.
_METRIC = (2540, 2032, 1651, 1295, 1092, 864, 710, 570, 470, 380, 310, 250)
_STANDARD = {
    name: Waveguide(round(a * 25.4, 5), round(b * 25.4, 5), f"WR-{number}")
    for number, others, a, b in _SIZES
    for name in (f"WR{number}", *others.split())
}


def standard_waveguide(name: str) -> Waveguide:
    """Look up a guide by its EIA, RCSC, IEC or IEEE name. Raise ValueError, with a suggestion, for an unknown one."""
    # Whatever stands between two digits is a decimal point: WR-2,2 is ten times as small as WR-22.
    key = re.sub(r"[^A-Z0-9.]", "", re.sub(r"(?<=\d)(?:[^A-Z0-9]+|P)(?=\d)", ".", name.upper()))
    if key in _STANDARD:
        return _STANDARD[key]
    if key in (f"WM{width}" for width in _METRIC):
        return Waveguide(int(key[2:]) / 1e3, int(key[2:]) / 2e3, f"WM-{key[2:]}")
    hint = 'Name one like "WR-90"'
    # By its size and not by its spelling, as a guide with like digits may serve quite another band.
    if (number := re.fullmatch(r"WR(\d{1,4}(?:\.\d+)?)", key)) and (width := float(number[1]) * 0.254):
        nearest = min(_STANDARD.values(), key=lambda guide: abs(np.log(guide.a / width)))
        hint = f'The nearest in size is "{nearest.name}". Name that'
    raise ValueError(f'{name[:40]!r} is no standard size. {hint}, or give {{ a = "22 mm", b = "5 mm" }}.')


def covering_waveguide(low: float, high: float) -> Waveguide | None:
    """Find the standard guide in whose single-mode range the band lies most centrally, or None if none covers it."""

    def room(guide: Waveguide) -> float:
        # Guides are customarily used from 1.25 times cut-off to 0.95 of the second mode.
        return min(low / (1.25 * guide.cutoff), 0.95 * guide.second_cutoff / high)

    return max((guide for guide in _STANDARD.values() if not guide.band_fault(low, high)), key=room, default=None)
