"""What each kind of result shows in a notebook."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cavitas.arrays import Complexes, Reals
from cavitas.extraction.advice.result import Advice
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.matrix_file import matrix_content
from cavitas.network.reading import Reading
from cavitas.reports.notebook.held import Held, computed
from cavitas.reports.notebook.still import Picture
from cavitas.reports.page import checking, couplings, curves, part, records, response, tuning, verdict, workshop
from cavitas.reports.page.charts import Axis, Trace, chart
from cavitas.reports.page.content import Figure, Gauge, Headline, Item, PageTable, Text, counted, in_words
from cavitas.reports.page.solvers import behind_verdict
from cavitas.reports.page.source import Source
from cavitas.reports.page.templates import template
from cavitas.spec.verdict import Verdict

_MOST_OPEN_ROWS = 40


def design_html(result: Verdict, frequency: Reals, s: Complexes, spec: str) -> str:
    """Show a design's verdict, response and dimensions. `s` is lossless for a design made for a vacuum."""
    found = result.as_dict()
    files = {"result.json": found, "workshop.json": {"screws": found["screws"]}}
    source = Held("design", spec, files, **{"lossy" if found["medium"] else "response": computed(frequency, s)})
    headline = _headline(result, behind_verdict(source))
    if not found["medium"]:
        headline = replace(headline, word=f"{headline.word} in a vacuum", tone="open")
    figures = (verdict.conditions, verdict.margins, records.notes, response.response)
    return _html(headline, _built(source, *figures, part.dimensions, workshop.tuning_screws))


def synthesis_html(result: Verdict, matrix: CouplingMatrix | None, frequency: Reals, s: Complexes, spec: str) -> str:
    """Show a synthesis's verdict and response, and its couplings or elements."""
    files = {"result.json": result.as_dict(), "matrix.json": matrix_content(matrix) if matrix else {}}
    figures = (verdict.margins, records.notes, response.response, records.figures)
    source = Held("synth", spec, files, response=computed(frequency, s))
    items = _built(source, *figures, couplings.couplings, records.elements)
    return _html(_headline(result, "This is the circuit model. No geometry was simulated."), items)


def check_html(
    result: Verdict, data: Reading, loaded: Reading | None, figures: list[dict[str, Any]], spec_text: str
) -> str:
    """Show what was judged, what was not, and the data over the masks."""
    files = {"result.json": result.as_dict(), "curves.json": {"curves": figures}}
    source = Held("check", spec_text, files, data=data, **{"loaded": loaded} if loaded else {})
    items = _built(source, verdict.margins, checking.unjudged, records.notes, checking.response)
    return _html(checking.headline(source), [Text(checking.summary(source)), *items])


def advice_html(advice: Advice, spec: str) -> str:
    """Show the corrections, the data with the fit and the target, and what was found."""
    source, traces, target = Held("tune", spec, {"tuning.json": advice.as_dict()}), advice.traces, advice.target
    data = replace(computed(traces.frequency, traces.data), measured=traces.measured)
    aimed = None if advice.return_loss is None else target.as_lossy_as(advice.matrix).response(traces.frequency)
    plot = response.scattering("The data (broad) and the fit (thin)", source, data, traces.fit, aimed)
    items = [*_built(source, tuning.advice, records.notes), *plot, *_built(source, tuning.findings)]
    return _html(tuning.headline(source), [Text(advice.source), *items])


def curves_html(content: dict[str, Any]) -> str:
    """Show where each curve crosses its target, and the curves."""
    source = Held("curves", "", {"result.json": content})
    return _html(curves.headline(source), _built(source, curves.crossings, records.notes, curves.charts))


def proposal_html(rows: Iterable[tuple[str, str]]) -> str:
    """Show the plan of a design, from its labelled lines."""
    table = PageTable(["Item", "Plan"], [[in_words(label), words] for label, words in rows], "lw")
    return _html(Headline("Dry run", "", "These are estimates, as nothing has been simulated."), [table])


def batch_html(designs: Sequence[Mapping[str, Any]], totals: str) -> str:
    """Show a batch's table and each design's return loss. `totals` is the cost in words, after a dry run."""
    states = [design["state"] for design in designs]
    tally = ", ".join(f"{states.count(state)} {state}" for state in dict.fromkeys(states))
    tally = f"Of {counted(len(states), 'design')}: {tally}."
    headline = Headline("All met", "good", tally) if set(states) == {"met"} else Headline("Not all met", "bad", tally)
    keys = [key for key in designs[0] if key not in ("met", "exit_code")]
    rows = [[str(number), *(_cell(design[key]) for key in keys)] for number, design in enumerate(designs, 1)]
    words = {key for design in designs for key in keys if isinstance(design[key], str)}
    align = "r" + "".join("w" if key == "message" else "l" if key in words else "r" for key in keys)
    header = ["No.", *(in_words(key) + ", dB" * (key == "return_loss") for key in keys)]
    items: list[Item] = [PageTable(header, rows, align, "Designs", len(rows) > _MOST_OPEN_ROWS).without_empty_columns()]
    losses = {number: one["return_loss"] for number, one in enumerate(designs, 1) if one.get("return_loss") is not None}
    if len(losses) > 1:
        trace = Trace("", list(losses.values()), style="diamonds")
        axes = Axis("Design no.", "", 0), Axis("Return loss", "dB", span=(0, max(losses.values()) + 3))
        items.append(chart("The worst return loss of each design", *axes, list(losses), [trace], half=True))
    return _html(Headline("Dry run", "", f"{tally} Estimate: {totals}.") if totals else headline, items)


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _headline(result: Verdict, basis: str) -> Headline:
    if not result.checks:
        return Headline("Done", "", f"The spec states no requirement. {basis}")
    if result.met:
        return Headline("Met", "good", basis)
    return Headline("Not met", "bad", f"{'; '.join(one.shortfall for one in result.checks if not one.met)}. {basis}")


def _built(source: Source, *builders: Callable[[Source], list[Item]]) -> list[Item]:
    return [item for build in builders for item in build(source)]


def _html(headline: Headline, items: Iterable[Item]) -> str:
    """Write the texts, tables and charts. Diagrams and gauges are left to the page, whose style they need."""
    kept: list[Text | PageTable | Picture] = []
    for item in items:
        if isinstance(item, PageTable):
            rows = [["" if isinstance(cell, Gauge) else cell for cell in row] for row in item.rows]
            kept.append(replace(item, rows=rows).without_empty_columns())
        elif isinstance(item, Figure):
            kept.append(Picture.of(item))
        elif isinstance(item, Text) and item.words != verdict.ABOUT_BARS:
            kept.append(item)
    return template("notebook.html").render(headline=headline, items=kept)
