"""The response with wall loss, from the lossless one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from cavitas.arrays import Complexes, Reals
from cavitas.extraction.model import Fit
from cavitas.geometry.part import Blocks, Part, filled
from cavitas.spec.material import Material
from cavitas.spec.model import Spec
from cavitas.spec.requirements import Requirement
from cavitas.spec.verdict import Verdict, judge
from cavitas.synthesis.wall_loss import guide_q
from cavitas.workshop.modes import Mode, Rooms, cavity_mode


@dataclass(frozen=True, eq=False)
class Simulated:
    """A part with its lossless S[frequency, to, from]. One without resonators has neither `fit` nor `rooms`."""

    part: Part
    frequency: Reals
    s: Complexes
    fit: Fit | None = None
    rooms: Rooms = field(default_factory=dict)

    @cached_property
    def modes(self) -> dict[int, Mode]:
        """By node, in the matrix's order."""
        if not self.fit:
            return {}
        matrix = self.fit.matrix
        return {node: cavity_mode(self.part, self.rooms[node], matrix.centre_hz) for node in matrix.resonators}

    @cached_property
    def crowding(self) -> float:
        """Wall area per volume outside the cavities, over that of the port's guide. Low branches raise it."""
        rooms = np.reshape([box for room in self.rooms.values() for box in room], (-1, 2, 3))
        blocks = Blocks.of(self.part.boxes, rooms)
        steps = np.meshgrid(*map(np.diff, blocks.faces), indexing="ij", sparse=True)
        volumes = steps[0] * steps[1] * steps[2] * (blocks.air & ~filled(blocks.faces, rooms))
        metal, inner = np.pad(~blocks.air, 1, constant_values=True), (slice(1, -1),) * 3
        area = sum((volumes / steps[k] * np.roll(metal, way, k)[inner]).sum() for k in range(3) for way in (1, -1))
        area -= sum(port.a * port.b for port in self.part.ports)
        port = self.part.ports[0]
        return float(area / volumes.sum() / (2 / port.a + 2 / port.b))


@dataclass(frozen=True, eq=False)
class Lossy:
    s: Complexes
    q: Mapping[int, float]  # by node
    line_q: Reals  # at each frequency
    fit: Fit | None  # with those Qs

    @classmethod
    def of(cls, spec: Spec, simulated: Simulated, metal: Material | None = None) -> Self:
        """Each resonator loses by its own Q, and whatever else stores energy by the Q of the lines.

        A uniform Q is a step of -jf/2Q in frequency, so the lines need no model: dS/df holds their delay.
        """
        metal, frequency, fit = metal or spec.build.metal, simulated.frequency, simulated.fit
        line_q = guide_q(simulated.part.ports[0].guide, metal, frequency) / simulated.crowding
        s, slope, q = simulated.s, CubicSpline(frequency, simulated.s)(frequency, 1), {}
        if fit and simulated.modes:
            matrix = fit.matrix
            own = [mode.q(metal, matrix.centre_hz) for mode in simulated.modes.values()]
            q = dict(zip(simulated.modes, stated_q(spec, len(own)) or own, strict=True))
            # The resonators' part of dS/df: a rise in w is one in every self-coupling.
            by_w = matrix.derivatives(frequency, [(node, node) for node in q]).sum(axis=-1) * fit.turns(frequency)
            slope = slope - by_w * ((1 + (matrix.centre_hz / frequency) ** 2) / matrix.bandwidth_hz)[:, None, None]
            nodes = tuple(replace(node, q=q.get(i, node.q)) for i, node in enumerate(matrix.nodes))
            lossless, fit = fit, replace(fit, matrix=replace(matrix, nodes=nodes))
            change = fit.response(frequency) - lossless.response(frequency)
            # What has passed the resonators is weaker by their loss, and so loses less in the lines.
            slope = slope * np.minimum(abs(s + change) / np.maximum(abs(s), 1e-30), 1)
            s = s + change
        return cls(s - 0.5j * (frequency / line_q)[:, None, None] * slope, q, line_q, fit)


def stated_q(spec: Spec, resonators: int) -> tuple[float, ...]:
    """The spec's own Q for each resonator, or nothing."""
    if not isinstance(spec.unloaded_q, tuple):
        return (spec.unloaded_q,) * resonators if spec.unloaded_q else ()
    if len(spec.unloaded_q) != resonators:
        counts = f"lists {len(spec.unloaded_q)} values for {resonators} resonators"
        raise spec.refuse("unloaded_q", f"{counts}. Give one for each, or a single number.")
    return spec.unloaded_q


def needs_loss(requirement: Requirement) -> bool:
    return requirement.name == "insertion_loss"


def judge_with_loss(
    requirements: Sequence[Requirement],
    frequency: Reals,
    s: Complexes,
    lossy: Complexes,
    error: Complexes | None = None,
) -> Verdict:
    """Insertion loss on `lossy`, and all else on `s`."""
    verdicts = [judge([one], frequency, lossy if needs_loss(one) else s, error) for one in requirements]
    return Verdict(tuple(verdict.checks[0] for verdict in verdicts))
