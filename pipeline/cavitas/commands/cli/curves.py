"""The `curves` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cavitas
from cavitas.commands.cli.output import Image, JsonFlag, Scheduler, Solver, Workers, log, print_json, print_table

app = typer.Typer()

# For each column of the table of points: its key, its title, the size of its unit, and its format.
_POINTS = (
    ("dimension_mm", "size, mm", 1, "g"),
    ("cavity_mm", "cavity, mm", 1, ".4f"),
    ("second_cavity_mm", "second, mm", 1, ".4f"),
    ("k", "k", 1, "#.5g"),
    ("qe", "Qe", 1, ".2f"),
    ("loaded_frequency_hz", "loaded, GHz", 1e9, ".4f"),
)
_TARGETS = {"k": ("k = {:.5g}", 1), "qe": ("Qe = {:.5g}", 1), "frequency": ("{:.6g} GHz", 1e9)}


@app.command()
def curves(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder. Given again, no simulation is repeated.")],
    aperture: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Sweep only this one, as in 1-2 or P1-1. May be repeated.")
    ] = None,
    widths: Annotated[
        list[str] | None,
        typer.Option(metavar="6mm,9mm", help="The openings, or a range as in 6mm..9mm. Left out, near each target."),
    ] = None,
    length: Annotated[
        str | None, typer.Option(metavar="18mm", help="The cavity's length. Left out, what keeps it on frequency.")
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="Sizes in a sweep or a range.")] = 7,
    solver: Solver = "openems",
    workers: Workers = None,
    scheduler: Scheduler = None,
    container: Image = None,
    as_json: JsonFlag = False,
) -> None:
    """Sweep k and Qe against the size of each aperture, to a table and a plot."""
    result = cavitas.curves(
        spec,
        out,
        apertures=aperture or (),
        widths=widths or None,
        length=length,
        points=points,
        solver=solver,
        workers=workers,
        scheduler=scheduler,
        container=container,
        progress=log,
    )
    if as_json:
        print_json(result.as_dict())
        return
    columns = [column for column in _POINTS if any(row[column[0]] is not None for row in result.rows)]
    rows = [
        [row["aperture"], *("" if row[key] is None else f"{row[key] / unit:{form}}" for key, _, unit, form in columns)]
        for row in result.rows
    ]
    if rows:
        print_table(["aperture", *(title for _, title, *_ in columns)], rows, "l" + "r" * len(columns))
        print()
    print_table(["dimension", "target", "crossed at, mm", "the same as"], map(_crossing, result.curves), "llrl")


def _crossing(curve: dict[str, Any]) -> list[str]:
    form, unit = _TARGETS[curve["quantity"]]
    size = f"{curve['crossing_mm']:#.5g}" if curve["crossing_mm"] else "not crossed"
    return [curve["dimension"], form.format(curve["target"] / unit), size, ", ".join(curve["same_as"])]
