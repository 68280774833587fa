"""The `design` function: the whole pipeline, from a spec file to a run folder."""

from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any, Literal, overload

from threadpoolctl import threadpool_limits

from cavitas.commands.designing.export import Export
from cavitas.commands.designing.proposal import Proposal
from cavitas.commands.designing.result import Design, vacuum_design
from cavitas.commands.designing.running import DISAGREE, refuse_too_large, reported, running
from cavitas.commands.designing.stages import Stages
from cavitas.commands.folders.run import RunFolder
from cavitas.devices.device import Device
from cavitas.devices.forecast import Forecast, with_screwed_runs
from cavitas.devices.table import parse_spec
from cavitas.errors import CavitasError, InputError, SolverError
from cavitas.extraction.remarks import WORST_RMS
from cavitas.files import PathLike, write_json
from cavitas.geometry.cad.export import gmsh_version
from cavitas.geometry.size import length_checks
from cavitas.geometry.warnings import spurious_modes, strained_dimensions
from cavitas.loop.state import best, full_runs
from cavitas.loop.task import Task
from cavitas.network.writer import as_network
from cavitas.progress import Progress, silent
from cavitas.solvers.fem.solver import Fem
from cavitas.solvers.jobs.machine import usable_cores
from cavitas.solvers.jobs.options import FEM, OPENEMS, Options
from cavitas.solvers.openems.cost import FdtdCosts
from cavitas.spec.conditions import WEATHER
from cavitas.spec.given import SpecLike, spec_text
from cavitas.spec.units import show_shift

_POOR_FIT = (
    "the coupling matrix fits the response only to {:.2g} rms, so extracted.json, the page's couplings and "
    "`tune --run` are not to be trusted"
)
_NO_ROOM_FOR_WEATHER = (
    "the margin cannot spare the weather, which moves the response by {} either way, as well as the mesh error: "
    "the part may fail on a humid or a dry day. Seal it, give it tuning screws, or ease the spec"
)


@overload
def design(spec: SpecLike, out: PathLike | None = None, *, dry_run: Literal[True], **options: Any) -> Proposal: ...
@overload
def design(spec: SpecLike, out: PathLike, *, dry_run: Literal[False] = False, **options: Any) -> Design: ...
def design(  # type: ignore[misc]
    spec: SpecLike,
    out: PathLike | None = None,
    *,
    dry_run: bool = False,
    solver: str = OPENEMS,
    max_time: str | float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    container: str | None = None,
    progress: Progress = silent,
) -> Design | Proposal:
    """Design the part that a spec describes, and write its run folder.

    A failure after the first full run is raised like any other, but the best design so far is written first.

    Args:
        spec: The path of the spec file, or a dictionary of its keys.
        out: The run folder: new, empty, or with work on the same spec, of which no finished simulation is repeated.
            A design that an earlier release finished there, for a vacuum, is returned as it stands, with a note.
        dry_run: Only give the `Proposal`: the choice of structure, its size and loss, and the cost. It needs no `out`.
        solver: "openems", or "fem" to design a flat part on the finite elements alone, with no second opinion.
        max_time: The time limit, in seconds or as text like "8h". The result is then the best design so far.
        workers: Simulations at a time, 1 to 1024. By default, one for each usable core.
        scheduler: The address of a Dask scheduler to run the simulations, like "tcp://127.0.0.1:8786".
        container: An image in which to run openEMS, through docker, podman or apptainer.
        progress: Called with each line of progress.

    Returns:
        The best design found. A spec that tuning cannot reach is no error: the result then has `met` false.

    Raises:
        InputError: The spec, an option or the folder cannot be used, or a simulation would not fit in memory.
        SolverError: openEMS or gmsh is missing, crashed, hung or gave a result that cannot be trusted.
        OutOfTimeError: `max_time` ran out before the first full run, or while going through a finished design again.
    """
    options = Options.checked(workers, scheduler, container, max_time, solver)
    if out is None and not dry_run:
        raise InputError("--out: missing. Name a folder for the design, or add --dry-run.")
    text, source = spec_text(spec)
    parsed = parse_spec(text, source)
    if dry_run:
        return _proposal(parsed, options)
    assert out is not None
    return run_design(parsed, text, out, options, progress)


def _proposal(spec: Device, options: Options) -> Proposal:
    cores = 1 if options.solver == FEM else options.workers or usable_cores()
    with threadpool_limits(1):
        choice, task = next(spec.tasks())
        return Proposal.of(spec, choice, design_cost(spec, options, task), cores)


