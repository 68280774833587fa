"""The run folders inside a folder: the designs of a batch, and the blocks of a large part."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from cavitas.reports.damage import PAGE
from cavitas.reports.page import verdict
from cavitas.reports.page.content import Cell, Headline, Item, PageTable, Text, counted, in_words, shown
from cavitas.reports.page.limits import judged_limits
from cavitas.reports.page.source import Source

_BLOCKS = "blocks"
_FIGURES = ("Tightest check", "Margin", "Full runs")
_REFUSED = ("failed", "bad input")


class _Design(NamedTuple):
    name: str
    state: Text
    run: Source | None
    row: dict[str, str]  # of the summary


def inner_runs(source: Source) -> list[Source]:
    """List the design folders inside a folder: a batch's designs, or else a part's blocks."""
    parent = source.path if source.purpose == "batch" else source.path / _BLOCKS
    return [run for run in map(Source, _subfolders(parent)) if run.purpose == "design"]


def blocks(source: Source) -> list[Item]:
    """Build the table of a large part's blocks and their results."""
    rows = [[_link(source, run, _BLOCKS), _state(run), *_figures(run)] for run in inner_runs(source)]
    return [PageTable(["Block", "Result", *_FIGURES], rows, "lllrr").without_empty_columns()] if rows else []


def batch_headline(source: Source) -> Headline:
    """Build a batch's headline from the states of its designs."""
    states = Counter(design.state.words for design in _designs(source))
    tally = f"Of {counted(states.total(), 'design')}: {', '.join(f'{n} {state}' for state, n in states.items())}."
    ended = {"met", "not met", "damaged", *_REFUSED}
    if not states or states.keys() - ended or source.summary_name not in source.names:
        return Headline("Unfinished", "open", tally if states else "No design has started.")
    return Headline("All met", "good", tally) if states.keys() == {"met"} else Headline("Not all met", "bad", tally)


def batch(source: Source) -> list[Item]:
    """Build the table of a batch's designs and their results."""
    designs = _designs(source)
    varied = list(dict.fromkeys(key for design in designs for key in design.row if key.startswith("vary ")))
    rows: list[list[Cell]] = [
        [
            _link(source, run) if run else name,
            *(row.get(key, "") for key in varied),
            state,
            *(_figures(run) if run and state.words not in _REFUSED else [""] * 3),
            row.get("order", ""),
            shown(row.get("return_loss"), ".2f", "dB"),
            shown(row.get("seconds"), ".0f", "s"),
            str(run.damage) if run and state.words == "damaged" else row.get("message", ""),
        ]
        for name, state, run, row in designs
    ]
    header = ["Design", *(key.removeprefix("vary ") for key in varied), "Result", *_FIGURES]
    header += ["Order", "Return loss", "Time", "Message"]
    return [PageTable(header, rows, "l" * (len(varied) + 3) + "rrrrrw").without_empty_columns()] if rows else []


def _designs(source: Source) -> list[_Design]:
    runs = {run.path.name: run for run in inner_runs(source)}
    designs = []
    for row in source.attempt("The list of designs", _listed) or [{"name": name} for name in runs]:
        run, listed = runs.get(row["name"]), row.get("state", "")
        state = _state(run) if run else Text("missing" if listed in ("met", "not met") else "unfinished", "open")
        if listed in _REFUSED:
            # The folder may still hold the design of an earlier spec.
            state, run = Text(listed, "bad"), None if listed == "bad input" else run
        elif listed == "waiting":
            state = Text(listed, "open")
        designs.append(_Design(row["name"], state, run, row))
    return designs


def _listed(source: Source) -> list[dict[str, str]]:
    """Read the rows of the summary, without the marks that keep a spreadsheet from running a cell."""
    table = source.rows(source.summary_name)
    rows = [{key: cell.removeprefix("'") for key, cell in row.items() if key} for row in table]
    planned = source.json("batch.json").get("designs", [])
    by_name = {row["name"]: row for row in rows}
    # The plan is the later of the two while a batch runs.
    return [
        by_name.get(design["name"], {}) | {key: str(design[key]) for key in ("name", "state", "message")}
        for design in planned
    ] or rows


def _state(run: Source) -> Text:
    found = verdict.damaged(run) or run.attempt("The verdict", verdict.headline) or Headline("No verdict", "open")
    return Text(found.word.lower(), found.tone)


def _figures(run: Source) -> list[Cell]:
    runs = str(run.json("result.json").get("full_runs", ""))
    margins = [(bool(check.met), check.margin(check.achieved or 0), check) for check in judged_limits(run)]
    if not margins:
        return ["", "", runs]
    _, margin, tightest = min(margins, key=lambda found: found[:2])
    return [in_words(tightest.name), shown(margin, "+.2f", tightest.unit), runs]


def _link(source: Source, run: Source, *parents: str) -> Cell:
    name = run.path.name
    return source.link(*parents, name, PAGE, words=name) if PAGE in run.names else name


def _subfolders(parent: Path) -> list[Path]:
    try:
        return sorted(path for path in parent.iterdir() if path.is_dir() and not path.is_symlink())
    except OSError:
        return []
