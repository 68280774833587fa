"""A layout from a drawing: its dimensions, their limits, and each aperture's fixture cut from the drawing."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.circuit.matrix import Entry
from cavitas.geometry.layout import (
    Aperture,
    Cavity,
    Dimension,
    Dimensions,
    FedCavity,
    Layout,
    Length,
    Pair,
    opening_limits,
    refuse_wide_cutter,
)
from cavitas.geometry.part import Box, Part
from cavitas.geometry.sketch import Sketch, Stock
from cavitas.spec.model import Spec
from cavitas.synthesis.dispersion import rough_iris

Drawing = Callable[[Sketch], None]
Permutation = Mapping[int, int]

_STUB_DEPTHS = (0.02, 0.36, 0.12)  # the least, the most and the first tried, as fractions of the cavity's side


def assemble(
    spec: Spec,
    stock: Stock,
    draw: Drawing,
    *,
    mirrors: Sequence[Permutation] = (),
    strays: Sequence[Entry] = (),
    phased: Sequence[int] = (),
) -> Layout:
    """Each of `mirrors` swaps nodes as a symmetry of the drawing does; it ties dimensions if the target has it too.

    The leads of the `phased` ports are tuned, and are all alike.
    """

    def sketch(values: Dimensions) -> Sketch:
        drawn = Sketch(stock, values)
        draw(drawn)
        return drawn

    def build(values: Dimensions) -> Part:
        return replace(sketch(values).part(), corner_radius=spec.build.corner_radius)

    def rooms(values: Dimensions) -> dict[int, tuple[Box, ...]]:
        return {node: room.boxes for node, room in sketch(values).rooms.items()}

    def collisions(values: Dimensions) -> list[str]:
        return list(sketch(values).collisions())

    outline = sketch(defaultdict(lambda: stock.wall))
    rough = _dimensions(spec, outline, _twins(stock, mirrors))
    a, names = stock.guide.a, [stock.lead(port) for port in phased]
    leads = tuple(
        Length(name, a / 2, 2 * a, a, names[0] if name != names[0] else None, port)
        for name, port in zip(names, phased, strict=True)
    )
    fixed = {"iris thickness": stock.wall, **outline.fixed}
    if stock.square:
        fixed |= {"cavity side": stock.square, "stub thickness": stock.wall}

    def started(starts: Dimensions) -> Layout:
        def excerpt(nodes: Sequence[int], varied: Sequence[Dimension], *values: float) -> Part:
            return sketch({**starts, **dict(zip((d.name for d in varied), values, strict=True))}).excerpt(nodes)

        dimensions = {d.entry: replace(d, start=starts[d.name]) for d in rough}
        apertures, cavities = [], []
        for (i, j), dimension in dimensions.items():
            if i == j:
                half_waves = None if stock.square else outline.rooms[i].half_waves
                cavities.append(Cavity(stock.cavity(i), dimension, partial(excerpt, [i], [dimension]), half_waves))
                continue
            tuners = tuple(dimensions[node, node] for node in (i, j) if (node, node) in dimensions)
            cut = partial(excerpt, (i, j), (dimension, *tuners))
            fixture = Pair(cut, _dilution(stock, (i, j))) if len(tuners) == 2 else FedCavity(cut, stock.guide.a)
            apertures.append(Aperture(stock.iris((i, j)), dimension, tuners, fixture))
        parts = tuple(apertures), tuple(cavities)
        return Layout(*parts, build, rooms, stock.guide, fixed, tuple(strays), collisions, started, leads)

    return started({dimension.name: round(dimension.start, 3) for dimension in rough})


def reversal(nodes: Sequence[int]) -> dict[int, int]:
    return dict(zip(nodes, reversed(nodes), strict=True))


def _dimensions(spec: Spec, outline: Sketch, twins: Mapping[Entry, Entry]) -> list[Dimension]:
    """Every opening and then every tuner, started as if each window were an iris in plain guide."""
    stock, target = outline.stock, outline.stock.target
    dimensions, shortenings = [], dict.fromkeys(outline.rooms, 0.0)
    for entry in sorted(outline.windows, key=lambda entry: _place(entry, stock)):
        fed, rooms = entry[0] < target.ports, [node for node in entry if node in outline.rooms]
        volume = np.prod([outline.rooms[node].half_waves for node in rooms]) ** (1 / len(rooms))
        strength = volume * target.fractional_bandwidth * abs(target.m[entry]) ** (1 + fed)
        width, shortening = rough_iris(stock.guide, stock.wall, target.centre_hz, strength, fed=fed)
        low, high = opening_limits(spec, outline.windows[entry].widest)
        twin = stock.opening(twins[entry]) if entry in twins else None
        refuse_wide_cutter(spec, stock.opening(entry), width)
        dimensions.append(Dimension(stock.opening(entry), entry, low, high, float(np.clip(width, low, high)), twin))
        for node in rooms:
            shortenings[node] += shortening
    for node in sorted(outline.rooms):
        closed = outline.rooms[node].half_waves * stock.half_wave
        low, high, start = closed - 0.5 * stock.half_wave, closed + 0.2 * stock.half_wave, closed - shortenings[node]
        if stock.square:
            low, high, start = np.multiply(_STUB_DEPTHS, stock.square).tolist()
            low = max(low, spec.build.min_feature, spec.build.corner_radius)
        twin = stock.tuner(twins[node, node][0]) if (node, node) in twins else None
        dimensions.append(Dimension(stock.tuner(node), (node, node), low, high, start, twin))
    return dimensions


def _dilution(stock: Stock, nodes: Entry) -> float:
    """The shorted quarter wave behind a feed's iris holds its own slope parameter over Qe of the cavity's energy."""
    target = stock.target
    slope = np.pi / 4 / (1 - (stock.guide.cutoff / target.centre_hz) ** 2)
    inverse_q = target.fractional_bandwidth * (abs(target.m[: target.ports, nodes]) ** 2).sum(axis=0)
    return float(np.sqrt(np.prod(1 + slope * inverse_q)))


def _place(entry: Entry, stock: Stock) -> tuple[float, int]:
    """Irises are listed in the order of their cavities, each feed beside its own."""
    first, second = entry
    if first >= stock.target.ports:
        return first, second
    return second + (-0.5 if stock.iris(entry).startswith("iris P") else 0.5), first


def _twins(stock: Stock, mirrors: Sequence[Permutation]) -> dict[Entry, Entry]:
    """For each entry that equals an earlier one by symmetry, the first of them."""
    sizes = abs(stock.target.m - np.diag(stock.target.m.diagonal())) + np.diag(stock.target.m.diagonal())
    orders = [[mirror.get(node, node) for node in range(len(sizes))] for mirror in mirrors]
    orders = [order for order in orders if np.allclose(sizes[np.ix_(order, order)], sizes, atol=1e-6)]
    twins = {}
    for i, j in stock.target.entries:
        first = min([(i, j), *((min(order[i], order[j]), max(order[i], order[j])) for order in orders)])
        if first != (i, j):
            twins[i, j] = first
    return twins
