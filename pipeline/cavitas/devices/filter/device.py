"""A filter as a device. Port 1 is the input, and port 2 the output."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import ClassVar

from cavitas.devices.choice import Choice, passband_doubts
from cavitas.devices.device import Device
from cavitas.devices.filter.candidates import IN_LINE
from cavitas.devices.filter.cavities import cavity_layout, described
from cavitas.devices.filter.choosing import choices, is_open, shorter_with_zeros
from cavitas.errors import InputError
from cavitas.geometry.layout import Layout
from cavitas.network.matrix import CouplingMatrix
from cavitas.spec.lossy import LossySpec
from cavitas.spec.requirements import Requirement
from cavitas.spec.units import show_frequency
from cavitas.synthesis.lossy.load import into_own_load
from cavitas.synthesis.lossy.methods import lossy_target
from cavitas.synthesis.target import Target

_MUCH_WIDER = 1.3


class Filter(LossySpec, Device):
    """A two-port filter: cavities in line, cavities with triplets and quadruplets, or a corrugated low-pass."""

    KIND = "filter"
    COUNTERPARTS: ClassVar = {"nulls": "zeros", "sections": "order"}
    FOR_MORE_WIDTH = (
        ' Only structure = "corrugated" passes more, and it stops nothing between cut-off and the passband.'
    )

    def requirements(self) -> list[Requirement]:
        view = partial(into_own_load, self) if self.load else None
        listed = super().requirements()
        return [replace(one, needs_loss=one.needs_loss or self.relies_on_loss, view=view) for one in listed]

    def check_keys(self) -> None:
        super().check_keys()
        if self.build.structure == "corrugated" and (self.decided_by or not self.waveguide):
            remedy = f"Remove {self.decided_by}." if self.decided_by else 'Add one, as in waveguide = "WR-90".'
            raise ValueError(f"build.structure: a corrugated filter is sized from its masks and its guide. {remedy}")

    def target(self, *, exact: bool = False, lossless: bool = False) -> Target:
        return lossy_target(self) if self.method else super().target(exact=exact, lossless=lossless)

    def synthesised(self, exact: bool) -> Target:
        """Synthesise a Chebyshev filter, unless the spec leaves the choice to `design` and that is another part."""
        if self.build.structure == "corrugated":
            return _first_choice(self).target
        if exact and not self.build.max_length:
            with suppress(InputError):
                return super().synthesised(exact)
        if self.waveguide and self.require.return_loss and is_open(self):
            with suppress(InputError):
                if (choice := _first_choice(self)).family != IN_LINE:
                    return choice.target
        return super().synthesised(exact)

    @property
    def follows_matrix(self) -> bool:
        """Whether the target is itself a requirement. Tuning would undo a shape that was made for loss or a load."""
        return bool(self.method) or super().follows_matrix

    @property
    def bandwidths(self) -> tuple[float, float]:
        low_pass = all(mask.band.low > self.band.high for mask in self.require.rejection)
        may_be_corrugated = low_pass and is_open(self) and self.require.rejection and not self.build.structure
        return (0, math.inf) if may_be_corrugated or self.build.structure == "corrugated" else self.BANDWIDTHS

    def refuse_other_forms(self) -> None:
        """Refuse nothing here: which matrices can be built shows only in their couplings."""

    def choices(self) -> Iterator[Choice]:
        if not self.decided_by:
            return choices(self)
        target, layout = cavity_layout(self, self.lossless_target())
        doubts = () if self.method else passband_doubts(self, target)
        return iter([Choice(self, Target(target), layout, len(target.resonators), described(target), doubts=doubts)])

    def layout(self) -> tuple[CouplingMatrix, Layout]:
        choice = _first_choice(self)
        return choice.target.matrix, choice.layout

    def advice_on(self, choice: Choice) -> list[str]:
        notes, width = [], choice.target.matrix.bandwidth_hz
        if width > _MUCH_WIDER * self.band.width and not self.decided_by:
            shown = show_frequency(float(f"{width:.3g}"))
            notes.append(f"the filter is about {shown} wide, to keep its loss and delay: add masks if that is too much")
        return [*notes, *filter(None, [shorter_with_zeros(choice, self.widened())])]


@lru_cache(maxsize=4)
def _first_choice(spec: Filter) -> Choice:
    return next(spec.choices())
