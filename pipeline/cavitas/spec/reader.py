"""Parsing of a spec's TOML text, and its validation as the kind that it names."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from cavitas.errors import InputError
from cavitas.files import TYPOGRAPHY
from cavitas.nesting import TOML
from cavitas.schema import nearest
from cavitas.spec.base import BaseSpec
from cavitas.spec.fields import keyword
from cavitas.spec.model import Spec

S = TypeVar("S", bound=BaseSpec)

_LONGEST = 100_000  # characters
_USUAL_REMEDY = 'Write key = value, with each quantity in quotes, like "9.9 GHz".'
# Keyed by the start of the parser's message. The parser notices an unclosed list only at the next item.
_REMEDIES = {
    "Unclosed array": "Put a comma between the items of a list and ] after the last, here or on the line before.",
    "Unclosed inline table": "Put a comma between the items of a { } table, and } after the last.",
    "Illegal character '\\n'": "Close the quotes.",
    "Unescaped": "Write a path with / in place of each backslash.",
    "Invalid hex value": "Write a path with / in place of each backslash.",
}


def spec_of(model: type[S], content: dict[str, Any], source: str, kinds: Iterable[type[BaseSpec]]) -> S:
    """Validate the keys of a spec as `model`, which is one of `kinds`."""
    # A key of another kind is no misspelling, so the key that is spelt most like it would mislead.
    for key in (key for key in content if key not in model.model_fields):
        if owner := next((other for other in kinds if key in other.model_fields), None):
            if issubclass(owner, Spec) and issubclass(model, Spec):
                raise InputError(f'{source}: {key}: applies only to kind = "{owner.KIND}". Remove it.')
            remedy = f"Use {own}." if (own := model.COUNTERPARTS.get(key)) else "Remove it."
            raise InputError(f'{source}: {key}: does not apply to kind = "{model.KIND}". {remedy}')
    return model.read(content, source)


class LimitError(ValueError):
    """TOML that is too large or too deeply nested to be parsed."""


def load_toml(text: str) -> dict[str, Any]:
    """Parse TOML that is within the limits on size and depth. Raise ValueError for any other text."""
    if len(text) > _LONGEST:
        raise LimitError(f"longer than the limit of {_LONGEST:,} characters. Check that it is the right file.")
    if fault := TOML.fault(text):
        raise LimitError(fault)
    return tomllib.loads(text)


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return load_toml(text)
    except ValueError:
        try:
            return load_toml(text.translate(TYPOGRAPHY))
        except ValueError as error:
            raise InputError(f"{source}: {_explain(error, text)}") from None


def kind_of(text: str, source: str, kinds: Mapping[str, type[S]]) -> tuple[type[S], dict[str, Any]]:
    """Parse TOML, and return the model among `kinds` that it names, with its keys.

    The kind decides which keys are valid, so a fault in it is reported first.
    """
    if "kind" not in (content := _parse_toml(text, source)):
        alike = [key for key in content if nearest(key.lower(), ["kind", "type"], cutoff=0.75)]
        if alike:
            raise InputError(f"{source}: {alike[0]}: unknown key. Did you mean kind?")
        raise InputError(f'{source}: kind: missing. Add it, as in kind = "{next(iter(kinds))}".')
    if (kind := keyword(str(content["kind"]))) in kinds:
        return kinds[kind], content
    choices = {name: f'"{name}"' for name in kinds}
    for name, model in kinds.items():
        if (field := model.model_fields.get("method")) and field.is_required():
            choices |= {method: f'"{name}", with method = "{method}"' for method in get_args(field.annotation)}
    close = nearest(kind, choices)
    remedy = f"Did you mean {choices[close]}?" if close else f"Use one of {', '.join(kinds)}."
    raise InputError(f"{source}: kind: {kind[:60]!r} is not known. {remedy}")


def _explain(error: Exception, text: str) -> str:
    if re.match(r"\s*(\{|!|# *[kMG]?Hz +S )", text, re.IGNORECASE):
        return "not a spec: it looks like JSON, rich text or Touchstone. Give a spec in plain TOML."
    if text.lstrip().startswith("```"):
        return "starts with the ``` of a chat or a web page. Remove that line, and the one at the end."
    if isinstance(error, LimitError):
        return str(error)
    remedy = next((remedy for start, remedy in _REMEDIES.items() if str(error).startswith(start)), _USUAL_REMEDY)
    if where := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error)):
        line = text.split("\n")[int(where[2]) - 1].strip()
        if where[1].startswith(("Cannot overwrite", "Cannot declare")):
            return f"line {where[2]}: {line[:60]!r} repeats an earlier key. Keep one of them."
        if line.count("{") > line.count("}"):
            remedy = "Close each { with } on the same line."
        return f"line {where[2]}: {line[:60]!r} is not valid TOML. {remedy}"
    return f"not valid TOML ({error}). {remedy}"
