"""A curve of k, Qe or frequency against a size, and where it crosses its target."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from cavitas.loop.sizing.fixtures import FixtureResult

K, QE, FREQUENCY = "k", "qe", "frequency"


@dataclass(frozen=True)
class CurvePoint:
    """One small simulation. `corrected` is its figure without the fixture's own bias, as sizing takes it."""

    size: float
    tuners: tuple[float, ...]
    reading: FixtureResult
    corrected: float
    detuning: float = 0  # how far its cavities are off their frequencies, as a share

    @property
    def value(self) -> float:
        """The figure as the fixture reads it."""
        reading = self.reading
        return float(next(one for one in (reading.k, reading.qe, reading.frequency) if one is not None))


@dataclass(frozen=True)
class Curve:
    """The sweep of one dimension, with its points in rising size."""

    name: str
    dimension: str
    quantity: str
    target: float
    frequency: float  # that the target asks of its first cavity
    points: tuple[CurvePoint, ...]
    unread: tuple[float, ...] = ()  # the sizes at which no resonance was found
    mesh_change: float | None = None  # of the point nearest the target on a mesh one step coarser, as a share
    tuner: str = ""  # the dimension that tunes an aperture's first cavity
    same_as: tuple[str, ...] = ()  # the others that symmetry makes equal to it

    @property
    def nearest(self) -> CurvePoint | None:
        """The point that comes nearest to the target."""
        return min(self.points, key=lambda point: abs(point.corrected - self.target), default=None)

    @property
    def crossing(self) -> float | None:
        """The least size whose corrected figure is the target, or None if the points do not bracket it."""
        ratios = [(one.size, one.corrected / self.target) for one in self.points if one.corrected * self.target > 0]
        if len(ratios) < 2:
            return None
        # A coupling follows a power of its opening, so the curve is nearly straight in logarithms.
        roots = PchipInterpolator(*np.log(ratios).T).roots(extrapolate=False)
        return float(np.exp(roots[0])) if len(roots) else None
