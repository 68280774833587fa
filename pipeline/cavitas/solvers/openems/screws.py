"""Tuning screws on a rectilinear mesh.

A staircase would give a round screw an error of the order of the cell. So each becomes a square post, whose faces
lie on mesh lines and whose edges are corrected like any other.
"""

from dataclasses import replace

import numpy as np

from cavitas.geometry.leads import without
from cavitas.geometry.measure import corners
from cavitas.geometry.part import Part

# In diameters. The end of a post draws as much field as the screw's if their areas are equal, and its side does if
# their capacitances are. A square of unit side has the capacitance of a circle of radius 0.5902. This is the mean.
_SIDE = (np.sqrt(np.pi) / 2 + 0.5 / 0.5902) / 2


def with_square_screws(part: Part) -> Part:
    """Cut each screw out of the air's boxes, as a square post."""
    for screw in (one for one in part.screws if one.depth):
        post = corners(screw.box(round(screw.diameter * _SIDE, 4)))
        part = replace(part, air=tuple(piece for box in part.boxes for piece in without(box, post)))
    return replace(part, screws=())
