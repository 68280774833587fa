"""Sweeps, which turn one spec into a spec for each combination of values."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cavitas.errors import InputError
from cavitas.files import TYPOGRAPHY
from cavitas.nesting import DEEPEST, TOML
from cavitas.spec.reader import load_toml

Variations = Mapping[str, Iterable[object]] | Sequence[str]

_MOST_DESIGNS = 10_000
_KEY = re.compile(r"[\w-]+(\[[1-9]\d{0,3}\])*(\.[\w-]+(\[[1-9]\d{0,3}\])*)*", re.ASCII)
_USAGE = 'Write it like order=4,5,6 or "require.return_loss=20 dB,23 dB".'


def combinations(sweep: Variations) -> list[dict[str, str]]:
    """List every combination of a sweep's values, each value as text. An empty sweep gives one empty combination."""
    if isinstance(sweep, Mapping):
        axes = [
            (
                key,
                [*map(_text, given)]
                if isinstance(given, Iterable) and not isinstance(given, str)
                else _split(_text(given)),
            )
            for key, given in sweep.items()
        ]
    else:
        parts = [item.translate(TYPOGRAPHY).partition("=") for item in ([sweep] if isinstance(sweep, str) else sweep)]
        axes = [(key.strip(), _split(values)) for key, _, values in parts]
    keys = [key for key, _ in axes]
    for key, values in axes:
        if not _KEY.fullmatch(key):
            raise InputError(f"--vary: {key[:60]!r} is no key of a spec. {_USAGE}")
        if not values or not all(values):
            raise InputError(f"--vary {key}: a value is missing. {_USAGE}")
        if fault := next(filter(None, (TOML.fault(f"{key.replace('[', '.')} = {value}") for value in values)), None):
            raise InputError(f"--vary {key[:60]}: {fault.partition(': ')[2]}")
        if keys.count(key) > 1:
            raise InputError(f"--vary {key}: given twice. List all its values in one.")
        # As in 1,5 mm: a sweep of 1 and of 5 mm, or one value with a decimal comma.
        kinds = {(type(_value(value)), value[0].isdigit()) for value in values}
        if (str, True) in kinds and kinds & {(int, True), (float, True)}:
            raise InputError(f"--vary {key}: only some values have a unit. Give each its own, with . for decimals.")
    if (count := math.prod(len(values) for _, values in axes)) > _MOST_DESIGNS:
        raise InputError(f"--vary: {count} designs is over the limit of {_MOST_DESIGNS}. Split the sweep.")
    chosen = itertools.product(*(dict.fromkeys(values) for _, values in axes))
    return [dict(zip(keys, values, strict=True)) for values in chosen]


def set_key(document: Any, key: str, value: str) -> None:
    """Set a key like require.rejection[2].at_least in a TOML document, counting items from 1.

    A ValueError says why the key cannot be set.
    """
    steps = [name or int(number) - 1 for name, number in re.findall(r"([\w-]+)|\[(\d+)\]", key)]
    for depth, step in enumerate(steps, 1):
        if isinstance(step, int) and not (isinstance(document, list) and step < len(document)):
            raise ValueError(f"the spec has no item {step + 1} there. Add it to the spec, or vary the whole list.")
        if isinstance(step, str) and not isinstance(document, dict):
            raise ValueError(f"the spec has no table there to hold {step}. Name a list's item like rejection[1].")
        if depth == len(steps):
            document[step] = _value(value)
        else:
            if isinstance(step, str) and step not in document:
                document[step] = {}
            document = document[step]


def _split(text: str) -> list[str]:
    """Split text at the commas outside brackets and quotes. A quote after a digit means inches."""
    items, depth, start = [], 0, 0
    for token in re.finditer(r"""(?<!\d)"[^"]*"|'[^']*'|[][{},]""", text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > DEEPEST:
            break
        if token[0] == "," and depth == 0:
            items.append(text[start : token.start()].strip())
            start = token.end()
    if depth:
        raise InputError(f"--vary: the brackets in {text[:60]!r} do not match. Write a band like [9.9GHz,10.1GHz].")
    return [*items, text[start:].strip()]


def _value(text: str) -> Any:
    """Parse a TOML value, in which text may go without its quotes."""
    with suppress(ValueError):
        return load_toml(f"value = {text}")["value"]
    if text.startswith("[") and text.endswith("]"):
        return [_value(item) for item in _split(text[1:-1])]
    if text.startswith("{") and text.endswith("}"):
        pairs = [item.partition("=") for item in _split(text[1:-1])]
        return {key.strip(): _value(value.strip()) for key, _, value in pairs}
    return text


def _text(value: object, depth: int = 0) -> str:
    if depth > DEEPEST:
        raise InputError(f"--vary: a value is nested deeper than the limit of {DEEPEST} levels. {_USAGE}")
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}={_text(item, depth + 1)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(_text(item, depth + 1) for item in value)}]"
    return str(value).lower() if isinstance(value, bool) else str(value).strip()
