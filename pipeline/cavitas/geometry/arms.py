"""The two arms that turn a quadrature hybrid into a 180 degree one, and part its outputs to meet two couplers.

                        ┌────── 2
    1 ──────┐ ┌─┘ ┌─┘ ┌─┘              a stair of E-plane bends, which is the longer way
    3 ──────╡  narrowed  ╞───── 4      straight, and faster

A narrowed guide alone would lead by an angle that falls with frequency, and a longer way lags by one that rises.
Together they hold 90 degrees over the band.
"""

import numpy as np
from scipy.optimize import brentq

from cavitas.geometry.layout import Dimensions, Layout, Length
from cavitas.geometry.part import Box, Part, Port, as_box, as_point
from cavitas.spec.model import Spec
from cavitas.spec.waveguide import Waveguide

_STEPS = 8
_WIDTH, _LENGTH = "narrowed arm width", "narrowed arm length"
_HEIGHT, _END_HEIGHT, _TREAD, _END_TREAD = "stair height", "stair end height", "stair tread", "stair end tread"


def guide_port(guide: Waveguide, x: float, z: float, direction: int) -> Port:
    """Facing along x, with its field along z."""
    return Port(as_point((x, 0, z)), (direction, 0, 0), (0, 0, 1), guide.a, guide.b)


def arms_layout(spec: Spec, rise: float) -> Layout:
    """x = 0 is where both arms start, and z = 0 the middle of the narrowed one. The stair climbs by `rise`."""
    guide, centre = spec.waveguide, spec.band.centre
    assert guide
    beta = float(guide.beta(centre))

    def wavelength(width: float) -> float:
        return 2 * np.pi / float(Waveguide(width, guide.b, "").beta(centre))

    # Half of the angle comes from each arm. The steps at the ends of a whole wavelength cancel.
    least = 1.05 * guide.a * guide.cutoff / spec.span.low
    width = brentq(lambda w: beta * wavelength(w) - 2.25 * np.pi, 1.001 * guide.a * guide.cutoff / centre, guide.a)
    tread = np.pi / 4 / beta
    lengths = (
        Length(_WIDTH, min(least, 0.95 * width), 0.99 * guide.a, width),
        Length(_LENGTH, 0.6 * wavelength(width), 1.4 * wavelength(width), wavelength(width)),
        Length(_TREAD, tread / 2, 2 * tread, 1.3 * tread),
        Length(_END_TREAD, tread / 2, 2.5 * tread, 1.3 * tread),
        Length(_HEIGHT, 0.8 * guide.b, 1.6 * guide.b, 1.15 * guide.b),
        Length(_END_HEIGHT, 0.8 * guide.b, 1.6 * guide.b, 1.1 * guide.b),
    )

    def build(values: Dimensions) -> Part:
        treads = [values[_END_TREAD], *[values[_TREAD]] * (_STEPS - 3), values[_END_TREAD]]
        tall = [guide.b, values[_END_HEIGHT], *[values[_HEIGHT]] * (_STEPS - 3), values[_END_HEIGHT], guide.b]
        lead, floor = guide.a / 2, 3 * guide.b
        end = 2 * lead + max(sum(treads), values[_LENGTH])
        x = [0, *(lead + np.cumsum([0, *treads])), end]
        levels = floor + np.linspace(0, rise, _STEPS + 1)
        stair = [_box(x[k], x[k + 1], guide.a, levels[k], tall[k]) for k in range(_STEPS + 1)]
        x, widths = [0, lead, lead + values[_LENGTH], end], [guide.a, values[_WIDTH], guide.a]
        straight = [_box(x[k], x[k + 1], widths[k], 0, guide.b) for k in range(3)]
        faces = ((0, floor, -1), (end, floor + rise, 1), (0, 0, -1), (end, 0, 1))
        return Part((*stair, *straight), tuple(guide_port(guide, *face) for face in faces))

    return Layout((), (), build, lambda _: {}, guide, {"stair riser": rise / _STEPS}, lengths=lengths)


def _box(near: float, far: float, width: float, level: float, height: float) -> Box:
    return as_box((near, -width / 2, level - height / 2), (far, width / 2, level + height / 2))
