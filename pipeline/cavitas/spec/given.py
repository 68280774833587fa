"""A spec as a function is given it, by its path or as a dictionary, turned into TOML text."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from cavitas.errors import InputError
from cavitas.files import PathLike, read_text
from cavitas.nesting import DEEPEST, TOML
from cavitas.text import printable

SpecLike = PathLike | Mapping[str, Any]

_NO_TEXT = re.compile("[\0-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def spec_text(spec: SpecLike, name: str = "spec") -> tuple[str, str]:
    """Give a spec's TOML text, and the source that its errors start with: its path, or `name` for a dictionary.

    The files that a spec names lie beside its source, which for a dictionary is the working folder.
    """
    if isinstance(spec, str | os.PathLike):
        return read_text(spec), os.fspath(spec)
    if not isinstance(spec, Mapping):
        raise InputError(f"{name}: a {type(spec).__name__} is no spec. Give the path of a TOML file, or a dictionary.")
    return tomlkit.dumps(_plain(spec, name)), name


def _plain(spec: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Copy a dictionary into the types that TOML has. A key whose value is None is left out."""
    counter = count()

    def copy(value: Any, field: str, depth: int) -> Any:
        def refuse(message: str) -> InputError:
            return InputError(": ".join(filter(None, [name, printable(field[:100]), message])))

        if depth > DEEPEST:
            raise refuse(f"nested deeper than the limit of {DEEPEST} levels. Check that it does not hold itself.")
        if next(counter) > TOML.items:
            raise refuse(f"more than the limit of {TOML.items:,} items. Shorten the list.")
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, Mapping):
            for key in value:
                if not isinstance(key, str) or _NO_TEXT.search(key):
                    raise refuse(f"the key {key!r:.60} is no name. Write it as in a spec file.")
            given = ((str(key), item) for key, item in value.items() if item is not None)
            return {key: copy(item, f"{field}.{key}" if field else key, depth + 1) for key, item in given}
        if isinstance(value, Sequence | np.ndarray) and not isinstance(value, str | bytes | bytearray):
            return [copy(item, f"{field}[{number}]", depth + 1) for number, item in enumerate(value, 1)]
        try:
            return _single(value)
        except (ValueError, OverflowError) as error:
            raise refuse(str(error)) from None

    return copy(spec, "", 0)


def _single(value: Any) -> str | bool | int | float:
    """Convert a value that is no list or table. A ValueError says why it cannot stand in a spec."""
    if isinstance(value, os.PathLike):
        value = Path(value).absolute().as_posix()  # so that spec.toml finds it from any folder
    if isinstance(value, str):
        if len(value) > TOML.letters:
            raise ValueError(f"longer than the limit of {TOML.letters:,} characters. Shorten it.")
        if _NO_TEXT.search(value):
            raise ValueError(f"{value!r:.60} holds a control character. Remove it.")
        return str.__str__(value)  # an enum's value, and not its name
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        if abs(int(value)) >= 2**63:
            raise ValueError("the number is too large. Check it.")
        return int(value)
    if isinstance(value, np.floating):
        return float(np.format_float_scientific(value))  # a float32 of 0.1 stays 0.1
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, np.timedelta64):
        return float(value)
    what = "None" if value is None else f"a value of type {type(value).__name__}"
    raise ValueError(f"{what} cannot stand in a spec. Give text, a real number, a list or a dictionary.")
