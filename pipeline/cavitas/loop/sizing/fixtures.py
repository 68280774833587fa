"""The reading of k, Qe and the loaded frequency from one small simulation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from cavitas.arrays import Complexes, Reals
from cavitas.geometry.layout import FedCavity, HalfPair
from cavitas.geometry.part import Part
from cavitas.network.coupling import asynchronous_coupling, coupling_coefficient
from cavitas.solvers.field_solver import FieldSolver, Resolution

_SEARCH = 0.15  # of the expected frequency, on each side
_LONGEST_TURN = 0.5  # radians from one frequency to the next; beyond it the peak is sampled again, more finely
_ZOOM = 10  # steps on each side of the sharpest turn
_LEAST_SWING = 2  # radians; across its bandwidth a resonance turns the reflection by pi


@dataclass(frozen=True)
class FixtureResult:
    """The loaded frequency and any k or Qe that one fixture gives, with the method that read them."""

    method: str
    frequency: float
    k: float | None = None
    qe: float | None = None
    second_frequency: float | None = None
    resonances: tuple[float, ...] = ()  # the two that gave k, rising
    resonant: bool = True  # False if the cavity's own resonance was not found, so that the figures are only a guide


def external_q(frequency: Reals, reflection: Complexes) -> tuple[float, float]:
    """Find Qe and its frequency f at the peak of the group delay tau of an evenly sampled reflection.

    Qe = 2 pi f tau / 4.
    """
    lag = CubicSpline(frequency, -np.unwrap(np.angle(reflection)))
    delays = lag(frequency, 1) / (2 * np.pi)
    # The delay also grows toward cut-off, so an inner peak counts before a higher end.
    inner = np.flatnonzero((delays[1:-1] >= delays[:-2]) & (delays[1:-1] >= delays[2:])) + 1
    top = inner[delays[inner].argmax()] if len(inner) else delays.argmax()
    peak = frequency[top]
    if len(inner):
        before, middle, after = delays[top - 1 : top + 2]
        peak += (frequency[1] - frequency[0]) * (before - after) / (2 * (before - 2 * middle + after) - 1e-300)
    return float(peak * lag(peak, 1) / 4), float(peak)


def read_half_pair(
    fixture: HalfPair,
    part: Part,
    near: float,
    resolution: Resolution,
    solver: FieldSolver,
    template: Part | None = None,
) -> FixtureResult:
    """Read k and the frequency of two equal cavities from the resonances with a magnetic and an electric wall."""
    walled = [replace(part, magnetic=walls) for walls in ((fixture.wall,), ())]
    magnetic, electric = solver.side_by_side(
        lambda half: solver.resonances(half, near, resolution, template)[0].frequency, walled
    )
    k, both = coupling_coefficient(magnetic, electric), tuple(sorted((magnetic, electric)))
    # Behind an iris a magnetic wall lowers the mode, so one that lies higher is the next mode.
    same_mode = k > 0 or not fixture.half_wave_of
    return FixtureResult("even and odd walls", (magnetic * electric) ** 0.5, k=k, resonances=both, resonant=same_mode)


def read_pair(
    part: Part, near: float, resolution: Resolution, solver: FieldSolver, template: Part | None = None
) -> FixtureResult:
    """Read k and each cavity's own frequency from the two resonances of a coupled pair.

    How each mode is shared between the cavities gives their own frequencies, and its phase gives the sign of k.
    """
    lower, upper = solver.resonances(part, near, resolution, template)
    # The modes are orthogonal, so the unknown ratio of the two field probes' scales cancels.
    first, second = abs(lower.voltages[0] * upper.voltages[1]), abs(lower.voltages[1] * upper.voltages[0])
    share, ratio = second / (first + second), upper.frequency / lower.frequency
    f1, f2 = lower.frequency * ratio**share, upper.frequency / ratio**share
    size = asynchronous_coupling(f1, f2, lower.frequency, upper.frequency)
    k, both = float(np.copysign(size, np.prod(lower.voltages))), (lower.frequency, upper.frequency)
    return FixtureResult("two resonances", f1, k=k, second_frequency=f2, resonances=both)


def read_fed_cavity(
    fixture: FedCavity,
    part: Part,
    near: float,
    resolution: Resolution,
    solver: FieldSolver,
    template: Part | None = None,
) -> FixtureResult:
    """Read Qe and the loaded frequency from the group delay of S11, with the lead de-embedded."""
    guide = part.ports[0].guide
    low = max((1 - _SEARCH) * near, guide.cutoff + (near - guide.cutoff) / 3)
    high = min((1 + _SEARCH) * near, guide.second_cutoff - (guide.second_cutoff - near) / 20)

    def at_aperture(frequency: Reals) -> Complexes:
        s = solver.scattering(part, frequency, resolution, template).s[:, 0, 0]
        return s * np.exp(2j * guide.beta(frequency) * fixture.lead)

    frequency = np.linspace(low, high, 8001)
    reflection = at_aperture(frequency)
    if (turns := abs(np.angle(reflection[1:] / reflection[:-1])))[_ZOOM:-_ZOOM].max() > _LONGEST_TURN:
        sharpest = turns[_ZOOM:-_ZOOM].argmax() + _ZOOM
        frequency = np.linspace(frequency[sharpest - _ZOOM], frequency[sharpest + _ZOOM], len(frequency))
        # With the same ends, the sweep needs no new simulation.
        reflection = at_aperture(np.r_[low, frequency, high])[1:-1]
    qe, peak = external_q(frequency, reflection)
    return FixtureResult("group delay of S11", peak, qe=qe, resonant=_is_resonance(frequency, reflection, qe, peak))


def _is_resonance(frequency: Reals, reflection: Complexes, qe: float, peak: float) -> bool:
    """Tell whether a peak of delay is a resonance that the sweep both holds and resolves."""
    if qe <= 0 or not frequency[0] < peak < frequency[-1]:
        return False
    lag = -np.unwrap(np.angle(reflection))
    before, after = np.interp(peak * (1 + np.array([-0.5, 0.5]) / qe), frequency, lag)
    return bool(after - before > _LEAST_SWING and abs(np.diff(lag)).max() <= _LONGEST_TURN)
