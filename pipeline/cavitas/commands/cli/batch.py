"""The subcommands for batches, and for the folders, jobs and cache that runs leave."""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import cavitas
from cavitas.amounts import show_bytes, show_seconds
from cavitas.commands.cli.output import (
    Image,
    JsonFlag,
    MaxTime,
    Scheduler,
    Solver,
    Workers,
    log,
    print_json,
    print_result,
    progress,
)
from cavitas.text import printable

app = typer.Typer()

# For each field: its title, and how to show it.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "full_runs": ("full runs", str),
    "return_loss": ("return loss", "{:.1f} dB".format),
    "margin": ("best margin", "{:+.2f}".format),
    "limiting_check": ("in", str),
    "seconds": ("time", show_seconds),
    "seconds_left": ("time left", show_seconds),
    "core_seconds": ("time on one core", show_seconds),
    "memory_bytes": ("memory", show_bytes),
    "disk_bytes": ("disk", show_bytes),
    "jobs_run": ("jobs run", str),
    "jobs_reused": ("reused", str),
}
_WORDS = ("name", "state", "stage", "limiting_check")


class _CacheAction(StrEnum):
    size = "size"
    prune = "prune"


@app.command()
def batch(
    specs: Annotated[list[Path], typer.Argument(help="The specs, TOML files.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The batch folder. Given again, the batch resumes.")],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B", help="Sweep a key, as in order=4,5,6. May be repeated.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only estimate jobs, time, memory and disk.")] = False,
    solver: Solver = "openems",
    max_time: MaxTime = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    container: Image = None,
    as_json: JsonFlag = False,
) -> None:
    """Design many specs, or a sweep of one, into one table."""
    result = cavitas.batch(
        specs,
        out,
        vary=vary or (),
        dry_run=dry_run,
        solver=solver,
        max_time=max_time,
        workers=workers,
        scheduler=scheduler,
        container=container,
        progress=log,
    )
    content = result.as_dict()
    if as_json:
        print_json(content)
    elif totals := result.totals:
        from cavitas.commands.batch import estimate_in_words

        _show(content["designs"], ["name", "state", "jobs", "core_seconds", "memory_bytes", "disk_bytes"])
        print(f"estimate: {estimate_in_words(totals)}")
    else:
        fields = ["name", "state", "order", "full_runs", "return_loss", "margin", "limiting_check", "seconds"]
        _show(content["designs"], fields)
    raise typer.Exit(result.exit_code)


@app.command()
def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a design or a batch.")],
    as_json: JsonFlag = False,
) -> None:
    """Show each design's stage, iteration, best margin and time left."""
    found = cavitas.status(folder)
    if as_json:
        print_json(found)
        return
    _show(
        found["designs"], ["name", "state", "stage", "iteration", "margin", "jobs_run", "jobs_reused", "seconds_left"]
    )
    if len(found["designs"]) > 1:
        left = f", about {show_seconds(found['seconds_left'])} left" if found["seconds_left"] else ""
        print(printable(f"batch {found['state']}: {found['stage']}{left}"))
    if found["message"] and all(design["message"] != found["message"] for design in found["designs"]):
        print(printable(f"batch: {found['message']}"))


@app.command()
def worker(
    job: Annotated[Path, typer.Argument(help="One of the folders in a run's jobs folder.")],
    container: Image = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one job folder through openEMS."""
    record = cavitas.worker(job, container=container, progress=log)
    if as_json:
        print_json({"record": str(record)})
    else:
        progress(f"the result is {record}")


@app.command()
def cache(
    action: Annotated[_CacheAction, typer.Argument(help="prune alone empties the cache.")] = _CacheAction.size,
    keep: Annotated[str | None, typer.Option(metavar="SIZE", help="Spare this much, as in 500MB.")] = None,
    older_than: Annotated[str | None, typer.Option(metavar="TIME", help="Unused for this long, as in 30d.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the size of the shared cache of simulations, or prune it."""
    found = cavitas.cache(prune=action is _CacheAction.prune, keep=keep, older_than=older_than)
    if as_json:
        print_json(found)
    elif found["folder"] is None:
        print("the cache is off")
    else:
        if action is _CacheAction.prune:
            print(f"removed {found['removed_jobs']} jobs, {show_bytes(found['removed_bytes'])}")
        print(printable(f"{found['jobs']} jobs, {show_bytes(found['bytes'])}, in {found['folder']}"))


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of any command.")],
    as_json: JsonFlag = False,
) -> None:
    """Write report.html for a folder's results, finished or not. Needs no solver."""
    page = cavitas.report(folder, progress=progress)
    print_result(as_json, {"report": str(page)}, printable(str(page)))


def _show(designs: Sequence[Mapping[str, Any]], fields: Sequence[str]) -> None:
    """Print a table of designs, with their messages below it, as those are long.

    The columns are plain text, as rich takes seconds over a thousand rows.
    """

    def cell(design: Mapping[str, Any], field: str) -> str:
        if design[field] is None:
            return ""
        unit = f" {design['margin_unit']}" if field == "margin" else ""
        return printable(_COLUMNS.get(field, (field, str))[1](design[field]) + unit)

    rows = [[_COLUMNS.get(field, (field, str))[0] for field in fields]]
    rows += [[cell(design, field) for field in fields] for design in designs]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, fields, strict=True)
        print("  ".join(text.ljust(n) if field in _WORDS else text.rjust(n) for text, n, field in cells).rstrip())
    for design in designs:
        if design["message"]:
            print(printable(f"{design['name']}: {design['message']}"))
