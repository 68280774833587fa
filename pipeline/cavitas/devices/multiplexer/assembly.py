"""The channels' filters placed on their junction: one layout, and one hybrid matrix."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from cavitas.arrays import Complexes, Integers, Reals
from cavitas.devices.multiplexer.junctions import SEPTUM, Junction, Manifold, Tee
from cavitas.geometry.flange_room import least_pitch
from cavitas.geometry.layout import Dimension, Dimensions, Layout
from cavitas.geometry.leads import with_lead
from cavitas.geometry.part import Box, Part, Port, as_box, as_point
from cavitas.geometry.size import fitted_in
from cavitas.loop.task import Task
from cavitas.network.blocks import Block
from cavitas.network.matrix import CouplingMatrix, Entry, Node, entry_of
from cavitas.spec.flange_key import flange_of
from cavitas.spec.model import Spec
from cavitas.synthesis.filters.zeros import passband_scale

_FLANGE_ROOM = 1.05
_NODE_NAMES = re.compile(r"\b(P[12]|\d+)\b")


@dataclass(frozen=True, eq=False)
class Assembly:
    """A junction with a filter on each arm. Each filter is known by its own task, as if it stood alone.

    The matrix has the ports, then the channels' resonators in turn, then a junction node for each port.
    """

    spec: Spec
    channels: tuple[Task, ...]
    junction: Junction

    @classmethod
    def of(cls, spec: Spec, channels: Sequence[Task]) -> Self:
        """Join two channels by a tee, and more by a manifold, with room for cavities beside their lines."""
        guide, wall = spec.waveguide, spec.iris_thickness()
        assert guide
        half_wave = float(np.pi / guide.beta(spec.band.low))
        bounds = np.array([_without_lead(one.layout.build(one.layout.starts)).bounds for one in channels])
        wide = np.ptp(bounds[:, :, 1], axis=1) > guide.a + 1e-6
        arms = tuple(np.maximum(wide * wall - bounds[:, 0, 0] * 1.1, spec.build.corner_radius).round(3).tolist())
        if len(channels) == 2:
            least = max(spec.build.corner_radius, spec.build.min_feature)
            return cls(spec, tuple(channels), Tee(guide, wall, half_wave, arms, least))
        # Neighbours on one side are two spacings apart, and each spacing takes half of what they need.
        needs = (bounds[:-2, 1, 1] - bounds[2:, 0, 1]) * (1 + 0.1 * (wide[:-2] | wide[2:])) + wall
        if (flange := flange_of(spec)) and spec.build.asks_flange:
            needs = np.maximum(needs, _FLANGE_ROOM * least_pitch(flange, along_broad_wall=True))
        spacings = np.maximum(np.maximum(np.r_[needs, 0], np.r_[0, needs]) / 2, guide.a + wall)
        return cls(spec, tuple(channels), Manifold(guide, half_wave, arms, tuple(spacings.round(3).tolist())))

    @cached_property
    def nodes(self) -> list[Integers]:
        """For each channel, the whole's node for each of its own. Its port 1 becomes a junction node."""
        ports = len(self.channels) + 1
        ends = np.cumsum([ports, *(len(one.target.resonators) for one in self.channels)])
        return [np.r_[ends[-1] + 1 + k, 1 + k, np.arange(ends[k], ends[k + 1])] for k in range(ports - 1)]

    def entry(self, channel: int, own: Entry) -> Entry:
        return entry_of(*self.nodes[channel][list(own)].tolist())

    def name(self, channel: int, own: str) -> str:
        """Rename a channel's own cavity, iris or dimension after the whole's nodes."""
        first, ports = self.nodes[channel][2] - len(self.channels) - 1, {"P1": "J", "P2": "P"}
        return _NODE_NAMES.sub(
            lambda m: f"{ports[m[0]]}{channel + 2}" if m[0] in ports else str(int(m[0]) + first), own
        )

    def own(self, channel: int, values: Dimensions) -> dict[str, float]:
        """Pick a channel's dimensions, under its own names."""
        return {one.name: values[self.name(channel, one.name)] for one in self.channels[channel].layout.dimensions}

    def scale(self, channel: int, own: CouplingMatrix) -> tuple[float, float, Reals]:
        """Give a channel's middle and half width on the whole's low-pass scale, and the factor on each entry."""
        low, high = passband_scale(self.spec).lowpass(own.frequency([-1, 1]))
        sizes = np.where(np.arange(len(own.nodes)) < own.ports, 1, np.sqrt((high - low) / 2))
        return (low + high) / 2, (high - low) / 2, np.outer(sizes, sizes)

    def rescaled(self, channel: int, own: CouplingMatrix) -> CouplingMatrix:
        """Put a channel's matrix on the whole's low-pass scale."""
        middle, half, sizes = self.scale(channel, own)
        slope = own.slope * sizes / half
        m = own.m.real * sizes - middle * (slope + np.diag(np.arange(len(own.nodes)) >= own.ports))
        return replace(own, centre_hz=self.spec.band.centre, bandwidth_hz=self.spec.band.width, m=m, slope=slope)

    def matrix(self, filters: Sequence[CouplingMatrix], frequency: Reals, junction: Complexes) -> CouplingMatrix:
        """Join the channels' matrices by the junction's S, which reaches to their reference planes."""
        ports, groups = len(filters) + 1, zip(self.spec.channels, filters, strict=True)
        nodes = [Node(f"P{k + 1}", "port") for k in range(ports)]
        names = (group for group, one in groups for _ in one.resonators)
        nodes += [Node(str(k), "resonator", group=group) for k, group in enumerate(names, 1)]
        common = len(nodes)
        nodes += [Node(f"J{k + 1}", "junction") for k in range(ports)]
        m, slope = np.zeros((2, len(nodes), len(nodes)))
        m[0, common] = m[common, 0] = 1
        for channel, own in enumerate(filters):
            places, rescaled = np.ix_(self.nodes[channel], self.nodes[channel]), self.rescaled(channel, own)
            m[places], slope[places] = rescaled.m, rescaled.slope
        block = Block(frequency, junction, "junction", tuple(range(common, len(nodes))))
        return CouplingMatrix(self.spec.band.centre, self.spec.band.width, tuple(nodes), m, slope, (block,))

    @cached_property
    def layout(self) -> Layout:
        """The layout of the whole. No symmetry ties a channel's dimensions, as the junction loads one end."""
        fixed: dict[str, float] = {}
        apertures, cavities, strays = [], [], []
        for k, task in enumerate(self.channels):
            own = task.layout
            apertures += [
                replace(one, name=self.name(k, one.name), opening=self._of_whole(k, one.opening))
                for one in own.apertures
            ]
            cavities += [
                replace(one, name=self.name(k, one.name), tuner=self._of_whole(k, one.tuner)) for one in own.cavities
            ]
            fixed |= {self.name(k, name): value for name, value in own.fixed.items()}
            strays += [self.entry(k, entry) for entry in own.strays]
        parts, guide = (tuple(apertures), tuple(cavities)), self.channels[0].layout.guide
        layout = Layout(*parts, self._build, self._volumes, guide, fixed, tuple(strays), self._collisions)
        expected = {
            self.name(k, name): value
            for k, one in enumerate(self.channels)
            for name, value in one.layout.expected.items()
        }
        # A line may match anywhere within a half-wave. Where the length is limited, it is sought among the shortest.
        longer = self.junction.half_wave / 2 * (not self.spec.build.max_length)
        expected |= {one.name: one.start + longer for one in self.junction.lengths if one.name != SEPTUM}
        return fitted_in(self.spec, replace(layout, lengths=self.junction.lengths, expected=expected))

    def _of_whole(self, channel: int, own: Dimension) -> Dimension:
        return replace(own, name=self.name(channel, own.name), tied_to=None, entry=self.entry(channel, own.entry))

    def _placed(self, values: Dimensions) -> Iterator[Part]:
        for k, mouth in enumerate(self.junction.air(values).ports[1:]):
            part = _without_lead(self.channels[k].layout.build(self.own(k, values)))
            end = part.ports[1]
            port = replace(
                end, center=as_point(_moved(mouth, end.center)), outward=as_point(_axes(mouth) @ end.outward)
            )
            yield Part(_moved_boxes(mouth, part.air), (port,))

    def _build(self, values: Dimensions) -> Part:
        junction, channels = self.junction.air(values), list(self._placed(values))
        air = (*junction.air, *(box for part in channels for box in part.air))
        ports = (junction.ports[0], *(part.ports[0] for part in channels))
        return Part(air, ports, corner_radius=self.spec.build.corner_radius)

    def _volumes(self, values: Dimensions) -> dict[int, tuple[Box, ...]]:
        return {
            int(self.nodes[k][node]): _moved_boxes(mouth, boxes)
            for k, mouth in enumerate(self.junction.air(values).ports[1:])
            for node, boxes in self.channels[k].layout.volumes(self.own(k, values)).items()
        }

    def _collisions(self, values: Dimensions) -> list[str]:
        found = [
            self.name(k, one)
            for k, task in enumerate(self.channels)
            for one in task.layout.collisions(self.own(k, values))
        ]
        thinnest = max(self.spec.build.min_feature, self.spec.iris_thickness() / 3)
        for (k, one), (other, its) in combinations(enumerate(self._placed(values), 1), 2):
            ours, theirs = one.boxes[:, None], its.boxes
            apart = np.maximum(ours[..., 0, :], theirs[:, 0]) - np.minimum(ours[..., 1, :], theirs[:, 1])
            found += [f"channel {other} runs into channel {k}"] * bool((apart < thinnest).all(axis=-1).any())
        return found


def _without_lead(part: Part) -> Part:
    """Cut a filter's first lead off, at the outer face of its first iris, which lies at x = 0."""
    return with_lead(part, 0, part.ports[0].center[0])


def _axes(mouth: Port) -> Reals:
    """Give the directions in which a filter's x, y and z lie on an arm. Its y points away from the common port."""
    return np.transpose([mouth.outward, abs(np.cross(mouth.outward, mouth.e_field)), mouth.e_field])


def _moved(mouth: Port, points: Sequence[float] | Reals) -> Reals:
    return np.asarray(points) @ _axes(mouth).T + [*mouth.center[:2], 0]


def _moved_boxes(mouth: Port, boxes: Sequence[Box]) -> tuple[Box, ...]:
    return tuple(as_box(*corners) for corners in _moved(mouth, np.reshape(boxes, (-1, 2, 3))))
