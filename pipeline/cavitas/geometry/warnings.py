"""Warnings about a layout, beyond whether its response meets the spec: spurious modes and strained dimensions."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.measure import thinnest_feature
from cavitas.spec.model import Spec
from cavitas.spec.units import show_frequency

_LOADING = 0.03  # how far the windows may shift a mode from where the closed cavity has it


def spurious_modes(spec: Spec, layout: Layout) -> Iterator[str]:
    """Warn of the other TE10n modes of plain cavities that lie in or near a rejection mask.

    All further modes lie above the cut-off of the guide's second mode.
    """
    by_size = defaultdict(list)
    # A multiplexer's cavities are sized for their own channels, and their modes are kept clear as those are chosen.
    for cavity in () if spec.channels else layout.cavities:
        if cavity.half_waves:
            by_size[cavity.half_waves].append(cavity.name)
    cutoff = layout.guide.cutoff
    for half_waves, names in by_size.items():
        for n in sorted(set(range(1, 9)) - {half_waves}):
            frequency = np.hypot(cutoff, n / half_waves * np.sqrt(spec.band.centre**2 - cutoff**2))
            for mask in spec.require.rejection:
                if mask.band.low * (1 - _LOADING) < frequency < mask.band.high * (1 + _LOADING):
                    where = show_frequency(float(f"{frequency:.3g}"))
                    yield f"the TE10{n} mode of {', '.join(names)} lies near {where}, at the {mask.band} mask"


def strained_dimensions(spec: Spec, layout: Layout, values: Dimensions) -> Iterator[str]:
    """Warn of dimensions at their limits, of collisions, and of a gap or wall under `min_feature`."""
    for d in layout.dimensions:
        if min(values[d.name] - d.low, d.high - values[d.name]) < 10**-layout.decimals:
            yield f"{d.name} is at its limit of {values[d.name]:g} mm"
    yield from layout.collisions(values)
    if (thinnest := thinnest_feature(layout.build(values))) < spec.build.min_feature - 10**-layout.decimals:
        yield f"the part has a gap or wall of {thinnest:.3g} mm, under min_feature"
