"""The layout of the six-port junction, in the E plane.

From the left: the 180 degree hybrid, its arms, two couplers, the quadrature hybrid.

                      ┌─ stair ── upper coupler ── P3 or P4
    P7 ─┬─┬─┬─────────┘    P4 or P3 ─┤        ├──────┬─┬─┬─ P8
        │ │ │              P5 or P6 ─┤        ├──────┴─┴─┴──────── P2
    P1 ─┴─┴─┴── narrowed ──────── lower coupler ── P6 or P5

The ring of four blocks encloses one output of each coupler. Those two are simulated up to their leads, and the
metal gets a bend on each, which leaves through the side.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cavitas.devices.branch_guide.device import BranchGuide
from cavitas.devices.branch_guide.layout import BRANCH_LENGTH, branch_layout
from cavitas.devices.branch_guide.periodic import periodic_lines
from cavitas.devices.hybrid_180.device import Hybrid180
from cavitas.devices.hybrid_180.two_layers import FLOOR
from cavitas.devices.six_port.arms import arms_layout
from cavitas.geometry.bends import MITRE, STEPS, bend_layout, with_bend
from cavitas.geometry.layout import Dimension, Dimensions, FreeLength, Layout
from cavitas.geometry.leads import with_lead
from cavitas.geometry.part import Box, Part
from cavitas.network.matrix import CouplingMatrix, entry_of
from cavitas.spec.model import Spec
from cavitas.spec.require import Require

LEAD = "lead P2 length"
COUPLERS = ("upper", "lower")
# In broad walls: what is cut from the leads of the plain hybrids where they face the arms and the couplers.
CUT_AT_ARMS, CUT_AT_COUPLERS = 0.9, 0.75


@dataclass(frozen=True, eq=False)
class JunctionBlocks:
    """The layouts of the six-port's blocks, with the specs that they must meet for the whole to meet its own."""

    coupler_spec: Spec
    coupler_target: CouplingMatrix
    coupler: Layout
    hybrid_spec: Spec
    hybrid: Layout
    arms: Layout
    bend: Layout

    @classmethod
    def of(cls, spec: Spec) -> Self:
        """Derive the blocks from the spec of the whole."""
        spec = spec.widened()
        assert spec.waveguide
        whole = spec.requiring(**{one.name: one.required for one in spec.requirements() if not one.stated}).require
        stubs = spec.build.model_copy(update={"cavity": "stub-loaded"})
        coupler_spec = Hybrid180.like(spec, require=_coupler_needs(whole), build=stubs, unloaded_q=None)
        hybrid_spec = BranchGuide.like(spec, require=_hybrid_needs(whole), order=None, unloaded_q=None)
        hybrid = branch_layout(hybrid_spec, periodic_lines(hybrid_spec), stepped=False)
        target, coupler = coupler_spec.layout()
        arms = arms_layout(spec, 2 * (spec.waveguide.b + coupler.fixed[FLOOR]))
        return cls(coupler_spec, target, coupler, hybrid_spec, hybrid, arms, bend_layout(spec.waveguide))


