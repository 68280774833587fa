"""A part in three dimensions, whose loss, slopes and voltages come from its fitted matrix and its cavities' modes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cavitas.analysis.loss import Lossy
from cavitas.analysis.power import Place, stored_energy
from cavitas.analysis.prediction import FittedModel, MatrixModel
from cavitas.analysis.service import InService
from cavitas.analysis.tips import tip_field
from cavitas.network.trimmers import Trimmer
from cavitas.spec.material import REFERENCE_CELSIUS

_POINTS = 2001


@dataclass(frozen=True, eq=False)
class ByMatrix(InService):
    """A part in service, with the models of its lossless response for tuning and for the yield."""

    tuned: FittedModel
    drawn: MatrixModel | None
    _solved: dict[float, Lossy] = field(default_factory=dict, init=False)

    @property
    def trimmers(self) -> tuple[Trimmer, ...]:
        return self.drawn.trimmers if self.drawn else ()

    def untrimmed(self) -> Self:
        return replace(self, drawn=self.drawn and replace(self.drawn, trimmers=()))

    def solved_at(self, celsius: float) -> Lossy:
        if celsius not in self._solved:
            self._solved[celsius] = Lossy.of(self.spec, self.simulated, celsius)
        return self._solved[celsius]

    def model_at(self, celsius: float | None) -> FittedModel:
        return self.tuned if celsius is None else self.tuned.about(self.with_walls_at(celsius), self._bench.fit)

    def drawn_at(self, celsius: float) -> FittedModel | None:
        return self.drawn and self.drawn.about(self.with_walls_at(celsius), self._bench.fit)

    def unloaded_q(self) -> Mapping[int, float]:
        return self._bench.q

    def places(self, inputs: Sequence[int]) -> list[Place]:
        simulated = self.simulated
        if not (simulated.fit and simulated.modes):
            return []
        matrix = simulated.fit.matrix
        # The energy peaks near the outermost poles, which may lie beyond the simulated sweep.
        reach = 1 + np.linalg.norm(matrix.m[np.ix_(matrix.resonators, matrix.resonators)], 2)
        frequency = np.unique(np.r_[matrix.frequency(np.linspace(-reach, reach, _POINTS)), simulated.frequency])
        for low, high in [(simulated.part.ports[0].guide.cutoff, np.inf), *(block.span for block in matrix.blocks)]:
            frequency = frequency[(frequency >= low) & (frequency <= high)]
        energy, places = stored_energy(matrix, frequency, inputs), []
        for node, mode in simulated.modes.items():
            name, volts = matrix.nodes[node].name, np.sqrt(energy[:, node] * mode.volts_squared_per_joule)
            places.append(Place(name, f"cavity {name}", mode.height, frequency, volts, energy[:, node]))
            if screw := mode.screw:
                # Trimming may turn it in until it does twice as much.
                trimmer = next(one for one in self.trimmers if one.name == screw.name)
                screw = replace(screw, depth=float(trimmer.depth_for(-trimmer.effect(0)[0])))
                gap, title = mode.height - screw.depth, f"the tip of the screw in {screw.name}"
                peak = tip_field(screw) * gap / mode.height
                places.append(Place(name, title, gap, frequency, mode.at_screw * volts, peaking=max(peak, 1)))
        return places

    @property
    def _bench(self) -> Lossy:
        return self.solved_at(REFERENCE_CELSIUS)
