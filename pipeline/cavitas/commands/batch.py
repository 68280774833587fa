"""The `batch` function: many designs, into one folder and one table."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cavitas.amounts import show_bytes, show_seconds
from cavitas.commands.batches.manifest import Manifest, read_manifest
from cavitas.commands.batches.plan import Member, plan
from cavitas.commands.batches.processes import Launcher, designs_at_once, shared_options
from cavitas.commands.batches.runner import Runner
from cavitas.commands.batches.summary import labels, write_summary
from cavitas.commands.batches.vary import Variations
from cavitas.commands.design import design_cost
from cavitas.commands.designing.running import reported
from cavitas.commands.folders.guard import claim_folder
from cavitas.devices.forecast import Forecast
from cavitas.errors import InputError
from cavitas.files import PathLike
from cavitas.progress import Progress, silent
from cavitas.reports.status import EXIT_CODES, tracking
from cavitas.solvers.jobs.local import PYTHON_BYTES
from cavitas.solvers.jobs.machine import usable_cores, usable_memory
from cavitas.solvers.jobs.options import OPENEMS, Options
from cavitas.spec.given import SpecLike


@dataclass(frozen=True, eq=False)
class Batch:
    """The result of `batch`.

    Attributes:
        table: A row for each design, with the columns of summary.csv, or after a dry run with its estimated cost.
        exit_code: The highest of the designs': 0 met, 1 not met or stopped, 2 bad input, 3 failed.
        folder: The batch folder.
        totals: After a dry run, the "workers" and the estimated "jobs", "seconds", "memory_bytes" and "disk_bytes" of
            the whole batch. Otherwise None.
    """

    table: pd.DataFrame
    exit_code: int
    folder: Path
    totals: dict[str, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        """Convert to the JSON that `cavitas batch --json` prints."""
        designs = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        return {"exit_code": self.exit_code, "designs": designs} | ({"totals": self.totals} if self.totals else {})

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import batch_html

        return batch_html(self.as_dict()["designs"], estimate_in_words(self.totals) if self.totals else "")


def estimate_in_words(totals: Mapping[str, float]) -> str:
    """Put the totals of a dry run into words."""
    return (
        f"{totals['jobs']} jobs, {show_seconds(totals['seconds'])} with {totals['workers']} at a time, "
        f"{show_bytes(totals['memory_bytes'])} of memory, {show_bytes(totals['disk_bytes'])} of disk"
    )


def batch(
    specs: SpecLike | Sequence[SpecLike],
    out: PathLike,
    *,
    vary: Variations = (),
    dry_run: bool = False,
    solver: str = OPENEMS,
    max_time: str | float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    container: str | None = None,
    progress: Progress = silent,
) -> Batch:
    """Design every spec, at every combination of the values in `vary`, each into a run folder inside `out`.

    Args:
        specs: The path of a spec file or a dictionary of its keys, or several of either.
        out: The batch folder: new, empty, or that of an earlier batch, which then resumes.
        vary: The keys to sweep and their values, written as in a spec: {"order": [4, 5, 6]} or ["order=4,5,6"].
        dry_run: Only check the specs and estimate the cost. Nothing is simulated or written.
        solver: "openems", or "fem" to design flat parts on the finite elements alone.
        max_time: The time limit of the whole batch, in seconds or as text like "8h".
        workers: Simulations at a time, 1 to 1024. By default, one for each usable core.
        scheduler: The address of a Dask scheduler to run the simulations, like "tcp://127.0.0.1:8786".
        container: An image in which to run openEMS, through docker, podman or apptainer.
        progress: Called with each line of progress.

    Returns:
        The table of designs and the highest exit code. A design that fails is a row of the table, and raises nothing.

    Raises:
        InputError: An option, `vary` or the folder cannot be used, no spec is given, or a sweep has no valid spec.
    """
    options, folder = Options.checked(workers, scheduler, container, max_time, solver), Path(out)
    paths = [specs] if isinstance(specs, str | os.PathLike | Mapping) else list(specs)
    usable_memory()  # a bad CAVITAS_MEMORY is no fault of each spec
    before = Manifest()
    with suppress(InputError):  # without it the names are found again, and each folder still guards its own spec
        before = read_manifest(folder)
    members, costs = _costed(plan(paths, vary, folder, before), options)
    at_once = designs_at_once(options, len(costs), max((cost.memory for cost in costs.values()), default=0))
    if dry_run:
        return _estimate(members, costs, folder, at_once, options.workers or usable_cores())

    with claim_folder(folder, "batch"), reported(folder, progress), tracking(folder, progress) as tracker:
        entries = {member.entry.name: member.entry for member in members}
        earlier = [entry for entry in (*before.earlier, *before.designs) if entry.name not in entries]
        launcher = Launcher(
            "cavitas.commands.batches.member", folder, shared_options(options, folder, at_once), progress
        )
        runner = Runner(launcher, tracker, entries, earlier, {name: c.seconds for name, c in costs.items()}, at_once)
        progress(f"batch: {len(members)} design{'s' * (len(members) > 1)}, {at_once} at a time")
        for entry in entries.values():
            if entry.message:
                progress(f"{entry.name}: {entry.state}: {entry.message}")
        try:
            runner.run([member for member in members if member.entry.name in costs])
        finally:
            runner.write()
            table = write_summary(folder, list(entries.values()), progress)
        worst = max((entry.state for entry in entries.values()), key=EXIT_CODES.__getitem__)
        tracker.update(state=worst)
    return Batch(table, EXIT_CODES[worst], folder)


def _costed(members: Sequence[Member], options: Options) -> tuple[list[Member], dict[str, Forecast]]:
    """Estimate each design's cost and mark those that are refused, so that every bad spec is reported at the start."""
    checked, costs = [], {}
    for member in members:
        try:
            if member.entry.state == "waiting":
                costs[member.entry.name] = design_cost(member.spec, options)
        except InputError as error:
            member = Member(member.entry.ended("bad input", str(error)))
        except Exception as error:  # one design's fault must not stop the others
            member = Member(member.entry.ended("failed", f"{type(error).__name__}: {error}"))
        checked.append(member)
    return checked, costs


def _estimate(members: Sequence[Member], costs: dict[str, Forecast], folder: Path, at_once: int, cores: int) -> Batch:
    def figures(cost: Forecast | None) -> dict[str, float | None]:
        names = {"jobs": "jobs", "core_seconds": "seconds", "memory_bytes": "memory", "disk_bytes": "disk"}
        return {column: round(getattr(cost, name)) if cost else None for column, name in names.items()}

    rows = [
        labels(entry) | {"state": entry.state} | figures(costs.get(entry.name)) | {"message": entry.message}
        for entry in (member.entry for member in members)
    ]
    largest = max((cost.memory for cost in costs.values()), default=0)
    totals: dict[str, float] = {
        "workers": cores,
        "jobs": sum(cost.jobs for cost in costs.values()),
        "seconds": round(sum(cost.seconds for cost in costs.values()) / cores),
        "memory_bytes": round(min((at_once + 1) * PYTHON_BYTES + cores * largest, usable_memory())),
        "disk_bytes": round(sum(cost.disk for cost in costs.values())),
    }
    code = max((EXIT_CODES[member.entry.state] for member in members if member.entry.name not in costs), default=0)
    return Batch(pd.DataFrame(rows).astype(dict.fromkeys(figures(None), "Int64")), code, folder, totals)
