"""The run folder: everything that a design leaves behind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cavitas.commands.folders.guard import claim_folder
from cavitas.commands.folders.own_spec import keep_spec
from cavitas.errors import InputError, SolverError
from cavitas.files import PARTIAL_PREFIX, PathLike, read_json, write_csv, write_json
from cavitas.geometry.cad.export import write_air_step
from cavitas.geometry.layout import Layout
from cavitas.geometry.measure import plain_length
from cavitas.geometry.part import DECIMALS
from cavitas.geometry.part_file import write_part
from cavitas.geometry.size import LEAD
from cavitas.loop.sizing.aperture import Sample
from cavitas.loop.state import Trial, latest
from cavitas.network.matrix_file import write_matrix
from cavitas.network.sensitivities import write_sensitivities
from cavitas.network.trimmers import SCREWS, write_trimmers
from cavitas.network.writer import write_network
from cavitas.spec.model import Spec


@dataclass(frozen=True)
class RunFolder:
    """The folder of a design or of one of its blocks, with the writers of its files."""

    path: Path

    @property
    def jobs(self) -> Path:
        return self.path / "jobs"

    @property
    def finished(self) -> bool:
        """Whether it holds a design that neither a time limit nor a failure cut short."""
        with suppress(InputError):
            result = read_json(self.path / "result.json")
            return not (result.get("stopped") or result.get("failure"))
        return False

    def write_sizing(self, samples: Sequence[Sample]) -> None:
        """Write sizing.csv, with a row for each sample of an aperture."""
        rows = [
            {
                "aperture": sample.subject,
                "dimension_mm": sample.opening,
                "cavity_mm": sample.tuners[0],
                "method": sample.reading.method,
                "k": sample.reading.k,
                "qe": sample.reading.qe,
                "loaded_frequency_hz": round(sample.reading.frequency),
                "second_cavity_mm": sample.tuners[1] if sample.reading.second_frequency else None,
                "second_frequency_hz": sample.reading.second_frequency,
            }
            for sample in samples
        ]
        write_csv(
            self.path / "sizing.csv", rows, ["aperture", "dimension_mm", "method", "k", "qe", "loaded_frequency_hz"]
        )

    def write_history(self, trials: Sequence[Trial]) -> None:
        """Write history.csv, with a row for each geometry that had a full run, on its finest mesh."""
        rows = []
        for trial in (one for one in latest(trials) if one.run):
            row: dict[str, Any] = {"run": trial.run, "met": trial.verdict.met}
            for check in trial.verdict.checks:
                title = f"{check.name} {check.band_hz}"
                row |= {f"{title} ({check.unit})": check.achieved, f"{title} mesh error": check.uncertainty}
            row |= {"cell_mm": trial.resolution.cell, "fit_rms": trial.fit and trial.fit.rms}
            row |= {f"{name} (mm)": value for name, value in trial.dimensions.items()}
            if matrix := trial.fit and trial.fit.matrix:
                row |= {f"M {matrix.nodes[i].name}-{matrix.nodes[j].name}": matrix.m[i, j] for i, j in matrix.entries}
            rows.append(row)
        write_csv(self.path / "history.csv", rows, ["run", "met"])

    def withdraw_result(self, trial: Trial) -> None:
        """Remove result.json if it is of other dimensions than the trial's, before the trial's files are written.

        Where result.json exists, the other files must be complete and of the same design.
        """
        with suppress(InputError, OSError):
            if read_json(self.path / "result.json").get("dimensions_mm") != trial.dimensions:
                (self.path / "result.json").unlink()

    def write_part(self, trial: Trial, layout: Layout) -> None:
        """Write a trial's dimensions, part file, response and air.step, and any matrix that was fitted to it."""
        rows = [{"dimension": name, "value_mm": value} for name, value in drawn_sizes(trial, layout).items()]
        write_csv(self.path / "dimensions.csv", rows)
        write_part(self.path / "part.json", trial.part)
        build = trial.service.spec.build
        solver = "Finite elements" if "fem" in trial.solvers else "openEMS"
        where = f"at the port faces, in {build.medium[0]} at 20 C, with walls of {build.metal.name}"
        for name, how, seen in (("lossy", "as read", trial.service.lossy), ("response", "lossless", trial.simulated)):
            write_network(self.path / f"{name}.s{seen.ports}p", seen.frequency, seen.s, f"{solver}, {how}, {where}")
        self._write_both(trial)
        if fit := trial.simulated.fit:
            matrix = fit.matrix
            cavities = [{"name": matrix.nodes[node].name, "air": air} for node, air in trial.simulated.volumes.items()]
            write_json(self.path / "cavities.json", {"cavities": cavities})
            write_matrix(self.path / "extracted.json", matrix)
            write_sensitivities(self.path / "sensitivities.json", trial.sensitivities, matrix)
            if trimmers := trial.service.trimmers:
                write_trimmers(self.path / SCREWS, trimmers, matrix)
        try:
            write_air_step(self.path / "air.step", trial.part)
        except SolverError:
            if not self.finished:
                (self.path / "air.step").unlink(missing_ok=True)  # it may be another design's
            raise

    def _write_both(self, trial: Trial) -> None:
        """Write the two responses that were compared, or remove those of an earlier design."""
        compared = trial.agreement and {"fem": trial.agreement.first, "openems": trial.agreement.second}
        for name in ("fem", "openems"):
            path = self.path / f"{name}.s{trial.simulated.ports}p"
            if compared:
                comment = f"By {name}, in {trial.service.spec.build.medium[0]} between perfect conductors"
                write_network(path, compared[name].frequency, compared[name].s, comment)
            elif b"between perfect conductors" in (path.read_bytes()[:200] if path.is_file() else b""):
                path.unlink()


def drawn_sizes(trial: Trial, layout: Layout) -> dict[str, float]:
    """Collect every size for the drawing, in millimetres: the tuned, the fixed, the corner radius and the guide's."""
    guide = {"guide width": layout.guide.a, "guide height": layout.guide.b, LEAD: layout.guide.a}
    radius = {"corner radius": trial.part.corner_radius} if trial.part.corner_radius else {}
    sizes = {**trial.dimensions, **layout.fixed, **radius, **guide} | dict(layout.fixed)
    if trial.service.spec.build.asks_flange:
        del sizes[LEAD]
        ports = enumerate(trial.part.ports, 1)
        sizes |= {f"flange P{n} lead length": round(plain_length(trial.part, port), DECIMALS) for n, port in ports}
    return sizes


@contextmanager
def run_folder(path: PathLike, spec: Spec, spec_text: str) -> Iterator[RunFolder]:
    """Claim a run folder that is new or holds work on the same spec, and clear any half-written files from it."""
    with claim_folder(path, "design") as folder:
        keep_spec(folder, spec, spec_text)
        for leftover in (*folder.glob(f"{PARTIAL_PREFIX}*"), *folder.glob(f"jobs/*/{PARTIAL_PREFIX}*")):
            with suppress(OSError):
                leftover.unlink()
        yield RunFolder(folder)
