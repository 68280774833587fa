"""The metal of the walls."""

import difflib
import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cavitas.arrays import Reals
from cavitas.spec.fields import keyword
from cavitas.spec.units import CONDUCTIVITY, EXPANSION

REFERENCE_CELSIUS = 20.0  # at which dimensions and conductivities hold
DEFAULT_METAL = "aluminium"
PLATED_INVAR = "silver-plated Invar"

_MU_0 = 4e-7 * np.pi
_LEAST_CONDUCTIVITY, _MOST_CONDUCTIVITY = 1e5, 1e12  # S/m
_MOST_EXPANSION = 3e-4  # per kelvin; more than any plastic


@dataclass(frozen=True)
class Material:
    """A wall metal: its conductivity, thermal coefficients, density and surface roughness."""

    name: str
    conductivity: float  # S/m
    expansion: float  # per kelvin
    resistivity_rise: float  # per kelvin
    density: float  # g/cm³
    roughness: float = 0.0  # mm rms

    def skin_depth(self, frequency: ArrayLike) -> Reals:
        """Compute the skin depth in mm, at frequencies in hertz."""
        return 1e3 / np.sqrt(np.pi * np.asarray(frequency, float) * _MU_0 * self.conductivity)

    def loss_depth(self, frequency: ArrayLike) -> Reals:
        """Compute the skin depth in mm of a smooth wall that loses as much as this rough one.

        The roughness enters by Hammerstad's factor. Every wall Q is a length divided by this depth.
        """
        depth = self.skin_depth(frequency)
        return depth * (1 + 2 / np.pi * np.arctan(1.4 * (self.roughness / depth) ** 2))

    def at(self, celsius: float) -> Self:
        """Copy the metal with its conductivity at a temperature of `celsius`."""
        rise = 1 + self.resistivity_rise * (celsius - REFERENCE_CELSIUS)
        return replace(self, conductivity=self.conductivity / rise)


# Of the smooth metal. docs/workshop.md gives the sources. An aluminium alloy's resistivity rises by as many ohm metres
# per kelvin as the pure metal's (Matthiessen's rule).
METALS = {
    metal.name: metal
    for metal in (
        Material("aluminium", 3.816e7, 23.1e-6, 0.0039, 2.7),
        Material("6061-T6", 2.506e7, 23.6e-6, 0.0026, 2.7),
        Material("6082-T6", 2.6e7, 23.4e-6, 0.0027, 2.7),
        Material("7075-T6", 1.942e7, 23.6e-6, 0.0020, 2.81),
        Material("brass", 1.508e7, 20.5e-6, 0.0015, 8.5),
        Material("C360", 1.508e7, 20.5e-6, 0.0015, 8.5),
        Material("copper", 5.813e7, 16.5e-6, 0.0039, 8.96),
        Material("gold", 4.098e7, 14.2e-6, 0.0034, 19.3),
        Material("silver", 6.173e7, 18.9e-6, 0.0038, 10.49),
        Material(PLATED_INVAR, 6.173e7, 1.2e-6, 0.0038, 8.05),
    )
}
_SPELLINGS = {keyword(name): name for name in METALS}
_SPELLINGS |= {"aluminum": "aluminium", "al": "aluminium", "cu": "copper", "au": "gold", "ag": "silver"}
_SPELLINGS |= dict.fromkeys(("c36000", "c360-brass", "brass-c360", "360-brass", "brass-360"), "C360")
_SPELLINGS |= dict.fromkeys(("silver-plated-invar-36", "invar,-silver-plated"), PLATED_INVAR)
# Stress relief, as in T651, changes neither figure.
_ALLOY = re.compile(r"(?:(?:alumini?um|al|aa|en|aw|alloy)-?)*(\d{4})(?:-?t6(?:51[01]?)?)?(?:-alumini?um)?(?:-alloy)?")


def metal_name(value: Any) -> str:
    """Read the name of a metal in any of its usual spellings."""
    name = keyword(str(value))
    name = f"{alloy[1]}-t6" if (alloy := _ALLOY.fullmatch(name)) else name
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    # Another alloy or a plating differs from the bare, pure metal, so only a slip of the pen gets a guess.
    close = difflib.get_close_matches(name, _SPELLINGS, 1, 0.8) if name.isalpha() else []
    guess = f'Did you mean "{_SPELLINGS[close[0]]}"? ' if close else ""
    raise ValueError(
        f"{str(value)[:40]!r} is no known material. {guess}"
        f'Name one of {", ".join(METALS)}, or give conductivity = "{CONDUCTIVITY.example}" and expansion.'
    )


def parse_conductivity(value: Any) -> float:
    """Parse a conductivity into S/m, and refuse one that no metal has."""
    conductivity = CONDUCTIVITY.parse(value)
    if not _LEAST_CONDUCTIVITY <= conductivity <= _MOST_CONDUCTIVITY:
        raise ValueError(f'{conductivity:g} S/m is no metal\'s conductivity. Write it like "{CONDUCTIVITY.example}".')
    return conductivity


def parse_expansion(value: Any) -> float:
    """Parse a coefficient of thermal expansion into 1/K, and refuse one that no solid has."""
    expansion = EXPANSION.parse(value)
    if abs(expansion) > _MOST_EXPANSION:
        raise ValueError(f'{expansion * 1e6:g} ppm/K is beyond any solid. Write it like "{EXPANSION.example}".')
    return expansion
