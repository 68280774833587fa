"""The export of a tuned part for the workshop: centring for yield, the estimates, and the CAD files."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from cavitas.analysis import stopband
from cavitas.analysis.assess import assess, inspection_of
from cavitas.analysis.centring import centre
from cavitas.analysis.monte_carlo import DRAWS
from cavitas.analysis.record import Assessment, ScrewSetting, write_workshop
from cavitas.commands.designing.particulars import particulars_of
from cavitas.commands.designing.running import Run
from cavitas.devices.device import Device
from cavitas.errors import SolverError
from cavitas.geometry.cad.export import write_workshop_files
from cavitas.geometry.cad.fitting_notes import CAUTIONS
from cavitas.geometry.cad.notes import BLIND, UNEQUAL
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.part import Point
from cavitas.loop.design_point import DesignPoint
from cavitas.loop.plan import can_be_made, move_limits
from cavitas.loop.state import Trial
from cavitas.loop.tuning import Centring
from cavitas.solvers.fem.solver import Fem
from cavitas.spec.flange_key import flange_of
from cavitas.spec.material import DEFAULT_METAL
from cavitas.spec.verdict import Check

_FEW_DRAWS = 2000  # with no tolerance to judge, the yield is only a guide
_WORTHWHILE = 0.01  # a gain in yield that pays for solving the part again
_SQUARE = "the inside corners are square, so the part cannot be milled. "
_GIVE_RADIUS = "Give the cutter's radius as corner_radius under [build] and design it again, or erode or print it"
_ERODE = "This kind of part takes no corner_radius, so erode or print it"


@dataclass(frozen=True)
class Exported:
    """What the export adds to the result. Without the metal's files there are only notes."""

    notes: tuple[str, ...]
    size_mm: Point | None = None
    mass_g: float | None = None
    flange: str | None = None
    screws: tuple[ScrewSetting, ...] = ()
    yield_after_trimming: float | None = None


@dataclass
class Export:
    """The last stage of a design, which centres it for yield and writes its files."""

    spec: Device
    run: Run

    @property
    def centring(self) -> Centring | None:
        """The function that centres the part for yield, or None if the spec has no tolerance or follows a matrix."""
        return self._centred if self.spec.build.tolerance and not self.spec.follows_matrix else None

    def write(self, layout: Layout, trial: Trial, title: str, checks: Sequence[Check]) -> Exported:
        """Write the design's part, estimates and CAD files, but not result.json. The `checks` are its verdict."""
        # gmsh works in processes of its own, so its solids are built while the estimates are made.
        with ThreadPoolExecutor(1) as beside:
            part = beside.submit(self.run.folder.write_part, trial, layout)
            found, notes = self._write_estimates(trial)
            try:
                part.result()
            except SolverError as error:
                self.run.put_off(error)
            particulars = particulars_of(self.spec, layout, trial, title, found, self._shortfalls(checks))
            metal = beside.submit(self._write_metal, layout, trial, particulars)
            notes += self._write_stopband(trial)
            made = metal.result()
        trimmed = found.yield_.passed if found.screws and found.yield_ else None
        return replace(made, notes=(*notes, *made.notes), screws=found.screws, yield_after_trimming=trimmed)

    def _shortfalls(self, checks: Sequence[Check]) -> list[str]:
        """List all that keeps result.json from saying that the design is met."""
        found = [check.shortfall for check in checks if not check.met]
        found += ["the time limit cut the design short"] * bool(found and self.run.stopped)
        return found + ["a failure cut the design short: see result.json"] * bool(self.run.failure)

    def _write_estimates(self, trial: Trial) -> tuple[Assessment, list[str]]:
        spec, run, build = self.spec, self.run, self.spec.build
        # The requirements of a shaped response say too little of it for a yield to mean much.
        assessment = assess(trial.service, 0 if spec.follows_matrix else DRAWS if build.tolerance else _FEW_DRAWS)
        write_workshop(run.folder.path / "workshop.json", assessment)
        asked = any((build.names_metal, build.tolerance, build.temperature, spec.power))
        asked = asked or bool(spec.require.insertion_loss or spec.require.flatness or spec.require.temperature)
        return assessment, list(assessment.notes) if asked else []

    def _write_stopband(self, trial: Trial) -> list[str]:
        folder = self.run.folder.path
        (folder / stopband.FILE).unlink(missing_ok=True)
        if "fem" not in trial.solvers:
            return []
        try:
            # It is no part of the design, so the time limit does not stop it.
            found = stopband.FarStopband.of(self.spec, trial.part, Fem())
        except SolverError as error:
            return [f"the far stopband is not shown: {error}"]
        found.write(folder)
        return list(found.notes(self.spec))

    def _write_metal(self, layout: Layout, trial: Trial, particulars: Particulars) -> Exported:
        spec, build, air = self.spec, self.spec.build, layout.led_out(trial.part)
        notes = [] if air.corner_radius else [_SQUARE + (_GIVE_RADIUS if spec.TAKES_RADIUS else _ERODE)]
        try:
            metal = write_workshop_files(
                self.run.folder.path / "cad",
                air,
                particulars,
                flange=flange_of(spec),
                why_none='the spec says flange = "none"' if build.flange == "none" else None,
                compared=spec.ports.compared,
            )
        except SolverError as error:
            return Exported((*notes, f"the metal's CAD files were not written: {error}"))
        notes += [note for note in metal.notes if note.endswith((BLIND, UNEQUAL, *CAUTIONS))]
        if bent := " and ".join(str(n) for n, port in enumerate(trial.part.ports, 1) if port not in air.ports):
            notes.append(f"ports {bent} leave by bends, which are in cad/ but not in air.step or the response")
        if metal.why_no_flange:
            notes.append(f"the part has no flanges: {metal.why_no_flange}")
        if build.names_metal and not build.material:
            notes.append(f"no material is named: the mass is for {DEFAULT_METAL}, of {build.metal.density:g} g/cm3")
        return Exported(
            tuple(notes), metal.size, float(f"{metal.volume * build.metal.density / 1e3:.4g}"), metal.flange
        )

    def _centred(self, layout: Layout, trial: DesignPoint) -> Dimensions:
        if not (inspection := inspection_of(trial.service)):
            return trial.dimensions
        limits = move_limits(layout, trial.dimensions)
        limits = {name: reach for name, reach in limits.items() if name in inspection.names}
        tied = {d.name: d.tied_to for d in layout.dimensions if d.tied_to and d.name in limits}
        found = centre(inspection, self.spec.build.tolerance or 0, limits, tied)
        moved = layout.settled({name: value + found.moves.get(name, 0) for name, value in trial.dimensions.items()})
        if found.after < found.before + _WORTHWHILE or not can_be_made(layout, moved):
            return trial.dimensions
        self.run.stage("centring", f"the yield should rise from {found.before:.1%} to {found.after:.1%}")
        return moved
