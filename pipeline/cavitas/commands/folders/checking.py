"""The folder that `check` writes."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from cavitas.commands.checking.result import Checked, into_load
from cavitas.commands.folders.guard import (
    claim_folder,
    clear_results,
    refuse_edited_spec,
    users_spec,
    would_replace,
    write_spec,
)
from cavitas.errors import InputError
from cavitas.files import PathLike, write_json
from cavitas.network.reading import Reading
from cavitas.network.writer import NOMINAL_OHMS, write_network
from cavitas.reports.check_curves import curves_of
from cavitas.reports.check_plot import draw
from cavitas.reports.page.page import write_report
from cavitas.spec.requirements import Requirement

_RESULTS = re.compile(r"(result|curves)\.json|check\.png|report\.html|(data|loaded)\.s\d+p")


def write_check(
    out: PathLike,
    verdict: Checked,
    reading: Reading,
    required: Sequence[Requirement],
    spec_text: str,
    inputs: Iterable[object],
) -> None:
    """Claim a folder, and write a verdict with its data, picture and page. None of the `inputs` is replaced."""
    for path in (Path(source) for source in inputs if isinstance(source, str | os.PathLike)):
        if would_replace(Path(out), _RESULTS, path):
            raise InputError(f"{path}: the results in {out} would replace it. Choose another output folder.")
    curves, loaded = curves_of(reading, required), into_load(reading, required)
    with claim_folder(out, "check") as folder:
        refuse_edited_spec(folder, spec_text)
        clear_results(folder, _RESULTS, "result.json")
        # A spec.toml that is the user's must not later be mistaken for ours.
        write_spec(folder, spec_text if users_spec(folder) is None else None, spare_users=True)
        remarks = ". What was not measured is zero" + ". There is no phase" * (not reading.has_phase)
        ohms = reading.ohms[0] if len(reading.ohms) == 1 and reading.ohms[0] > 0 else NOMINAL_OHMS
        for stem, what, data in (("data", "that were judged", reading), ("loaded", "into the spec's load", loaded)):
            if data:
                path = folder / f"{stem}.s{data.ports}p"
                write_network(path, data.frequency, data.s, f"The data {what}{remarks}", ohms)
        write_json(folder / "curves.json", {"curves": [curve.as_dict() for curve in curves]})
        title = verdict.source + ", into the spec's load" * bool(loaded)
        draw(folder / "check.png", title, verdict, loaded or reading, required, curves)
        write_json(folder / "result.json", verdict.as_dict())
        write_report(folder)
