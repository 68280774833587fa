"""The subcommand that writes the page."""

import typer

app = typer.Typer()
