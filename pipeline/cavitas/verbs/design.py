"""The whole pipeline."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import skrf

from cavitas.cad.export import gmsh_version
from cavitas.files import PathLike, read_text
from cavitas.geometry.cautions import spurious_modes, strained_dimensions
from cavitas.geometry.choose import target_and_layout
from cavitas.networks.writer import as_network
from cavitas.runs.folder import run_folder
from cavitas.runs.local import local_solver
from cavitas.sizing.first_dimensions import size
from cavitas.spec.model import Spec
from cavitas.spec.reader import parse_spec
from cavitas.spec.requirements import requirements
from cavitas.spec.verdict import Verdict
from cavitas.tuning.loop import Trial, best, first_resolution, latest, tune_layout
from cavitas.tuning.sweep import design_sweep
from cavitas.verbs.progress import Progress, silent


@dataclass(frozen=True)
class Design(Verdict):
    """The best design found. `dimensions` are in millimetres; `network` is its simulated response."""

    full_runs: int
    order: int
    dimensions: dict[str, float]
    network: skrf.Network
    folder: Path
    notes: tuple[str, ...]
    versions: dict[str, str]

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {
            "full_runs": self.full_runs,
            "order": self.order,
            "dimensions_mm": self.dimensions,
            "notes": list(self.notes),
            "versions": self.versions,
        }


def design(spec: PathLike, out: PathLike, *, progress: Progress = silent) -> Design:
    """Design the part that a spec file describes, and write the run folder `out`.

    Given the same folder again, it repeats no finished simulation. A spec that tuning cannot reach is no
    error: the result then has `met` false and holds the best design.
    """
    text = read_text(spec)
    wanted = parse_spec(text, str(spec))
    target, layout = target_and_layout(wanted)
    required, order = requirements(wanted), len(target.resonators) // (target.ports // 2)
    notes = [*_unused_keys(wanted), *spurious_modes(wanted, layout)]

    with run_folder(out, wanted, text) as folder, local_solver(folder.jobs) as solver:
        # Asked for now, so that a missing library does not wait for the end of the run.
        versions = {"cavitas": version("cavitas"), "openems": solver.openems.version, "gmsh": gmsh_version()}
        folder.write_target(target)
        progress(f"synthesis: order {order}{'' if wanted.order or wanted.resonators else ', the least that will do'}")
        resolution = first_resolution(layout, target)
        progress(f"sizing: {len(layout.apertures)} apertures, with cells of {resolution.cell:.3g} mm")
        sizing = size(layout, target, resolution, solver)
        folder.write_sizing(sizing.samples)
        progress(f"sizing: done in {len(sizing.samples)} small simulations")

        trials = []
        for trial in tune_layout(layout, target, sizing, required, design_sweep(wanted, target), resolution, solver):
            trials.append(trial)
            folder.write_history(trials)
            progress(_summary(trial))

        kept = best(trials)
        notes += strained_dimensions(wanted, layout, kept.dimensions)
        result = Design(
            checks=kept.verdict.checks,
            full_runs=len(latest(trials)),
            order=order,
            dimensions=dict(kept.dimensions),
            network=as_network(kept.response.frequency, kept.response.s, Path(spec).stem),
            folder=folder.path,
            notes=tuple(notes),
            versions=versions,
        )
        folder.write_design(kept, layout, result.as_dict())
    for note in notes:
        progress(f"note: {note}")
    progress(f"kept run {kept.run} in {out}")
    return result


def _unused_keys(spec: Spec) -> list[str]:
    keys: dict[str, object] = {"power": spec.power, "unloaded_q": spec.unloaded_q}
    keys |= {"build.material": spec.build.material, "build.tolerance": spec.build.tolerance}
    return [f"{key} was not used: the design is lossless and nominal" for key, value in keys.items() if value]


def _summary(trial: Trial) -> str:
    figures = ", ".join(f"{c.name} {c.achieved:.1f} +/- {c.uncertainty:.1f} {c.unit}" for c in trial.verdict.checks)
    return f"run {trial.run}: {figures} (cells {trial.response.resolution.cell:.3g} mm, fit {trial.fit.rms:.1g} rms)"
