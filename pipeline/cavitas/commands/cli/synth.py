"""The `synth` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cavitas.commands.cli.output import JsonFlag, print_table, progress, show_verdict
from cavitas.text import printable

app = typer.Typer()

_MOST_SHOWN = 12  # items of a list; result.json has them all


@app.command()
def synth(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder, or one that synth made.")],
    as_json: JsonFlag = False,
) -> None:
    """Synthesise a spec's coupling matrix or circuit, and its response. Needs no solver."""
    import cavitas

    result = cavitas.synth(spec, out=out)
    if result.matrix:
        zeros = f", zeros at {_show(list(result.zeros_hz), 'Hz')}" * bool(result.zeros_hz)
        progress(f"{out / 'matrix.json'}: {len(result.matrix.resonators)} resonators{zeros}")
    else:
        progress(f"wrote {out / f'response.s{result.s.shape[1]}p'}")
    if result.estimated_q:
        progress(f"the loss is for Q = {result.estimated_q:g}, that of a closed TE101 cavity of the spec's metal")
    for note in result.notes:
        progress(f"note: {note}")
    if not as_json:
        _show_couplings(out)
        content = result.as_dict()
        elements = [(item["name"], _show(item["value"], item["unit"])) for item in content["elements"]]
        figures = [(name, _show(value, "Hz" * name.endswith("_hz"))) for name, value in content["figures"].items()]
        for title, rows in (("element", elements), ("figure", figures)):
            if rows:
                print_table([title, "value"], [(printable(name), printable(value)) for name, value in rows], "lr")
                print()
    show_verdict(result, as_json)


def _show_couplings(folder: Path) -> None:
    """Print the report's tables of the matrix: each coupling with its k or Qe, and each resonator's frequency."""
    from cavitas.reports.page.content import PageTable
    from cavitas.reports.page.couplings import couplings
    from cavitas.reports.page.source import Source

    for table in couplings(Source(folder)):
        if isinstance(table, PageTable) and table.rows:
            header = [table.header[0].lower(), *table.header[1:]]
            print_table(header, [[printable(str(cell)) for cell in row] for row in table.rows], table.align)
            print()


def _show(value: Any, unit: str = "") -> str:
    from cavitas.spec.units import show_frequency

    match value:
        case bool():
            return "yes" if value else "no"
        case list([_, *_]):
            more = f" and {len(value) - _MOST_SHOWN} more" * (len(value) > _MOST_SHOWN)
            return ", ".join(_show(item, unit) for item in value[:_MOST_SHOWN]) + more
        case dict():
            return "; ".join(f"{key} {_show(item)}" for key, item in value.items())
        case int() | float():
            return show_frequency(value) if unit == "Hz" else f"{value:.6g} {unit}".rstrip()
        case str():
            return f"{value} {unit}".rstrip()
    return "none"
