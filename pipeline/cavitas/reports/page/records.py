"""What a folder records beside its figures: values of elements, notes, files, the spec and versions."""

import re
from collections.abc import Iterator
from typing import Any

from cavitas.reports.page.content import Cell, Item, Listing, PageTable, Text, in_words, shown
from cavitas.reports.page.source import Source
from cavitas.spec.units import show_frequency

_MOST_OPEN_ROWS = 40
# The first pattern that matches describes a file. Outside cad/, a file that none matches is not linked.
_CAD = {
    r"drawing.*\.pdf": "The drawing, on A3 sheets",
    r"drawing.*\.svg": "The drawing, for a browser",
    r"air\.step": "The air, as a solid",
    r"assembly\.step": "The pieces in place",
    r".+\.step": "Metal, as a solid",
    r".+\.stl": "Metal, for printing",
    r".+\.dxf": "The outline to cut",
    r"holes\.csv": "Every hole",
}
_DATA = {
    r"dimensions\.csv": "Every dimension",
    r"elements\.csv": "The values of the elements",
    r"part\.json": "The air, as boxes and ports",
    r"lossy\.s\d+p": "The response with loss",
    r"response\.s\d+p": "The response",
    r"fem\.s\d+p": "The finite elements' response between perfect conductors",
    r"openems\.s\d+p": "The same by openEMS",
    r"stopband\.csv": "The far stopband, for TE10 and TE20",
    r"data\.s\d+p": "The data that were fitted",
    r"fit\.s\d+p": "The fitted response",
    r"(matrix|target|extracted)\.json": "A coupling matrix",
    r"(result|tuning)\.json|summary\.csv": "The result",
    r"workshop\.json": "Loss, yield and power",
    r"history\.csv": "The full runs",
    r"sizing\.csv": "The small simulations",
    r"curves\.csv": "Every point of the curves",
    r"curves\.png": "The curves as a picture",
    r"tuning\.png": "The fit as a picture",
    r"spec\.toml": "The spec",
}


def figures(source: Source) -> list[Item]:
    """Build the table of a synthesis's figures, transmission zeros and estimated Q."""
    result = source.json("result.json")
    rows = list(_flattened("", result.get("figures") or {}))
    if zeros := result.get("zeros_hz"):
        rows.append(["Transmission zeros", ", ".join(map(show_frequency, zeros))])
    if result.get("estimated_q"):
        rows.append(["Unloaded Q, estimated for a smooth TE101 cavity", _plain(result["estimated_q"])])
    return [PageTable(["Figure", "Value"], rows, "lw")] if rows else []


def elements(source: Source) -> list[Item]:
    """Build the table of a circuit's element values."""
    listed = source.json("result.json").get("elements") or []
    rows = [[str(element["name"]), _plain(element["value"]), str(element.get("unit") or "")] for element in listed]
    table = PageTable(["Element", "Value", "Unit"], rows, "lrl", f"{len(rows)} values", len(rows) > _MOST_OPEN_ROWS)
    return [table.without_empty_columns()] if rows else []


def notes(source: Source) -> list[Item]:
    """List the notes of all result files, each once."""
    files = ("result.json", "workshop.json", "tuning.json")
    found = dict.fromkeys(str(note) for name in files for note in source.json(name).get("notes") or [])
    return [Text(note[:1].upper() + note[1:] + "." * (not note.endswith("."))) for note in found]


def files(source: Source) -> list[Item]:
    """Build the tables that link to the folder's CAD and data files."""
    cad = _links(source, _CAD | {".*": ""}, "cad") + _links(source, _CAD)
    data = _links(source, _DATA) + _links(source, {".*": "The response of one mode"}, "modes")
    return [PageTable(["File", "Holds"], rows, "ll", name) for name, rows in (("CAD", cad), ("Data", data)) if rows]


def _links(source: Source, patterns: dict[str, str], *folder: str) -> list[list[Cell]]:
    """List a link and a description for each file that matches, in the folder or in one inside it."""
    names = [name for name in Source(source.path.joinpath(*folder)).names if not name.startswith(".")]
    rows: dict[str, list[Cell]] = {}
    for pattern, holds in patterns.items():
        for name in names:
            if re.fullmatch(pattern, name, re.DOTALL):
                rows.setdefault(name, [source.link(*folder, name, words="/".join([*folder, name])), holds])
    return list(rows.values())


def spec(source: Source) -> list[Item]:
    """Build the listing of the spec as it was given."""
    text = source.text(source.spec_name).strip()
    return [Listing("As it was given", text.expandtabs(4).split("\n"))] if text else []


def versions(source: Source) -> list[Item]:
    """Build the line that names the versions which computed the result and wrote the page."""
    from importlib.metadata import version

    used = [f"{name} {release}" for name, release in source.json("result.json").get("versions", {}).items()]
    return [Text(f"Computed with {', '.join(used)}. " * bool(used) + f"Page written by cavitas {version('cavitas')}.")]


def _flattened(prefix: str, values: dict[str, Any]) -> Iterator[list[str]]:
    for key, value in values.items():
        name = re.sub(
            r" (db|hz|mm|ns|deg|ohms?)$", lambda unit: f", {_unit(unit[1])}", f"{prefix}{key}".replace("_", " ")
        )
        if isinstance(value, dict):
            yield from _flattened(f"{name}: ", value)
        elif value is not None:
            yield [in_words(re.sub(r"\bq\b", "Q", name)), _plain(value)]


def _unit(spelling: str) -> str:
    return {"db": "dB", "hz": "Hz"}.get(spelling, spelling)


def _plain(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return shown(value, ".6g")
        case list():
            return ", ".join(f"({_plain(item)})" if isinstance(item, list | dict) else _plain(item) for item in value)
        case dict():
            return ", ".join(f"{key} {_plain(item)}" for key, item in value.items())
    return "" if value is None else str(value)
