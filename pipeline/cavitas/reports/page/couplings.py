"""The coupling matrix: its diagram, and target against extracted."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from cavitas.reports.page.content import Diagram, Item, PageTable, Text, number, shown
from cavitas.reports.page.diagram import Edge, diagram
from cavitas.reports.page.paths import plan_of
from cavitas.reports.page.source import Source

NodePair = tuple[str, str]

_MOST_OPEN_ROWS, _MOST_NODES = 24, 200


@dataclass(frozen=True)
class Stored:
    """A matrix file as it stands. `read_matrix` would check more, but needs scipy and the files of its blocks."""

    centre_hz: float
    bandwidth_hz: float
    kinds: dict[str, str]
    values: dict[NodePair, complex]
    blocks: dict[str, list[str]]
    q: dict[str, float | None]

    @classmethod
    def of(cls, content: dict[str, Any]) -> "Stored":
        """Make one from the JSON content of a matrix file."""
        kinds = {str(node["name"]): str(node["kind"]) for node in content["nodes"]}
        values = {
            pair_of(first, second): complex(*map(number, value if isinstance(value, list) else [value]))
            for first, second, value, *_ in content["couplings"]
        }
        blocks = {str(block["name"]): list(map(str, block["nodes"])) for block in content.get("blocks", [])}
        q = {str(node["name"]): node.get("q") for node in content["nodes"]}
        return cls(number(content["centre_hz"]), number(content["bandwidth_hz"]), kinds, values, blocks, q)

    @property
    def resonators(self) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind == "resonator"]

    def resonance(self, name: str) -> float:
        """Compute a resonator's frequency in hertz from its self-coupling."""
        half = -self.values.get((name, name), 0).real * self.bandwidth_hz / self.centre_hz / 2
        return self.centre_hz * (math.hypot(1, half) + half)

    def physical(self, pair: NodePair) -> tuple[str, float] | None:
        """Convert a coupling to ("k", value) or ("Qe", value), or give None if it is neither."""
        value, fraction = self.values.get(pair, 0j), self.bandwidth_hz / self.centre_hz
        kinds = sorted(self.kinds[name] for name in pair) if value and not value.imag else []
        if kinds == ["port", "resonator"]:
            return "Qe", 1 / (fraction * value.real**2)
        return ("k", value.real * fraction) if kinds == ["resonator", "resonator"] else None


def couplings(source: Source) -> list[Item]:
    """Build the coupling diagram and the tables of the target, against the extracted matrix if there is one."""
    if not source.json("matrix.json") or not (target := Stored.of(source.json("matrix.json"))).resonators:
        return []
    found = source.attempt("The extracted matrix", extracted_matrix)
    pairs = [pair for pair in target.values | (found.values if found else {}) if pair[0] != pair[1]]
    # A port or junction has no frequency to stand for its self-coupling.
    pairs += [(name, name) for name in target.kinds if name not in target.resonators and (name, name) in target.values]
    values = {pair: [matrix.values.get(pair, 0j) for matrix in (target, found) if matrix] for pair in pairs}
    scale = f"Normalised to {target.bandwidth_hz / 1e6:.6g} MHz at {target.centre_hz / 1e6:.8g} MHz."
    items: list[Item] = [*coupling_diagram(source, target, values)]
    folded = len(pairs) > _MOST_OPEN_ROWS
    if found is None:
        rows = [[_name(pair, target), _value(target.values[pair], 4), _physical(pair, target)] for pair in pairs]
        tuned = [
            [name, f"{target.resonance(name) / 1e6:.3f}", shown(target.q[name], ".0f")] for name in target.resonators
        ]
        return [
            *items,
            Text(scale),
            PageTable(["Coupling", "M", "k or Qe"], rows, "lrr", "Couplings", folded),
            PageTable(["Resonator", "MHz", "Qu"], tuned, "lrr", "Resonators", folded).without_empty_columns(),
        ]
    purpose = "Tuning aims at the spec, so a met design departs from its target to offset strays and dispersion."
    rows = [
        [
            _name(pair, target) + " (stray)" * (not aimed),
            *(_value(value, 4) for value in (aimed, got)),
            shown(100 * ((got / aimed).real - 1) if aimed else None, "+z.1f", "%"),
            _physical(pair, found),
        ]
        for pair, (aimed, got) in values.items()
    ]
    megahertz = {name: (target.resonance(name) / 1e6, found.resonance(name) / 1e6) for name in target.resonators}
    tuned = [[name, f"{aimed:.2f}", f"{got:.2f}", f"{got - aimed:+z.2f}"] for name, (aimed, got) in megahertz.items()]
    return [
        *items,
        Text(f"{scale} {purpose}"),
        PageTable(["Coupling", "Target", "Extracted", "Change", "k or Qe"], rows, "lrrrr", "Couplings", folded),
        PageTable(["Resonator", "Target", "Extracted", "Offset"], tuned, "lrrr", "Resonators, MHz", folded),
    ]


def coupling_diagram(
    source: Source, matrix: Stored, values: dict[NodePair, list[complex]], strays: Collection[NodePair] = ()
) -> list[Diagram]:
    """Build the coupling diagram, or none for a matrix with too many nodes.

    In `values` each pair has its target and, after that, the value that was found, if any.
    """
    if len(matrix.kinds) > _MOST_NODES:
        return []
    values = {pair: both for pair, both in values.items() if pair[0] != pair[1]}
    edges = [
        Edge(*pair, tuple(_value(value, 3) for value in both), "negative" * (both[0].real < 0))
        for pair, both in values.items()
        if both[0] and pair not in strays
    ]
    edges += [Edge(*pair, (_value(v[-1], 3),), "stray") for pair, v in values.items() if not v[0] or pair in strays]
    compared = any(len(edge.labels) > 1 for edge in edges)
    caption = "Couplings: the target in grey, over the extracted value in bold" if compared else "Couplings"
    caption += ". Negative ones are dashed" * any(edge.style == "negative" for edge in edges)
    caption += ". Strays are dotted" * any(edge.style == "stray" for edge in edges)
    # The space keeps a block apart from a node of the same name.
    edges += [Edge(f" {block}", node) for block, nodes in matrix.blocks.items() for node in nodes]
    kinds = matrix.kinds | {f" {block}": "block" for block in matrix.blocks}
    plan = plan_of(source, list(kinds.values()).count("port"))
    inputs = sorted({origin for _, origin in plan.shares}) if plan else [0]
    return [diagram(kinds, edges, inputs, caption)]


def extracted_matrix(source: Source) -> Stored | None:
    """Read extracted.json, or give None if there is none."""
    return Stored.of(content) if (content := source.json("extracted.json")) else None


def pair_of(first: Any, second: Any) -> NodePair:
    """Put two node names in sorted order, as the key of their coupling."""
    return min(str(first), str(second)), max(str(first), str(second))


def _name(pair: NodePair, matrix: Stored) -> str:
    order = list(matrix.kinds)
    return "-".join(sorted(pair, key=lambda name: order.index(name) if name in order else len(order)))


def _physical(pair: NodePair, matrix: Stored) -> str:
    name, value = matrix.physical(pair) or ("", 0)
    if name != "k":
        return name and f"{name} {value:.2f}"
    # A narrow filter's k is small, and keeps four figures.
    return f"k {value:.{min(max(5, 3 - math.floor(math.log10(abs(value)))), 7)}f}"


def _value(value: complex, places: int) -> str:
    return f"{value.real:z.{places}f}" + (f"{value.imag:+.{places}f}j" if value.imag else "")
