"""report.html: one file that presents a folder's results, and needs no network."""

import base64
import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cavitas.errors import InputError
from cavitas.files import MARKER, write_text
from cavitas.reports.damage import PAGE
from cavitas.reports.page import (
    channels,
    checking,
    couplings,
    curves,
    history,
    members,
    metal,
    part,
    records,
    response,
    solvers,
    stopband,
    tuning,
    verdict,
    workshop,
)
from cavitas.reports.page.content import Headline, Item, Section
from cavitas.reports.page.source import Source
from cavitas.reports.page.templates import ASSETS, template

_SCRIPTS = ("controls", "legend", "plot", "chart", "raster", "view", "part", "metal", "start")
_SIGNATURE = b'<meta name="generator" content="cavitas">'


@dataclass(frozen=True)
class _Outline:
    """The headline, summary and sections of one kind of page.

    A section that has nothing to show is left out. Those of one title are joined.
    """

    subject: str
    headline: Callable[[Source], Headline]
    summary: Callable[[Source], str]
    sections: tuple[tuple[str, Callable[[Source], list[Item]]], ...]


_CLOSING = (("Notes", records.notes), ("Files", records.files), ("Spec", records.spec), ("Versions", records.versions))
_OUTLINES = {
    "design": _Outline(
        "Design",
        verdict.headline,
        verdict.summary,
        (
            ("Margins", verdict.conditions),
            ("Margins", verdict.margins),
            ("Margins", workshop.warnings),
            ("S-parameters", response.response),
            ("Channels", channels.channels),
            ("Far stopband", stopband.far_stopband),
            ("Two solvers", solvers.both_solvers),
            ("Part", metal.metal),
            ("Part", part.part),
            ("Blocks", members.blocks),
            ("Coupling matrix", couplings.couplings),
            ("Convergence", history.convergence),
            ("Sizing", history.sizing),
            ("Dimensions", part.dimensions),
            ("Mesh error", verdict.mesh_error),
            ("Loss", workshop.loss),
            ("Temperature", workshop.drift),
            ("Tuning screws", workshop.tuning_screws),
            ("Yield", workshop.production_yield),
            ("Power", workshop.power),
            *_CLOSING,
        ),
    ),
    "synth": _Outline(
        "Synthesis",
        verdict.headline,
        verdict.summary,
        (
            ("Margins", verdict.margins),
            ("S-parameters", response.response),
            ("Channels", channels.channels),
            ("Figures", records.figures),
            ("Coupling matrix", couplings.couplings),
            ("Elements", records.elements),
            *_CLOSING,
        ),
    ),
    "tune": _Outline(
        "Tuning advice",
        tuning.headline,
        tuning.summary,
        (
            ("Advice", tuning.advice),
            ("S-parameters", tuning.response),
            ("Coupling matrix", tuning.diagram),
            ("Coupling matrix", tuning.findings),
            *_CLOSING,
        ),
    ),
    "check": _Outline(
        "Check",
        checking.headline,
        checking.summary,
        (
            ("Margins", verdict.margins),
            ("Not judged", checking.unjudged),
            ("S-parameters", checking.response),
            ("Notes", records.notes),
            ("Files", checking.files),
            *_CLOSING[2:],
        ),
    ),
    "curves": _Outline(
        "Curves of k and Qe",
        curves.headline,
        curves.summary,
        (("Targets", curves.crossings), ("Curves", curves.charts), *_CLOSING),
    ),
    "batch": _Outline("Batch", members.batch_headline, lambda _: "", (("Designs", members.batch), *_CLOSING[1::2])),
}


def write_report(folder: Path) -> Path:
    """Write the folder's page, and that of each run inside it whose page is missing or out of date."""
    source = Source(folder)
    if source.purpose is None:
        raise _refusal(source)
    if MARKER not in source.names and PAGE in source.names and not _is_ours(folder / PAGE):
        raise InputError(f"{folder / PAGE}: was not written by cavitas, and would be replaced. Move it away.")
    for run in members.inner_runs(source):
        with suppress(InputError, OSError):  # a run that cannot have a page is listed without a link
            if _is_stale(run):
                write_report(run.path)
    write_text(folder / PAGE, _render(source, _OUTLINES[source.purpose]))
    return folder / PAGE


def _refusal(source: Source) -> InputError:
    if MARKER in source.names and not source.json(MARKER):
        return InputError(f"{source.path / MARKER}: is damaged. Give the command again, with a new folder.")
    fault = "holds no results of cavitas" if os.path.isdir(source.path) else "is no folder"  # noqa: PTH112
    return InputError(f"{source.path}: {fault}. Give the --out folder of design, curves, synth, check, tune or batch.")


def _is_ours(page: Path) -> bool:
    with suppress(OSError), page.open("rb") as file:
        return _SIGNATURE in file.read(500)
    return False


def _is_stale(run: Source) -> bool:
    if PAGE not in run.names or "result.json" not in run.names or run.damage.faults:
        return True
    changed = {name: (run.path / name).stat().st_mtime_ns for name in run.names}
    return changed[PAGE] < max(changed.values())


def _render(source: Source, outline: _Outline) -> str:
    headline = verdict.damaged(source) or source.attempt("The verdict", outline.headline)
    headline = headline or Headline("No verdict", "open", "See below.")
    items: dict[str, list[Item]] = {}
    for title, build in outline.sections:
        items.setdefault(title, []).extend(source.attempt(f"Part of the section {title}", build) or [])
    summary = source.attempt("The summary", outline.summary)
    script = "".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return template("page.html").render(
        name=source.path.resolve().name,
        subtitle=f"{outline.subject}: {summary}" if summary else outline.subject,
        headline=headline,
        faults=list(source.faults),
        sections={re.sub(r"\W", "-", title.lower()): Section(title, own) for title, own in items.items() if own},
        style=_asset("page.css"),
        script=script,
        # The browser then runs this script and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
