"""The outer shape of the metal: a box, less its reliefs, with the plates of the flanges."""

from dataclasses import dataclass

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.cad.layers import Loop, Vertex
from cavitas.geometry.corners import axes_across
from cavitas.geometry.flange_room import Seat
from cavitas.geometry.part import Blocks, filled


@dataclass(frozen=True, eq=False)
class Relief:
    """A box milled out of the body, with round corners. It overruns the body on each side on which it is open."""

    box: Reals
    radius: float
    side: int  # the face that it is cut from: 1 above, -1 below, and 0 if it goes through

    def loop(self, axis: int) -> Loop:
        """Trace its outline, as seen along the cutter's axis."""
        (u0, v0), (u1, v1) = self.box[:, axes_across(axis)].tolist()
        r = self.radius
        us, vs = (u0 + r, u1 - r, u1, u1, u1 - r, u0 + r, u0, u0), (v0, v0, v0 + r, v1 - r, v1, v1, v1 - r, v0 + r)
        return tuple(Vertex(u, v, bool(n % 2)) for n, (u, v) in enumerate(zip(us, vs, strict=True)))


@dataclass(frozen=True, eq=False)
class Mount:
    """A flange as it is made on one port."""

    seat: Seat
    plate: Reals
    blind: bool  # whether its holes end in the metal, those for screws being tapped
    rooms: tuple[Reals, ...] = ()  # the free box behind each hole that goes through


@dataclass(frozen=True, eq=False)
class Outside:
    """The metal before the air and the holes are cut: `body` less the `reliefs`, and then the `pads` added."""

    body: Reals
    reliefs: tuple[Relief, ...] = ()
    pads: tuple[Reals, ...] = ()  # the flanges' plates, and the metal that joins those side by side
    mounts: tuple[Mount, ...] = ()

    @property
    def bounds(self) -> Reals:
        boxes = np.array([self.body, *self.pads])
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])

    def blocks(self, *cuts: Reals) -> Blocks:
        """Lay the shape on a grid whose flags, named `air`, mark the metal. The reliefs' corners are taken as sharp."""
        pads = np.reshape(self.pads, (-1, 2, 3))
        reliefs = np.clip(np.reshape([relief.box for relief in self.reliefs], (-1, 2, 3)), *self.body)
        body = Blocks.of(self.body[None], pads, reliefs, *cuts)
        return Blocks(body.faces, body.air & ~filled(body.faces, reliefs) | filled(body.faces, pads))
