"""A run folder's copy of its spec, which decides whether a command may carry on there."""

import tempfile
from pathlib import Path

import tomlkit

from cavitas.commands.folders.guard import purpose_of, refuse_edited_spec, write_spec
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.files import OWN_SPEC, TYPOGRAPHY, read_text, write_bytes
from cavitas.network.matrix_file import read_matrix, write_matrix
from cavitas.reports.status import read_status
from cavitas.solvers.jobs.job_folder import RECORD
from cavitas.spec.model import Spec
from cavitas.spec.reader import load_toml

_GIVEN = "given"


def editable(text: str) -> tomlkit.TOMLDocument:
    """Parse TOML into a document that keeps its comments when it is changed, or raise ValueError."""
    # tomlkit is slow, and gets only text that is valid and within the limits.
    try:
        load_toml(text)
    except ValueError:
        load_toml(text := text.translate(TYPOGRAPHY))
    return tomlkit.parse(text)


def keep_spec(folder: Path, spec: Spec, text: str) -> None:
    """Copy the spec and the files that it names into the run folder, unless that holds work on another spec.

    The spec's copy names the copies of those files.
    """
    given = _given_files(spec)
    require_same_spec(folder, spec, given)
    copy = text
    if given:
        document = editable(text)
        document.update({key: f"{_GIVEN}/{name}" for key, name in _copy_names(spec).items()})
        copy = document.as_string()
    refuse_edited_spec(folder, text, copy)
    for name, content in given.items():
        write_bytes(folder / _GIVEN / name, content)
    write_spec(folder, copy)


def require_same_spec(folder: Path, spec: Spec, given: dict[str, bytes] | None = None) -> None:
    """Refuse a folder that holds work on a different spec. Comments, spelling and the order of keys do not count."""
    if not _holds_work(folder):
        return
    own, remedy = folder / OWN_SPEC, f"Choose a new folder for {spec.source}."
    held = f"{folder}: holds the {'curves' if purpose_of(folder) == 'curves' else 'design'} of a different spec"
    if not own.exists() or _meaning(parse_spec(read_text(own), str(own))) != _meaning(spec):
        raise InputError(f"{held}. {remedy}")
    for name, content in (_given_files(spec) if given is None else given).items():
        if not (kept := folder / _GIVEN / name).is_file() or _data(kept.read_bytes()) != _data(content):
            key = next((key for key, copy in _copy_names(spec).items() if copy == name), "matrix")
            raise InputError(f"{held}: {getattr(spec, key)} has changed. {remedy}")


def _data(content: bytes) -> list[bytes]:
    """List a file's lines without Touchstone's comments, which differ between releases."""
    return [line for line in content.splitlines() if not line.startswith(b"!")]


def _holds_work(folder: Path) -> bool:
    """Tell whether a folder holds results. A spec that failed before it gave any may be mended in place."""
    if any((folder / name).exists() for name in ("sizing.csv", "history.csv", "result.json")):
        return True
    failed = (read_status(folder) or {}).get("state") in ("bad input", "failed")
    return not failed and any(folder.glob(f"jobs/*/{RECORD}"))


def _meaning(spec: Spec) -> dict[str, object]:
    return dict(spec) | _copy_names(spec)


def _copy_names(spec: Spec) -> dict[str, str]:
    """Map each key that names a file to the name of its copy."""
    return {key: key + (".json" if key in Spec.FILE_KEYS else path.suffix.lower()) for key, path in spec.files.items()}


def _given_files(spec: Spec) -> dict[str, bytes]:
    """Read the files that the spec names, in a canonical form so that the same content gives the same bytes."""
    names = _copy_names(spec)
    if "matrix" not in names:
        return {name: read_text(spec.beside(key), limit_mb=64).encode() for key, name in names.items()}
    with tempfile.TemporaryDirectory() as scratch:
        write_matrix(Path(scratch, names["matrix"]), read_matrix(spec.beside("matrix")))
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
