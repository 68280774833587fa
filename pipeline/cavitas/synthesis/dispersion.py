"""The attenuation of half-wave cavities coupled by inductive irises, which the plain low-pass mapping misjudges.

Levy (1967): the Chebyshev argument is sin(pi r)/r, where r is the phase constant over its value at resonance.
Such a filter rejects more below its band and less above it, and passes again where r = 2.
"""

import numpy as np
from scipy.optimize import brentq

from cavitas.arrays import Reals
from cavitas.spec.fields import Band
from cavitas.spec.waveguide import Waveguide


def iris_filter_attenuation(guide: Waveguide, band: Band, order: int, return_loss: float, frequency: Reals) -> Reals:
    """In dB, of a filter that is equiripple over `band`."""
    edges = guide.beta(band)
    resonant = brentq(lambda beta: np.sinc(edges / beta).sum(), *edges)
    w = np.sinc(guide.beta(frequency) / resonant) / np.sinc(edges[0] / resonant)
    chebyshev = np.cosh(order * np.arccosh(np.maximum(abs(w), 1)))
    return 10 * np.log10(1 + chebyshev**2 / (10 ** (return_loss / 10) - 1))
