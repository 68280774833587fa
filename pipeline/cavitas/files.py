"""Tolerant reading of text and JSON, and atomic writing, so that an interruption leaves no partial file."""

import csv
import io
import json
import math
import os
import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cavitas.decoding import decoded
from cavitas.errors import InputError
from cavitas.nesting import JSON

PathLike = str | os.PathLike[str]

FORMAT = 1
MARKER = ".cavitas.json"  # says which command made a folder
# A design's marker has format 2, as format 1's release would design the folder again, for a vacuum.
DESIGN_FORMAT = 2
# What a command last wrote as spec.toml. Users may edit that file, and it is theirs once it differs from this one.
OWN_SPEC = ".spec.toml"
PARTIAL_PREFIX = ".partial-"
_MOST_KEYS = 20_000  # in one JSON object; 128 ports have 16,384 S-parameters
_listeners: list[Callable[[Path], None]] = []

# What word processors and web pages put in place of plain quotes and spaces, or slip in unseen.
TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)


def read_text(path: PathLike, *, limit_mb: int = 4) -> str:
    """Read a text file with plain newlines, whatever its encoding, byte-order mark and line ends."""
    try:
        with Path(path).open("rb") as file:
            oversize = os.fstat(file.fileno()).st_size > limit_mb << 20
            data = b"" if oversize else file.read((limit_mb << 20) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if oversize or len(data) > limit_mb << 20:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB. Check that it is the right file.")
    text = decoded(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_object(path: PathLike) -> dict[str, Any]:
    """Read a JSON object, refusing duplicate keys and whatever passes the limits on depth and size."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(pairs) > _MOST_KEYS:
            raise InputError(f"{path}: more than the limit of {_MOST_KEYS:,} keys. Check that it is the right file.")
        # JSON itself would keep the last and drop the others silently.
        for key, count in Counter(key for key, _ in pairs).most_common(1):
            if count > 1:
                raise InputError(f"{path}: {key[:60]}: given {count} times. Keep one of them.")
        return dict(pairs)

    def parse(text: str) -> Any:
        if text.lstrip().startswith(("{", "[")) and (fault := JSON.fault(text)):
            raise InputError(f"{path}: {fault}")
        return json.loads(text, object_pairs_hook=table)

    text = read_text(path, limit_mb=16)
    try:
        try:
            content = parse(text)
        except json.JSONDecodeError:
            content = parse(text.translate(TYPOGRAPHY))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: {_explain_json(error)}") from None
    except ValueError:  # a whole number of thousands of digits
        content = None
    if not isinstance(content, dict):
        raise InputError(f'{path}: expected a JSON object, such as {{"format": {FORMAT}, ...}}.')
    return content


def read_json(path: PathLike) -> dict[str, Any]:
    """Read one of our JSON files, refusing any format but this release's."""
    if "format" not in (content := read_object(path)):
        raise InputError(f'{path}: format: missing. Add "format": {FORMAT}.')
    newest = DESIGN_FORMAT if Path(path).name == MARKER else FORMAT
    if (found := content["format"]) not in range(FORMAT, newest + 1):
        remedy = "Upgrade cavitas." if isinstance(found, int) and found > newest else f'Write "format": {FORMAT}.'
        raise InputError(f"{path}: format: this release reads format {newest}, not {found!r:.60}. {remedy}")
    return content


def _explain_json(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not before and after.startswith(("```", "//")):
        return "JSON takes no comments or ``` marks. Remove all that stands outside the outer { }."
    if not before:
        return "not a JSON file, which would start with {. Check that it is the right file."
    # Python points at the comma or at the bracket, depending on its version.
    if re.match(r",\s*[]}]", "," + after if before.endswith(",") else after):
        line = before.count("\n") + 1
        return f"line {line}: not valid JSON (a comma after the last item). Remove that comma."
    return f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Mend it there, or just before."


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, and rename it to `path` once the block has written it and it is synced to disk."""
    target = Path(path)
    partial = target.parent / f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        # Else a power cut may keep the new name and lose the content.
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
        for listener in tuple(_listeners):
            listener(target)
    except OSError as error:
        # Windows refuses to replace a file that another program holds open.
        held = isinstance(error, PermissionError) and os.path.lexists(target)
        remedy = "Close it in other programs," if held else "Free space"
        raise InputError(f"{path}: cannot be written ({error.strerror}). {remedy} or choose another place.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def noting_writes(listener: Callable[[Path], None]) -> Iterator[None]:
    """Call `listener` with the path of each file that any thread writes while the block runs."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write bytes atomically."""
    with replacing(path) as partial:
        partial.write_bytes(data)


def json_text(content: dict[str, Any]) -> str:
    """Format JSON with its format version, giving each table or list within a top-level list a line of its own."""

    def entry(value: Any) -> str:
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict):
            return "[\n" + ",\n".join(f"    {json.dumps(item, allow_nan=False)}" for item in value) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    fields = {"format": FORMAT, **content}
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {entry(value)}" for key, value in fields.items()) + "\n}\n"


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    """Write JSON atomically, with its format version."""
    write_text(path, json_text(content))


def write_csv(
    path: PathLike, rows: Sequence[Mapping[str, Any]], if_empty: Sequence[str] = (), form: str = ".9g"
) -> None:
    """Write a table whose columns are the rows' keys, with floats in the format `form` and NaN left empty."""

    def cell(value: object) -> object:
        return ("" if math.isnan(value) else format(value, form)) if isinstance(value, float) else value

    text, columns = io.StringIO(), dict.fromkeys(column for row in rows for column in row)
    table = csv.DictWriter(text, list(columns or if_empty), lineterminator="\n")
    table.writeheader()
    table.writerows({column: cell(value) for column, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def require_writable(path: PathLike) -> None:
    """Refuse a path where no file can be written, before the work whose result it is to hold."""
    target = Path(path).absolute()
    nearest = next(folder for folder in target.parents if os.path.lexists(folder))
    try:
        usable = not target.is_dir() and nearest.is_dir() and os.access(nearest, os.W_OK)
    except OSError:  # a name too long, or a folder that may not be entered
        usable = False
    if not usable:
        raise InputError(f"{path}: a file cannot be written there. Choose another place.")
