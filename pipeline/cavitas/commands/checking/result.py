"""The result of `check`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cavitas.errors import InputError
from cavitas.network.coverage import Covered, both_ways, needs_phase
from cavitas.network.names import listed
from cavitas.network.reading import Reading
from cavitas.reports.check_curves import curves_of
from cavitas.spec.requirements import Requirement


@dataclass(frozen=True, eq=False)
class Plotted:
    """What a check's plots show. It holds no requirement, as those cannot all be pickled."""

    data: Reading
    loaded: Reading | None
    figures: list[dict[str, Any]]  # the curves of those that are no mask
    spec_text: str

    @classmethod
    def of(cls, reading: Reading, required: Sequence[Requirement], spec_text: str) -> Self:
        figures = [curve.as_dict() for curve in curves_of(reading, required)]
        return cls(reading, into_load(reading, required), figures, spec_text)


@dataclass(frozen=True)
class Checked(Covered):
    """The verdict on what some data cover of a spec.

    Attributes:
        source: The names of the files.
        notes: Remarks on how the data were read, and on the spec's other conditions.
    """

    source: str = ""
    notes: tuple[str, ...] = ()
    _plotted: Plotted = field(kw_only=True, repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"source": self.source, "notes": list(self.notes)}

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import check_html

        return check_html(self, **vars(self._plotted))


def into_load(reading: Reading, required: Sequence[Requirement]) -> Reading | None:
    """Compute the response into the spec's load, if it has one, since that is what its masks are for."""
    view = next((one.view for one in required if one.view and needs_phase(one)), None)
    if view is None:
        return None
    s = view(both_ways(reading))
    return replace(reading, s=np.nan_to_num(s), measured=np.asarray(~np.isnan(s).all(axis=0)))


def require_complete(verdict: Checked) -> None:
    """Refuse a verdict that passes but leaves something unjudged. A failure needs nothing more to stand."""
    if verdict.met and verdict.unjudged:
        raise InputError(
            f"{verdict.source}: passes as far as it goes, but cannot decide {listed(list(verdict.unjudged))}. "
            "Measure that too, or give --partial to accept what was judged."
        )
