"""First estimates of the reference-plane phase that the line at each port adds."""

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.fft import next_fast_len

from cavitas.arrays import Complexes, Reals
from cavitas.extraction.sweep import Sweep

_PADDING, _MOST_POINTS = 16, 2048
_LESSER_WEIGHT = 0.03  # a detuned part spoils a transmission's overlap long before a reflection's


def line_phases(w: Reals, sweep: Sweep, phases: Reals) -> Reals:
    """Compute the phase [path, frequency] that each path's two lines add."""
    return (phases @ polyvander(w, phases.shape[1] - 1).T)[sweep.paths].sum(axis=1)


def echoes(w: Reals, rows: Complexes) -> tuple[Reals, Reals]:
    """Compute the delay spectrum: each phase slope that the sweep can resolve, and its strength in each row."""
    even = np.linspace(w[0], w[-1], min(len(w), _MOST_POINTS))
    strengths = abs(np.fft.fft([np.interp(even, w, row) for row in rows], _PADDING * next_fast_len(len(even))))
    return 2 * np.pi * np.fft.fftfreq(strengths.shape[1], even[1] - even[0]), strengths


def matched_phases(w: Reals, sweep: Sweep, modelled: Complexes, start: Reals, *, in_tune: bool = False) -> Reals:
    """Add to `start` the offsets and delays that best align `modelled[path, frequency]` with the sweep.

    A part that is `in_tune` reflects only on its two skirts, which may give a false delay, so its transmissions lead.
    """
    overlap = sweep.values * modelled.conj() * np.exp(-1j * line_phases(w, sweep, start))
    slopes, strengths = echoes(w, overlap)
    delays = slopes[strengths.argmax(axis=1)]
    trust = strengths.max(axis=1) * np.where(sweep.reflections != in_tune, 1, _LESSER_WEIGHT)
    touches = np.eye(len(start))[sweep.paths].sum(axis=1)
    change = np.zeros(start.shape)
    change[:, 1] = np.linalg.lstsq(touches * trust[:, None], delays * trust, rcond=1e-6)[0]
    agreement = np.zeros((len(start),) * 2, complex)
    agreement[*sweep.paths.T] = (overlap * np.exp(-1j * line_phases(w, sweep, change))).sum(axis=1)
    change[:, 0] = _offsets(agreement + agreement.T)
    return start + change


def _offsets(agreement: Complexes) -> Reals:
    """Find the phases p that maximise Re sum(agreement[i, j] exp(-j(p[i] + p[j]))), by a power iteration."""
    stacked = np.block([[agreement.real, agreement.imag], [agreement.imag, -agreement.real]])
    real, imaginary = np.linalg.eigh(stacked)[1][:, -1].reshape(2, -1)
    phasors = np.exp(1j * np.arctan2(imaginary, real))
    through = agreement * (1 - np.eye(len(agreement)))
    for _ in range(20):
        for port in range(len(phasors)):
            # A reflection cannot tell a port's sign; the transmissions can.
            if (through[port] @ phasors.conj() * phasors[port].conj()).real < 0:
                phasors[port] *= -1
            phasors[port] = np.exp(1j * np.angle(agreement[port] @ phasors.conj()))
    return np.angle(phasors)


def edge_phases(w: Reals, sweep: Sweep, ports: int, terms: int, *, straight: bool = False) -> Reals:
    """Estimate each port's delay and its dispersion from the reflection's group delay at the two ends of the sweep.

    `straight` takes only the end with less delay, for a sweep whose other end lies among the resonances.
    """
    phases = np.zeros((ports, terms))
    count = max(len(w) // 10, 2)
    for (port, _), reflection in zip(sweep.paths[sweep.reflections], sweep.values[sweep.reflections], strict=True):
        slopes = np.angle(reflection[1:] * reflection[:-1].conj()) / np.diff(w) / 2
        low, high = np.median(slopes[:count]), np.median(slopes[-count:])
        if straight:
            low = high = max(low, high)
        left, right = w[count // 2], w[-1 - count // 2]
        phases[port, 2] = (high - low) / (right - left) / 2
        phases[port, 1] = low - 2 * phases[port, 2] * left
    return phases
