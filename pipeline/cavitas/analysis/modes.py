"""Each cavity's resonant field, from the two-dimensional wave equation on its footprint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.constants import epsilon_0
from scipy.interpolate import interpn
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

from cavitas.analysis.footprint import REACH, Footprint, extent, field_axis, footprint
from cavitas.arrays import Reals
from cavitas.geometry.part import Box, Part, Screw
from cavitas.spec.material import Material
from cavitas.spec.units import LIGHT_SPEED

Volumes = Mapping[int, Sequence[Box]]


@dataclass(frozen=True)
class Side:
    """A cavity's size along one axis, and the relative change in its frequency per millimetre of that."""

    axis: int
    length: float
    sensitivity: float


@dataclass(frozen=True)
class CavityMode:
    """A cavity's resonant mode: its frequency, wall loss, peak voltage and sensitivity to each side."""

    frequency: float
    height: float
    q_length: float  # Q times the skin depth
    volts_squared_per_joule: float
    sides: tuple[Side, ...]
    screw: Screw | None = None  # its tuning screw
    at_screw: float = 0  # the voltage there, over its peak

    def q(self, metal: Material, frequency: float) -> float:
        """Compute the unloaded Q with walls of `metal`."""
        return float(self.q_length / metal.loss_depth(frequency))


@lru_cache(maxsize=256)
def cavity_mode(part: Part, volume: Sequence[Box], frequency: float) -> CavityMode:
    """Solve for the mode nearest to `frequency` of the cavity that the boxes `volume` make in `part`."""
    plan = footprint(part, [volume], LIGHT_SPEED / frequency)
    ((k2, field),) = _eigenmodes(plan, frequency, 1)
    stress = _stress(plan, k2, field)
    sides = tuple(
        Side(axis, float(np.ptp(plan.volume[:, k])), _change(plan, stress, k, _widening(plan, k)) / (2 * k2))
        for k, axis in enumerate(plan.axes)
    )
    (low, high), across = plan.volume, list(plan.axes)
    screw = next((s for s in part.screws if ((low < (at := np.take(s.base, across))) & (at < high)).all()), None)
    return CavityMode(
        frequency=float(np.sqrt(k2) * LIGHT_SPEED / (2 * np.pi)),
        height=plan.height,
        q_length=1 / _wall_loss(plan, k2, stress),
        volts_squared_per_joule=float(2e3 * plan.height * (field**2).max() / epsilon_0),
        sides=sides,
        screw=screw,
        at_screw=float(interpn(plan.lines, abs(field), np.take(screw.base, across))[0] / abs(field).max())
        if screw
        else 0,
    )


@lru_cache(maxsize=256)
def window_loss(part: Part, first: Sequence[Box], second: Sequence[Box], frequency: float) -> tuple[float, float]:
    """Compute the coupling k between two cavities, and its loss tangent per millimetre of skin depth.

    Their lower mode drives more current round the window than their upper one. That tilts the loss across the band.
    Both are 0 where no window lies in their common plane.
    """
    up, wavelength, one, other = field_axis(part, first), LIGHT_SPEED / frequency, extent(first), extent(second)
    gaps = np.maximum(one[0] - other[1], other[0] - one[1])
    level = field_axis(part, second) == up and (one[:, up] == other[:, up]).all()
    if not level or (gaps >= 0).sum() != 1 or gaps.max() > REACH * wavelength:
        return 0.0, 0.0
    plan = footprint(part, [first, second], wavelength)
    modes = _eigenmodes(plan, frequency, 2)
    split = np.log(modes[1][0] / modes[0][0]) / 2
    lower, upper = (_wall_loss(plan, k2, _stress(plan, k2, field)) for k2, field in modes)
    return float(split), float((lower - upper) / (2 * split))


def _wall_loss(plan: Footprint, k2: float, stress: Reals) -> float:
    """Compute 1/Q per millimetre of skin depth.

    By Wheeler's rule, the side walls' part is how f falls as they recede.
    """
    return 1 / plan.height - sum(_change(plan, stress, axis, _receding(plan, axis)) for axis in range(2)) / (2 * k2)


