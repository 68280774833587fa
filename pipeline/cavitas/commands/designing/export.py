"""The export of a tuned part for the workshop: centring for yield, the estimates, and the CAD files."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from cavitas.analysis import stopband
from cavitas.analysis.assess import assess, inspection_of
from cavitas.analysis.centring import centre
from cavitas.analysis.monte_carlo import DRAWS
from cavitas.analysis.record import write_workshop
from cavitas.commands.designing.running import Run
from cavitas.commands.folders.run import drawn_sizes
from cavitas.devices.device import Device
from cavitas.errors import SolverError
from cavitas.geometry.cad.export import write_workshop_files
from cavitas.geometry.cad.notes import BLIND, UNEQUAL
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.loop.design_point import DesignPoint
from cavitas.loop.plan import can_be_made, move_limits
from cavitas.loop.state import Trial
from cavitas.loop.tuning import Centring
from cavitas.solvers.fem.solver import Fem

_FEW_DRAWS = 2000  # with no tolerance to judge, the yield is only a guide
_WORTHWHILE = 0.01  # a gain in yield that pays for solving the part again


@dataclass
class Export:
    """The last stage of a design, which centres it for yield and writes its files."""

    spec: Device
    run: Run

    @property
    def centring(self) -> Centring | None:
        """The function that centres the part for yield, or None if the spec has no tolerance or follows a matrix."""
        return self._centred if self.spec.build.tolerance and not self.spec.follows_matrix else None

    def write(self, layout: Layout, trial: Trial, title: str) -> list[str]:
        """Write the design's part, estimates and CAD files, but not result.json, and return notes for the engineer."""
        # gmsh works in processes of its own, so the solids are built while the estimates are made.
        with ThreadPoolExecutor(2) as beside:
            part = beside.submit(self.run.folder.write_part, trial, layout)
            metal = beside.submit(self._write_metal, layout, trial, title)
            notes = self._write_estimates(trial) + self._write_stopband(trial) + metal.result()
            try:
                part.result()
            except SolverError as error:
                self.run.put_off(error)
        return notes

    def _write_estimates(self, trial: Trial) -> list[str]:
        spec, run, build = self.spec, self.run, self.spec.build
        # The requirements of a shaped response say too little of it for a yield to mean much.
        assessment = assess(trial.service, 0 if spec.follows_matrix else DRAWS if build.tolerance else _FEW_DRAWS)
        write_workshop(run.folder.path / "workshop.json", assessment)
        asked = any((build.names_metal, build.tolerance, build.temperature, spec.power))
        asked = asked or bool(spec.require.insertion_loss or spec.require.flatness or spec.require.temperature)
        return list(assessment.notes) if asked else []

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

    def _write_metal(self, layout: Layout, trial: Trial, title: str) -> list[str]:
        build, folder, sizes = self.spec.build, self.run.folder.path / "cad", drawn_sizes(trial, layout)
        air = layout.led_out(trial.part)
        bent = [str(n) for n, port in enumerate(trial.part.ports, 1) if port not in air.ports]
        try:
            particulars = Particulars(title, sizes, material=build.material or "", tolerance=build.tolerance)
            drawn = write_workshop_files(folder, air, particulars, compared=self.spec.ports.compared)
        except SolverError as error:
            return [f"the metal's CAD files were not written: {error}"]
        bends = f"ports {' and '.join(bent)} leave by bends, which are in cad/ but not in air.step or the response"
        return [note for note in drawn.notes if BLIND in note or UNEQUAL in note] + [bends] * bool(bent)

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
