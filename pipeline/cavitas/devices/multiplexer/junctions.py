"""The junctions that join the channels in the H plane: a tee with a septum, and a shorted manifold.

                          │ 3 │
    2 ───┬─┬───┬─┬─── 3    ───────┘   └─────────┐
         arm septum arm     1                     │ short
    ─────┐       ┌─────    ──┐   ┌─────┐   ┌────┘
         │   1   │           │ 2 │     │ 4 │

An arm runs from the junction's wall to its channel's first iris.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import differential_evolution

from cavitas.arrays import Complexes, Reals
from cavitas.geometry.layout import Dimensions, FreeLength
from cavitas.geometry.part import Part, Port, as_box, as_point
from cavitas.spec.waveguide import Waveguide

Solve = Callable[[Part], Complexes]  # S of a part, at the frequencies of a search
Excess = Callable[[Reals], Reals]  # by how much the whole is too long, for lengths[length, trial]

SEPTUM, SHORT = "septum depth", "manifold end length"
_SHORTEST_ARM = 0.3  # broad walls; nearer, the junction's own field would reach the iris
_ROOM = 1.03  # times its least, from which a spacing starts, so that tuning may shorten it
_DEPTHS = np.linspace(0.1, 0.6, 6)  # of the septum, in broad walls
_PER_WAVE = 1e-3  # what a half-wave of length costs, in mean reflected power: a longer line is narrower in band


class Junction(Protocol):
    """The air between the common port and the channels' first irises."""

    @property
    def half_wave(self) -> float: ...

    @property
    def lengths(self) -> tuple[FreeLength, ...]: ...

    def air(self, values: Dimensions, beyond: float = 0) -> Part:
        """Build it, with the common port first and then a port at the end of each arm, or `beyond` that."""

    def matched(self, frequency: Reals, reflections: Complexes, solve: Solve, excess: Excess) -> dict[str, float]:
        """Find the lengths that best match the common port to the channels' reflections[channel, frequency]."""


@dataclass(frozen=True)
class Tee:
    """An H-plane tee, fed through its stem, with a septum opposite that. `arms` are the least lengths."""

    guide: Waveguide
    wall: float
    half_wave: float
    arms: tuple[float, ...]
    least_depth: float

    @property
    def lengths(self) -> tuple[FreeLength, ...]:
        low = max(self.least_depth, _DEPTHS[0] * self.guide.a / 2)
        return FreeLength(SEPTUM, low, 0.75 * self.guide.a, max(low, self.guide.a / 4)), *_arms(self, self.arms)

    def air(self, values: Dimensions, beyond: float = 0) -> Part:
        half, height, edge = self.guide.a / 2, self.guide.b, self.wall / 2
        air = [as_box((-half, -3 * half, 0), (half, -half, height))]
        air.append(as_box((-edge, -half, 0), (edge, half - values[SEPTUM], height)))
        ports = [_port(self.guide, (0, -3 * half), (0, -1))]
        for number, way in enumerate((-1, 1), 1):
            end = way * (half + values[_arm(number)] + beyond)
            air.append(as_box((way * edge, -half, 0), (end, half, height)))
            ports.append(_port(self.guide, (end, 0), (way, 0)))
        return Part(tuple(air), tuple(ports))

    def matched(self, frequency: Reals, reflections: Complexes, solve: Solve, excess: Excess) -> dict[str, float]:
        septum, *arms = self.lengths
        depths, beta = (
            np.linspace(max(septum.low, _DEPTHS[0] * self.guide.a), _DEPTHS[-1] * self.guide.a, len(_DEPTHS)),
            self.guide.beta(frequency),
        )
        tees = np.array(
            [solve(self.air({SEPTUM: depth} | {one.name: self.guide.a for one in arms})) for depth in depths]
        )

        def reflection(x: Reals) -> Complexes:
            place = np.interp(x[0], depths, np.arange(len(depths)))
            below, share = place.astype(int).clip(0, len(depths) - 2), place[:, None, None, None]
            tee = tees[below] + (share - below[:, None, None, None]) * (tees[below + 1] - tees[below])
            loads = reflections[:, None] * np.exp(-2j * beta * (x[1:, :, None] - self.guide.a))
            return _loaded(tee, loads[0], loads[1])

        bounds = [(depths[0], depths[-1]), *((one.start, one.start + self.half_wave) for one in arms)]
        return _searched(self.lengths, bounds, reflection, excess, self.half_wave)


