"""The goal of `tune`, from a spec or from the folder of a finished design."""

from dataclasses import replace
from pathlib import Path

from cavitas.devices.device import Device
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.extraction.advice.goal import Goal, goal_of_golden
from cavitas.files import PathLike, read_text
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.matrix_file import read_matrix
from cavitas.network.reader import read_network
from cavitas.network.sensitivities import read_sensitivities
from cavitas.network.trimmers import SCREWS, read_trimmers
from cavitas.reports.damage import refuse_damaged
from cavitas.reports.status import vacuum_note
from cavitas.spec.given import SpecLike, spec_text
from cavitas.spec.lossy import LossySpec
from cavitas.spec.requirements import MagnitudeError

_IDEAL_JUNCTION = (
    "The junction is taken as ideal, and a real one shows as offsets in the resonators nearest to it. For a part from "
    "`design`, give --run; for another, a good unit with --golden."
)


def goal_of_spec(given: SpecLike) -> Goal:
    """Build the goal from a spec's exact target matrix."""
    text, source = spec_text(given)
    spec = parse_spec(text, source)
    goal = _goal(spec, spec.widened().target(exact=True).matrix)
    goal = replace(goal, notes=(*goal.notes, *[_IDEAL_JUNCTION] * bool(spec.channels)))
    return replace(goal, designed=spec.widened().designed_form(), files=tuple(spec.files.values()), spec_text=text)


def goal_of_run(folder: PathLike) -> Goal:
    """Build the goal from a finished design as an analyser would read it, strays and dispersion included."""
    run = Path(folder)
    if (
        all((run / name).is_file() for name in ("result.json", "matrix.json", "part.json"))
        and not read_matrix(run / "matrix.json").resonators
    ):
        raise InputError(f"{folder}: --run: this part has no resonators to tune. Use `cavitas check` on its file.")
    for name in ("spec.toml", "matrix.json", "extracted.json", "sensitivities.json"):
        if not (run / name).is_file():
            raise InputError(f"{folder}: --run: there is no {name}. Give the folder of a finished `cavitas design`.")
    target, built = read_matrix(run / "matrix.json"), read_matrix(run / "extracted.json")
    if [node.name for node in target.nodes] != [node.name for node in built.nodes]:
        raise InputError(f"{run / 'extracted.json'}: nodes: not those of matrix.json. Run the design again.")
    sensitivities = read_sensitivities(run / "sensitivities.json", built)
    strays = tuple(entry for entry in built.entries if entry not in target.entries)
    spec = parse_spec(text := read_text(run / "spec.toml"), str(run / "spec.toml"))
    goal = replace(_goal(spec, built), strays=strays, is_fitted=True, sensitivities=sensitivities, spec_text=text)
    if spec.build.tuning_screws:
        goal = replace(goal, trimmers=read_trimmers(run / SCREWS, built))
    if warning := vacuum_note(run):
        goal = replace(goal, notes=(*goal.notes, f"{folder}: {warning}"))
    as_read = run / f"{'response' if warning else 'lossy'}.s{built.ports}p"
    refuse_damaged(run, as_read.name)
    if not as_read.is_file() or (warning and built.ports <= 2):
        return goal
    # The design is fitted as the part will be, so that the model's errors cancel.
    fitted = goal_of_golden(goal, read_network(as_read, keep_copies=True), 1, "The design's response")
    return goal if fitted.doubts and built.ports <= 2 else replace(fitted, notes=goal.notes, is_golden=False)


def _goal(spec: Device, matrix: CouplingMatrix) -> Goal:
    if not matrix.resonators:
        raise spec.refuse("kind", f"this {spec.kind} has no resonators to tune. Use `cavitas check` on its file.")
    plan = spec.ports
    matched = tuple(port for port in plan.matched if port < matrix.ports)
    alone = "Each return loss is that of the filter alone. `cavitas check` gives it into the spec's load."
    loaded = isinstance(spec, LossySpec) and spec.load
    judged = spec.stated_requirements()
    if spec.follows_matrix and not judged:
        judged = [MagnitudeError.of(spec.band, spec.target().matrix.response)]
    return Goal(
        matrix,
        spec.passbands,
        matched,
        requirements=tuple(judged),
        aims=tuple(spec.widened().requirements()),
        follows_matrix=spec.follows_matrix,
        zeros=spec.zeros if matrix.ports == 2 else (),
        loads=plan.loads,
        notes=(*spec.warnings, *[alone] * bool(loaded)),
    )
