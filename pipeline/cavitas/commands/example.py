"""The `example` function: the specs that ship with the package."""

import re
import tomllib
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import overload

from cavitas.errors import InputError

_PACKAGE = Path(__file__).parents[1]


@overload
def example(name: None = None) -> list[str]: ...
@overload
def example(name: str) -> str: ...
def example(name: str | None = None) -> list[str] | str:
    """List the shipped specs, or read one.

    Args:
        name: The name of a spec, in any case, with or without ".toml".

    Returns:
        The TOML text of that spec, or without `name` the names of all.

    Raises:
        InputError: No spec has that name.
    """
    specs = _shipped()
    if name is None:
        return list(specs)
    if not (path := specs.get(name.lower().removesuffix(".toml"))):
        raise InputError(f"example: there is none called {name!r}. Choose from {', '.join(specs)}.")
    return path.read_text(encoding="utf-8")


def descriptions() -> Iterator[tuple[str, str, str]]:
    """Yield each shipped spec's name, its kind, and the first sentence of the comment at its top."""
    for name, path in _shipped().items():
        text = path.read_text(encoding="utf-8")
        comment = " ".join(line.lstrip("# ") for line in takewhile(lambda line: line[:1] == "#", text.splitlines()))
        yield name, tomllib.loads(text)["kind"], re.split(r"(?<=\.) (?=[A-Z])", comment)[0]


def _shipped() -> dict[str, Path]:
    # A wheel has them inside the package; a checkout has them at its top.
    folder = _PACKAGE / "geometries" if (_PACKAGE / "geometries").is_dir() else _PACKAGE.parents[1] / "geometries"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
