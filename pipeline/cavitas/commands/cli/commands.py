"""The subcommands `design`, `simulate`, `check`, `example` and `doctor`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cavitas
from cavitas.commands.cli.output import (
    NOT_MET,
    Image,
    JsonFlag,
    MaxTime,
    Scheduler,
    Solver,
    Workers,
    log,
    print_json,
    print_result,
    print_table,
    progress,
    show_verdict,
)
from cavitas.commands.startup import loading
from cavitas.errors import OutOfTimeError

if TYPE_CHECKING:
    from cavitas.commands.designing.result import Design

app = typer.Typer()

_BEHIND = {
    ("fem", "openems"): "judged on finite elements, and openEMS agrees",
    ("fem",): "one solver stands behind this verdict: the finite elements, which openEMS has not confirmed",
    ("openems",): "one solver stands behind this verdict: openEMS",
}


@app.command()
def design(
    spec: Annotated[Path, typer.Argument(help="The spec, a TOML file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Given again, the design resumes.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the choice, size, loss and cost.")] = False,
    solver: Solver = "openems",
    max_time: MaxTime = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    container: Image = None,
    as_json: JsonFlag = False,
) -> None:
    """Design a part from a spec, to dimensions and a STEP file."""
    with loading():
        command: Callable[..., Any] = cavitas.design
    options = {"solver": solver, "max_time": max_time, "workers": workers, "scheduler": scheduler}
    try:
        result = command(spec, out, dry_run=dry_run, container=container, progress=log, **options)
    except OutOfTimeError as error:
        if as_json:
            print_json({"met": False, "stopped": True, "full_runs": 0, "checks": [], "notes": [str(error)]})
        else:
            print(f"not met: {error}. Give the command again to carry on.")
        raise typer.Exit(NOT_MET) from None
    if dry_run:
        from cavitas.commands.designing.proposal import described

        print_result(as_json, result.as_dict(), "\n".join(f"{label}: {words}" for label, words in described(result)))
        return
    if not as_json:
        decimals = 4 if max(result.dimensions.values()) > 5 else 5
        print_table(["dimension", "mm"], [(name, f"{mm:.{decimals}f}") for name, mm in result.dimensions.items()], "lr")
        if result.screws:
            _show_screws(result)
        print(f"\n{result.choice}".rstrip())
        if result.size_mm:
            size, flange = " x ".join(f"{side:.1f}" for side in result.size_mm), result.flange or "no"
            print(f"The metal is {size} mm and {result.mass_g:g} g, with {flange} flanges.")
        print(_BEHIND[result.solvers] if not result.agreement or result.agreement["agree"] else result.notes[0])
        if result.met and result.may_move_hz:
            from cavitas.spec.conditions import may_move_in_words

            print(may_move_in_words(result.may_move_hz, result.weather_hz), end="\n\n")
    show_verdict(result, as_json)


def _show_screws(result: "Design") -> None:
    from cavitas.analysis.record import ScrewSetting

    screws = [ScrewSetting(**screw) for screw in result.screws]
    rows = [(one.name, one.thread, f"{one.depth_mm:g}", f"{one.turns:.2f}", one.slope_in_words) for one in screws]
    print()
    print_table(["screw", "thread", "depth, mm", "turns from flush", "a turn in"], rows, "llrrr")
    if result.yield_after_trimming is not None:
        print(f"\n{result.yield_after_trimming:.1%} of parts can be trimmed to meet the spec.")


@app.command()
def simulate(
    part: Annotated[Path, typer.Argument(help="The part, a JSON file.")],
    band: Annotated[tuple[str, str], typer.Option(metavar="LOW HIGH", help="As in 9.5GHz 10.5GHz.")],
    out: Annotated[Path, typer.Option(metavar="FILE.sNp", help="The Touchstone file to write.")],
    points: Annotated[int, typer.Option(help="Frequencies in the band.")] = 2001,
    refine: Annotated[float, typer.Option(help="Divide the cell size by this.")] = 1.0,
    solver: Solver = "openems",
    medium: Annotated[str, typer.Option(metavar="vacuum|air", help="What fills the part.")] = "vacuum",
    material: Annotated[
        str | None, typer.Option(metavar="METAL", help="The walls of a flat part. Left out, perfect conductors.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    container: Image = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one part file through openEMS, or a flat one through finite elements."""
    network = cavitas.simulate(
        part,
        band,
        out,
        points=points,
        refine=refine,
        solver=solver,
        medium=medium,
        material=material,
        workers=workers,
        scheduler=scheduler,
        container=container,
        progress=progress,
    )
    if as_json:
        print_json({"out": str(out), "ports": network.nports, "points": points, "comment": network.comments})
    else:
        progress(f"wrote {out}")


@app.command()
def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Touchstone or CSV; several for one multiport.")
    ],
    spec: Annotated[Path, typer.Option(metavar="FILE", help="The spec, a TOML file.")],
    ports: Annotated[
        list[str] | None, typer.Option(metavar="1,3", help="The part's ports in a file; once for each file.")
    ] = None,
    partial: Annotated[bool, typer.Option("--partial", help="Pass data that cover only some of the spec.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, a plot and a report to this folder.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge measured or simulated S-parameters against as much of a spec as they cover."""
    from cavitas.commands.checking.result import require_complete

    # What was judged is shown before any refusal of what was not.
    verdict = cavitas.check(files, spec, ports=ports or (), partial=True, out=out, progress=progress)
    show_verdict(verdict, as_json, verdict.unjudged)
    if not partial:
        require_complete(verdict)


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="Left out, all are listed.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the shipped specs, or print one."""
    if name is None and not as_json and sys.stdout.isatty():
        from cavitas.commands.example import descriptions

        print_table(["example", "kind", "what it is"], descriptions(), "lll")
    elif name is None:
        print_result(as_json, {"examples": (names := cavitas.example())}, "\n".join(names))
    else:
        print_result(as_json, {"name": name, "spec": (text := cavitas.example(name))}, text.rstrip("\n"))


@app.command()
def doctor(scheduler: Scheduler = None, container: Image = None, as_json: JsonFlag = False) -> None:
    """Test the installation on a tiny guide."""
    found = cavitas.doctor(scheduler=scheduler, container=container, progress=progress)
    print_result(as_json, found, "\n".join(f"{name:8} {value}" for name, value in found.items()))
