"""The design loop's models of how a part in three dimensions follows its dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cavitas.analysis.by_matrix import ByMatrix
from cavitas.analysis.loss import Simulated
from cavitas.analysis.prediction import FittedModel, MatrixModel, with_cavity_sides
from cavitas.arrays import Complexes, Reals
from cavitas.extraction.model import Fit
from cavitas.geometry.layout import Dimensions, FreeLength
from cavitas.loop.task import Task
from cavitas.network.sensitivities import Sensitivities
from cavitas.sparameters import SParameters
from cavitas.spec.waveguide import Waveguide


@dataclass(frozen=True, eq=False)
class WithLeads(FittedModel):
    """A response model with the lengths of port leads added as its last dimensions."""

    frequency: Reals
    inner: FittedModel
    leads: Sequence[FreeLength]
    guide: Waveguide

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.inner.names, *(lead.name for lead in self.leads))

    @property
    def effort(self) -> float:
        return self.inner.effort

    def response(self, errors: Reals) -> Complexes:
        own, longer = np.split(errors, [len(self.inner.names)], axis=1)
        s = self.inner.response(own)
        lengths = longer @ np.eye(s.shape[-1])[[lead.lead_of or 0 for lead in self.leads]]
        lags = np.exp(-1j * self.guide.beta(self.frequency)[:, None] * lengths[:, None])
        return s * lags[..., None] * lags[..., None, :]

    def about(self, response: SParameters, fit: Fit | None) -> Self:
        return replace(self, inner=self.inner.about(response, fit))

    def at(self, frequency: Reals) -> Self:
        return replace(self, frequency=frequency, inner=self.inner.at(frequency))


def by_matrix(task: Task, simulated: Simulated, sensitivities: Sensitivities, dimensions: Dimensions) -> ByMatrix:
    """Model a simulated part by its fitted matrix. Tuning also moves its leads, and the yield its cavities' sides."""
    assert simulated.fit
    layout, tuned = task.layout, MatrixModel(simulated.frequency, simulated.s, simulated.fit, sensitivities)
    every = with_cavity_sides(sensitivities, dimensions, simulated.fit.matrix, simulated.modes)
    with_leads = WithLeads(tuned.frequency, tuned, layout.lengths, layout.guide) if layout.lengths else tuned
    return ByMatrix(task.spec, simulated, with_leads, replace(tuned, sensitivities=every, trimmers=task.trimmers))
