"""The `check` function: S-parameter files judged against as much of a spec as they cover."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import numpy as np
import skrf

from cavitas.commands.checking.data import Ports, placed
from cavitas.commands.checking.notes import condition_notes, impedance_notes, unseen_notes
from cavitas.commands.checking.result import Checked, Plotted, require_complete
from cavitas.devices.device import Device
from cavitas.devices.table import parse_any_spec
from cavitas.errors import InputError
from cavitas.files import PathLike
from cavitas.network.coverage import Covered, both_ways, judge_covered, needs_phase
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.names import listed
from cavitas.network.reader import read_network
from cavitas.network.reading import Reading
from cavitas.network.segments import points_in, swept_parts
from cavitas.progress import Progress, silent
from cavitas.spec.base import BaseSpec
from cavitas.spec.fields import Band
from cavitas.spec.given import SpecLike, spec_text
from cavitas.spec.requirements import MagnitudeError, Requirement
from cavitas.spec.verdict import Verdict

_LOSSLESS = 0.01  # in power


def check(
    network: PathLike | skrf.Network | Sequence[PathLike | skrf.Network],
    spec: SpecLike,
    *,
    ports: Ports = (),
    partial: bool = False,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Checked:
    """Judge measured or simulated S-parameters against each requirement of a spec file, as far as they cover it.

    With no requirements, a spec that fixes the response, as by `matrix`, is judged by the magnitude error from it.

    Args:
        network: The path of a Touchstone or CSV file, or a network. A multiport may come as a list of several.
        spec: The path of the spec file, or a dictionary of its keys.
        ports: For each file, the device's ports that it holds, counted from 1, like (1, 3) or "1,3". Left out, the
            files' names tell.
        partial: Accept data that pass but cover only some of the spec.
        out: A folder for result.json, the data, spec.toml, check.png and report.html. It must be new, empty or one
            that `check` made. It is written even where the want of `partial` then raises an error.
        progress: Called with each note.

    Returns:
        A verdict, with `met`, the `checks` of what was judged, a phrase in `unjudged` for each thing that was not, and
            `notes`. One that is not met raises nothing.

    Raises:
        InputError: A file or the folder cannot be used, the spec requires nothing, or the data cover none of it; or,
            without `partial`, they pass but lack ports, bands, points or phase that a requirement needs.
    """
    text, source = spec_text(spec)
    wanted = parse_any_spec(text, source)
    sources = list(network) if isinstance(network, list | tuple) else [network]
    reading, required = _data_and_requirements(sources, ports, wanted)
    found = judge_covered(reading, required)
    notes = [*wanted.warnings, *reading.notes, *impedance_notes(reading, wanted), *unseen_notes(wanted, found)]
    notes += condition_notes(reading, wanted, required, found) if found.checks else []
    for note in notes:
        progress(f"note: {note}")
    if not found.checks:
        _refuse_uncovered(reading, required, found)
    plotted = Plotted.of(reading, required, text)
    verdict = Checked(wanted.with_settled(found), found.unjudged, reading.source, tuple(notes), _plotted=plotted)
    if out is not None:
        from cavitas.commands.folders.checking import write_check  # which needs matplotlib, and that is slow to load

        write_check(out, verdict, reading, required, text, [*sources, spec, *wanted.files.values()])
    if not partial:
        require_complete(verdict)
    return verdict


def _data_and_requirements(
    sources: Sequence[PathLike | skrf.Network], ports: Ports, spec: BaseSpec
) -> tuple[Reading, list[Requirement]]:
    """Read each source, place them all on the part's ports, and list what is required of them."""
    required = spec.stated_requirements()
    if not required and not (isinstance(spec, Device) and spec.follows_matrix):
        what = "above the guide's cut-off " * bool(spec.with_settled(Verdict(())))
        raise spec.refuse("require", f'nothing {what}is required. Add [require] with, say, return_loss = "20 dB".')
    readings = [read_network(source, need_phase=False) for source in sources]
    if not required and isinstance(spec, Device):
        matrix = spec.target().matrix
        reading = placed(readings, ports, matrix.ports, spec.ports.loads)
        return reading, [_like_matrix(reading, matrix, spec.band)]
    reading = placed(readings, ports, spec.ports.count, spec.ports.loads)
    if not reading.has_phase and any(map(needs_phase, required)):
        # The parameters that do have a phase may be all that the spec needs.
        with suppress(InputError):
            phased = placed([read_network(source) for source in sources], ports, spec.ports.count, spec.ports.loads)
            reading = reading if judge_covered(phased, required).unjudged else phased
    return reading, required


def _like_matrix(reading: Reading, matrix: CouplingMatrix, band: Band) -> Requirement:
    """Require the magnitudes of a matrix, without its loss if the data are lossless."""
    power = (abs(both_ways(reading).s[points_in(reading.frequency, band)]) ** 2).sum(axis=1)
    known = power[~np.isnan(power)]
    if known.size and abs(known - 1).max() < _LOSSLESS:
        matrix = matrix.with_losses(0 * matrix.losses)
    return MagnitudeError.of(band, matrix.response)


def _refuse_uncovered(reading: Reading, required: Sequence[Requirement], found: Covered) -> NoReturn:
    if not any(swept_parts(reading.frequency, one.band)[0] for one in required):
        reading.require_band(min(one.band.low for one in required), max(one.band.high for one in required))
    raise InputError(
        f"{reading.source}: covers nothing of the spec: it cannot decide {listed(list(found.unjudged))}. "
        "Measure that, or check that file and spec belong together."
    )
