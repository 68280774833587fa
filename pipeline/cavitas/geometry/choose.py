"""Which layout builds a spec, and a plain refusal of what none can."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.geometry import drawings
from cavitas.geometry.assembly import assemble
from cavitas.geometry.inline import inline_layout
from cavitas.geometry.layout import Layout
from cavitas.geometry.sketch import Stock
from cavitas.spec.model import Spec
from cavitas.spec.ports import port_plan
from cavitas.spec.units import LIGHT_SPEED, show_frequency
from cavitas.spec.walls import iris_thickness
from cavitas.spec.waveguide import covering_waveguide
from cavitas.synthesis.inline_aim import inline_aim
from cavitas.synthesis.mixing import mixed_after
from cavitas.synthesis.target import aim
from cavitas.synthesis.zeros import lowpass_zeros, nearly_mirrored

# By how much the shallowest stubs should raise their cavity. A smaller square keeps its second mode further away.
_LEAST_RISE = 0.04
# Narrower filters ring for too long to simulate, and wider ones are no longer made of separate resonators.
_NARROWEST, _WIDEST = 0.001, 0.25
_BUILDABLE_ZEROS = (
    "design builds one triplet, for one zero, or one quadruplet, for a mirror-image pair. "
    "Give such zeros and leave topology out, or use `cavitas synth` for the matrix alone."
)


def target_and_layout(spec: Spec) -> tuple[CouplingMatrix, Layout]:
    _refuse_unbuildable(spec)
    target, layout = _chosen(spec)
    if collisions := layout.collisions({dimension.name: dimension.start for dimension in layout.dimensions}):
        remedy = f"Narrow the band, or set {'more resonators' if spec.kind == 'hybrid-90' else 'a higher order'}."
        raise spec.refuse("passband", f"the layout has no room: {collisions[0]}. {remedy}")
    return target, layout


def _chosen(spec: Spec) -> tuple[CouplingMatrix, Layout]:
    if spec.kind == "filter" and not (spec.zeros or spec.equaliser_zeros):
        if spec.topology not in (None, "inline", ()):
            raise spec.refuse("topology", "a filter without zeros is built in line. Remove this key, or add zeros.")
        target = inline_aim(spec)
        return target, inline_layout(spec, target) if spec.build.cavity == "plain" else _stub_filter(spec, target)
    if spec.build.cavity != "plain" and spec.kind != "hybrid-180":
        message = "stub-loaded cavities are built only in a filter without zeros and a hybrid-180. Remove this key."
        raise spec.refuse("build.cavity", message)
    if spec.kind == "filter":
        return _cross_coupled(spec)
    for key in ("zeros", "equaliser_zeros", "topology"):
        if getattr(spec, key):
            raise spec.refuse(key, f"a {spec.kind} is built without cross couplings. Remove this key.")
    target = _aim(spec)
    if spec.build.cavity == "stub-loaded":
        return _two_layer_coupler(spec, target)
    return target, (_hybrid_180 if spec.kind == "hybrid-180" else _hybrid_90)(spec, _stock(spec, target))


def _aim(spec: Spec) -> CouplingMatrix:
    return aim(spec.model_copy(update={"unloaded_q": None})).matrix


def _stock(spec: Spec, target: CouplingMatrix) -> Stock:
    assert spec.waveguide
    square = None
    if spec.build.cavity == "stub-loaded":
        # To first order each aperture lowers its cavity by its own k, or raises it if it is capacitive.
        inner = target.m[np.ix_(target.resonators, target.resonators)]
        loading = target.fractional_bandwidth * (
            inner.sum(axis=0) + target.m[: target.ports].sum(axis=0)[target.ports :]
        )
        bare = target.centre_hz * (1 + loading.min() - _LEAST_RISE)
        square = float(f"{LIGHT_SPEED / (np.sqrt(2) * bare):.3g}")
    return Stock(
        target, spec.waveguide, frozenset(source for _, source in port_plan(spec).shares), iris_thickness(spec), square
    )


def _reversal(nodes: list[int]) -> dict[int, int]:
    return dict(zip(nodes, reversed(nodes), strict=True))


def _stub_filter(spec: Spec, target: CouplingMatrix) -> Layout:
    line = [0, *target.resonators, 1]
    return assemble(spec, _stock(spec, target), partial(drawings.row, nodes=line), mirrors=[_reversal(line)])


def _cross_coupled(spec: Spec) -> tuple[CouplingMatrix, Layout]:
    target = _aim(spec)
    count = len(spec.zeros) + 2 * len(spec.equaliser_zeros)
    if count == 2 and not isinstance(spec.topology, tuple) and (order := len(target.resonators)) >= 4:
        if spec.zeros and not nearly_mirrored(lowpass_zeros(spec)):
            raise spec.refuse("zeros", _BUILDABLE_ZEROS)
        # A ring of four cavities has no diagonal.
        target = _aim(spec.model_copy(update={"order": order, "topology": ((order // 2 - 1, order // 2 + 2),)}))
    line = [0, *target.resonators, 1]
    m = target.m[np.ix_(line, line)]
    crossings = np.argwhere(np.triu(m, 2))
    i, j = crossings[0] if len(crossings) == 1 else (0, 0)
    if not (i > 0 and j < len(line) - 1 and j - i <= 3 and m.diagonal(1).all()):
        raise spec.refuse("topology" if spec.topology else "zeros", _BUILDABLE_ZEROS)
    stock, before, after, negative = _stock(spec, target), line[i::-1], line[j:], bool(m[i, j] < 0)
    if j - i == 2:
        triplet = partial(drawings.triplet, left=before, middle=line[i + 1], right=after, negative=negative)
        return target, assemble(spec, stock, triplet, mirrors=[_reversal(line)])
    ring = partial(drawings.ring, top=before, left=[line[i + 1]], bottom=[line[i + 2]], right=after, negative=negative)
    # The data cannot tell the two diagonals apart, so one stands for both.
    return target, assemble(spec, stock, ring, strays=[(line[i], line[i + 2])])


def _hybrid_180(spec: Spec, stock: Stock) -> Layout:
    """Nothing is tied: the TE102 cavity is fed from one end, which the other dimensions must make up for."""
    *inputs, first, second = stock.target.resonators
    top, bottom = [*inputs[-2::-2], 0], [*inputs[::-2], 1]
    ring = partial(drawings.ring, top=top, left=[first, 2], bottom=bottom, right=[second, 3], negative=True)
    return assemble(spec, stock, ring, strays=[(top[0], bottom[0]), (first, second)])


def _two_layer_coupler(spec: Spec, target: CouplingMatrix) -> tuple[CouplingMatrix, Layout]:
    """Mixed in the middle, where the couplings are weakest. With an even order the layers are then mirror images."""
    order = len(target.resonators) // 2
    target = mixed_after(target, order // 2)
    upper, lower = [0, *target.resonators[::2], 2], [3, *target.resonators[::-2], 1]
    draw = partial(drawings.two_layers, upper=upper, lower=lower, shift=order % 2)
    mirrors = [] if order % 2 else [dict(zip(upper + lower, lower + upper, strict=True))]
    # The hole and the slots also reach, through the irises, the next cavities.
    above, below = order // 2 + 1, order // 2 + 1 + order % 2
    near = [(above + i, below + j) for i, j in ((-1, 0), (0, -1), (1, 0), (0, 1), (1, 1), (-2, -1), (-1, -2))]
    strays = [(min(upper[i], lower[j]), max(upper[i], lower[j])) for i, j in near if min(i, j) >= 0]
    between = [(min(pair), max(pair)) for pair in product(upper, lower) if target.m[pair]]
    special = {entry: ("hole", "width") if target.m[entry] < 0 else ("slots", "length") for entry in between}
    return target, assemble(spec, replace(_stock(spec, target), special=special), draw, mirrors=mirrors, strays=strays)


def _hybrid_90(spec: Spec, stock: Stock) -> Layout:
    resonators = stock.target.resonators
    half = len(resonators) // 2
    upper, lower = [0, *resonators[:half], 1], [3, *resonators[: half - 1 : -1], 2]
    branches = stock.target.m[upper[1:-1], lower[1:-1]]
    if branches.min() < 0 < branches.max():
        raise spec.refuse("resonators", "the best matrix has branches of both signs, which cannot be built. Try 8.")
    lengthwise, across = _reversal(upper) | _reversal(lower), dict(zip(upper + lower, lower + upper, strict=True))
    mirrors = [lengthwise, across, {node: across[image] for node, image in lengthwise.items()}]
    branched = np.flatnonzero(branches) + 1
    strays = [(upper[i], lower[j]) for i in branched for j in branched if abs(i - j) == 1]
    return assemble(spec, stock, partial(drawings.ladder, upper=upper, lower=lower), mirrors=mirrors, strays=strays)


def _refuse_unbuildable(spec: Spec) -> None:
    if spec.kind not in ("filter", "hybrid-180", "hybrid-90"):
        raise spec.refuse(
            "kind", f"there is no layout for a {spec.kind}. Design builds filter, hybrid-180 and hybrid-90."
        )
    if not spec.waveguide:
        guide = covering_waveguide(*spec.span)
        raise spec.refuse("waveguide", f'missing. Add it, as in waveguide = "{guide.name if guide else "WR-90"}".')
    if not spec.require.return_loss:
        raise spec.refuse("require.return_loss", 'missing. Add it under [require], as in return_loss = "20 dB".')
    if not _NARROWEST <= (fraction := spec.band.width / spec.band.centre) <= _WIDEST:
        limits = f"design takes {100 * _NARROWEST:g} to {100 * _WIDEST:g} %"
        raise spec.refuse("passband", f"is {100 * fraction:.2g} % wide, and {limits}. Check its edges and units.")
    for zero in spec.zeros:
        if not spec.waveguide.cutoff < zero < spec.waveguide.second_cutoff:
            message = f"{show_frequency(zero)} is outside the single-mode range of {spec.waveguide.name}."
            raise spec.refuse("zeros", f"{message} Check its unit.")
    count = len(spec.zeros) + 2 * len(spec.equaliser_zeros)
    if spec.order and 0 < count <= 2 and spec.order < count + 2:
        raise spec.refuse("order", f"too low for these zeros to be built. Raise it to {count + 2}.")
    beyond_reach = {
        "matrix": (spec.matrix, "design makes its own target"),
        "build.corner_radius": (spec.build.corner_radius, "design simulates only square corners"),
        "require.insertion_loss": (spec.require.insertion_loss, "design simulates without loss and cannot judge it"),
    }
    for field, (given, reason) in beyond_reach.items():
        if given:
            raise spec.refuse(field, f"{reason}. Remove this key.")
