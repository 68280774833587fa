"""The `status` function: the progress of a design or a batch, seen from another terminal."""

from pathlib import Path
from typing import Any

from cavitas.commands.batches.manifest import MANIFEST, design_status, read_manifest
from cavitas.commands.folders.guard import purpose_of
from cavitas.errors import InputError
from cavitas.files import PathLike, read_json
from cavitas.reports.status import Status, read_status, vacuum_note


def status(folder: PathLike) -> dict[str, Any]:
    """Read the state and progress of a design or a batch.

    It only reads, so it cannot disturb a command that is running.

    Args:
        folder: The output folder of `design`, `curves` or `batch`.

    Returns:
        The fields of the folder's status.json, such as "state", "stage", "margin" (in "margin_unit") and
            "seconds_left", and under "designs" a list of the same for each design, with its "name".

    Raises:
        InputError: The folder holds no design or batch, or a file that is needed is damaged.
    """
    path = Path(folder)
    if (purpose := purpose_of(path)) not in ("design", "curves", "batch"):
        raise InputError(f"{folder}: holds no design or batch. Give the --out folder of one.")
    whole = read_status(path) or _without_status_file(path)
    if purpose != "batch":
        whole = _warned(whole, path)
        return whole | {"designs": [{"name": path.resolve().name} | whole]}
    designs = [
        {"name": entry.name} | _warned(design_status(path, entry), path / entry.name)
        for entry in read_manifest(path).designs
    ]
    if whole["state"] != "running":
        designs = [row | {"state": "interrupted"} if row["state"] == "running" else row for row in designs]
    return whole | {"designs": designs}


def _warned(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    note = vacuum_note(folder) if fields["state"] in ("met", "not met") else ""
    return fields if note in fields["message"] else fields | {"message": f"{note}. {fields['message']}".strip()}


def _without_status_file(folder: Path) -> dict[str, Any]:
    if (folder / "result.json").is_file():
        result = read_json(folder / "result.json")
        state = "failed" if result.get("failure") else "met" if result.get("met") else "not met"
        state = "stopped" if state == "not met" and result.get("stopped") else state
        state = "done" if "curves" in result else state
        return vars(Status(state, "done", result.get("full_runs", 0), message=str(result.get("failure", ""))))
    begun = (folder / "matrix.json").exists() or (folder / MANIFEST).exists()
    return vars(Status("interrupted" if begun else "waiting"))
