"""The `report` function: the HTML page for a folder that an earlier command wrote."""

from pathlib import Path

from cavitas.files import PathLike
from cavitas.reports.page.page import write_report


def report(folder: PathLike) -> Path:
    """Write report.html in an output folder.

    It reads only that folder and runs no solver. The work there may be unfinished, or still running.

    Args:
        folder: The output folder of `design`, `curves`, `synth`, `check`, `tune` or `batch`.

    Returns:
        The path of the page.

    Raises:
        InputError: The folder holds no results of cavitas, or the page cannot be written or would replace another's.
    """
    return write_report(Path(folder))
