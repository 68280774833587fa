"""How each kind of file that cavitas writes ends, which tells a whole one from one that was cut short."""

from pathlib import Path

from cavitas.errors import InputError
from cavitas.files import read_object

_LAST_WORDS = {
    ".step": b"END-ISO-10303-21;",
    ".dxf": b"EOF",
    ".pdf": b"%%EOF",
    ".svg": b"</svg>",
    ".html": b"</html>",
    ".png": b"IEND\xaeB`\x82",
}
_STL_HEADER, _STL_FACET = 84, 50  # bytes
_TAIL = 256


def is_cut(path: Path) -> bool:
    """Tell whether a file lacks its proper end. Only a JSON file is read whole."""
    with path.open("rb") as file:
        head, size = file.read(_STL_HEADER), file.seek(0, 2)
        file.seek(max(size - _TAIL, 0))
        tail = file.read()
    if path.suffix == ".json":
        try:
            read_object(path)
        except InputError:
            return True
        return False
    if path.suffix == ".stl":
        return size < _STL_HEADER + _STL_FACET * int.from_bytes(head[-4:], "little")
    if path.suffix in _LAST_WORDS:
        return not tail.rstrip().endswith(_LAST_WORDS[path.suffix])
    # A copy of the user's own text may end as it likes.
    if path.suffix == ".toml" or path.parent.name == "given":
        return not tail.strip(b"\0")
    return not tail.rstrip(b"\x1a").endswith((b"\n", b"\r"))
