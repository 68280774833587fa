"""What a fit can take: the size of the target, and the points of the sweep."""

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.errors import InputError
from cavitas.extraction.band import resonant_band
from cavitas.extraction.channels import channels_of, entry_scales
from cavitas.extraction.sweep import Sweep
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.reading import Reading
from cavitas.spec.units import show_band

MAX_RESONATORS, MAX_PORTS = 96, 32
_LARGEST_S = 10
_SKIRTS = 1.5  # half widths of a channel


def refuse_beyond_limits(reading: Reading, target: CouplingMatrix) -> None:
    """Refuse a target that is too large, or that has other ports than the reading."""
    count = len(target.resonators)
    if not 0 < count <= MAX_RESONATORS or target.ports > MAX_PORTS:
        raise InputError(
            f"{reading.source}: the target has {count} resonators and {target.ports} ports, and tune takes 1 to "
            f"{MAX_RESONATORS} and up to {MAX_PORTS}. Tune a part of that size."
        )
    if reading.ports != target.ports:
        raise InputError(
            f"{reading.source}: the file has {reading.ports} port{'s' * (reading.ports > 1)}, and the target has "
            f"{target.ports}. Give a file of every port, or two-port files with --ports for each."
        )


def band_to_fit(reading: Reading, target: CouplingMatrix) -> tuple[Reals, Complexes]:
    """Pick the frequencies and data to fit, and refuse too few points or impossible values."""
    low = max([0, *(block.span[0] for block in target.blocks)])
    high = min([np.inf, *(block.span[1] for block in target.blocks)])
    inside = (reading.frequency > low) & (reading.frequency < high)
    frequency, s = reading.frequency[inside], reading.s[inside]
    needed = 3 * len(target.resonators) + 8
    if len(frequency) >= needed:
        w = target.lowpass(frequency)
        band = resonant_band(w, Sweep.of(frequency, s, reading.measured))
        if channels := channels_of(target):
            # Further out, a real junction is no longer like the model's.
            band &= abs(w) <= 1 + _SKIRTS * entry_scales(target, [(own[0], own[0]) for own in channels]).max()
        # A coarse sweep needs its skirts too.
        band[np.argsort(abs(w))[:needed]] |= band.sum() >= needed / 2
        frequency, s = frequency[band], s[band]
    if len(frequency) < needed:
        near = show_band(*target.frequency([-3, 3]))
        raise InputError(
            f"{reading.source}: only {len(frequency)} points lie near the passband, and the fit needs {needed}. "
            f"Sweep {near} in 201 points or more."
        )
    if not 1e-6 < (largest := abs(s).max()) < _LARGEST_S:
        raise InputError(
            f"{reading.source}: the largest |S| near the passband is {largest:.3g}, which no passive part gives. "
            "Check the calibration, and that the file's format line matches its columns."
        )
    return frequency, s
