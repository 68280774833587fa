"""Claiming and clearing an output folder without touching anyone else's files."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cavitas.commands.folders.record import recording
from cavitas.errors import InputError
from cavitas.files import (
    DESIGN_FORMAT,
    FORMAT,
    MARKER,
    OWN_SPEC,
    PARTIAL_PREFIX,
    PathLike,
    read_json,
    read_object,
    read_text,
    write_text,
)

_LOCK = ".cavitas.lock"
_HARMLESS = {_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found"}


@contextmanager
def claim_folder(path: PathLike, purpose: str) -> Iterator[Path]:
    """Lock an output folder while the block runs. It must be new, empty or made earlier by the command `purpose`."""
    folder = Path(path)
    with ExitStack() as stack:
        try:
            # A path through a folder that is yet to be made, as in new/.., may still lead to an existing one.
            _refuse_foreign(folder if folder.exists() else Path(os.path.realpath(folder)), purpose)
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"{path}: another cavitas command is using this folder. Wait, or choose another."
            ) from None
        except OSError as error:
            raise InputError(f"{path}: cannot be the output folder ({error.strerror}). Choose another.") from None
        with recording(folder, {"format": DESIGN_FORMAT if purpose == "design" else FORMAT, "purpose": purpose}):
            yield folder


def purpose_of(folder: Path) -> object:
    """Read which command made the folder, or return None."""
    with suppress(OSError):
        if (folder / MARKER).is_file():
            return _marked_purpose(folder / MARKER)
    return None


def _marked_purpose(marker: Path) -> object:
    try:
        read_object(marker)
    except InputError:
        raise InputError(f"{marker}: is damaged. Restore it, or give the command again with a new folder.") from None
    return read_json(marker).get("purpose")


def would_replace(folder: Path, results: re.Pattern[str], path: PathLike) -> bool:
    """Tell whether `clear_results` would remove the file at `path`."""
    with suppress(ValueError):  # it lies elsewhere, or is no path
        return bool(results.fullmatch(Path(path).resolve().relative_to(folder.resolve()).as_posix()))
    return False


def clear_results(folder: Path, results: re.Pattern[str], verdict: str) -> None:
    """Remove the earlier results. The file `verdict` goes first, so that it never stands beside another run's."""
    for item in sorted([*folder.glob("*"), *folder.glob("*/*")], key=lambda item: item.name != verdict):
        try:
            if results.fullmatch(item.relative_to(folder).as_posix()):
                item.unlink()
        except OSError as error:
            raise InputError(f"{item}: cannot be replaced ({error.strerror}). Choose another folder.") from None


def users_spec(folder: Path) -> str | None:
    """Read spec.toml if the user wrote or edited it. One that is no text reads as empty."""
    own, shown = (_text(folder / name) for name in (OWN_SPEC, "spec.toml"))
    return None if shown == own else shown


def refuse_edited_spec(folder: Path, *allowed: str) -> None:
    """Refuse a folder whose spec.toml the user wrote or edited, unless its text is one of `allowed`."""
    if users_spec(folder) not in (None, *allowed):
        edited = folder / "spec.toml"
        raise InputError(f"{edited}: was edited, and would be replaced. Move it out, or choose another folder.")


def write_spec(folder: Path, text: str | None, *, spare_users: bool = False) -> None:
    """Write spec.toml and its hidden copy, or remove both. A kill between steps leaves nothing like a user's edit."""
    own, shown, users = folder / OWN_SPEC, folder / "spec.toml", users_spec(folder) is not None
    if not users and _text(shown) != text:
        shown.unlink(missing_ok=True)
    for path in (own,) if users and spare_users else (own, shown):
        if text is None:
            path.unlink(missing_ok=True)
        else:
            write_text(path, text)


def _text(path: Path) -> str | None:
    with suppress(InputError):
        return read_text(path) if path.exists() else None
    return ""


def _refuse_foreign(folder: Path, purpose: str) -> None:
    if (folder / MARKER).is_file():
        if (found := _marked_purpose(folder / MARKER)) != purpose:
            raise InputError(f"{folder}: holds the results of `cavitas {found}`. Choose a new or empty folder.")
    elif folder.exists():
        names = {item.name for item in folder.iterdir() if not item.name.startswith(PARTIAL_PREFIX)} - _HARMLESS
        if names:
            raise InputError(
                f"{folder}: holds files that cavitas did not write, such as {min(names)}. Choose a new or empty folder."
            )
