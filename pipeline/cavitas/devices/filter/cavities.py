"""The layout of cavities for a filter's matrix, whether in line or with cross couplings."""

from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.devices.filter.cascade import cascade_layout
from cavitas.devices.filter.inline import inline_layout
from cavitas.devices.filter.sections import sections_of
from cavitas.geometry import drawings
from cavitas.geometry.assembly import assemble, cavity_parameters, reversal
from cavitas.geometry.layout import Layout
from cavitas.geometry.size import fitted_in
from cavitas.network.matrix import CouplingMatrix
from cavitas.spec.model import Spec
from cavitas.synthesis.filters.dispersion import rough_iris

_FAINT = 0.02  # a diagonal that is weaker than a quadruplet's strays gets no iris
_BUILDABLE = "design builds resonators in line from port 1 to port 2, with triplets and quadruplets among them."


def cavity_layout(spec: Spec, target: CouplingMatrix) -> tuple[CouplingMatrix, Layout]:
    """Lay out a lossless matrix, and give it as it is built."""
    target = _without_faint_diagonals(spec, _with_positive_line(target))
    if (sections := sections_of(target)) is None:
        remedy = "Use `cavitas synth` for any other matrix."
        raise spec.refuse(
            spec.decided_by or "topology", f"{_BUILDABLE} {'' if spec.decided_by else 'Leave this key out. '}{remedy}"
        )
    if sections:
        layout = cascade_layout(spec, target, sections)
    elif spec.build.cavity == "plain":
        layout = inline_layout(spec, target)
    else:
        line = [0, *target.resonators, 1]
        row = partial(drawings.row, nodes=line)
        layout = assemble(spec, cavity_parameters(spec, target), row, mirrors=[reversal(line)])
    return target, fitted_in(spec, layout)


def broad_layout(spec: Spec, target: CouplingMatrix, breadth: float) -> Layout:
    """Lay out cavities in line that are `breadth` times as broad as the guide, which raises their second passband."""
    if sections_of(target):
        raise spec.refuse("zeros", "a filter with zeros cannot have broader cavities. Raise its order instead.")
    sizes, line = cavity_parameters(spec, target), [0, *target.resonators, 1]
    sizes = replace(sizes, breadths=dict.fromkeys(target.resonators, round(breadth * sizes.guide.a, 4)))
    return assemble(spec, sizes, partial(drawings.row, nodes=line), mirrors=[reversal(line)])


def described(target: CouplingMatrix) -> str:
    """Describe a matrix that can be built, as in "9 cavities with 3 triplets"."""
    names = ["triplet" if section.outer is None else "quadruplet" for section in sections_of(target) or ()]
    counts = [f"{names.count(name)} {name}{'s' * (names.count(name) > 1)}" for name in dict.fromkeys(names)]
    count = len(target.resonators)
    return f"{count} cavit{'ies' if count > 1 else 'y'} " + (f"with {' and '.join(counts)}" if names else "in line")


def _with_positive_line(target: CouplingMatrix) -> CouplingMatrix:
    """Flip the signs of nodes so that every main-line coupling is positive, as an inductive iris's is.

    No magnitude changes.
    """
    line, signs = [0, *target.resonators, 1], np.ones(len(target.nodes))
    signs[line[1:]] = np.cumprod(np.where(target.m[line[:-1], line[1:]] < 0, -1, 1))
    return replace(target, m=target.m * np.outer(signs, signs) + 0.0, slope=target.slope * np.outer(signs, signs))


def _without_faint_diagonals(spec: Spec, target: CouplingMatrix) -> CouplingMatrix:
    """Leave out each quadruplet's diagonal that is faint, or too weak for an iris that can be cut."""
    assert spec.waveguide
    narrowest = max(spec.build.min_feature, 2 * spec.build.corner_radius)
    for section in sections_of(target) or ():
        value = float(target.m[section.pair])
        strength = abs(value) * target.fractional_bandwidth
        iris = rough_iris(spec.waveguide, spec.iris_thickness(), target.centre_hz, strength, fed=False)
        if section.outer is not None and (abs(value) < _FAINT or iris.width < narrowest):
            target = target.moved([section.pair], [-value])
    return target
