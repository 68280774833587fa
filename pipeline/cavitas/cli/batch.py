"""The subcommands for batches, their jobs and the cache."""

import typer

app = typer.Typer()
