"""Any S-parameter file, or a scikit-rf Network, as a Reading."""

import io
import os
from typing import TYPE_CHECKING

import numpy as np

from cavitas.errors import InputError
from cavitas.files import PathLike, read_text
from cavitas.networks.reading import Reading

if TYPE_CHECKING:
    import skrf


def read_network(source: "PathLike | skrf.Network", *, need_phase: bool = True) -> Reading:
    from skrf.io.touchstone import Touchstone

    if isinstance(source, str | os.PathLike):
        name = str(source)
        text = io.StringIO(read_text(source, limit_mb=256))
        text.name = name
        try:
            frequency, s = Touchstone(text).get_sparameter_arrays()
        except ValueError:
            raise InputError(f"{name}: not a Touchstone file. Export it again.") from None
    else:
        name, frequency, s = source.name or "network", source.f, source.s
    return Reading(name, frequency, s, np.asarray((s != 0).any(axis=0)))
