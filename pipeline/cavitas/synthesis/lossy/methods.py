"""The method that a spec names."""

from cavitas.spec.model import Spec
from cavitas.synthesis.outcome import Aim


def lossy_aim(spec: Spec) -> Aim:
    raise spec.refuse("method", "is not known. Remove this key.")
