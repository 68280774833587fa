"""Predistortion: the poles are moved towards the axis by as much as a uniform loss will move them back."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from cavitas.arrays import Complexes, Reals
from cavitas.synthesis.lossy.chain import Realised, decibels, peak, whole_axis
from cavitas.synthesis.lossy.polynomials import Polynomials, monic
from cavitas.synthesis.lossy.template import Template, verified
from cavitas.synthesis.refusal import UnrealisableError

_BACK_OFF = 1 - 1e-6  # at the very limit two reflection zeros meet on the axis, and their sides cannot be told


def predistorted(
    template: Template,
    loss: float,
    level: float | None = None,
    side: str | None = None,
    shifts: Sequence[float] | None = None,
) -> Realised:
    """With `loss` in every resonator, |S21| is `level` times the template's. Left out, it is the highest possible."""
    poles = template.shifted_poles(shifts)
    least_q = template.require_q(loss, poles)
    highest = highest_level(template, poles - 1j * loss)
    if level and level > highest:
        raise _too_high(template, poles, loss, level, highest)
    level = level or highest
    m = lossless_matrix(template, poles - 1j * loss, level, side)
    return Realised(m, np.full(template.order, loss), {"flat_loss_db": decibels(level), "least_q": least_q})


def highest_level(template: Template, poles: Complexes) -> float:
    """The factor on the template's P at which |S21| with these poles just reaches 1."""
    p = template.polynomials.p
    return _BACK_OFF / peak(lambda w: abs(p(w) / np.prod(w[:, None] - poles, axis=1)), whole_axis(poles))


def lossless_matrix(template: Template, poles: Complexes, level: float, side: str | None) -> Reals:
    """With these poles and the template's zeros. `side` says where the reflection zeros of port 1 lie."""
    sides = (-1) ** np.arange(template.order) if side == "alternate" else np.array(-1 if side == "right" else 1)
    wanted = Polynomials.lossless(monic(poles), level * template.polynomials.p, sides)
    return verified(template.wired(wanted.transversal().real), wanted)


def _too_high(template: Template, poles: Complexes, loss: float, level: float, highest: float) -> UnrealisableError:
    def spare(trial: float) -> float:
        return highest_level(template, poles - 1j * trial) - level

    remedy = f"Raise it to {np.ceil(100 * decibels(highest)) / 100:.2f} dB or leave it out"
    if spare(loss * 1e-6) > 0:
        remedy += f"; for {decibels(level):.4g} dB the least Q is {np.ceil(template.q(brentq(spare, 0, loss))):.0f}"
    return UnrealisableError("flat_loss", f"is less than a Q of {template.q(loss):.6g} allows. {remedy}.")
