"""From a TOML file to a Spec."""

import re
import tomllib

from cavitas.errors import InputError
from cavitas.files import PathLike, read_text
from cavitas.schema import validate
from cavitas.spec.model import Spec

# What word processors and web pages put in place of plain quotes and spaces.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e", '"') | dict.fromkeys("\u2018\u2019", "'") | dict.fromkeys("\xa0\u202f", " ")
)


def read_spec(path: PathLike) -> Spec:
    return parse_spec(read_text(path), str(path))


def parse_spec(text: str, source: str = "spec") -> Spec:
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError):
        try:
            content = tomllib.loads(text.translate(_TYPOGRAPHY))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source}: {_explain(error, text)}") from None
    spec = validate(Spec, content, source)
    spec._source = source
    return spec


def _explain(error: Exception, text: str) -> str:
    remedy = 'Write key = value, with each quantity in quotes, like "9.9 GHz".'
    if where := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error)):
        line = text.split("\n")[int(where[2]) - 1].strip()
        if where[1].startswith(("Cannot overwrite", "Cannot declare")):
            return f"line {where[2]}: {line[:60]!r} repeats an earlier key. Keep one of them."
        return f"line {where[2]}: {line[:60]!r} is not valid TOML. {remedy}"
    return f"not valid TOML ({error}). {remedy}"