def _eigenmodes(plan: Footprint, frequency: float, count: int) -> list[tuple[float, Reals]]:
    """Solve by finite differences for the `count` modes nearest to `frequency`.

    Each is k^2 with E on the grid's nodes, in rising order. The integral of E^2 is 1.
    """
    padded = np.pad(plan.air, 1)
    inside = padded[1:, 1:] & padded[1:, :-1] & padded[:-1, 1:] & padded[:-1, :-1]
    curvatures, widths = [], []
    for line in plan.lines:
        steps = np.diff(line)
        difference = sparse.diags([-1.0, 1.0], [0, 1], (len(steps), len(line)))
        curvatures.append(difference.T @ sparse.diags(1 / steps) @ difference)
        widths.append(np.convolve(steps, [0.5, 0.5]))
    whole = sparse.kron(curvatures[0], sparse.diags(widths[1])) + sparse.kron(sparse.diags(widths[0]), curvatures[1])
    free, areas = np.flatnonzero(inside), np.outer(*widths)[inside]
    # A fixed start keeps the result repeatable, and an uneven one holds some of every mode.
    start = np.random.default_rng(0).random(len(free))
    stiffness = whole.tocsr()[free][:, free].tocsc()
    near = (2 * np.pi * frequency / LIGHT_SPEED) ** 2
    values, vectors = eigsh(stiffness, count, sparse.diags(areas).tocsc(), sigma=near, v0=start, ncv=8, tol=1e-8)
    fields = np.zeros((count, *inside.shape))
    fields[:, inside] = (vectors / np.sqrt(areas @ vectors**2)).T
    return [(float(values[k]), fields[k]) for k in values.argsort()]


def _slopes(plan: Footprint, values: Reals) -> tuple[Reals, Reals]:
    """Differentiate nodal values along each axis, as [two opposite edges, cell, cell]."""
    x = np.diff(values, axis=0) / np.diff(plan.lines[0])[:, None]
    y = np.diff(values, axis=1) / np.diff(plan.lines[1])
    return np.array([x[:, 1:], x[:, :-1]]), np.array([y[1:], y[:-1]])


def _stress(plan: Footprint, k2: float, field: Reals) -> Reals:
    """Compute the change in k^2 [i, j, cell, cell] for a unit slope along j of a displacement along i."""
    x, y = _slopes(plan, field)
    xx, yy, xy = (x**2).mean(axis=0), (y**2).mean(axis=0), x.mean(axis=0) * y.mean(axis=0)
    squared = field**2
    electric = k2 * (squared[1:, 1:] + squared[1:, :-1] + squared[:-1, 1:] + squared[:-1, :-1]) / 4
    areas = np.outer(*map(np.diff, plan.lines)) * plan.air
    return np.array([[yy - xx - electric, -2 * xy], [-2 * xy, xx - yy - electric]]) * areas


def _change(plan: Footprint, stress: Reals, axis: int, displacement: Reals) -> float:
    """Compute the change in k^2 for a displacement of the nodes along `axis`.

    It is integrated through the air, as a sum along the walls hardly converges at the edges of the windows.
    """
    slopes = np.array(_slopes(plan, displacement)).mean(axis=1)
    return float((stress[axis] * slopes).sum())


def _receding(plan: Footprint, axis: int) -> Reals:
    """Build the displacement along `axis` that moves each wall by 1 into the metal.

    Every node moves with the nearest wall across that axis.
    """
    air = np.pad(np.moveaxis(plan.air, axis, 0), 1).astype(int)
    edges = air[:-1] - air[1:]
    outward = np.moveaxis(np.sign(edges[:, 1:] + edges[:, :-1]), 0, axis)
    nodes = np.stack(np.meshgrid(*plan.lines, indexing="ij"), axis=-1)
    walls = nodes[outward != 0]
    metal = abs(walls[:, axis, None] - plan.cut[:, axis]).min(axis=1) > 1e-9
    return (outward[outward != 0] * metal)[KDTree(walls).query(nodes)[1]]


def _widening(plan: Footprint, axis: int) -> Reals:
    """Build the displacement that parts the cavity's two outer walls by 1 along `axis`.

    The walls take their windows with them. The stubs stay.
    """
    faces = plan.faces[axis]
    moves = 0.5 * (faces >= plan.volume[1, axis]) - 0.5 * (faces <= plan.volume[0, axis])
    along = np.interp(plan.lines[axis], faces, moves)
    return np.broadcast_to(np.expand_dims(along, 1 - axis), [len(line) for line in plan.lines])
