"""The run folders inside a folder: the designs of a batch, and the blocks of a large part."""

from collections import Counter
from pathlib import Path

from cavitas.report import verdict
from cavitas.report.content import Cell, Headline, Item, Table, Text, counted, in_words, shown
from cavitas.report.limits import judged_limits
from cavitas.report.source import PAGE, Source

_BLOCKS = "blocks"


def inner_runs(source: Source) -> list[Source]:
    parent = source.path if source.purpose == "batch" else source.path / _BLOCKS
    return [run for run in map(Source, _subfolders(parent)) if run.purpose == "design"]


def blocks(source: Source) -> list[Item]:
    rows = [[_link(source, run, _BLOCKS), *_results(run)] for run in inner_runs(source)]
    header = ["Block", "Result", "Tightest check", "Margin", "Full runs"]
    return [Table(header, rows, "lllrr").without_empty_columns()] if rows else []


def batch_headline(source: Source) -> Headline:
    states = Counter(state.words for _, state, _, _ in _designs(source))
    tally = f"Of {counted(states.total(), 'design')}: {', '.join(f'{n} {state}' for state, n in states.items())}."
    if not states or states.keys() - {"met", "not met", "failed", "bad input"} or "summary.csv" not in source.names:
        return Headline("Unfinished", "open", tally if states else "No design has started.")
    return Headline("All met", "good", tally) if states.keys() == {"met"} else Headline("Not all met", "bad", tally)


def batch(source: Source) -> list[Item]:
    designs = _designs(source)
    varied = list(dict.fromkeys(key for *_, row in designs for key in row if key.startswith("vary ")))
    rows: list[list[Cell]] = [
        [
            _link(source, run) if run else name,
            *(row.get(key, "") for key in varied),
            state,
            *(_results(run)[1:] if run else [""] * 3),
            row.get("order", ""),
            shown(row.get("return_loss"), ".2f", "dB"),
            shown(row.get("seconds"), ".0f", "s"),
            row.get("message", ""),
        ]
        for name, state, run, row in designs
    ]
    header = ["Design", *(key.removeprefix("vary ") for key in varied), "Result", "Tightest check", "Margin"]
    header += ["Full runs", "Order", "Return loss", "Time", "Message"]
    return [Table(header, rows, "l" * (len(varied) + 3) + "rrrrrw").without_empty_columns()] if rows else []


def _designs(source: Source) -> list[tuple[str, Text, Source | None, dict[str, str]]]:
    """Each design's name, state, run folder and row of the summary."""
    runs = {run.path.name: run for run in inner_runs(source)}
    # A mark in front of a cell keeps a spreadsheet from running it.
    table = source.attempt(
        "The summary", lambda s: {row["name"].removeprefix("'"): row for row in s.rows("summary.csv")}
    )
    rows = {name: {k: v.removeprefix("'") for k, v in row.items() if k} for name, row in (table or {}).items()}
    designs = []
    for name, row in (rows or {name: {} for name in runs}).items():
        run, listed = runs.get(name), row.get("state", "")
        state = _state(run) if run else Text("missing", "open")
        # A refused spec may have left an earlier design's folder in place.
        if listed in ("failed", "bad input"):
            state = Text(listed, "bad")
        elif listed not in ("", "met", "not met") and state.tone == "open":
            state = Text(listed if listed != "running" else "unfinished", "open")
        designs.append((name, state, run, row))
    return designs


def _state(run: Source) -> Text:
    found = run.attempt("The verdict", verdict.headline) or Headline("No verdict", "open")
    return Text(found.word.lower(), found.tone)


def _results(run: Source) -> list[Cell]:
    checks = [check for check in judged_limits(run) if check.achieved is not None]
    runs = str(run.json("result.json").get("full_runs", ""))
    if not checks:
        return [_state(run), "", "", runs]
    tightest = max(checks, key=lambda check: (not check.met, check.usage(check.achieved or 0)))
    margin = shown(tightest.margin(tightest.achieved or 0), "+.2f", tightest.unit)
    return [_state(run), in_words(tightest.name), margin, runs]


def _link(source: Source, run: Source, *parents: str) -> Cell:
    name = run.path.name
    return source.link(*parents, name, PAGE, words=name) if PAGE in run.names else name


def _subfolders(parent: Path) -> list[Path]:
    try:
        return sorted(path for path in parent.iterdir() if path.is_dir() and not path.is_symlink())
    except OSError:
        return []
