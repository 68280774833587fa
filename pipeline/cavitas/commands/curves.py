"""The `curves` function: k and Qe against the size of each aperture."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from cavitas.commands.curves_options import POINTS, Asked, Sizes
from cavitas.commands.curves_plan import CurvesPlan, planned
from cavitas.commands.curves_result import COLUMNS, Curves, notes_on, row_of, summary_of
from cavitas.commands.designing.running import reported
from cavitas.commands.folders.guard import claim_folder, clear_results
from cavitas.commands.folders.own_spec import keep_spec
from cavitas.devices.device import Device
from cavitas.devices.table import parse_any_spec
from cavitas.errors import InputError
from cavitas.files import PathLike, write_csv, write_json
from cavitas.loop.sizing.curves_record import Curve
from cavitas.progress import Progress, silent
from cavitas.reports.curves_plot import draw
from cavitas.reports.status import Tracker, tracking
from cavitas.solvers.fem.solver import Fem
from cavitas.solvers.field_solver import FieldSolver
from cavitas.solvers.jobs.options import FEM, OPENEMS, Options
from cavitas.solvers.jobs.runners import chosen_runner
from cavitas.solvers.openems.solver import Fdtd
from cavitas.spec.given import SpecLike, spec_text

_RESULTS = re.compile(r"result\.json|curves\.(csv|png)")
_NO_APERTURES = "has no cavities coupled by apertures, and so no curves of k or Qe"


def curves(
    spec: SpecLike,
    out: PathLike,
    *,
    apertures: str | Iterable[str] = (),
    widths: Sizes | None = None,
    length: str | float | None = None,
    points: int = POINTS,
    solver: str = OPENEMS,
    workers: int | None = None,
    scheduler: str | None = None,
    container: str | None = None,
    progress: Progress = silent,
) -> Curves:
    """Sweep k or Qe against the size of each distinct aperture of a spec's layout, and frequency against stub depth.

    Args:
        spec: The path of the spec file, or a dictionary of its keys.
        out: The folder: new, empty, or with curves of the same spec, of which no finished simulation is repeated.
        apertures: The names of those to sweep, like "iris 1-2". By default, all.
        widths: The openings, in millimetres or as text like "6mm,9mm" or "6mm..9mm". By default, they bracket
            each target.
        length: The length of the cavities, in millimetres or as text like "18.3 mm". By default, at each opening
            it is the one that keeps them on frequency.
        points: The number of sizes in a sweep or a range, 2 to 200.
        solver: "openems", or "fem" for a flat part.
        workers: Simulations at a time, 1 to 1024. By default, one for each usable core.
        scheduler: The address of a Dask scheduler to run the simulations, like "tcp://127.0.0.1:8786".
        container: An image in which to run openEMS, through docker, podman or apptainer.
        progress: Called with each line of progress.

    Returns:
        The `rows` of curves.csv, and the `curves` with the size at which each crosses its target.

    Raises:
        InputError: The spec, an option or the folder cannot be used, or the part has no apertures.
        SolverError: openEMS is missing, crashed, hung or gave a result that cannot be trusted.
    """
    options = Options.checked(workers, scheduler, container, solver=solver)
    asked = Asked.checked(apertures, widths, length, points)
    text, source = spec_text(spec)
    parsed = parse_any_spec(text, source)
    if not isinstance(parsed, Device):
        raise parsed.refuse("kind", f"this is an ideal circuit, which {_NO_APERTURES}. Use `cavitas synth`.")
    with threadpool_limits(1):
        choice, plans = _chosen(parsed, asked, options)
        with claim_folder(out, "curves") as folder:
            keep_spec(folder, parsed, text)
            with reported(folder, progress), tracking(folder, progress) as tracker:
                progress(f"synthesis: {choice}")
                with _field_solver(folder, options, tracker, progress) as field_solver:
                    found = _swept(plans, field_solver, tracker, progress)
                rows = [row_of(curve, point) for curve in found for point in curve.points]
                notes = (*notes_on(found), *_left_out(parsed))
                result = Curves([summary_of(curve) for curve in found], rows, choice, options.solver, notes, folder)
                clear_results(folder, _RESULTS, "result.json")
                write_csv(folder / "curves.csv", rows, COLUMNS)
                draw(folder / "curves.png", f"{Path(parsed.source).name}: {choice}", found)
                write_json(folder / "result.json", result.as_dict())
                tracker.update(state="done", stage="done")
    for note in notes:
        progress(f"note: {note}")
    progress(f"wrote curves.csv and curves.png in {out}")
    return result


def _chosen(spec: Device, asked: Asked, options: Options) -> tuple[str, list[CurvesPlan]]:
    """Lay out the part that `design` would try first, and plan its curves."""
    choice, whole = next(spec.tasks())
    if not whole.layout.apertures:
        raise InputError(f"{spec.source}: this {spec.kind} ({choice.words}) {_NO_APERTURES}. Use `cavitas design`.")
    plans = planned(spec, whole, asked)
    for plan in plans:
        if options.solver == FEM and (reason := plan.task.not_flat):
            fault = f"--solver fem takes only flat parts, and this {spec.kind} is not flat: {reason}"
            raise InputError(f"{spec.source}: {fault}. Leave the option out, to use openEMS.")
    return choice.words, plans


@contextmanager
def _field_solver(folder: Path, options: Options, tracker: Tracker, progress: Progress) -> Iterator[FieldSolver]:
    if options.solver == FEM:
        yield Fem()
        return
    with chosen_runner(folder / "jobs", options, progress) as jobs:
        tracker.count_jobs = lambda: (len(jobs.simulated), len(jobs.reused))
        yield Fdtd(jobs)


def _swept(plans: list[CurvesPlan], solver: FieldSolver, tracker: Tracker, progress: Progress) -> list[Curve]:
    found: list[Curve] = []
    count = sum(len(plan.subjects) for plan in plans)
    tracker.update(stage=f"0 of {count} curves")
    for curve in (curve for plan in plans for curve in plan.swept(solver, progress)):
        found.append(curve)
        tracker.update(stage=f"{len(found)} of {count} curves")
        progress(f"curve {len(found)} of {count}: {curve.dimension}")
    return found


def _left_out(spec: Device) -> list[str]:
    """Give a note on what the spec's part has and the fixtures lack."""
    lacking = ["rounded corners"] * bool(spec.build.corner_radius) + ["tuning screws"] * bool(spec.build.tuning_screws)
    return [f"the curves are without the {' and '.join(lacking)}, which `design` takes into account"] * bool(lacking)
