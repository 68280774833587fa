"""Placing a coupling matrix's nodes and edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cavitas.report.content import Diagram

Place = tuple[float, float]

_ACROSS, _DOWN, _BORDER = 96, 92, 44
_LONGEST_NAME = 10
_MOST_LABELS = 80


@dataclass(frozen=True)
class Edge:
    first: str
    second: str
    labels: tuple[str, ...] = ()
    style: str = ""  # "negative" or "stray"


def diagram(kinds: dict[str, str], edges: Sequence[Edge], inputs: Sequence[int], caption: str) -> Diagram:
    """`kinds` names every node. `inputs` are the indices of the ports to start from, on the left."""
    ports = [name for name, kind in kinds.items() if kind == "port"]
    in_line = len(ports) <= 2 and set(kinds.values()) <= {"port", "resonator"}
    if in_line:
        order = [*ports[:1], *(name for name in kinds if name not in ports), *ports[1:]]
        places: dict[str, Place] = {name: (i * _ACROSS, 0) for i, name in enumerate(order)}
    else:
        places = _in_columns(list(kinds), [e for e in edges if e.style != "stray"], [ports[i] for i in inputs])
    drawn = [_route(edge, places[edge.first], places[edge.second], in_line, len(edges)) for edge in edges]
    nodes = [
        {"x": x, "y": y, "name": name, "short": name[:_LONGEST_NAME], "role": kinds[name]}
        for name, (x, y) in places.items()
    ]
    xs, ys = ([item[key] for item in (*nodes, *drawn)] for key in "xy")
    box = (min(xs) - _BORDER, min(ys) - _BORDER, max(xs) - min(xs) + 2 * _BORDER, max(ys) - min(ys) + 2 * _BORDER)
    return Diagram(box, nodes, drawn, caption)


def _in_columns(names: list[str], edges: Sequence[Edge], inputs: list[str]) -> dict[str, Place]:
    """Each column is one coupling further from the inputs, and each node stands near those that feed it."""
    neighbours: dict[str, set[str]] = {name: set() for name in names}
    for edge in edges:
        neighbours[edge.first].add(edge.second)
        neighbours[edge.second].add(edge.first)
    places: dict[str, Place] = {}
    column, x = inputs, 0.0
    while column:
        places |= {name: (x, (i - (len(column) - 1) / 2) * _DOWN) for i, name in enumerate(column)}
        left = [name for name in names if name not in places]
        feeds = {name: [places[other][1] for other in neighbours[name] if other in places] for name in left}
        reached = sorted((name for name in left if feeds[name]), key=lambda n: sum(feeds[n]) / len(feeds[n]))
        crossing = sum(len(feeds[name]) for name in reached) > max(len(reached), len(column))
        column, x = reached or left[:1], x + _ACROSS * (2.2 if crossing else 1.15)
    return places


def _route(edge: Edge, start: Place, end: Place, in_line: bool, count: int) -> dict[str, Any]:
    """A quadratic curve that bends round the nodes between its ends, and where on it the label stands."""
    (x0, y0), (x1, y1) = sorted((start, end))
    length, stray = math.hypot(x1 - x0, y1 - y0), edge.style == "stray"
    if in_line:
        bend = 0 if length < 1.5 * _ACROSS else (1 if stray else -1) * (30 + 0.32 * length)
    else:
        bend = 0.45 * length if (x0 == x1 and length > 1.5 * _DOWN) or (stray and x0 != x1) else 0
    cx, cy = (x0 + x1) / 2 - bend * (y1 - y0) / length, (y0 + y1) / 2 + bend * (x1 - x0) / length
    # Slanted edges cross in the middle, so their labels stand nearer the start.
    t = 0.5 if bend or x0 == x1 or y0 == y1 else 0.5 * min(0.62, (0.4 * _DOWN / abs(y1 - y0)) ** 0.5)
    x, y = ((1 - t) ** 2 * a + 2 * t * (1 - t) * c + t**2 * b for a, c, b in ((x0, cx, x1), (y0, cy, y1)))
    return {
        "path": f"M{x0:.0f} {y0:.0f}Q{cx:.0f} {cy:.0f} {x1:.0f} {y1:.0f}",
        "x": round(x),
        "y": round(y),
        "labels": edge.labels if count <= _MOST_LABELS else (),
        "title": f"{edge.first}-{edge.second}: {', '.join(edge.labels)}",
        "style": edge.style,
    }
