"""The subcommands that design, simulate and check parts."""

import typer

app = typer.Typer()
