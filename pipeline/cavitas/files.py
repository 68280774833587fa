"""Reading text as people save it, and writing so that an interruption leaves no half file."""

import codecs
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cavitas.errors import InputError

PathLike = str | os.PathLike[str]

FORMAT = 1
PARTIAL_PREFIX = ".partial-"

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, *, limit_mb: int = 4) -> str:
    """The file's text with plain newlines, whatever encoding, mark and line ends it was saved with."""
    try:
        with Path(path).open("rb") as file:
            oversize = os.fstat(file.fileno()).st_size > limit_mb << 20
            data = b"" if oversize else file.read((limit_mb << 20) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if oversize or len(data) > limit_mb << 20:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB. Check that it is the right file.")
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return None


def read_json(path: PathLike) -> dict[str, Any]:
    """A JSON file of ours, refused if a later release wrote it."""
    try:
        content = json.loads(read_text(path, limit_mb=64))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON ({error.msg}). Mend that line.") from None
    except (RecursionError, ValueError):
        content = None
    if not isinstance(content, dict):
        raise InputError(f'{path}: expected a JSON object, such as {{"format": {FORMAT}, ...}}.')
    if "format" not in content:
        raise InputError(f'{path}: format: missing. Add "format": {FORMAT}.')
    if content["format"] != FORMAT:
        raise InputError(
            f"{path}: format: this release reads format {FORMAT}, not {content['format']!r}. Upgrade cavitas."
        )
    return content


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has written it."""
    target = Path(path)
    partial = target.parent / f"{PARTIAL_PREFIX}{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Free space or choose another place.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def json_text(content: dict[str, Any]) -> str:
    """Versioned JSON, with each item of a top-level list on a line of its own."""

    def entry(value: Any) -> str:
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict):
            return "[\n" + ",\n".join(f"    {json.dumps(item, allow_nan=False)}" for item in value) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    fields = {"format": FORMAT, **content}
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {entry(value)}" for key, value in fields.items()) + "\n}\n"


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    write_text(path, json_text(content))


def require_writable(path: PathLike) -> None:
    """Fail now, rather than after the work whose result the file is to hold."""
    target = Path(path).absolute()
    nearest = next(folder for folder in target.parents if os.path.lexists(folder))
    if target.is_dir() or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: a file cannot be written there. Choose another place.")
