"""The `status` function: the progress of a design or a batch, seen from another terminal."""

from pathlib import Path
from typing import Any

from cavitas.commands.batches.manifest import MANIFEST, design_status, read_manifest
from cavitas.commands.folders.guard import purpose_of
from cavitas.errors import InputError
from cavitas.files import PathLike, read_json
from cavitas.reports.damage import Damage, damage_in
from cavitas.reports.status import Status, read_status, vacuum_note


def status(folder: PathLike) -> dict[str, Any]:
    """Read the state and progress of a design or a batch.

    It only reads, so it cannot disturb a command that is running.

    Args:
        folder: The output folder of `design`, `curves` or `batch`.

    Returns:
        The fields of the folder's status.json, such as "state", "stage", "margin" (in "margin_unit") and
            "seconds_left", and under "designs" a list of the same for each design, with its "name". The state
            is "damaged" if finished results are gone or cut short, and the "message" then names them and the remedy.

    Raises:
        InputError: The folder holds no design or batch, or its marker is damaged.
    """
    path = Path(folder)
    if (purpose := purpose_of(path)) not in ("design", "curves", "batch"):
        raise InputError(f"{folder}: holds no design or batch. Give the --out folder of one.")
    damage = damage_in(path, str(purpose))
    whole = read_status(path) or (vars(Status("damaged")) if damage.is_serious else _without_status_file(path))
    if purpose != "batch":
        whole = _with_damage(_warned(whole, path), damage)
        return whole | {"designs": [{"name": path.resolve().name} | whole]}
    entries = () if MANIFEST in damage.faults else read_manifest(path).designs
    designs = [{"name": entry.name} | _of_member(design_status(path, entry), path / entry.name) for entry in entries]
    if whole["state"] != "running":
        designs = [row | {"state": "interrupted"} if row["state"] == "running" else row for row in designs]
        if any(row["state"] == "damaged" for row in designs):
            whole |= {"state": "damaged"}
    return _with_damage(whole, damage) | {"designs": designs}


def _of_member(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    if fields["state"] not in ("met", "not met", "stopped"):
        return fields
    damage = damage_in(folder, "design", is_finished=fields["state"] != "stopped")
    return _with_damage(_warned(fields, folder), damage)


def _with_damage(fields: dict[str, Any], damage: Damage) -> dict[str, Any]:
    state = "damaged" if damage.is_serious else fields["state"]
    return fields | {"state": state, "message": f"{damage} {fields['message']}".strip()}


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
