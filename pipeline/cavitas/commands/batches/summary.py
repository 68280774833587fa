"""summary.csv: one row for each design."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cavitas.commands.batches.manifest import BatchEntry, design_status
from cavitas.commands.batches.plan import SUMMARY
from cavitas.errors import InputError
from cavitas.files import read_json, write_bytes
from cavitas.progress import Progress, silent
from cavitas.reports.damage import SPARE_SUMMARY
from cavitas.reports.status import EXIT_CODES

_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n")
_WHOLE = dict.fromkeys(("exit_code", "order", "full_runs"), "Int64")


def labels(entry: BatchEntry) -> dict[str, Any]:
    """Give the columns that identify a design: its name, its spec and its varied values."""
    return {"name": entry.name, "spec": entry.spec} | {f"vary {key}": value for key, value in entry.vary.items()}


def write_summary(folder: Path, entries: Sequence[BatchEntry], progress: Progress = silent) -> pd.DataFrame:
    """Write summary.csv, and return its table. A file that cannot be written is only noted: the designs stand."""
    table = pd.DataFrame([_row(folder, entry) for entry in entries]).astype(_WHOLE)
    # Line ends of both kinds, so that a name with either in it is quoted.
    text = table.map(_as_text).astype(_WHOLE).to_csv(index=False, float_format="%.6g", lineterminator="\r\n")
    content, spare = text.encode(errors="backslashreplace"), folder / SPARE_SUMMARY
    try:
        write_bytes(folder / SUMMARY, content)
    except InputError as error:
        # As when a spreadsheet on Windows holds it open.
        where = "`cavitas status` shows the results"
        with suppress(InputError):
            write_bytes(spare, content)
            where = f"The table is in {spare}"
        progress(f"note: {str(error).rpartition('). ')[0]}), and may be open in a spreadsheet. {where}.")
    else:
        with suppress(OSError):
            spare.unlink()
    return table


def _row(folder: Path, entry: BatchEntry) -> dict[str, Any]:
    """Build a design's row. Its results come from result.json alone, so that they describe files that exist."""
    result: dict[str, Any] = {}
    if entry.state in ("met", "not met", "stopped", "failed", "bad input"):
        with suppress(InputError):
            result = read_json(folder / entry.name / "result.json")
    if entry.state in ("failed", "bad input") and result.get("failure") != entry.message:
        result = {}  # that of an earlier command
    checks = result.get("checks", [])
    tightest: dict[str, Any] = min(checks, key=lambda check: (check["met"], check["margin"]), default={})
    return labels(entry) | {
        "state": entry.state,
        "met": entry.state == "met",
        "exit_code": None if entry.state in ("waiting", "running") else EXIT_CODES[entry.state],
        "order": result.get("order"),
        "full_runs": result.get("full_runs"),
        "return_loss": min((check["achieved"] for check in checks if check["name"] == "return_loss"), default=None),
        "margin": tightest.get("margin"),
        "margin_unit": tightest.get("unit", ""),
        "limiting_check": tightest.get("name", ""),
        "seconds": design_status(folder, entry)["seconds"] or None,
        "message": entry.message,
    }


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that starts like a formula, so that a spreadsheet does not run it."""
    if isinstance(cell, str) and (cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)):
        return f"'{cell}"
    return cell
