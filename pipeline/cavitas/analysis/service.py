"""A simulated part as an analyser would read it, and as it is in each condition of its spec."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cavitas.analysis.loss import Simulated
from cavitas.analysis.power import Place
from cavitas.arrays import Complexes
from cavitas.network.response_model import ResponseModel
from cavitas.network.trimmers import Trimmer
from cavitas.sparameters import SParameters
from cavitas.spec.conditions import Condition
from cavitas.spec.material import REFERENCE_CELSIUS
from cavitas.spec.model import Spec
from cavitas.spec.requirements import Requirement
from cavitas.spec.verdict import Check, Verdict, judge, worst_over

_FARTHEST_MOVE = 0.25  # of the bandwidth
_WARM = 100.0  # degrees Celsius
_SCAN_STEPS, _HALVINGS = 10, 7


@dataclass(frozen=True, eq=False)
class InService(ABC):
    """A part in its medium and with its real walls. `simulated` has the medium and the walls' inductance already.

    The walls at a temperature have its conductivity, but their places at 20 C. Where the ports carry more than TE10,
    `simulated` and `lossy` are of TE10 alone, and every other response and model is of all that comes out.
    """

    spec: Spec
    simulated: Simulated

    @abstractmethod
    def solved_at(self, celsius: float) -> SParameters:
        """Compute the response with the walls' loss. It is asked for again, and so should be kept."""

    @abstractmethod
    def model_at(self, celsius: float | None) -> ResponseModel:
        """Model the response over the tuned dimensions, with the walls' loss or, for None, without it."""

    @abstractmethod
    def drawn_at(self, celsius: float) -> ResponseModel | None:
        """Model the response over every dimension that is drawn for the yield, or give None if none are."""

    @abstractmethod
    def unloaded_q(self) -> Mapping[int, float]:
        """Give each resonator's Q, by its node."""

    @abstractmethod
    def places(self, inputs: Sequence[int]) -> list[Place]:
        """List the places inside the part at which a discharge may strike."""

    @property
    def trimmers(self) -> tuple[Trimmer, ...]:
        """The curves of its tuning screws. The parts that `drawn_at` models are trimmed with them."""
        return ()

    def untrimmed(self) -> Self:
        """Return the part with its screws left where the design has them."""
        return self

    def with_walls_at(self, celsius: float) -> SParameters:
        """Give the response with the walls' loss, interpolated unless the spec must hold at that temperature."""
        if celsius in (REFERENCE_CELSIUS, *(self.spec.require.temperature or ())):
            return self.solved_at(celsius)
        metal, centre = self.spec.build.metal, self.spec.band.centre
        bench, here, warm = (metal.at(at).loss_depth(centre) for at in (REFERENCE_CELSIUS, celsius, _WARM))
        cold, hot = self.solved_at(REFERENCE_CELSIUS), self.solved_at(_WARM)
        return SParameters(cold.frequency, cold.s + (here - bench) / (warm - bench) * (hot.s - cold.s))

    @property
    def lossy(self) -> SParameters:
        """What an analyser would read at 20 C."""
        return self.with_walls_at(REFERENCE_CELSIUS)

    @property
    def warmest(self) -> float:
        """The temperature of the spec's condition with the most loss."""
        return max(condition.celsius for condition in self.spec.conditions())

    def verdict(
        self,
        requirements: Sequence[Requirement],
        conditions: Sequence[Condition],
        error: Complexes | None = None,
        lowered: float = 1,
    ) -> Verdict:
        """Judge each requirement in its worst condition, with the whole response `lowered` by a further factor."""

        def checks(one: Requirement) -> tuple[Check, ...]:
            if one.ideal:
                return judge([one], self.simulated.lowered(lowered), error=error).checks
            return worst_over(conditions, lambda at: judge([one], seen[at].lowered(lowered), error=error)).checks

        seen = {at: self.with_walls_at(at.celsius).lowered(at.scale) for at in conditions}
        return Verdict(tuple(check for one in requirements for check in checks(one)))

    def may_move(self, requirements: Sequence[Requirement]) -> tuple[float, float]:
        """Find by how many hertz the response may move down, and up, before a requirement fails in some condition."""
        band, conditions = self.spec.band, self.spec.conditions()

        def farthest(sign: int) -> float:
            def holds(hertz: float) -> bool:
                return self.verdict(requirements, conditions, lowered=1 + sign * hertz / band.centre).met

            steps = np.r_[
                0, _FARTHEST_MOVE * min(one.width for one in self.spec.passbands) * 0.5 ** np.arange(_SCAN_STEPS)[::-1]
            ]
            failing = next((k for k, hertz in enumerate(steps) if not holds(hertz)), None)
            if not failing:
                return float(steps[-1]) if failing is None else 0.0
            good, bad = steps[failing - 1 : failing + 1]
            for _ in range(_HALVINGS):
                good, bad = (middle, bad) if holds(middle := (good + bad) / 2) else (good, middle)
            return float(good)

        return farthest(1), farthest(-1)
