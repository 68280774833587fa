"""The `synth` command."""

from pathlib import Path
from typing import Annotated

import typer

from cavitas.cli.output import JsonFlag, progress
from cavitas.cli.verdict import show_verdict

app = typer.Typer()


@app.command()
def synth(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder, or one that synth made.")],
    as_json: JsonFlag = False,
) -> None:
    """Synthesise a spec's coupling matrix and its response. Needs no solver."""
    import cavitas
    from cavitas.spec.units import show_frequency

    result = cavitas.synth(spec, out=out)
    zeros = ", ".join(show_frequency(float(f"{zero:.6g}")) for zero in result.zeros_hz)
    progress(f"{out / 'matrix.json'}: {len(result.matrix.resonators)} resonators{f', zeros at {zeros}' * bool(zeros)}")
    if result.estimated_q:
        progress(f"insertion loss is for Q = {result.estimated_q:g}, that of a smooth, closed TE101 cavity")
    show_verdict(result, as_json)
