"""The names of a face's pockets: those that `tune` uses, and letters for the rest."""

from collections.abc import Mapping, Sequence
from itertools import count, product

import numpy as np

from cavitas.geometry.cad.setups import Setup
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.part import Box, as_box

_LETTERS = "ABCEGHKLMNRSTUVW"  # none that reads as a figure, an axis, or the start of a hole's or a port's label


def named_air(layout: Layout, dimensions: Dimensions) -> dict[str, tuple[Box, ...]]:
    """Find the boxes of each cavity and each aperture. An aperture's are those that have its opening as a side."""
    volumes = layout.volumes(dimensions)
    named = {cavity.name: volumes.get(cavity.tuner.entry[0], ()) for cavity in layout.cavities}
    boxes, moves = layout.build(dimensions).boxes, layout.moves(dimensions) if layout.apertures else {}
    for aperture in layout.apertures:
        opening = aperture.opening.name
        grown = np.diff(moves[opening], axis=1)[:, 0] > 0.9
        own = grown & np.isclose(np.ptp(boxes, axis=1), dimensions[opening], rtol=0, atol=1e-4)
        named[aperture.name] = tuple(as_box(*box) for box in boxes[own.any(axis=1)])
    return named


def pocket_names(setup: Setup, named: Mapping[str, Sequence[Box]]) -> list[str]:
    """Name each pocket after the cavity or the aperture that fills most of it, or else give it a letter."""
    owners = [name for name, boxes in named.items() for _ in boxes]
    low, high = np.reshape([box for boxes in named.values() for box in boxes], (-1, 2, 3)).transpose(1, 0, 2)
    letters = ("".join(word) for length in count(1) for word in product(_LETTERS, repeat=length))
    names = []
    for pocket in setup.pockets:
        shared = (np.minimum(high, pocket.box[1]) - np.maximum(low, pocket.box[0])).clip(0).prod(axis=1)
        shares = {name: shared[np.equal(owners, name)].sum() for name in (owners[k] for k in np.flatnonzero(shared))}
        best = max(shares, key=lambda name: shares[name], default=None)
        names.append(best if best and shares[best] > 0.6 * np.ptp(pocket.box, axis=0).prod() else next(letters))
    return names
