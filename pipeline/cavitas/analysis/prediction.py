"""The prediction of a part's response with errors in its dimensions, from its fitted matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.interpolate import CubicSpline

from cavitas.analysis.modes import CavityMode
from cavitas.arrays import Complexes, Reals
from cavitas.extraction.model import Fit
from cavitas.network.blocks import joined
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.response_model import ResponseModel
from cavitas.network.sensitivities import Sensitivities
from cavitas.network.trimmers import Trimmer, trimmed
from cavitas.sparameters import SParameters

_SAME_LENGTH = 1e-4  # mm
_AGREEMENT = 1e-7


class FittedModel(ResponseModel, Protocol):
    """A response model that rests on a simulated response and on the matrix that was fitted to it."""

    def about(self, response: SParameters, fit: Fit | None) -> Self:
        """Return the model with another nominal response and its fit, such as those with loss."""


@dataclass(frozen=True, eq=False)
class MatrixModel(FittedModel):
    """A response model that adds the change in the fitted matrix's response to the simulated one.

    The residual of the fit is thus carried along. Any `trimmers` take up what they can of each part's errors.
    """

    frequency: Reals
    s: Complexes
    fit: Fit
    sensitivities: Sensitivities
    trimmers: tuple[Trimmer, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.sensitivities.dimensions

    @property
    def effort(self) -> float:
        matrix = self.fit.matrix
        size = len(matrix.nodes) + sum(len(block.nodes) for block in matrix.blocks)
        return self.s[0].size + size**2 * (1.0 if matrix.blocks else 0.15)

    def response(self, errors: Reals) -> Complexes:
        matrix = self.fit.matrix
        rows, columns = np.transpose(self.sensitivities.entries)
        steps = np.zeros((len(errors), *matrix.m.shape))
        changes = errors @ self.sensitivities.per_mm.T
        changes += trimmed(self.trimmers, self.sensitivities.entries, -changes)[1]
        steps[:, rows, columns] = steps[:, columns, rows] = changes
        gain, rest = self._terms
        return _impedances(matrix, steps, self.frequency) * gain + rest

    def about(self, response: SParameters, fit: Fit | None) -> Self:
        return replace(self, s=response.at(self.frequency), fit=fit or self.fit)

    def at(self, frequency: Reals) -> Self:
        missed = CubicSpline(self.frequency, self.s - self.fit.response(self.frequency))
        return replace(self, frequency=frequency, s=self.fit.response(frequency) + missed(frequency))

    @cached_property
    def _terms(self) -> tuple[Complexes, Complexes]:
        matrix, gain = self.fit.matrix, 2 * self.fit.phase_factors(self.frequency)
        return gain, self.s - gain * matrix.voltages(self.frequency)[:, : matrix.ports]


def with_cavity_sides(
    sensitivities: Sensitivities,
    dimensions: Mapping[str, float],
    matrix: CouplingMatrix,
    modes: Mapping[int, CavityMode],
) -> Sensitivities:
    """Extend the sensitivities with the cavity sides that tuning leaves alone, whose errors also detune a cavity."""
    entries = [*sensitivities.entries, *((i, i) for i in modes if (i, i) not in sensitivities.entries)]
    per_mm = np.pad(sensitivities.per_mm, ((0, len(entries) - len(sensitivities.entries)), (0, 0)))
    names, columns = list(sensitivities.dimensions), [per_mm]
    for node, mode in modes.items():
        row = entries.index((node, node))
        tuners = [dimensions[name] for name, slope in zip(sensitivities.dimensions, per_mm[row], strict=True) if slope]
        sides = [side for side in mode.sides if all(abs(side.length - size) > _SAME_LENGTH for size in tuners)]
        for side in sides:
            what = "width" if len(sides) == 1 else f"side along {'xyz'[side.axis]}"
            names.append(f"cavity {matrix.nodes[node].name} {what}")
            columns.append(np.eye(len(entries))[:, [row]] * -2 * side.sensitivity / matrix.fractional_bandwidth)
    return Sensitivities(tuple(entries), tuple(names), np.hstack(columns))


def _impedances(matrix: CouplingMatrix, steps: Reals, frequency: Reals) -> Complexes:
    """Compute inv(A)[draw, frequency, port, port] with each of `steps` added to M."""
    if not matrix.blocks:
        found = _by_poles(matrix, steps, frequency)
        # Poles that coincide spoil the expansion, which one direct solution shows.
        middle = [len(frequency) // 2]
        if abs(found[:, middle] - _directly(matrix, steps, frequency[middle])).max() < _AGREEMENT:
            return found
    return _directly(matrix, steps, frequency)


def _by_poles(matrix: CouplingMatrix, steps: Reals, frequency: Reals) -> Complexes:
    """Compute the impedances by pole expansion, with one eigendecomposition for each draw.

    The expansion is about jw = 1, where no passive network has a pole.
    """
    (constant, rate), ports = matrix.pencil(), matrix.ports
    near = np.linalg.inv(constant + rate + 1j * steps)
    roots, modes = np.linalg.eig(near @ rate)
    try:
        drive = np.linalg.solve(modes, near[:, :, :ports])
    except np.linalg.LinAlgError:
        drive = np.zeros_like(near[:, :, :ports])
    residues = modes[:, :ports].transpose(0, 2, 1)[..., None] * drive[:, :, None]
    resonances = 1 / (1 + roots[:, None] * (1j * matrix.lowpass(frequency) - 1)[:, None])
    return (resonances @ residues.reshape(*roots.shape, -1)).reshape(len(steps), -1, ports, ports)


def _directly(matrix: CouplingMatrix, steps: Reals, frequency: Reals) -> Complexes:
    constant, rate = matrix.pencil()
    equations = joined(constant + 1j * matrix.lowpass(frequency)[:, None, None] * rate, matrix.blocks, frequency)
    size = equations.shape[1]
    steps = np.pad(steps, ((0, 0), *[(0, size - len(rate))] * 2))
    currents = np.eye(size, matrix.ports, dtype=complex)[None, None]
    return np.asarray(np.linalg.solve(equations + 1j * steps[:, None], currents)[:, :, : matrix.ports], complex)
