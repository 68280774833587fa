"""The `cavitas` command: it gathers the subcommands and turns errors into exit codes."""

import signal
import sys

import typer

from cavitas.cli import commands, synth, tune
from cavitas.errors import CavitasError, SolverError

BAD_INPUT, SOLVER_FAILURE = 2, 3

app = typer.Typer(
    help="Design waveguide filters, from a short spec to dimensions that can be machined.\n\n"
    "Exit codes: 0 met or done, 1 finished but not met, 2 bad input, 3 solver failure.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(commands.app)
app.add_typer(synth.app)
app.add_typer(tune.app)


def main() -> None:
    # Leave by the same way as Ctrl-C, which stops the solver processes.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="cavitas")
    except CavitasError as error:
        line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(error))
        print(f"error: {line}", file=sys.stderr)
        sys.exit(SOLVER_FAILURE if isinstance(error, SolverError) else BAD_INPUT)
