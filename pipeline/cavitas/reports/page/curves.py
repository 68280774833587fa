"""The page of `curves`: where each curve crosses its target, and the curves themselves."""

from typing import Any

from cavitas.reports.page.charts import Axis, Trace, chart
from cavitas.reports.page.content import Cell, Headline, Item, PageTable, Text, counted, in_words, number, shown
from cavitas.reports.page.source import Source
from cavitas.reports.page.verdict import progress_of

# For each quantity: its column, its axis, and the size of that axis's unit.
_QUANTITIES = {
    "k": ("k", Axis("k", places=6), 1),
    "qe": ("qe", Axis("Qe"), 1),
    "frequency": ("loaded_frequency_hz", Axis("Frequency", "GHz", 4), 1e9),
}
_SOLVERS = {"fem": "finite elements", "openems": "openEMS"}


def headline(source: Source) -> Headline:
    """Build the headline: done, or how far the sweep has come."""
    if "result.json" not in source.names:
        return Headline("Unfinished", "open", f"There are no curves yet. {progress_of(source)}")
    result = source.json("result.json")
    if source.status.get("state", "done") != "done":
        return Headline("Unfinished", "open", f"These curves are those of an earlier run. {progress_of(source)}")
    crossed = sum(curve["crossing_mm"] is not None for curve in result["curves"])
    words = f"{counted(len(result['curves']), 'curve')} by {_SOLVERS[result['solver']]}, {crossed} crossing the target."
    return Headline("Done", "", f"{words} They give first sizes, and are no design: nothing was judged.")


def summary(source: Source) -> str:
    """Name the part that was laid out, for the line under the title."""
    return str(source.json("result.json").get("choice", ""))


def crossings(source: Source) -> list[Item]:
    """Build the table of the targets and the sizes that give them."""
    rows: list[list[Cell]] = []
    for curve in source.json("result.json").get("curves", []):
        _, axis, unit = _QUANTITIES[curve["quantity"]]
        target = f"{axis.name} = {shown(number(curve['target']) / unit, '.5g', axis.unit)}"
        size = shown(curve["crossing_mm"], "#.5g") or Text("not crossed", "open")
        same = ", ".join(curve["same_as"])
        rows.append([str(curve["dimension"]), target, size, shown(curve["mesh_change"], ".2%"), same])
    header = ["Dimension", "Target", "Crossed at, mm", "Change on a coarser mesh", "The same as"]
    return [PageTable(header, rows, "llrrw").without_empty_columns()] if rows else []


def charts(source: Source) -> list[Item]:
    """Build a chart of each curve, with its target."""
    result = source.json("result.json")
    own = [(one, [row for row in result["rows"] if row["aperture"] == one["name"]]) for one in result.get("curves", [])]
    return [_chart(curve, rows) for curve, rows in own if rows]


def _chart(curve: dict[str, Any], rows: list[dict[str, Any]]) -> Item:
    column, axis, unit = _QUANTITIES[curve["quantity"]]
    sizes, target = [number(row["dimension_mm"]) for row in rows], number(curve["target"]) / unit
    traces = [
        Trace(name, [number(row[key]) / unit for row in rows], style="joined")
        for name, key in (("simulated", column), ("corrected for the fixture", f"{column}_corrected"))
        if key in rows[0]
    ]
    traces.append(Trace("target", [target] * len(sizes), style="dashed"))
    if curve["crossing_mm"]:
        traces.append(Trace("crossing", [target], style="diamonds", x=[number(curve["crossing_mm"])]))
    return chart(in_words(curve["dimension"]), Axis("Size", "mm", 3), axis, sizes, traces, half=True)
