"""The bytes of a text file turned into text, whatever its encoding."""

import codecs
from contextlib import suppress

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes) -> str | None:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, or return None."""
    data = _without_end_mark(data)
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return None


def _without_end_mark(data: bytes) -> bytes:
    """Drop the Ctrl-Z with which DOS and older analysers end a file, and any padding after it."""
    end = data.find(b"\x1a", len(data.rstrip(b"\x1a\0\r\n\t ")))
    if end < 0:
        return data
    # In big-endian UTF-16 and UTF-32, the mark's own zero bytes come before it.
    width = 4 if data.startswith(codecs.BOM_UTF32_BE) else 2 if b"\0" in data[: min(end, 200)] else 1
    return data[: end - end % width]
