"""Least-squares refinement of a coupling matrix on S-parameters, from a start that is near enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.optimize import least_squares

from cavitas.arrays import Complexes, Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry

_PHASE_TERMS = 3  # offset, delay and the dispersion of that delay


@dataclass(frozen=True, eq=False)
class Fit:
    matrix: CouplingMatrix
    # phases[port, power]: each port's one-way phase in radians, as a polynomial in the low-pass frequency.
    phases: Reals
    rms: float = np.inf

    def turns(self, frequency: Reals) -> Complexes:
        """The factor [frequency, to, from] that the port phases put on S."""
        one_way = np.exp(1j * polyvander(self.matrix.lowpass(frequency), self.phases.shape[1] - 1) @ self.phases.T)
        return one_way[:, :, None] * one_way[:, None, :]

    def response(self, frequency: Reals) -> Complexes:
        return self.matrix.response(frequency) * self.turns(frequency)


def refine(frequency: Reals, s: Complexes, start: CouplingMatrix, entries: Sequence[Entry]) -> Fit:
    """Fit `entries`, the port phases and the dispersion: one factor (1 + a w) that all couplings share."""
    entries = list(entries)
    count, ports = len(entries), start.ports
    w = start.lowpass(frequency)
    powers = polyvander(w, _PHASE_TERMS - 1)
    share = _dispersion_shares(start)
    shares = np.array([share[entry] for entry in entries])
    touches = np.eye(ports)[:, None, :] + np.eye(ports)[None, :, :]

    def model(x: Reals) -> Fit:
        matrix = start.moved(entries, x[:count])
        return Fit(replace(matrix, slope=x[count] * share * matrix.m.real), x[count + 1 :].reshape(ports, -1))

    def residual(x: Reals) -> Reals:
        miss = (model(x).response(frequency) - s).ravel()
        return np.r_[miss.real, miss.imag]

    def jacobian(x: Reals) -> Reals:
        fit = model(x)
        by_entry = fit.matrix.derivatives(frequency, entries) * fit.turns(frequency)[..., None]
        by_slope = by_entry @ (shares * fit.matrix.values(entries)) * w[:, None, None]
        by_phase = 1j * np.einsum("fij,ijp,fk->fijpk", fit.response(frequency), touches, powers)
        by_entry *= (1 + x[count] * w[:, None] * shares)[:, None, None, :]
        columns = np.hstack([part.reshape(s.size, -1) for part in (by_entry, by_slope, by_phase)])
        return np.vstack([columns.real, columns.imag])

    first = np.r_[np.zeros(count + 1), _first_phases(w, s, start.response(frequency)).ravel()]
    solution = least_squares(residual, first, jacobian, method="lm", x_scale="jac", max_nfev=300)
    return replace(model(solution.x), rms=float(np.sqrt(2 * solution.cost / s.size)))


def _dispersion_shares(matrix: CouplingMatrix) -> Reals:
    """A port coupling takes half the slope, since it enters the response squared."""
    resonant = np.array([node.kind == "resonator" for node in matrix.nodes], float)
    return (resonant[:, None] + resonant) / 2 * (1 - np.eye(len(resonant)))


def _first_phases(w: Reals, s: Complexes, modelled: Complexes) -> Reals:
    """Each port's offset and delay from its reflection, and its sign from the transmissions."""
    ports = s.shape[1]
    overlap = s * modelled.conj()
    delays = np.linspace(-1, 1, 201) * np.pi / 2
    scan = np.exp(-2j * np.outer(delays, w)) @ np.diagonal(overlap, axis1=1, axis2=2)
    best = abs(scan).argmax(axis=0)
    phases = np.zeros((ports, _PHASE_TERMS))
    phases[:, 0], phases[:, 1] = np.angle(scan[best, range(ports)]) / 2, delays[best]
    one_way = np.exp(-1j * (phases[:, 0] + np.outer(w, phases[:, 1])))
    agreement = np.einsum("fij,fi,fj->ij", overlap, one_way, one_way).real * (1 - np.eye(ports))
    phases[np.linalg.eigh(agreement + agreement.T)[1][:, -1] < 0, 0] += np.pi
    return phases
