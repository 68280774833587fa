"""The first dimensions of a multiplexer: each channel tuned alone, and then the junction matched to them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial

from cavitas.arrays import Complexes, Reals
from cavitas.devices.multiplexer.assembly import Assembly
from cavitas.devices.multiplexer.junctions import Excess
from cavitas.geometry.layout import Dimensions
from cavitas.geometry.part import Part
from cavitas.loop.flat import confirm, tune_flat
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.state import Trial
from cavitas.loop.task import Task
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.sensitivities import Sensitivities
from cavitas.solvers.flat_solver import FlatSolver
from cavitas.sparameters import SParameters
from cavitas.spec.conditions import INDICES

_BLOCK_POINTS, _POINTS_PER_POLE = 161, 3
_REFLECTING, _PHASE_DEGREE = 0.5, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelsTask(Task):
    """The task of a multiplexer. Once its channels are `tuned`, its matrix follows the junction's dimensions."""

    assembly: Assembly
    solver: FlatSolver
    tuned: tuple[Trial, ...] = ()  # each channel alone

    @property
    def is_held(self) -> bool:
        return any(one.is_held for one in self.assembly.channels)

    @property
    def ringing(self) -> float:
        """Half that of the slowest channel alone, as the records of all ports are fitted together."""
        return max(one.ringing for one in self.assembly.channels) / 2

    def expected_at(self, dimensions: Dimensions) -> CouplingMatrix:
        filters, lines = zip(*(self._channel(k, dimensions) for k in range(len(self.tuned))), strict=True)
        return self.assembly.matrix(filters, self._block_frequency, self._junction(dimensions, lines))

    def joined(self, size: Callable[[Task], Sizing]) -> tuple[Self, Sizing]:
        """Size and tune each channel, and find the junction's lengths on a circuit of their reflections."""
        assembly, channels = self.assembly, self.assembly.channels
        sizings = [size(task) for task in channels]
        trials = [
            next(confirm(task, tune_flat(task, sizing, self.solver), None))
            for task, sizing in zip(channels, sizings, strict=True)
        ]
        frequency = np.concatenate([np.linspace(*one.spec.band, _POINTS_PER_POLE * one.poles + 1) for one in channels])
        reflections = np.array([self._reflection(trial.part, frequency) for trial in trials])
        values = {
            assembly.name(k, name): value for k, trial in enumerate(trials) for name, value in trial.dimensions.items()
        }
        solve, excess = partial(self._solved, frequency=frequency), self._excess(self.layout.starts | values)
        values |= assembly.junction.matched(frequency, reflections, solve, excess)
        task, dimensions = replace(self, tuned=tuple(trials)), self.layout.settled(values)
        (junction,) = task.expected_at(dimensions).blocks
        target = assembly.matrix([one.target for one in channels], junction.frequency, junction.s)
        samples = [
            replace(one, subject=assembly.name(k, one.subject))
            for k, sizing in enumerate(sizings)
            for one in sizing.samples
        ]
        return replace(task, target=target), Sizing(dimensions, self._sensitivities(trials), samples)

    def _excess(self, dimensions: Dimensions) -> Excess:
        """Make the function that says how far the junction's lengths would take the whole past `max_length`."""
        if not (limit := self.spec.build.max_length):
            return lambda lengths: 0 * lengths[0]
        names, moves = [one.name for one in self.layout.lengths], self.layout.moves(dimensions)
        faces = self.layout.build(dimensions).boxes.reshape(-1, 3, 1)
        rates = np.stack([moves[name].reshape(-1, 3) for name in names], axis=-1)
        now = np.array([[dimensions[name]] for name in names])
        return lambda lengths: (np.ptp(faces + rates @ (lengths - now), axis=0).max(axis=0) - limit).clip(0)

    @property
    def _block_frequency(self) -> Reals:
        fitted = self.frequency[self.is_fitted(self.frequency)]
        return np.linspace(fitted[0], fitted[-1], _BLOCK_POINTS)

    def _solved(self, part: Part, frequency: Reals) -> Complexes:
        part = replace(part, corner_radius=self.spec.build.corner_radius)
        return self.solver.scattering(part, frequency * self._index, self.solver.resolution_for(part)).s

    @property
    def _index(self) -> float:
        return INDICES[self.spec.build.medium[0]]

    def _lead(self, frequency: Reals, length: float) -> Complexes:
        return np.exp(-1j * self.layout.guide.beta(frequency * self._index) * length)

    def _reflection(self, part: Part, frequency: Reals) -> Complexes:
        """Compute a filter's reflection at the face of its first iris."""
        return self._solved(part, frequency)[:, 0, 0] * self._lead(frequency, 2 * part.ports[0].center[0])

    def _channel(self, channel: int, dimensions: Dimensions) -> tuple[CouplingMatrix, Complexes]:
        """Fit a channel's matrix alone, with the line [frequency] from its first iris to that matrix's port.

        The line gives the matrix the true phase of the reflection, in the other bands too. It follows the first iris.
        """
        task, trial = self.assembly.channels[channel], self.tuned[channel]
        own, slopes, frequency = self.assembly.own(channel, dimensions), trial.sensitivities, self._block_frequency
        assert trial.simulated.fit
        moves = [own[name] - trial.dimensions[name] for name in slopes.dimensions]
        part, near = task.layout.build(own), task.frequency[task.is_fitted(task.frequency)]
        expected = trial.simulated.fit.matrix.moved(slopes.entries, slopes.per_mm @ moves)
        matrix = task.extracted(SParameters(near, self._solved(part, near)), expected).matrix
        true = self._reflection(part, frequency)
        turn = true / self.assembly.rescaled(channel, matrix).response(frequency)[:, 0, 0]
        kept = abs(true) > _REFLECTING
        phase = Polynomial.fit(frequency[kept], np.unwrap(np.angle(turn[kept])), _PHASE_DEGREE)
        return matrix, np.exp(0.5j * phase(frequency))

    def _junction(self, dimensions: Dimensions, lines: Sequence[Complexes]) -> Complexes:
        """Simulate the junction, and move each arm's reference plane to that of its channel's matrix."""
        frequency, beyond = self._block_frequency, self.layout.guide.a / 2
        each = np.transpose([frequency * 0 + 1, *(line * self._lead(frequency, -beyond) for line in lines)])
        s = self._solved(self.assembly.junction.air(dimensions, beyond), frequency)
        return s * each[:, :, None] * each[:, None]

    def _sensitivities(self, trials: list[Trial]) -> Sensitivities:
        controls, assembly = self.layout.controls, self.assembly
        entries, names = [one.entry for one in controls], [one.name for one in controls]
        per_mm = np.zeros((len(names), len(names)))
        for k, trial in enumerate(trials):
            own, sizes = trial.sensitivities, assembly.scale(k, assembly.channels[k].target)[2]
            rows = [entries.index(assembly.entry(k, entry)) for entry in own.entries]
            columns = [names.index(assembly.name(k, name)) for name in own.dimensions]
            per_mm[np.ix_(rows, columns)] = own.per_mm * sizes[*np.transpose(own.entries), None]
        return Sensitivities(tuple(entries), tuple(names), per_mm)
