"""The record, in a folder's marker, of the files that its command wrote and of their sizes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cavitas.errors import InputError
from cavitas.files import MARKER, noting_writes, write_json
from cavitas.reports.damage import PAGE, SPARE_SUMMARY, recorded_sizes

# A user or a later command may save these again, shorter. A JSON file shows by itself whether it is whole.
_ANY_SIZE = ("spec.toml", "summary.csv", PAGE, "*.json")


@contextmanager
def recording(folder: Path, marker: dict[str, Any]) -> Iterator[None]:
    """Write the marker, and add to it at the end the files that the block wrote.

    A block that fails leaves no record, unless it was going through finished work: then it brings that up to date.
    """
    before = recorded_sizes(folder)
    present = {name for name in before if os.path.lexists(folder / name)}
    written: set[Path] = set()

    def record(kept: dict[str, int]) -> None:
        # A file that went while the block ran was removed on purpose.
        sizes = {name: size for name, size in kept.items() if name not in present or os.path.lexists(folder / name)}
        with suppress(InputError):  # on a full disk, the results stand without it
            write_json(folder / MARKER, marker | {"files": dict(sorted((sizes | _sizes(folder, written)).items()))})

    write_json(folder / MARKER, marker)
    try:
        with noting_writes(written.add):
            yield
    except BaseException:
        if before:
            record(before)
        raise
    record({})


def _sizes(folder: Path, written: set[Path]) -> dict[str, int]:
    sizes = {}
    for path in tuple(written):
        with suppress(ValueError, OSError):  # it lies elsewhere, or was removed again
            inner = path.relative_to(folder)
            nested_page = path.name == PAGE and len(inner.parts) > 1
            if inner.parts[0] != "jobs" and path.name not in (MARKER, SPARE_SUMMARY) and not nested_page:
                sizes[inner.as_posix()] = path.stat().st_size * (not any(map(path.match, _ANY_SIZE)))
    return sizes
