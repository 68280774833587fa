"""An estimate of the unloaded Q, for a spec that limits insertion loss and names only its metal."""

import numpy as np
from scipy.constants import mu_0

from cavitas.spec.model import Spec
from cavitas.spec.units import LIGHT_SPEED

# Handbook values in S/m, for the smooth metal at 20 degrees Celsius.
_CONDUCTIVITY = {
    "aluminium": 3.816e7,
    "aluminum": 3.816e7,
    "brass": 2.564e7,
    "copper": 5.813e7,
    "gold": 4.098e7,
    "silver": 6.173e7,
}


def cavity_q(spec: Spec) -> float:
    """Of a closed TE101 cavity of the spec's guide and metal, resonant at the centre of the band."""
    if not (spec.waveguide and spec.build.material):
        message = "cannot be judged without loss. Add unloaded_q, or a waveguide and a material under [build]."
        raise spec.refuse("require.insertion_loss", message)
    if spec.build.material not in _CONDUCTIVITY:
        known = ", ".join(_CONDUCTIVITY)
        raise spec.refuse("build.material", f"no conductivity is known for it. Use one of {known}, or add unloaded_q.")
    a, b, frequency = spec.waveguide.a, spec.waveguide.b, spec.band.centre
    d = np.pi / float(spec.waveguide.beta(frequency))
    surface_resistance = np.sqrt(np.pi * frequency * mu_0 / _CONDUCTIVITY[spec.build.material])
    wavenumber, impedance = 2 * np.pi * frequency / LIGHT_SPEED, mu_0 * LIGHT_SPEED / 1000
    walls = 2 * b * (a**3 + d**3) + a * d * (a**2 + d**2)
    return float((wavenumber * a * d) ** 3 * b * impedance / (2 * np.pi**2 * surface_resistance * walls))
