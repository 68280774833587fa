"""How fine a mesh is."""

from dataclasses import dataclass
from typing import Self

from cavitas.geometry.measure import thinnest_feature
from cavitas.geometry.part import Part

_CELLS_PER_BROAD_WALL = 56
_CELLS_PER_FEATURE = 3


@dataclass(frozen=True)
class Resolution:
    """Cells are `edge_cell` wide at re-entrant edges and grow to `cell` away from them."""

    cell: float
    edge_cell: float

    @classmethod
    def for_part(cls, part: Part) -> Self:
        cell = min(port.a for port in part.ports) / _CELLS_PER_BROAD_WALL
        return cls(cell, min(cell, thinnest_feature(part) / _CELLS_PER_FEATURE))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.cell * factor, self.edge_cell * factor)
