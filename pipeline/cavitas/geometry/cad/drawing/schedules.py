"""The drawing's tables of pieces, ports, pockets, holes, fasteners and tuning screws."""

from collections.abc import Mapping, Sequence

import numpy as np

from cavitas.geometry.cad.drawing.figures import Style
from cavitas.geometry.cad.drawing.tables import Flow, table
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import Setup, face_name

_USES = {"joint": "joints", "dowel": "dowels", "flange": "flanges", "tuning": "tuning"}


def callout(hole: Hole) -> str:
    """Say how a hole is made."""
    words = f"Ø{_size(hole.diameter)}" + f" {hole.fit}" * bool(hole.fit)
    words += " through" if hole.through else f" x {_size(hole.depth)} deep"
    if hole.thread:
        part = hole.thread_depth and not (hole.through and hole.thread_depth >= hole.depth - 1e-6)
        words += f", tap {hole.thread}" + f" x {_size(hole.thread_depth or 0)} deep" * bool(part)
    if hole.counterbore:
        words += f", counterbore Ø{_size(hole.counterbore[0])} x {_size(hole.counterbore[1])} deep"
    return words


def pieces_table(stack: Stack, style: Style) -> Flow:
    rows = [(plate.name, "1", *map(style.figure, np.ptp(stack.bounds(plate), axis=0))) for plate in stack.plates]
    return table("Pieces", ("piece", "off", "x size", "y size", "z size"), rows, "lrrrr")


def ports_table(stack: Stack, style: Style) -> Flow:
    flanges = {mount.seat.number: mount.seat.flange.name for mount in stack.block.outside.mounts}
    rows = [
        (
            *(f"P{n}", face_name(port.axis, port.direction), f"{port.a:g} x {port.b:g}", flanges.get(n, "none")),
            *map(style.figure, port.center - stack.block.bounds[0]),
            "BLIND" if length is None else style.figure(length) if length else "",
        )
        for n, (port, length) in enumerate(zip(stack.block.part.ports, stack.block.run_on, strict=True), 1)
    ]
    return table("Ports", ("port", "face", "guide", "flange", "x", "y", "z", "run on"), rows, "llllrrrr", 40)


def pockets_table(setup: Setup, names: Sequence[str], style: Style) -> Flow:
    rows = []
    for name, pocket in zip(names, setup.pockets, strict=True):
        figures = [*pocket.corners.T.ravel(), *np.ptp(pocket.corners, axis=0)]
        depth = "see both faces" if pocket.depth is None else style.figure(pocket.depth)
        rows.append([name, *map(style.figure, figures), "through" if depth == style.figure(setup.thickness) else depth])
    header = "pocket", "X from", "X to", "Y from", "Y to", "X size", "Y size", "depth"
    return table(f"Pockets: {setup.name}", header, rows, "lrrrrrrr")


def holes_tables(setup: Setup, style: Style) -> list[Flow]:
    """Tabulate the holes that enter a face: each kind once, and then where each hole is."""
    kinds: dict[tuple[str, str, float], list[Hole]] = {}
    for hole in setup.holes:
        kinds.setdefault((hole.purpose, callout(hole), setup.depth_of(hole.entry)), []).append(hole)
    places, described = [], []
    for n, ((purpose, words, start), holes) in enumerate(kinds.items()):
        kind = chr(ord("a") + n % 26) * (1 + n // 26)
        described.append((kind, str(len(holes)), purpose, words, f"{style.figure(start)} down" * bool(start)))
        places += [(hole.label, kind, *map(style.figure, setup.seen(np.array(hole.entry)))) for hole in holes]
    return [
        table(f"Kinds of hole: {setup.name}", ("kind", "off", "for", "hole", "starts"), described, "lrllr", 105),
        table(f"Hole table: {setup.name}", ("hole", "kind", "X", "Y"), places, "llrr"),
    ]


def side_holes_table(stack: Stack, style: Style) -> Flow:
    """Tabulate the holes that run across the cutter's axis, and so are in no plan's table."""
    rows = [
        (
            *(hole.label, hole.piece, face_name(hole.axis, -int(hole.direction[hole.axis]))),
            *map(style.figure, hole.entry - stack.block.bounds[0]),
            callout(hole),
        )
        for hole in stack.holes
        if hole.axis != stack.layers.axis
    ]
    return table("Hole table: the ends and sides", ("hole", "in", "from", "x", "y", "z", "size"), rows, "lllrrrl", 80)


def fasteners_table(stack: Stack) -> Flow:
    labels: dict[tuple[str, str], list[str]] = {}
    for hole in stack.holes:
        if hole.fastener:
            labels.setdefault((hole.fastener, _USES[hole.purpose]), []).append(hole.label)
    rows = [
        (str(len(own)), fastener, use, "see their table" if use == "tuning" else _runs(own))
        for (fastener, use), own in labels.items()
    ]
    return table("Fasteners", ("off", "item", "for", "in holes"), rows, "rlll", 75)


def screws_table(stack: Stack, slopes: Mapping[str, str], style: Style) -> Flow:
    threads = {hole.label: hole.thread or "" for hole in stack.holes if hole.purpose == "tuning"}
    rows = [
        (
            *(screw.name, threads.get(screw.name) or f"Ø{screw.diameter:g}", f"{screw.pitch:.4g}"),
            *(style.figure(screw.depth), f"{screw.depth / screw.pitch:.2f}", slopes.get(screw.name, "")),
        )
        for screw in stack.block.part.screws
    ]
    header = "screw", "thread", "pitch", "depth", "turns from flush", "a turn in"
    return table("Tuning screws: depth below the lid's inner face", header, rows, "llrrrr")


def dimensions_table(dimensions: Mapping[str, float]) -> Flow:
    return table("Named dimensions", ("dimension", "mm"), [(n, f"{size:.4f}") for n, size in dimensions.items()], "lr")


def _size(length: float) -> str:
    return f"{round(length, 3):g}"


def _runs(labels: Sequence[str]) -> str:
    """List labels, with those that are numbered in a row as "J1 to J9"."""
    runs: list[list[str]] = []
    for label in labels:
        stem = label.rstrip("0123456789")
        if runs and stem != label and runs[-1][-1] == f"{stem}{int(label[len(stem) :]) - 1}":
            runs[-1][1:] = [label]
        else:
            runs.append([label])
    return ", ".join(" to ".join(run) for run in runs)
