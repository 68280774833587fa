"""Parsing of a Touchstone file's option line and of the keywords of version 2."""

import re
from dataclasses import dataclass, field

from cavitas.errors import InputError
from cavitas.network.formats.conventions import FORM_NAMES, HERTZ, TIME_UNITS, time_trace
from cavitas.network.formats.limits import MAX_PORTS, MAX_STATEMENTS, MAX_TITLES, require_size, split_lines
from cavitas.network.formats.numerals import is_number

EXAMPLE = '"# GHz S RI R 50"'

_KINDS = ("s", "y", "z", "h", "g")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_SKIPPED_SECTIONS = ("begin information", "noise data")


@dataclass(frozen=True)
class OptionLine:
    """The option line. None stands for a word that it leaves out."""

    unit: str | None = None
    form: str | None = None
    kind: str = "s"
    ohms: tuple[float, ...] = ()


@dataclass
class Contents:
    """A Touchstone file sorted into its statements and its lines of numbers."""

    options: OptionLine | None = None
    version: int = 1
    ports: int | None = None
    points: int | None = None
    matrix: str = "full"
    two_port_order: str | None = None
    reference: list[float] = field(default_factory=list)
    has_noise: bool = False
    has_port_impedances: bool = False
    ends_within_line: bool = False
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def sort_lines(source: str, text: str) -> Contents:
    """Separate a Touchstone file's option line and keywords from its rows of numbers, dropping comments."""
    contents, section, statements = Contents(), "", 0
    lines = split_lines(source, text)
    for number, line in enumerate(lines, 1):
        row, mark, comment = line.partition("!")
        if mark and comment.lstrip()[:14].lower() == "port impedance":
            contents.has_port_impedances = True
        # Files joined end to end keep their byte-order marks.
        row = row.lstrip("\ufeff").strip()
        if not row:
            continue
        if (statements := statements + (row[0] in "[#")) > MAX_STATEMENTS:
            raise InputError(
                f"{source}: line {number}: more than the limit of {MAX_STATEMENTS:,} option lines and keywords. "
                "Keep one sweep in each file."
            )
        if row[0] == "[":
            section = _take_keyword(f"{source}: line {number}", row, contents, section)
        elif section in _SKIPPED_SECTIONS:
            continue
        elif row[0] == "#":
            _take_options(f"{source}: line {number}", row, contents)
        elif section == "end":
            raise InputError(f"{source}: line {number}: data after [End]. Keep one network in each file.")
        elif section == "reference" and len(contents.reference) < (contents.ports or 0):
            contents.reference += _ohms(f"{source}: line {number}", row.split())
        else:
            contents.rows.append(row)
            contents.lines.append(number)
    contents.ends_within_line = contents.lines[-1:] == [len(lines)] and lines[-1].endswith(contents.rows[-1])
    return contents


def _take_options(place: str, row: str, contents: Contents) -> None:
    options = _parse_options(place, row)
    if contents.options is None:
        # Words above the option line are a title that lacks its "!".
        above = contents.rows
        if len(above) <= MAX_TITLES and not any(all(map(is_number, earlier.split()[:3])) for earlier in above):
            contents.rows.clear()
            contents.lines.clear()
        contents.options = options
    elif options != contents.options:
        raise InputError(f"{place}: a second option line that differs from the first. Keep one sweep in each file.")


def _parse_options(place: str, row: str) -> OptionLine:
    words = [word.strip(",") for word in re.sub(r"(?<=r)(?=\d)|;|,(?!\d)", " ", row[1:].lower()).split()]
    if TIME_UNITS.intersection(words) or words.count("s") > 1:
        raise time_trace(place)
    if len(words) > MAX_PORTS + 4:
        raise InputError(f"{place}: too many words for an option line. Write it like {EXAMPLE}.")
    ohms = [word for word in words if is_number(word)] if "r" in words else []
    for word in words:
        if word not in (*HERTZ, *FORM_NAMES, *_KINDS, "r", *ohms):
            raise InputError(f"{place}: {word[:40]!r} does not belong in the option line. Write it like {EXAMPLE}.")
    units, forms, kinds = ([word for word in words if word in known] for known in (HERTZ, FORM_NAMES, _KINDS))
    for found in (units, forms, kinds):
        if len(found) > 1:
            raise InputError(f"{place}: the option line has both {found[0]!r} and {found[1]!r}. Keep the right one.")
    return OptionLine(
        unit=next(iter(units), None),
        form=next(iter(forms), None),
        kind=next(iter(kinds), "s"),
        ohms=tuple(_ohms(place, ohms)),
    )


def _ohms(place: str, words: list[str]) -> list[float]:
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        raise InputError(f"{place}: expected reference resistances. Give one number of ohms for each port.") from None


def _take_keyword(place: str, row: str, contents: Contents, section: str) -> str:
    """Record the keyword, and return the section that it opens."""
    match = _KEYWORD.fullmatch(row)
    keyword, value = (" ".join(match[1].lower().split()), match[2].strip().lower()) if match else ("", "")
    if section == "begin information" and keyword != "end information":
        return section
    if contents.rows and keyword not in ("noise data", "end", "begin information", "end information"):
        raise InputError(f"{place}: {row[:40]!r} follows the data. Keep one network in each file, keywords first.")
    match keyword:
        case "version":
            contents.version = int(_choice(place, row, value[:1], ("1", "2")))
        case "number of ports":
            contents.ports = _count(place, row, value)
            require_size(place, ports=contents.ports, points=contents.points or 1)
        case "number of frequencies":
            contents.points = _count(place, row, value)
            require_size(place, ports=contents.ports or 1, points=contents.points)
        case "two-port data order":
            contents.two_port_order = _choice(place, row, value, ("12_21", "21_12"))
        case "matrix format":
            contents.matrix = _choice(place, row, value, ("full", "upper", "lower"))
        case "reference":
            contents.reference = _ohms(place, value.split())
        case "noise data":
            contents.has_noise = True
        case "mixed-mode order":
            raise InputError(f"{place}: these are mixed-mode parameters. Export single-ended S-parameters.")
        case "network data" | "number of noise frequencies" | "begin information" | "end information" | "end":
            pass
        case _:
            raise InputError(f"{place}: {row[:40]!r} is no Touchstone keyword. Mend or remove that line.")
    return keyword


def _choice(place: str, row: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{place}: {row[:60]!r} cannot be read. Use {' or '.join(choices)}.")
    return value


def _count(place: str, row: str, value: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", value):
        raise InputError(f"{place}: {row[:60]!r} cannot be read. Give a whole number.")
    return int(value)
