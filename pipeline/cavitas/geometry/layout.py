"""What a layout tells the rest of the pipeline. Sizing and tuning know devices only through this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cavitas.circuit.matrix import Entry
from cavitas.geometry.part import MagneticWall, Part
from cavitas.spec.waveguide import Waveguide

Dimensions = Mapping[str, float]


@dataclass(frozen=True)
class Dimension:
    """A length in millimetres, with its limits, a rough value to start from, and the entry that it mainly sets."""

    name: str
    entry: Entry
    low: float
    high: float
    start: float
    # An earlier dimension that this one equals by symmetry.
    twin: str | None = None


@dataclass(frozen=True)
class HalfPair:
    """One of two equal cavities, cut at the middle of their aperture, where `wall` is."""

    build: Callable[[float, float], Part]  # from the opening and the cavity's tuning dimension
    wall: MagneticWall
    half_wave_of: Waveguide | None = None


@dataclass(frozen=True)
class FedCavity:
    """One cavity behind an aperture, fed through `lead` of plain guide."""

    build: Callable[[float, float], Part]
    lead: float
    half_wave_of: Waveguide | None = None


@dataclass(frozen=True)
class Aperture:
    name: str
    opening: Dimension
    fixture: HalfPair | FedCavity
    # A rough value for the tuning dimension of the fixture's cavity.
    tuner_start: float


@dataclass(frozen=True)
class Cavity:
    name: str
    tuner: Dimension
    # The cavity with no aperture. As in a HalfPair, its one port marks where to drive and watch it.
    closed: Callable[[float], Part]


@dataclass(frozen=True)
class Layout:
    apertures: tuple[Aperture, ...]
    cavities: tuple[Cavity, ...]
    build: Callable[[Dimensions], Part]
    # Sizes that tuning leaves alone, for the drawing.
    fixed: Dimensions
    decimals: int
    # Couplings that the part has although no dimension asks for them.
    strays: tuple[Entry, ...] = ()

    @property
    def dimensions(self) -> list[Dimension]:
        return [aperture.opening for aperture in self.apertures] + [cavity.tuner for cavity in self.cavities]

    def settled(self, values: Dimensions) -> dict[str, float]:
        """Within their limits, rounded as they will be printed, and with twins equal."""
        return {
            d.name: round(float(np.clip(values[d.twin or d.name], d.low, d.high)), self.decimals)
            for d in self.dimensions
        }
