"""The method that a spec names."""

import numpy as np

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.spec.model import Spec
from cavitas.synthesis.lossy.chain import amplitude, scattering
from cavitas.synthesis.lossy.predistortion import predistorted
from cavitas.synthesis.lossy.price import BAND, element_values, price
from cavitas.synthesis.lossy.template import Template
from cavitas.synthesis.outcome import Aim
from cavitas.synthesis.refusal import naming


def lossy_aim(spec: Spec) -> Aim:
    if spec.method != "predistortion":
        raise spec.refuse("method", "is not offered. Remove this key.")
    if not isinstance(spec.unloaded_q, float):
        raise spec.refuse("unloaded_q", "must be one number. Add it, as in unloaded_q = 1000.")
    with naming(spec):
        template = Template.of(spec, spec.prototype_return_loss or 20, spec.topology)
        level = amplitude(spec.flat_loss) if spec.flat_loss else None
        realised = predistorted(template, template.q(spec.unloaded_q), level, spec.reflection_zeros, spec.pole_shifts)
    order = [0, template.order + 1, *range(1, template.order + 1)]
    matrix = CouplingMatrix.of(spec.band.centre, spec.band.width, realised.m[np.ix_(order, order)], ports=2)
    return Aim(
        matrix.with_losses(np.r_[0, 0, realised.losses]),
        tuple(map(float, matrix.frequency(template.axis_zeros))),
        price(template, realised, scattering(realised.whole, BAND)),
        element_values(template, realised),
    )
