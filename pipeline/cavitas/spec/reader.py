"""From a TOML file to a Spec."""

import re
import tomllib

from cavitas.errors import InputError
from cavitas.files import TYPOGRAPHY, PathLike, read_text
from cavitas.schema import validate
from cavitas.spec.model import Spec

_USUAL_REMEDY = 'Write key = value, with each quantity in quotes, like "9.9 GHz".'
# By how the parser's complaint starts. It notices a list left open only at the next item.
_REMEDIES = {
    "Unclosed array": "Put a comma between the items of a list and ] after the last, here or on the line before.",
    "Unclosed inline table": "Put a comma between the items of a { } table, and } after the last.",
    "Illegal character '\\n'": "Close the quotes.",
    "Unescaped": "Write a path with / in place of each backslash.",
    "Invalid hex value": "Write a path with / in place of each backslash.",
}


def read_spec(path: PathLike) -> Spec:
    return parse_spec(read_text(path), str(path))


def parse_spec(text: str, source: str = "spec") -> Spec:
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError):
        try:
            content = tomllib.loads(text.translate(TYPOGRAPHY))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source}: {_explain(error, text)}") from None
    spec = validate(Spec, content, source)
    spec._source = source
    return spec


def _explain(error: Exception, text: str) -> str:
    if re.match(r"\s*(\{|!|# *[kMG]?Hz +S )", text, re.IGNORECASE):
        return "not a spec: it looks like JSON, rich text or Touchstone. Give a spec in plain TOML."
    remedy = next((remedy for start, remedy in _REMEDIES.items() if str(error).startswith(start)), _USUAL_REMEDY)
    if where := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error)):
        line = text.split("\n")[int(where[2]) - 1].strip()
        if where[1].startswith(("Cannot overwrite", "Cannot declare")):
            return f"line {where[2]}: {line[:60]!r} repeats an earlier key. Keep one of them."
        if line.count("{") > line.count("}"):
            remedy = "Close each { with } on the same line."
        return f"line {where[2]}: {line[:60]!r} is not valid TOML. {remedy}"
    return f"not valid TOML ({error}). {remedy}"