def junction_layout(
    blocks: JunctionBlocks, target: CouplingMatrix, hybrid: Dimensions, arms: Dimensions, bend: Dimensions, lead: float
) -> Layout:
    """Lay out the whole junction from its blocks.

    The plain blocks keep the sizes given. The couplers stay tunable, and tied to each other. `target` numbers their
    outputs.
    """
    coupler, a, b = blocks.coupler, blocks.coupler.guide.a, blocks.coupler.guide.b
    places = [coupler_nodes(blocks.coupler_target, target, name) for name in COUPLERS]
    inner = (hybrid[BRANCH_LENGTH] + b) / 2

    def own(values: Dimensions, name: str) -> dict[str, float]:
        return {d.name: values[f"{name} {d.name}"] for d in coupler.dimensions}

    def placed(part: Part, side: int) -> Part:
        return part.placed((0, 0, side * (inner - b / 2)), (1, 1, side))

    def build(values: Dimensions) -> Part:
        upper, lower = (placed(coupler.build(own(values, n)), side) for n, side in zip(COUPLERS, (1, -1), strict=True))
        upper, lower = (with_lead(part, 3, -a / 2) for part in (upper, lower))
        stair, narrowed = blocks.arms.build(arms).pieces()
        stair, narrowed = stair.joined(1, upper.ports[0]), narrowed.joined(1, lower.ports[0])
        plain = blocks.hybrid.build(hybrid).placed((0, 0, 0), (1, 1, -1))
        left, right = (with_lead(with_lead(plain, 1, -cut * a), 2, -cut * a) for cut in (CUT_AT_ARMS, CUT_AT_COUPLERS))
        left = left.joined(1, narrowed.ports[0])
        right = with_lead(right, 0, values[LEAD] - a).placed((0, 0, 0), (-1, 1, 1)).joined(1, lower.ports[1])
        ports = {0: left.ports[0], 1: right.ports[0], 6: left.ports[3], 7: right.ports[3]}
        ports |= {at[k]: part.ports[k] for at, part in zip(places, (upper, lower), strict=True) for k in (2, 3)}
        air = tuple(box for part in (upper, lower, stair, narrowed, left, right) for box in part.air)
        return Part(air, tuple(ports[k] for k in range(8)))

    def led_out(part: Part) -> Part:
        for at, side in zip(places, (1, -1), strict=True):
            part = with_bend(part, at[3], (0, side, 0), bend[MITRE], STEPS, a)
        return part

    def volumes(values: Dimensions) -> dict[int, tuple[Box, ...]]:
        return {
            at[node]: placed(Part(boxes), side).air
            for name, at, side in zip(COUPLERS, places, (1, -1), strict=True)
            for node, boxes in coupler.volumes(own(values, name)).items()
        }

    def renamed(d: Dimension, name: str, at: Mapping[int, int]) -> Dimension:
        tied_to = f"{COUPLERS[0]} {d.tied_to or d.name}" if d.tied_to or name != COUPLERS[0] else None
        return replace(d, name=f"{name} {d.name}", entry=entry_of(*(at[node] for node in d.entry)), tied_to=tied_to)

    copies = list(zip(COUPLERS, places, strict=True))
    fixed = {f"hybrid {name}": value for name, value in hybrid.items()}
    fixed |= {**arms, **blocks.arms.fixed, **bend, **coupler.fixed, "enclosed lead length": a / 2}
    return Layout(
        tuple(replace(x, opening=renamed(x.opening, n, at)) for n, at in copies for x in coupler.apertures),
        tuple(replace(x, tuner=renamed(x.tuner, n, at)) for n, at in copies for x in coupler.cavities),
        build,
        volumes,
        coupler.guide,
        fixed,
        tuple(entry_of(at[i], at[j]) for at in places for i, j in coupler.strays),
        collisions=lambda values: coupler.collisions(own(values, COUPLERS[0])),
        lengths=(FreeLength(LEAD, max(lead - a, a / 2), lead + a, lead, lead_of=1),),
        led_out=led_out,
    )


def coupler_nodes(coupler: CouplingMatrix, whole: CouplingMatrix, name: str) -> dict[int, int]:
    """Map each node of a coupler to its index in the whole. A port is known by the resonator that it feeds."""
    at = {node: whole.index(name[0].upper() + coupler.nodes[node].name) for node in coupler.resonators}
    outside = np.array([node.kind != "resonator" for node in whole.nodes])
    fed = {port: at[int(abs(coupler.m[port]).argmax())] for port in range(coupler.ports)}
    return at | {port: int((abs(whole.m[node]) * outside).argmax()) for port, node in fed.items()}


def _coupler_needs(whole: Require) -> Require:
    """Derive a coupler's requirements from the whole's.

    Each path is split once more, and the two couplers' leaks add in quadrature: 3 dB each. The rest is shared.
    """
    return whole.model_copy(
        update={
            "return_loss": (whole.return_loss or 0) + 2,
            "isolation": whole.isolation and whole.isolation - 3 + 1,
            "amplitude_balance": whole.amplitude_balance and 0.8 * whole.amplitude_balance,
            "phase_error": whole.phase_error and 0.6 * whole.phase_error,
            "rejection": tuple(m.model_copy(update={"at_least": m.at_least - 3}) for m in whole.rejection),
            "insertion_loss": None,
        }
    )


def _hybrid_needs(whole: Require) -> Require:
    """Derive a plain hybrid's requirements: a fifth of the whole's reflection, imbalance and phase error."""
    match = (whole.return_loss or 0) + 14
    balance, phase = (value and 0.2 * value for value in (whole.amplitude_balance, whole.phase_error))
    return Require.model_construct(return_loss=match, isolation=match, amplitude_balance=balance, phase_error=phase)
