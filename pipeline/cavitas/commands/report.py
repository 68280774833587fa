"""The `report` function: the HTML page for a folder that an earlier command wrote."""

from pathlib import Path

from cavitas.files import PathLike
from cavitas.progress import Progress, silent
from cavitas.reports.page.members import inner_runs
from cavitas.reports.page.page import write_report
from cavitas.reports.page.source import Source
from cavitas.reports.status import vacuum_note


def report(folder: PathLike, *, progress: Progress = silent) -> Path:
    """Write report.html in an output folder.

    It reads only that folder and runs no solver. The work there may be unfinished, or still running.

    Args:
        folder: The output folder of `design`, `curves`, `synth`, `check`, `tune` or `batch`.
        progress: Called with each warning, as of results that are gone or cut short. The page shows them too.

    Returns:
        The path of the page.

    Raises:
        InputError: The folder holds no results of cavitas, or the page cannot be written or would replace another's.
    """
    page, source = write_report(Path(folder)), Source(Path(folder))
    for one in (source, *(inner_runs(source) if source.purpose == "batch" else ())):
        if one.damage.is_serious:
            progress(f"note: {one.path} is damaged: {one.damage}")
    if warning := vacuum_note(source.path):
        progress(f"note: {warning}")
    return page
