"""The sizing of tuning screws: what each does as it goes in, how deep it must stand, and the part that allows for it.

Each screw is simulated alone, in its iris between two plain guides or in plain guide.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import c, mu_0
from scipy.interpolate import CubicSpline

from cavitas.analysis.modes import cavity_mode
from cavitas.analysis.prediction import with_cavity_sides
from cavitas.arrays import Complexes, Reals
from cavitas.extraction.resonators import resonance
from cavitas.geometry.layout import Aperture, Cavity, Dimensions
from cavitas.geometry.leads import guide_port
from cavitas.geometry.part import Part, Screw, as_box, as_point
from cavitas.geometry.screwed import flush_screws, thread_for, windows_of, with_screws
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.state import Trial
from cavitas.loop.task import Task
from cavitas.network.matrix import Entry
from cavitas.network.sensitivities import Sensitivities
from cavitas.network.trimmers import Trimmer
from cavitas.solvers.field_solver import FieldSolver, SolverCosts, Work
from cavitas.spec.model import Spec
from cavitas.spec.threads import Thread
from cavitas.spec.units import LIGHT_SPEED
from cavitas.spec.waveguide import Waveguide

_SAMPLED = np.array([0, 0.05, 0.11, 0.21, 0.36])  # depths, in heights of the guide; deeper, a screw nears resonance
_POINTS = 73  # of a curve
_RESERVE = 1.5  # times the worst errors, as a screw does little in its last turn
_USUAL_TOLERANCE = 1 / 500  # of the broad wall
_SWEEP, _NUDGE = np.array([0.98, 1, 1.02]), 0.01


@dataclass(frozen=True)
class _Fixture:
    """A screw in an iris between two plain guides. Without an iris, the width is the guide's."""

    guide: Waveguide
    thread: Thread
    width: float
    thickness: float
    frequency: float

    def part(self, depth: float = 0) -> Part:
        guide, thread, edge = self.guide, self.thread, self.thickness / 2
        ports = tuple(guide_port(guide, way * (edge + guide.a), guide.b / 2, way) for way in (-1, 1))
        iris = as_box((-edge, -self.width / 2, 0), (edge, self.width / 2, guide.b))
        screw = Screw("", as_point((0, 0, guide.b)), (0, 0, -1), thread.diameter, round(depth, 4), thread.pitch)
        return Part((iris, *(port.guide_box(-guide.a, 0) for port in ports)), ports, screws=(screw,))

    def solved(self, depth: float, solver: FieldSolver) -> Complexes:
        """Compute S11 and S21, on a mesh of the same size at every depth."""
        resolution = solver.resolution_for(self.part(self.guide.b * _SAMPLED[1]))
        return solver.scattering(self.part(depth), self.frequency * _SWEEP, resolution).s[1, :, 0]


def trimmed_tolerance(spec: Spec) -> float:
    """Give the tolerance that the screws must correct: the spec's, or one that an ordinary shop holds."""
    assert spec.waveguide
    return spec.build.tolerance or float(f"{_USUAL_TOLERANCE * spec.waveguide.a:.1g}")


def screwed(task: Task, sizing: Sizing, flat: Trial, solver: FieldSolver, quick: FieldSolver) -> tuple[Task, Sizing]:
    """Give a flat part, tuned without screws, its screws, and the dimensions at which its matrix stays as it is."""
    layout, rates, fit = task.layout, flat.sensitivities, flat.simulated.fit
    assert fit
    thread = thread_for(task.spec, layout, flat.dimensions)
    fixtures = _fixtures(task, flat.dimensions, thread)
    cases = [(one, depth) for one in dict.fromkeys(fixtures.values()) for depth in layout.guide.b * _SAMPLED]
    found = dict(zip(cases, solver.side_by_side(lambda case: case[0].solved(case[1], solver), cases), strict=True))
    s = {name: np.array([found[one, depth] for depth in layout.guide.b * _SAMPLED]) for name, one in fixtures.items()}
    flush = flush_screws(layout, flat.dimensions, thread).build(flat.dimensions)
    trimmers = [_in_aperture(one, fixtures[one.name], s[one.name], rates, quick) for one in layout.apertures]
    trimmers += [_in_cavity(one, fixtures[one.name], s[one.name], flat, flush) for one in layout.cavities]
    trimmers = list(_stood_in(task, flat, trimmers, fixtures))

    changes = np.zeros(len(rates.entries))
    for one in trimmers:
        changes[[rates.entries.index(entry) for entry in one.entries]] -= one.effect(0)
    moves = dict(zip(rates.dimensions, np.linalg.lstsq(rates.per_mm, -changes)[0], strict=True))
    whole = with_screws(layout, flat.dimensions, thread, {one.name: one.depth for one in trimmers})
    dimensions = whole.settled({name: flat.dimensions[name] + move for name, move in moves.items()})
    if collisions := whole.collisions(dimensions):
        raise task.spec.refuse("build.tuning_screws", f"after sizing, {collisions[0]}. Name a smaller screw.")
    return replace(task, layout=whole, trimmers=tuple(trimmers)), Sizing(dimensions, rates, sizing.samples, fit.matrix)


def expected_with_screws(task: Task, costs: SolverCosts) -> tuple[Task, Work]:
    """Give the task as it is expected to be with its screws, and the cost of sizing them."""
    layout, dimensions = task.layout, {**task.layout.starts, **task.layout.expected}
    thread, depth = thread_for(task.spec, layout, dimensions), layout.guide.b * float(_SAMPLED[2])
    fixtures, work = _fixtures(task, dimensions, thread), Work()
    for one in set(fixtures.values()):
        work += costs.scattering_cost(part := one.part(depth), one.frequency)(costs.resolution_for(part))
    whole = with_screws(layout, dimensions, thread, dict.fromkeys(fixtures, depth))
    return replace(task, layout=whole), work * (len(_SAMPLED) - 1)


