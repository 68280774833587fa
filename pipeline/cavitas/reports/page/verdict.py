"""The top of the page: whether the spec is met, and by how much."""

from cavitas.reports.page.content import Cell, Gauge, Headline, Item, PageTable, Text, counted, in_words, shown
from cavitas.reports.page.limits import Limit, judged_limits
from cavitas.reports.page.solvers import behind_verdict
from cavitas.reports.page.source import Source
from cavitas.reports.status import vacuum_note
from cavitas.spec.conditions import may_move_in_words
from cavitas.spec.units import show_frequency

ABOUT_BARS = "Each bar is a margin, and its whisker the mesh error, which the margin must exceed."
_NULL = 200  # dB; beyond it a figure is rounding noise
_FULL_GAUGE = 10  # dB
_STATES = {
    "running": "is still going",
    "stopped": "reached its time limit",
    "interrupted": "was interrupted",
    "bad input": "was refused",
    "failed": "failed",
}
_DESIGN_FILES = ("result.json", "matrix.json", "dimensions.csv", "part.json", "air.step")


def headline(source: Source) -> Headline:
    """Build the headline of a design or a synthesis: met, not met, unfinished or failed, and why."""
    met, checks = source.json("result.json").get("met"), judged_limits(source)
    designed = source.purpose == "design"
    missing = [name for name in (_DESIGN_FILES if designed else _DESIGN_FILES[:1]) if name not in source.names]
    missing += [] if source.network_name("response") else ["response.sNp"]
    if "result.json" in missing:
        return Headline("Unfinished", "open", f"There is no verdict, and nothing here is final. {progress_of(source)}")
    if not isinstance(met, bool) or len(checks) != len(source.json("result.json").get("checks", [None])):
        return Headline("No verdict", "open", "result.json is damaged. Give the command that wrote it again.")
    if failure := source.json("result.json").get("failure"):
        cause = str(failure).rstrip(".")
        return Headline("Failed", "bad", f"{cause[:1].upper()}{cause[1:]}. {_again(source)}")
    if missing:
        recorded = f"result.json records the spec as {'met' if met else 'not met'}"
        return Headline("Unfinished", "open", f"{recorded}, but the folder lacks {', '.join(missing)}.")
    if met and all(check.met for check in checks):
        if not checks:
            return Headline("Done", "", "The spec states no requirement.")
        how = "by more than its estimated mesh error" if designed else "in the circuit model. No geometry was simulated"
        if vacuum_note(source.path):
            return Headline("Met", "open", f"Every requirement holds {how}, but only in a vacuum: see below.")
        return Headline("Met", "good", f"Every requirement holds {how}. {behind_verdict(source)}".strip())
    failed = "; ".join(f"{check.title}: {check.state.words}" for check in checks if not check.met)
    words = f"{failed}. " * bool(failed) + "This is the best design that was found."
    if source.status.get("state") == "stopped":
        return Headline("Unfinished", "open", f"{words} The time limit stopped the tuning. {_again(source)}")
    return Headline("Not met", "bad", f"{words} {behind_verdict(source)}".strip())


def damaged(source: Source) -> Headline | None:
    """Build the headline of any folder whose results are gone or cut short, or give None."""
    return Headline("Damaged", "bad", str(source.damage)) if source.damage.is_serious else None


def margins(source: Source) -> list[Item]:
    """Build the table of the checks and their margins."""
    checks = judged_limits(source)
    if not checks:
        return []
    header = ["Requirement", "Band", "Required", "Achieved", "Worst at", "Margin", "Mesh error", "", "Result"]
    items: list[Item] = [PageTable(header, [_row(check) for check in checks], "llrrrrrll").without_empty_columns()]
    if any(check.error for check in checks):
        items.append(Text(ABOUT_BARS))
    return items


def conditions(source: Source) -> list[Item]:
    """Say in what the design was judged, and how far its response may move."""
    if note := vacuum_note(source.path):
        return [Text(f"{in_words(note)}.", "bad")]
    if not (medium := (result := source.json("result.json")).get("medium")):
        return []
    words = f"Judged as an analyser would read it: in {' and in '.join(medium)}, with the walls' loss and inductance."
    if result.get("met") and (moves := result.get("may_move_hz")):
        words += f" {in_words(may_move_in_words(moves, result['weather_hz']))}."
    return [*([Text(f"Built as {choice}.")] if (choice := result.get("choice")) else []), Text(words)]


def mesh_error(source: Source) -> list[Item]:
    """Build the table that sets each check's margin against its mesh error."""
    rows = []
    for check in judged_limits(source):
        if check.error and check.achieved is not None:
            margin = check.margin(check.achieved)
            worse = check.achieved - check.error if check.kind.at_least else check.achieved + check.error
            figures = [_amount(value, check) for value in (check.error, worse, margin - check.error)]
            rows.append([check.title, *figures, f"{margin / check.error:.1f}"])
    if not rows:
        return []
    twice = (
        "with finite elements of two orders"
        if "fem" in source.json("result.json").get("solvers", ())
        else "on two meshes"
    )
    method = (
        f"The part was solved {twice}. Their difference, scaled to the error of the finer, was added to the "
        "S-parameters, and each check was judged again. This is an estimate and no bound, and it leaves out "
        "machining errors."
    )
    header = ["Requirement", "Mesh error", "Achieved, with the error", "Margin left", "Margin / error"]
    return [Text(method), PageTable(header, rows, "lrrrr")]


def summary(source: Source) -> str:
    """Describe the size of the job, for the line under the title."""
    result = source.json("result.json")
    facts = [f"order {result['order']}"] if result.get("order") else []
    counts = (("resonators", "resonator"), ("full_runs", "full-wave run"))
    return ", ".join(facts + [counted(result[key], noun) for key, noun in counts if result.get(key)])


def progress_of(source: Source) -> str:
    """Say how far an unfinished command has come, and how to go on."""
    status = source.status
    if not status or status["state"] not in _STATES:
        return f"It is still running, or was stopped. {_again(source)}"
    where = f" at the stage {status['stage']}" * bool(status["stage"])
    where += f", full run {status['iteration']}" * bool(status["iteration"])
    cause = f": {status['message'].rstrip('.')}" * bool(status["message"])
    remedy = "Give `cavitas report` again for a later page." if status["state"] == "running" else _again(source)
    return f"The run {_STATES[status['state']]}{where}{cause}. {remedy}"


def _again(source: Source) -> str:
    return f"To go on, give the same `cavitas {source.purpose}` command again."


def _row(check: Limit) -> list[Cell]:
    achieved = check.achieved or 0.0
    margin, exact = check.margin(achieved), check.unit == "dB" and achieved > _NULL
    full = (_FULL_GAUGE if check.kind.at_least and check.unit == "dB" else abs(check.required)) or 1
    return [
        in_words(check.name),
        f"{check.band_words} {check.condition}".strip(),
        check.demand,
        f"> {_NULL} dB" if exact else _amount(achieved, check),
        show_frequency(float(f"{check.worst_hz:.5g}")) if check.worst_hz and not exact else "",
        "" if exact else _amount(margin, check, "+"),
        f"± {_amount(check.error, check)}" if check.error else "",
        Gauge(min(max(margin / full, -1), 1), min(check.error / full, 1), check.state.tone),
        check.state,
    ]


def _amount(value: float, check: Limit, sign: str = "") -> str:
    """Format a check's figure, with more digits where two would hide how near it is to its limit."""
    near = check.achieved is not None and 0 < abs(check.margin(check.achieved)) < 0.01
    return shown(value, f"{sign}.{4 if near else 3 if abs(check.required) < 1 else 2}f", check.unit)
