"""A six-port junction as a device. Ports 1 and 2 are the inputs, 3 to 6 the outputs, and 7 and 8 are loaded."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from cavitas.devices.device import Device, Tuned
from cavitas.devices.forecast import Forecast, forecast
from cavitas.devices.hybrid_180.two_layers import mixed_midway
from cavitas.devices.six_port.blocks import QUADRANTS, joined_junction
from cavitas.devices.six_port.layout import JunctionBlocks, junction_layout
from cavitas.devices.six_port.matrix import ideal_hybrid, plain_hybrids, six_port_matrix
from cavitas.geometry.layout import Layout
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.sweep import design_sweep
from cavitas.loop.task import OF_BLOCKS, Task
from cavitas.network.matrix import CouplingMatrix
from cavitas.solvers.field_solver import SolverCosts, Work
from cavitas.spec.model import Spec
from cavitas.spec.ports import TWO_PORT, PhaseRule, PortPlan, equal_splits
from cavitas.spec.requirements import PhaseError, Requirement, ReturnLoss
from cavitas.synthesis.target import Target, with_q


class SixPort(Device):
    """A filtering six-port junction: two filtering couplers behind two plain hybrids."""

    KIND = "six-port"
    FILE_KEYS = (*Device.FILE_KEYS, "antiphase_hybrid", "quadrature_hybrid")
    HAS_STUB_LAYOUT = True
    TAKES_RADIUS = False
    policy: ClassVar = OF_BLOCKS

    antiphase_hybrid: str | None = None
    quadrature_hybrid: str | None = None

    @property
    def ports(self) -> PortPlan:
        quadrants = tuple(PhaseRule((i, 0), (i, 1), angle) for i, angle in enumerate(QUADRANTS, 2))
        splits = equal_splits(range(2), range(2, 6))
        return PortPlan(8, (0, 1), splits, ((1, 0),), (quadrants,), loads=2, long_paths=True)

    def synthesised(self, exact: bool) -> Target:
        coupler = super().synthesised(exact)
        return replace(coupler, matrix=six_port_matrix(coupler.matrix, coupler.matrix, *plain_hybrids(self)))

    def designed_form(self) -> CouplingMatrix | None:
        coupler = mixed_midway(self)
        return coupler and with_q(self, six_port_matrix(coupler, coupler, *plain_hybrids(self)))

    def layout(self) -> tuple[CouplingMatrix, Layout]:
        """Lay out the junction with its blocks at their start values, before any is tuned."""
        if self.build.corner_radius:
            reason = "the couplers of a six-port are cut along one axis and its hybrids along another"
            raise self.refuse("build.corner_radius", f"is not offered here, as {reason}. Remove this key.")
        blocks = JunctionBlocks.of(self)
        plain = (ideal_hybrid(name, self.band.centre) for name in ("antiphase", "quadrature"))
        target = six_port_matrix(blocks.coupler_target, blocks.coupler_target, *plain)
        starts = blocks.hybrid.starts, blocks.arms.starts, blocks.bend.starts
        return target, junction_layout(blocks, target, *starts, blocks.coupler.guide.a)

    def blocks(self, whole: Task) -> dict[str, Task]:
        """List the four blocks, each with what it must meet for the whole to meet its spec."""
        blocks, band = JunctionBlocks.of(self), self.band

        def plain(layout: Layout, ports: int, requirements: list[Requirement]) -> Task:
            nothing = CouplingMatrix.of(band.centre, band.width, np.zeros((ports, ports)), ports=ports)
            return Task(self, layout, nothing, requirements, whole.frequency)

        coupler, target = blocks.coupler_spec, blocks.coupler_target
        return {
            "hybrid": plain(blocks.hybrid, 4, blocks.hybrid_spec.requirements()),
            "arms": plain(blocks.arms, 4, _arm_requirements(blocks.hybrid_spec)),
            "bend": plain(blocks.bend, 2, _bend_requirements(self)),
            "coupler": Task(coupler, blocks.coupler, target, coupler.requirements(), design_sweep(coupler, target)),
        }

    def joined(self, whole: Task, blocks: Tuned, size: Callable[[Task], Sizing]) -> tuple[Task, Sizing]:
        return joined_junction(whole, blocks)

    def sized_alone(self, whole: Task) -> list[tuple[Task, Callable[[str], str]]]:
        return [(block, str) for block in self.blocks(whole).values() if block.layout.apertures]

    def cost(self, whole: Task, costs: SolverCosts) -> Forecast:
        return forecast(whole, self.blocks(whole).values(), Work(), costs)


def _bend_requirements(spec: Spec) -> list[Requirement]:
    """Derive the return loss that a bend needs.

    The bends lie outside what is judged, so they may add only a tenth to the allowed reflection and leak.

    The two return half the power to an input. Their leaks between the inputs are a quarter each, in quadrature.
    """
    need = max((spec.require.return_loss or 0) - 6, (spec.require.isolation or 0) - 9) + 20
    return [ReturnLoss(need, spec.band, TWO_PORT)]


def _arm_requirements(hybrid: Spec) -> list[Requirement]:
    """Derive the arms' requirements: twice the hybrid's reflection and twice its phase error.

    The reflection may be doubled because each arm has half the power.
    """
    ports, require = replace(hybrid.ports, phases=((PhaseRule((3, 2), (1, 0), 90),),)), hybrid.require
    match = ReturnLoss((require.return_loss or 0) - 6, hybrid.band, ports)
    return [match, PhaseError(2 * (require.phase_error or 0), hybrid.band, ports)]
