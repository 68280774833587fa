"""From a TOML file to a Spec."""

import re
import tomllib
from typing import Any, get_args

from cavitas.errors import InputError
from cavitas.files import TYPOGRAPHY, PathLike, read_text
from cavitas.schema import Table, nearest, validate
from cavitas.spec.circuits.base import CircuitSpec
from cavitas.spec.circuits.kinds import CIRCUIT_KINDS
from cavitas.spec.fields import keyword
from cavitas.spec.model import Kind, Spec

_USUAL_REMEDY = 'Write key = value, with each quantity in quotes, like "9.9 GHz".'
# By how the parser's complaint starts. It notices a list left open only at the next item.
_REMEDIES = {
    "Unclosed array": "Put a comma between the items of a list and ] after the last, here or on the line before.",
    "Unclosed inline table": "Put a comma between the items of a { } table, and } after the last.",
    "Illegal character '\\n'": "Close the quotes.",
    "Unescaped": "Write a path with / in place of each backslash.",
    "Invalid hex value": "Write a path with / in place of each backslash.",
}
_COUNTERPARTS = {
    ("divider", "coupling"): "power_ratio",
    ("coupler", "power_ratio"): "coupling",
    ("branch-guide", "power_ratio"): "coupling",
    ("branch-guide", "sections"): "branches",
    ("comb", "zeros"): "nulls",
    ("comb", "passband"): "peaks and peak_width",
    ("filter", "nulls"): "zeros",
    ("filter", "sections"): "order",
    ("directional", "sections"): "order",
}


def read_spec(path: PathLike) -> Spec:
    return parse_spec(read_text(path), str(path))


def parse_spec(text: str, source: str = "spec") -> Spec:
    """For the verbs that work on a coupling matrix. The circuit kinds are refused."""
    content = _parse_toml(text, source)
    if (kind := _kind(content, source)) in CIRCUIT_KINDS:
        raise InputError(f"{source}: kind: a {kind} is a circuit, with no part to design or tune. Use `cavitas synth`.")
    return _matrix_spec(content, source)


def parse_any_spec(text: str, source: str = "spec") -> Spec | CircuitSpec:
    content = _parse_toml(text, source)
    if (kind := _kind(content, source)) in CIRCUIT_KINDS:
        return circuit_spec(content | {"kind": kind}, source)
    return _matrix_spec(content, source)


def circuit_spec(content: dict[str, Any], source: str) -> CircuitSpec:
    _refuse_other_kinds(CIRCUIT_KINDS[content["kind"]], content, source)
    spec = validate(CIRCUIT_KINDS[content["kind"]], content, source)
    spec._source = source
    return spec


def _matrix_spec(content: dict[str, Any], source: str) -> Spec:
    _refuse_other_kinds(Spec, content, source)
    spec = validate(Spec, content, source)
    spec._source = source
    return spec


def _refuse_other_kinds(model: type[Table], content: dict[str, Any], source: str) -> None:
    """A key of another kind is no misspelling, so the key that is spelt most like it would mislead."""
    kinds: list[type[Table]] = [Spec, *CIRCUIT_KINDS.values()]
    for key in content:
        if key not in model.model_fields and any(key in one.model_fields for one in kinds):
            kind = keyword(content["kind"])
            remedy = f"Use {own}." if (own := _COUNTERPARTS.get((kind, key))) else "Remove it."
            raise InputError(f'{source}: {key}: does not apply to kind = "{kind}". {remedy}')


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        try:
            return tomllib.loads(text.translate(TYPOGRAPHY))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source}: {_explain(error, text)}") from None


def _kind(content: dict[str, Any], source: str) -> str:
    """The kind decides which keys are known, so a fault in it is told before any other."""
    if "kind" not in content:
        alike = [key for key in content if nearest(key.lower(), ["kind", "type"], cutoff=0.75)]
        if alike:
            raise InputError(f"{source}: {alike[0]}: unknown key. Did you mean kind?")
        raise InputError(f'{source}: kind: missing. Add it, as in kind = "filter".')
    kinds, kind = (*get_args(Kind), *CIRCUIT_KINDS), keyword(str(content["kind"]))
    if kind in kinds:
        return kind
    choices = {name: f'"{name}"' for name in kinds}
    for name in ("divider", "coupler"):
        methods = get_args(CIRCUIT_KINDS[name].model_fields["method"].annotation)
        choices |= {method: f'"{name}", with method = "{method}"' for method in methods}
    close = nearest(kind, choices)
    remedy = f"Did you mean {choices[close]}?" if close else f"Use one of {', '.join(kinds)}."
    raise InputError(f"{source}: kind: {kind[:60]!r} is not known. {remedy}")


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