def _fixtures(task: Task, dimensions: Dimensions, thread: Thread) -> dict[str, _Fixture]:
    """Make the fixture of each screw, by name, at the centre of its own passband."""
    layout, guide, target = task.layout, task.layout.guide, task.target
    sides = np.ptp(layout.build(dimensions).boxes, axis=1)

    def centre(entry: Entry) -> float:
        own = resonance(target, next(node for node in entry if node in target.resonators))
        return min((band.centre for band in task.spec.passbands), key=lambda centre: abs(centre - own))

    found = {
        one.name: _Fixture(guide, thread, guide.a, guide.a / 4, centre(one.tuner.entry)) for one in layout.cavities
    }
    for aperture, (box, axis) in zip(layout.apertures, windows_of(layout, dimensions).values(), strict=True):
        width, thickness = sides[box, [axis, 1 - axis]].round(4).tolist()
        found[aperture.name] = _Fixture(guide, thread, width, thickness, centre(aperture.opening.entry))
    return found


def _in_aperture(
    aperture: Aperture, fixture: _Fixture, s: Complexes, rates: Sensitivities, quick: FieldSolver
) -> Trimmer:
    """Take a screw's effects as those of a wider iris: one width gives its coupling, and another its phase."""
    pair = np.array([replace(fixture, width=fixture.width * (1 + k * _NUDGE)).solved(0, quick) for k in (-1, 1)])

    def figures(s: Complexes) -> Reals:
        return np.c_[np.log(abs(s[:, 1] / s[:, 0] * s[0, 0] / s[0, 1])), np.angle(s[:, 0] / s[0, 0])]

    widths = figures(s) / figures(pair)[1] * 2 * _NUDGE * fixture.width
    own, column = aperture.opening.entry, rates.per_mm[:, rates.dimensions.index(aperture.opening.name)]
    entries = [own, *((node, node) for node in own if (node, node) in rates.entries)]
    changes = [widths[:, int(entry != own)] * column[rates.entries.index(entry)] for entry in entries]
    return _curve(aperture.name, fixture, entries, np.transpose(changes))


def _in_cavity(cavity: Cavity, fixture: _Fixture, s: Complexes, flat: Trial, flush: Part) -> Trimmer:
    """Take a screw as a capacitance C across the guide, which lowers a cavity by C V^2 / 4W of its frequency."""
    assert flat.simulated.fit
    guide, node, frequency = fixture.guide, cavity.tuner.entry[0], fixture.frequency
    susceptance = -2 * np.tan(np.angle(s.sum(axis=1) / s[0].sum()) / 2)
    impedance = 2 * guide.b / guide.a * mu_0 * c / np.sqrt(1 - (guide.cutoff / frequency) ** 2)
    mode = cavity_mode(flush, tuple(flat.simulated.volumes[node]), frequency)
    fall = susceptance / (2 * np.pi * frequency * impedance) * mode.at_screw**2 * mode.volts_squared_per_joule / 4
    w = flat.simulated.fit.matrix.lowpass(frequency / (1 + fall))
    return _curve(cavity.name, fixture, [cavity.tuner.entry], (w[0] - w)[:, None])


def _curve(name: str, fixture: _Fixture, entries: list[Entry], changes: Reals) -> Trimmer:
    """Interpolate the sampled changes. A very shallow screw in an iris may work the wrong way, which is left out."""
    depths = (fixture.guide.b * np.linspace(0, _SAMPLED[-1], _POINTS)).round(5)
    curve, sign = CubicSpline(fixture.guide.b * _SAMPLED, changes)(depths), np.sign(changes[-1, 0])
    curve[:, 0] = sign * np.maximum.accumulate(sign * curve[:, 0])
    return Trimmer(name, 0, fixture.thread.pitch, tuple(entries), depths, curve.round(7))


def _stood_in(task: Task, flat: Trial, trimmers: list[Trimmer], fixtures: dict[str, _Fixture]) -> Iterator[Trimmer]:
    """Stand each screw in so far that it can back out by the worst of all errors together, or refuse the tolerance."""
    assert flat.simulated.fit
    matrix, tolerance, layout = flat.simulated.fit.matrix, trimmed_tolerance(task.spec), task.layout
    every = with_cavity_sides(flat.sensitivities, flat.dimensions, matrix, flat.simulated.modes)
    worst = dict(zip(every.entries, tolerance * abs(every.per_mm).sum(axis=1), strict=True))
    originals = {one.entry: one.tied_to or one.name for one in layout.controls}
    depths: dict[str, float] = {}
    for one in trimmers:
        own, fixture = one.entries[0], fixtures[one.name]
        if not one.is_in_cavity:
            # The field fades through an iris's thickness, so an error in that counts too.
            fading = np.sqrt(max((np.pi / fixture.width) ** 2 - (2 * np.pi * fixture.frequency / LIGHT_SPEED) ** 2, 0))
            worst[own] += tolerance * fading * abs(matrix.m[own])
        change = _RESERVE * worst[own] * np.sign(one.changes[-1, 0])
        if abs(change) + worst[own] > abs(one.changes[-1, 0]):
            raise task.spec.refuse(
                "build.tuning_screws",
                f"an {fixture.thread.name} screw in {one.name} cannot correct ±{tolerance:g} mm. "
                "Name a larger screw, or a closer tolerance.",
            )
        depth = depths.setdefault(originals[own], round(float(one.depth_for(change)), layout.decimals - 2))
        yield replace(one, depth=depth)
