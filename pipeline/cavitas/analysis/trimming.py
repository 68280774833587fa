"""The tuning screws of a design: their depths, what a turn does, and the yield that they give."""

from collections.abc import Iterator

import numpy as np

from cavitas.analysis.record import ScrewSetting
from cavitas.analysis.service import InService
from cavitas.extraction.resonators import resonance
from cavitas.network.trimmers import SETTING
from cavitas.spec.threads import thread_of


def screw_settings(service: InService) -> Iterator[ScrewSetting]:
    """Describe each screw, with its slope at the design's depth. A turn in lowers its cavities."""
    fit, trimmers = service.simulated.fit, {one.name: one for one in service.trimmers}
    for screw in service.simulated.part.screws:
        assert fit
        one, matrix = trimmers[screw.name], fit.matrix
        ends = one.effect(one.depth + one.pitch * np.array([-SETTING, SETTING]))
        step = (ends[1] - ends[0]) / 2
        moved = matrix.moved(one.entries, step)
        shifts = [resonance(moved, i) - resonance(matrix, i) for i, j in one.entries if i == j]
        yield ScrewSetting(
            name=screw.name,
            thread=thread_of(screw.diameter, screw.pitch).name,
            depth_mm=screw.depth,
            turns=round(screw.depth / screw.pitch, 2),
            mhz_per_turn=round(float(f"{np.mean(shifts) / SETTING / 1e6:.3g}"), 2),
            coupling_per_turn=None
            if one.is_in_cavity
            else float(f"{step[0] / matrix.m[one.entries[0]].real / SETTING:.3g}"),
        )