@dataclass(frozen=True)
class Manifold:
    """A shorted guide with the channels on alternate sides. `spacings` are the least between neighbours' middles."""

    guide: Waveguide
    half_wave: float
    arms: tuple[float, ...]
    spacings: tuple[float, ...]

    @property
    def lengths(self) -> tuple[FreeLength, ...]:
        names = [f"manifold spacing {number} length" for number in range(1, len(self.arms))]
        spacings = (
            FreeLength(name, low, low + 2 * self.half_wave, _ROOM * low)
            for name, low in zip(names, self.spacings, strict=True)
        )
        short = _SHORTEST_ARM * self.guide.a
        return *spacings, FreeLength(SHORT, short / 2, short + 2 * self.half_wave, short), *_arms(self, self.arms)

    def air(self, values: Dimensions, beyond: float = 0) -> Part:
        half, height = self.guide.a / 2, self.guide.b
        middles = np.cumsum([0, *(values[one.name] for one in self.lengths[: len(self.spacings)])])
        air = [as_box((-3 * half, -half, 0), (middles[-1] + half + values[SHORT], half, height))]
        ports = [_port(self.guide, (-3 * half, 0), (-1, 0))]
        for number, x in enumerate(middles, 1):
            way = (-1) ** number
            end = way * (half + values[_arm(number)] + beyond)
            air.append(as_box((x - half, way * half, 0), (x + half, end, height)))
            ports.append(_port(self.guide, (x, end), (0, way)))
        return Part(tuple(air), tuple(ports))

    def matched(self, frequency: Reals, reflections: Complexes, solve: Solve, excess: Excess) -> dict[str, float]:
        a, height, beta, count = self.guide.a, self.guide.b, self.guide.beta(frequency), len(self.arms)
        air = (
            as_box((-1.5 * a, -a / 2, 0), (1.5 * a, a / 2, height)),
            as_box((-a / 2, a / 2, 0), (a / 2, 1.5 * a, height)),
        )
        faces = ((-1.5 * a, 0), (-1, 0)), ((1.5 * a, 0), (1, 0)), ((0, 1.5 * a), (0, 1))
        tee = solve(Part(air, tuple(_port(self.guide, *face) for face in faces)))

        def reflection(x: Reals) -> Complexes:
            # Each tee's ports lie a broad wall past its walls, so that much is taken off every line.
            lines = np.exp(-2j * beta * (x - np.repeat([3 * a, a], [count - 1, count + 1])[:, None])[..., None])
            seen = -np.ones_like(lines[0])
            for k in range(count - 1, -1, -1):
                seen = _loaded(tee, seen * lines[k], reflections[k] * lines[count + k])
            return seen

        bounds = [(one.start, one.start + self.half_wave) for one in self.lengths]
        return _searched(self.lengths, bounds, reflection, excess, self.half_wave)


def _arm(number: int) -> str:
    return f"arm {number} length"


def _arms(junction: Tee | Manifold, least: Sequence[float]) -> list[FreeLength]:
    shortest = _SHORTEST_ARM * junction.guide.a
    return [
        FreeLength(_arm(number), max(low, shortest / 2), low + 2 * junction.half_wave, max(low, shortest))
        for number, low in enumerate(least, 1)
    ]


def _port(guide: Waveguide, at: Sequence[float], outward: Sequence[float]) -> Port:
    return Port(as_point((*at, guide.b / 2)), as_point((*outward, 0)), (0, 0, 1), guide.a, guide.b)


def _loaded(s: Complexes, first: Complexes, second: Complexes) -> Complexes:
    """Compute the reflection at port 1 of a reciprocal three-port with these reflections at the other two."""
    one, two, mutual = 1 - s[..., 1, 1] * first, 1 - s[..., 2, 2] * second, s[..., 1, 2] * first * second
    back = s[..., 0, 1] ** 2 * first * two + s[..., 0, 2] ** 2 * second * one + 2 * s[..., 0, 1] * s[..., 0, 2] * mutual
    return s[..., 0, 0] + back / (one * two - s[..., 1, 2] * mutual)


def _searched(
    lengths: Sequence[FreeLength],
    bounds: Sequence[tuple[float, float]],
    reflection: Callable[[Reals], Complexes],
    excess: Excess,
    half_wave: float,
) -> dict[str, float]:
    """Minimise the reflected power by differential evolution, as each line has a match at many lengths."""

    def cost(x: Reals) -> Reals:
        return (abs(reflection(x)) ** 2).mean(axis=1) + (_PER_WAVE * x.mean(axis=0) + excess(x)) / half_wave

    options = {"vectorized": True, "updating": "deferred", "polish": False, "popsize": 20, "tol": 0.003}
    found = [
        differential_evolution(cost, bounds, maxiter=400, recombination=0.9, seed=seed, **options) for seed in range(3)
    ]
    return dict(zip((one.name for one in lengths), min(found, key=lambda one: one.fun).x.tolist(), strict=True))