def design_cost(spec: Device, options: Options, task: Task | None = None) -> Forecast:
    """Estimate a design's jobs, time, memory and disk, and refuse a spec that cannot be laid out or is too large.

    A dry run and `run_design` both call it, so they refuse the same specs before any simulation.
    """
    with threadpool_limits(1):
        task = task or spec.task()
    if options.solver == FEM and (reason := spec.why_not_flat(task)):
        raise InputError(
            f"{spec.source}: --solver fem takes only parts of one height or one width, and this {spec.kind} is not "
            f"flat: {reason}. Leave the option out, to use openEMS."
        )
    cost = spec.cost(task, Fem() if options.solver == FEM else FdtdCosts())
    cost = with_screwed_runs(cost, task, FdtdCosts()) if spec.build.tuning_screws else cost
    refuse_too_large(spec, cost)
    return cost


def run_design(spec: Device, text: str, out: PathLike, options: Options, progress: Progress) -> Design:
    """Size, tune and export a parsed spec, whose TOML is `text`, into the run folder `out`."""
    if earlier := vacuum_design(Path(out), spec):
        with reported(earlier.folder, progress):
            progress(f"note: {earlier.notes[0]}")
        return earlier
    with threadpool_limits(1):
        choice, task = next(tasks := spec.tasks())
    cost, name = design_cost(spec, options, task), Path(spec.source).stem
    with running(out, spec, text, options, progress) as run, ThreadPoolExecutor(1) as beside:
        # Known before anything is simulated, so that a missing library does not wait for the end of the run.
        gmsh = beside.submit(gmsh_version)
        if run.jobs:
            run.jobs.precondition = gmsh.result
        run.stage("synthesis", choice.explained, cost.seconds)
        stages, export = Stages(spec, run, cost), Export(spec, run)
        choice, task, trials = stages.whole(chain([(choice, task)], tasks), export.centring)
        versions = {"cavitas": version("cavitas")} | ({"openems": run.jobs.openems.version} if run.jobs else {})
        versions |= {"gmsh": gmsh.result(), "scikit-fem": version("scikit-fem")}

        kept, layout = best(trials), task.layout
        notes = (
            [f"{DISAGREE}: {'; '.join(disputes)}"] if (disputes := kept.agreement and kept.agreement.disputes) else []
        )
        notes += [
            *spec.warnings,
            *spurious_modes(spec, layout),
            *stages.notes,
            *strained_dimensions(spec, layout, kept.dimensions),
        ]
        run.folder.withdraw_result(kept)
        checks = (*spec.with_settled(kept.verdict), *length_checks(spec, kept.part))
        exported = export.write(layout, kept, name, checks)
        notes += exported.notes
        notes += spec.advice_on(choice)
        notes += [_POOR_FIT.format(fit.rms)] if (fit := kept.simulated.fit) and fit.rms > WORST_RMS else []
        unheld = bool(spec.equaliser_zeros and not spec.require.group_delay_variation)
        notes += ["tuning holds the group delay only if the spec sets group_delay_variation: see report.html"] * unheld
        notes += ["stopped at the time limit; give the command again to carry on"] * run.stopped
        down, up = kept.service.may_move(kept.requirements)
        weather = WEATHER * spec.band.centre * ("air" in spec.build.medium)
        notes += [_NO_ROOM_FOR_WEATHER.format(show_shift(weather))] * (kept.verdict.met and not kept.spares_weather)
        result = Design(
            checks=checks,
            full_runs=full_runs(trials),
            order=choice.order,
            dimensions=dict(kept.dimensions),
            network=as_network(kept.simulated.frequency, kept.simulated.s, name),
            folder=run.folder.path,
            notes=tuple(notes),
            versions=versions,
            stopped=run.stopped,
            lossy=as_network(kept.simulated.frequency, kept.service.lossy.s, name),
            medium=spec.build.medium,
            may_move_hz={"down": round(down), "up": round(up)},
            weather_hz=round(weather),
            solvers=kept.solvers,
            agreement=kept.agreement.as_dict() if kept.agreement else None,
            choice=choice.explained,
            size_mm=exported.size_mm,
            mass_g=exported.mass_g,
            flange=exported.flange,
            screws=tuple(screw.model_dump() for screw in exported.screws),
            yield_after_trimming=exported.yield_after_trimming,
        )
        if run.failure:
            raise _kept_despite(run.failure, result, kept.run, run.folder)
        write_json(run.folder.path / "result.json", result.as_dict())
        run.finish(result)
    for note in notes:
        progress(f"note: {note}")
    progress(f"kept run {kept.run} in {out}" if kept.run else f"kept the design in {out}")
    return result


def _kept_despite(failure: CavitasError, result: Design, number: int, folder: RunFolder) -> CavitasError:
    """Write result.json for a design that a failure cut short, and return the error to raise.

    The checks stand as they were found, but an unfinished design is never met.
    """
    kept = f"run {number}" if number else "the last round"
    message = f"{kept} is kept as the best so far, but the design could not be finished: {failure}"
    write_json(folder.path / "result.json", result.as_dict() | {"met": False, "failure": message})
    return (InputError if isinstance(failure, InputError) else SolverError)(message)
