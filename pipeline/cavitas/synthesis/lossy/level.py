"""The level of a flat passband, which a uniform Q limits."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from cavitas.synthesis.lossy.chain import decibels
from cavitas.synthesis.lossy.template import Template
from cavitas.synthesis.refusal import UnrealisableError


def allowed_level(template: Template, loss: float, level: float | None, highest_at: Callable[[float], float]) -> float:
    """`level`, or the highest that `loss` allows if there is none. One that is higher is refused with the least Q."""
    highest = highest_at(loss)
    if not level or level <= highest:
        return level or highest
    remedy = f"Raise it to {np.ceil(100 * decibels(highest)) / 100:.2f} dB or leave it out"
    if highest_at(slight := loss * 1e-6) > level:
        most = brentq(lambda trial: highest_at(trial) - level, slight, loss)
        remedy += f"; for {decibels(level):.4g} dB the least Q is {np.ceil(template.q(most)):.0f}"
    raise UnrealisableError("flat_loss", f"is less than a Q of {template.q(loss):.6g} allows. {remedy}.")
