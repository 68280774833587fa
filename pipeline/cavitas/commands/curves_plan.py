"""The choice of the curves to sweep, from a spec's layout and the user's options, and their sweeping."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.commands.curves_options import Asked
from cavitas.devices.device import Device
from cavitas.errors import InputError
from cavitas.geometry.layout import Aperture, Cavity, Dimension, Layout
from cavitas.loop.sizing.curves import Sweeper
from cavitas.loop.sizing.curves_record import Curve
from cavitas.loop.sizing.first_dimensions import size
from cavitas.loop.task import Task
from cavitas.progress import Progress
from cavitas.solvers.field_solver import FieldSolver
from cavitas.spec.units import plain_text

_LENGTHS = (0.6, 1.2)  # of a closed cavity's half-wave; beyond them its resonance leaves the search


@dataclass(frozen=True, eq=False)
class CurvesPlan:
    """The curves of a part, or of a channel or block that is sized alone."""

    task: Task
    renamed: Callable[[str], str]  # from the task's names to those of the whole
    asked: Asked
    # The name of each aperture or cavity to sweep, with the others that equal it.
    subjects: dict[str, list[str]]

    def swept(self, solver: FieldSolver, progress: Progress) -> Iterator[Curve]:
        """Yield each curve. Where a fixture holds its cavities' other windows, all are sized first."""
        task, layout = self.task, self.task.layout
        if layout.restarted:
            progress(f"sizing: {len(layout.apertures)} apertures, as each loads its neighbours' cavities")
            layout = layout.restarted(size(task, solver).dimensions)
        meshes = solver.resolution_for(layout.build(layout.starts)), task.sizing_passes(solver)[-1]
        sweeper = Sweeper(task.sized_target, solver, *meshes, self.asked.points)
        for one, _ in _swept_dimensions(layout):
            if one.name not in self.subjects:
                continue
            if isinstance(one, Cavity):
                curve = sweeper.stubs(one)
            else:
                curve = sweeper.aperture(one, self.asked.widths, self._lengths(one))
            names = (curve.name, curve.dimension, curve.tuner, *self.subjects[one.name])
            name, dimension, tuner, *same = map(self.renamed, names)
            yield replace(curve, name=name, dimension=dimension, tuner=tuner, same_as=tuple(same))

    def refuse_sizes(self) -> None:
        """Refuse widths or a length that one of the apertures cannot have."""
        apertures = [one for one in self.task.layout.apertures if one.name in self.subjects]
        for aperture in apertures:
            low, high, name = aperture.opening.low, aperture.opening.high, self.renamed(aperture.opening.name)
            for width in () if self.asked.widths is None else self.asked.widths:
                if not low - 1e-6 <= width <= high + 1e-6:
                    limits = f"{name} can be {low:.6g} to {high:.6g} mm, not {width:g}"
                    raise InputError(f"--widths: {limits}. Keep within that, or choose another with --aperture.")
        if self.asked.length is None or not apertures:
            return
        if any(cavity.half_waves is None for cavity in self.task.layout.cavities):
            raise InputError("--length: these cavities are squares, tuned by their stubs. Leave the option out.")
        for aperture in apertures:
            for tuner in aperture.tuners:
                low, high = (round(share * self._half_wave(tuner), 2) for share in _LENGTHS)
                if not low <= self.asked.length <= high:
                    fault = f"a cavity of {self.asked.length:g} mm at {self.renamed(aperture.name)} is far off the band"
                    raise InputError(f"--length: {fault}. Choose {low:g} to {high:g} mm.")

    def _lengths(self, aperture: Aperture) -> Reals | None:
        """Give the asked length to each of a fixture's cavities, and half a wave more to a TE102 cavity."""
        if self.asked.length is None:
            return None
        extra = [((self._cavity(tuner).half_waves or 1) - 1) * self._half_wave(tuner) for tuner in aperture.tuners]
        return self.asked.length + np.round(extra, 4)

    def _cavity(self, tuner: Dimension) -> Cavity:
        return next(one for one in self.task.layout.cavities if one.tuner.entry == tuner.entry)

    def _half_wave(self, tuner: Dimension) -> float:
        guide = self._cavity(tuner).closed(tuner.start).ports[0].guide
        return float(np.pi / guide.beta(self.task.target.centre_hz))


def planned(spec: Device, whole: Task, asked: Asked) -> list[CurvesPlan]:
    """Choose the curves, and refuse any option that does not suit them."""
    plans = [CurvesPlan(task, renamed, asked, _distinct(task)) for task, renamed in spec.sized_alone(whole)]
    known = [plan.renamed(name) for plan in plans for first, rest in plan.subjects.items() for name in (first, *rest)]
    if asked.names:
        chosen = {_meant(name, known) for name in asked.names}
        plans = [replace(plan, subjects=_among(plan, chosen)) for plan in plans]
    for plan in plans:
        plan.refuse_sizes()
    swept = [one for plan in plans for one in plan.task.layout.apertures if one.name in plan.subjects]
    if not swept and (asked.widths is not None or asked.length is not None):
        option = "--length" if asked.widths is None else "--widths"
        raise InputError(f"{option}: is for apertures, and --aperture names only cavities. Leave it out.")
    return [plan for plan in plans if plan.subjects]


def _swept_dimensions(layout: Layout) -> list[tuple[Aperture | Cavity, Dimension]]:
    stubs = [(one, one.tuner) for one in layout.cavities if one.half_waves is None]
    return [*((one, one.opening) for one in layout.apertures), *stubs]


def _distinct(task: Task) -> dict[str, list[str]]:
    """Group what symmetry makes equal. Two windows of one size but of opposite sign stay apart."""
    groups: dict[tuple[str, bool], list[str]] = {}
    for one, dimension in _swept_dimensions(task.layout):
        between_cavities = task.target.ports <= dimension.entry[0] < dimension.entry[1]
        negative = bool(between_cavities and task.target.m[dimension.entry].real < 0)
        groups.setdefault((dimension.tied_to or dimension.name, negative), []).append(one.name)
    return {first: rest for first, *rest in groups.values()}


def _among(plan: CurvesPlan, chosen: set[str]) -> dict[str, list[str]]:
    return {first: rest for first, rest in plan.subjects.items() if chosen & {*map(plan.renamed, (first, *rest))}}


def _meant(given: str, known: list[str]) -> str:
    """Find the name that the user means: whole, by its nodes alone, or as the name of its dimension."""
    words = plain_text(given).lower().split()
    for name in known:
        kind, nodes = name.lower().rsplit(" ", 1)
        if words[:2] == [kind, nodes] or words == [nodes]:
            return name
    raise InputError(f"--aperture: {given[:40]!r} is not in this part. Choose from {', '.join(known)}.")
