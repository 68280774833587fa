"""Each circuit kind's model."""

from cavitas.spec.circuits.base import CircuitSpec
from cavitas.spec.circuits.comb import CombSpec
from cavitas.spec.circuits.directional import DirectionalSpec
from cavitas.spec.circuits.lines import CouplerSpec, DividerSpec
from cavitas.spec.circuits.waffle_iron import WaffleIronSpec

CIRCUIT_KINDS: dict[str, type[CircuitSpec]] = {
    "directional": DirectionalSpec,
    "waffle-iron": WaffleIronSpec,
    "comb": CombSpec,
    "divider": DividerSpec,
    "coupler": CouplerSpec,
}
