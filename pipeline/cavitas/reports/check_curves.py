"""The figures that are no mask on an S-parameter, such as insertion loss, as curves against frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cavitas.arrays import Reals
from cavitas.network.coverage import both_ways, narrowed, needs_phase
from cavitas.network.reading import Reading
from cavitas.network.segments import points_in
from cavitas.reports.page.charts import thinned
from cavitas.sparameters import SParameters
from cavitas.spec.requirements import Requirement

_MOST_POINTS = 1000


@dataclass(frozen=True, eq=False)
class CheckCurve:
    """A requirement's figure on its worst measured path, at the frequencies of its band that were swept."""

    requirement: Requirement
    frequency: Reals
    values: Reals

    def as_dict(self) -> dict[str, Any]:
        one = self.requirement
        limit = {"name": one.name, "required": one.required, "unit": one.unit, "band_hz": list(one.band)}
        return limit | {"frequency_hz": self.frequency.tolist(), "values": self.values.tolist()}


def curves_of(reading: Reading, requirements: Sequence[Requirement]) -> list[CheckCurve]:
    """Measure each requirement that is no mask, where the data cover it, as the judge does."""
    data, curves = both_ways(reading), []
    for wanted in requirements:
        inside = points_in(data.frequency, wanted.band)
        if wanted.traces or len(inside) < 2 or (needs_phase(wanted) and not reading.has_phase):
            continue
        if one := narrowed(wanted, data)[0]:
            margins = one.margins(SParameters(data.frequency[inside], data.s[inside])).min(axis=1)
            kept = thinned([-margins], _MOST_POINTS)
            curves.append(CheckCurve(wanted, data.frequency[inside][kept], np.asarray(one.achieved(margins[kept]))))
    return curves
