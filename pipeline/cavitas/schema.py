"""Validation of what users write, with each failure told in one line."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from cavitas.errors import InputError
from cavitas.files import PathLike
from cavitas.hints import meant_key


class Table(BaseModel):
    """A frozen table that rejects unknown keys. A field's `examples` are quoted when it is missing."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    OTHER_KEYS: ClassVar[tuple[str, ...]] = ()  # that a validator turns into fields

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, *cls.OTHER_KEYS]


class _KeyError(ValueError):
    """The fault of a key that is no field, and so is missing from pydantic's location."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


T = TypeVar("T", bound=Table)
Item = TypeVar("Item")
# A list that may be long. Its check stops at the first fault, as a record of every one could fill the memory.
Many = Annotated[tuple[Item, ...], Field(fail_fast=True)]
LONGEST_NAME = 200
Name = Annotated[str, Field(max_length=LONGEST_NAME)]


def _moderate(value: float) -> float:
    if abs(value) >= 1e6:
        raise ValueError(f"{value:g} is beyond the limit of a million. Check its unit.")
    return value


# A length or a slope. Bounds in a Field would overrule those that a key adds.
Moderate = Annotated[float, AfterValidator(_moderate)]

_EXPECTED = {
    "tuple_type": "expected a list in square brackets",
    "list_type": "expected a list in square brackets",
    "model_type": "expected a table of keys and values",
    "string_type": "expected text in quotes",
    **dict.fromkeys(("float_parsing", "float_type"), "expected a bare number"),
    **dict.fromkeys(("int_parsing", "int_type"), "expected a whole number"),
}


def validate(model: type[T], content: Mapping[str, Any], source: PathLike) -> T:
    """Build a model from `content`, or raise an InputError that names the source, the field and the remedy."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one; the spelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        cause = error.get("ctx", {}).get("error")
        field = _field_name([*error["loc"], cause.key] if isinstance(cause, _KeyError) else error["loc"])
        raise InputError(f"{source}: {field}{': ' * bool(field)}{_explain(model, error)}") from None


def parsed(key: str, parse: Callable[[Any], float], value: Any) -> float:
    """Parse the value of one of a table's `OTHER_KEYS`, so that a fault names that key."""
    try:
        return parse(value)
    except ValueError as error:
        raise _KeyError(key, str(error)) from None


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Find the known word that is spelt most like `word`, if any is as similar as `cutoff`."""
    return next(iter(difflib.get_close_matches(word[:100], known, n=1, cutoff=cutoff)), None)


def _field_name(location: Sequence[str | int]) -> str:
    """Format an error's location like require.rejection[2].band, counting items from 1."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step[:60]}" for step in location).lstrip(".")


def _explain(model: type[Table], error: Mapping[str, Any]) -> str:
    kind, location = error["type"], error["loc"]
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "extra_forbidden":
        return f"unknown key. {_suggest(model, location)}"
    if kind == "missing":
        field = _table_at(model, location[:-1]).model_fields.get(location[-1])
        return f"missing. Add it{f', as in {field.examples[0]}' if field and field.examples else ''}."
    expected = _EXPECTED.get(kind, error["msg"].replace("Input should", "should").replace("Tuple should", "should"))
    found = str(error["input"])[:60]
    close = nearest(found, re.findall("'(.*?)'", error["ctx"]["expected"])) if kind == "literal_error" else None
    return f"{expected.replace(' after validation', '')}; found {found!r}." + f' Did you mean "{close}"?' * bool(close)


def _suggest(model: type[Table], location: Sequence[str | int]) -> str:
    key, known = str(location[-1]), _table_at(model, location[:-1]).known_keys()
    if close := meant_key(key, known):
        return f"Did you mean {close}?"
    if close := meant_key(key, model.known_keys()):
        where = "at the top, above the first [table]"
        return f"It belongs {where}." if close == key else f"Did you mean {close}, {where}?"
    for name in model.model_fields:
        if close := meant_key(key, _table_at(model, [name]).known_keys()):
            return f"Did you mean {close}, under [{name}]?"
    return f"The keys here are {', '.join(known)}."


def _table_at(model: type[Table], location: Sequence[str | int]) -> type[Table]:
    for step in location:
        if step in model.model_fields:
            model = _table_in(model.model_fields[str(step)].annotation) or Table
    return model


def _table_in(annotation: Any) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
