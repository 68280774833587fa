"""The field at the tip of a tuning screw, from the charge on it in a uniform static field."""

from functools import lru_cache

import numpy as np
from scipy.special import ellipkm1

from cavitas.geometry.part import Screw

RIM = 0.5  # pitches: the radius to which a flat point's edge is taken to be rounded

_PANELS, _NODES = 24, 12  # on each of the end, the rim and the side; and in each half of a panel


def tip_field(screw: Screw) -> float:
    """Give the strongest field on a screw, over that which the lid would have without it."""
    return post_field(screw.depth / (screw.diameter / 2), RIM * screw.pitch / (screw.diameter / 2))


@lru_cache(maxsize=256)
def post_field(height: float, rim: float) -> float:
    """Solve for the peak field on a post of unit radius and a rounded rim, which stands on a plane in a unit field.

    The surface is cut into rings of even charge, each with its image in the plane, and their potential is made zero.
    """
    rim, even = min(rim, height, 1), np.linspace(0, 1, _PANELS + 1)
    crowded = 1 - (1 - even) ** 2
    end, arc = (1 - rim) * crowded + 1j * height, 1 - rim + 1j * (height - rim) + rim * 1j ** (1 - even)
    outline = np.r_[end, arc, 1 + 1j * (height - rim) * crowded[::-1]]  # radius + j height
    steps = np.diff(outline)
    middles, steps = (outline[:-1] + steps / 2)[abs(steps) > 1e-9], steps[abs(steps) > 1e-9]
    # The nodes crowd to each panel's middle, where its own potential has a logarithmic peak.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    offsets, weights = ((nodes + 1) / 2) ** 2 / 2, np.tile(weights * (nodes + 1) / 4, 2)
    rings, at = middles[:, None] + steps[:, None] * np.r_[offsets, -offsets], middles[:, None, None]
    potentials = 0
    for sign, ring in ((1, rings), (-1, rings.conj())):
        far = abs(at + ring.conj())
        potentials += sign * ring.real * ellipkm1((abs(at - ring) / far) ** 2) / (np.pi * far)
    return float(np.linalg.solve(potentials @ weights * abs(steps), middles.imag).max())
