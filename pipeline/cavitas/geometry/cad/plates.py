"""The split of the block across the cutter's axis into plates that a three-axis mill can make."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.block import MetalBlock
from cavitas.geometry.cad.holes import Hole
from cavitas.geometry.cad.layers import Layers

_FLIMSY = 1 / 50  # a plate thinner than this fraction of its length is hard to hold flat
# Points within a fillet, in radii from the sharp edge.
_IN_A_FILLET = np.array([(0.01, 0.01), (0.28, 0.28), (0.01, 0.8), (0.8, 0.01), (0.1, 0.5), (0.5, 0.1)])


@dataclass(frozen=True)
class Plate:
    """One plate of the block: layers `first` up to `stop`, whose metal is in `pieces` separate pieces."""

    name: str
    first: int
    stop: int
    pieces: int


@dataclass(frozen=True, eq=False)
class Stack:
    """A block with its layers and the plates that it is split into, from the bottom up."""

    block: MetalBlock
    layers: Layers
    plates: tuple[Plate, ...]
    holes: tuple[Hole, ...] = ()
    notes: tuple[str, ...] = ()  # on the flanges, screws and dowels

    @property
    def faces(self) -> list[float]:
        """The levels of the body's bottom, of each joint, and of the body's top. Flanges may stand beyond them."""
        bottom, top = self.block.outside.body[:, self.layers.axis].tolist()
        return [bottom, *(float(self.layers.levels[plate.first]) for plate in self.plates[1:]), top]

    def bounds(self, plate: Plate) -> Reals:
        bounds = self.block.bounds.copy()
        bounds[:, self.layers.axis] = self.layers.levels[[plate.first, plate.stop]]
        return bounds

    def thickness(self, plate: Plate) -> float:
        return float(self.layers.levels[plate.stop] - self.layers.levels[plate.first])


class _Cost(NamedTuple):
    """The cost of a plate and the joint above it. Each entry only breaks the ties of those before."""

    loose_pieces: int = 0
    joints_off_the_body: int = 0  # in the tower of a flange, where no screw could close one
    plates: int = 0
    # No current crosses the middle of a broad wall, so a joint there loses nothing.
    ports_halved_negated: int = 0
    flimsy: int = 0
    pocketed_faces: int = 0
    height_negated: int = 0  # the lid goes on top


def split(block: MetalBlock) -> Stack:
    """Split the block into the fewest plates whose air can all be reached from their two faces.

    Keeping each plate in one piece comes first, where that is possible.
    """
    axis = block.part.cutter_axis
    middles = [port.center[axis] for port in block.part.ports if port.broad_axis == axis]
    planes = np.repeat(block.bounds[None], 1 + len(middles), axis=0)
    planes[1:, 0, axis] = middles
    layers = Layers.of(block.part, planes)
    columns = np.unique(np.vstack([layers.air.reshape(-1, layers.air.shape[2]), _fillet_columns(layers)]), axis=0)
    length = max(np.ptp(layers.us), np.ptp(layers.vs))
    bottom, top = block.outside.body[:, axis]

    best: list[tuple[_Cost, list[int]]] = [(_Cost(), [0])]
    for stop in range(1, len(layers.levels)):
        options = []
        for first in reversed(range(stop)):
            if _undercut(columns[:, first:stop]):
                break
            cost = _Cost(
                loose_pieces=abs(_pieces(layers, first, stop) - 1),
                joints_off_the_body=int(stop + 1 < len(layers.levels) and not bottom < layers.levels[stop] < top),
                plates=1,
                ports_halved_negated=-middles.count(layers.levels[stop]),
                flimsy=int(layers.levels[stop] - layers.levels[first] < _FLIMSY * length),
                pocketed_faces=len(pocketed_sides(columns[:, first:stop])),
                height_negated=-stop,
            )
            before, joints = best[first]
            options.append((_Cost(*np.add(before, cost).tolist()), [*joints, stop]))
        best.append(min(options))
    spans = list(pairwise(best[-1][1]))
    names = _names([pocketed_sides(columns[:, first:stop]) for first, stop in spans])
    plates = (Plate(name, *span, _pieces(layers, *span)) for name, span in zip(names, spans, strict=True))
    return Stack(block, layers, tuple(plates))


def pocketed_sides(air: Flags) -> list[int]:
    """List the faces of a plate, 1 above and -1 below, from which some air ends on a floor. Layers come last."""
    blind = ~air.all(axis=-1)
    return [side for side, layer in ((1, -1), (-1, 0)) if (air[..., layer] & blind).any()]


def _undercut(columns: Flags) -> bool:
    """Test whether any air has metal both above and below it."""
    return bool((np.diff(~columns, axis=1, prepend=False, append=False).sum(axis=1) > 2).any())


def _pieces(layers: Layers, first: int, stop: int) -> int:
    return ndimage.label(~layers.air[..., first:stop])[1]


def _fillet_columns(layers: Layers) -> Flags:
    """Sample air[point, layer] at points in the fillets, since a fillet too can overhang another layer's air."""
    if not layers.edges:
        return np.zeros((0, layers.air.shape[2]), bool)
    places = sorted({(edge.position, edge.signs) for edge in layers.edges})
    points = np.vstack([position + layers.radius * _IN_A_FILLET * signs for position, signs in places])
    air = layers.air[np.searchsorted(layers.us, points[:, 0]) - 1, np.searchsorted(layers.vs, points[:, 1]) - 1]
    for edge in layers.edges:
        inward = (points - edge.position) * edge.signs / layers.radius
        within = ((inward > 0) & (inward < 1)).all(axis=1) & (np.linalg.norm(inward - 1, axis=1) > 1)
        air[within, slice(*np.searchsorted(layers.levels, edge.extent))] = False
    return air


def _names(sides: list[list[int]]) -> list[str]:
    """Name the plates from the pocketed sides of each. A lid is flat where it meets the body."""
    if len(sides) == 1:
        return ["body"]
    if len(sides) > 2:
        return [f"plate-{n}" for n in range(1, len(sides) + 1)]
    if -1 not in sides[1]:
        return ["body", "lid"]
    return ["half-1", "half-2"] if 1 in sides[0] else ["lid", "body"]
