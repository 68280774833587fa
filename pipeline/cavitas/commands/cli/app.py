"""The `cavitas` command: it gathers the subcommands and turns errors into exit codes."""

import signal
import sys
from typing import Annotated, Any, NoReturn

import typer

from cavitas.commands.cli import batch, commands, curves, synth, tune
from cavitas.commands.cli.output import progress
from cavitas.errors import CavitasError, SolverError

BAD_INPUT, SOLVER_FAILURE = 2, 3
# Typer does not export this class, and its releases differ in where they keep it.
_USAGE_ERROR: Any = typer.BadParameter.__base__

app = typer.Typer(
    help="Design waveguide filters, from a short spec to dimensions that can be machined.\n\n"
    "Exit codes: 0 met or done, 1 finished but not met, 2 bad input, 3 solver failure.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(commands.app)
app.add_typer(curves.app)
app.add_typer(synth.app)
app.add_typer(tune.app)
app.add_typer(batch.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cavitas {version('cavitas')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True, help="The release.")] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, and exit with the code for its result or its error."""
    # Leave by the same way as Ctrl-C, which stops the solver processes.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        sys.exit(app(prog_name="cavitas", standalone_mode=False))
    except CavitasError as error:
        _fail(str(error), SOLVER_FAILURE if isinstance(error, SolverError) else BAD_INPUT)
    except _USAGE_ERROR as error:
        if not sys.argv[1:]:
            error.show()  # the help
            sys.exit(BAD_INPUT)
        _fail(_explain_usage(error), BAD_INPUT)


def _explain_usage(error: Any) -> str:
    cause = error.format_message()
    command = error.ctx.command_path if error.ctx else "cavitas"
    # Too few or too many words after --band show up as a fault in some other argument.
    band = " A band is two words, as in --band 9.5GHz 10.5GHz." if sys.argv[1] == "simulate" else ""
    return f"{cause}{'' if cause.endswith(('.', '?')) else '.'}{band} See `{command} --help`."


def _fail(message: str, code: int) -> NoReturn:
    progress(f"error: {message}")
    sys.exit(code)
