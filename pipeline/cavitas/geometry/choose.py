"""Which layout builds a spec, and a plain refusal of what none can."""

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.geometry.inline import inline_layout
from cavitas.geometry.layout import Layout
from cavitas.spec.model import Spec
from cavitas.spec.waveguide import covering_waveguide
from cavitas.synthesis.inline_aim import inline_aim


def target_and_layout(spec: Spec) -> tuple[CouplingMatrix, Layout]:
    _refuse_unbuildable(spec)
    target = inline_aim(spec)
    return target, inline_layout(spec, target)


def _refuse_unbuildable(spec: Spec) -> None:
    if spec.kind != "filter":
        raise spec.refuse("kind", f"there is no layout for a {spec.kind}; design builds in-line iris filters.")
    if not spec.waveguide:
        guide = covering_waveguide(*spec.span)
        raise spec.refuse("waveguide", f'missing. Add it, as in waveguide = "{guide.name if guide else "WR-90"}".')
    if not spec.require.return_loss:
        raise spec.refuse("require.return_loss", 'missing. Add it under [require], as in return_loss = "20 dB".')
    beyond_reach = {
        "zeros": (spec.zeros, "an in-line iris filter has no transmission zeros"),
        "equaliser_zeros": (spec.equaliser_zeros, "an in-line iris filter has no transmission zeros"),
        "topology": (spec.topology not in (None, "inline", ()), "design builds only in-line filters"),
        "matrix": (spec.matrix, "design makes its own target"),
        "build.cavity": (spec.build.cavity != "plain", "design builds only plain cavities"),
        "build.corner_radius": (spec.build.corner_radius, "design simulates only square corners"),
        "require.insertion_loss": (spec.require.insertion_loss, "design simulates without loss and cannot judge it"),
    }
    for field, (given, reason) in beyond_reach.items():
        if given:
            raise spec.refuse(field, f"{reason}. Remove this key.")
