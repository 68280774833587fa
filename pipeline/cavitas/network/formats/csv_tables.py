"""The tables in a CSV export: each a row of headings, the titles above it and the rows of numbers below."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from cavitas.errors import InputError
from cavitas.network.formats.conventions import time_trace
from cavitas.network.formats.headings import Heading, parse_heading, protect_port_commas
from cavitas.network.formats.limits import MAX_LINE, MAX_PORTS, MAX_STATEMENTS, MAX_TITLES, require_size, split_lines
from cavitas.network.formats.numerals import is_number, looks_cut

EXAMPLE = '"Freq(GHz),S11(dB),S11(deg),S21(dB),S21(deg)"'

# Two spaces, then one, come last: headings hold spaces far more often than they are parted by them.
_DELIMITERS = (";", "\t", ",", "|", "  ", " ")
_COMMENT_MARKS = "!#%"
_BLANK = " \t,;|\"'\ufeff\N{NO-BREAK SPACE}"
_STARTS_AS_NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?[.,]?\d")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]{3,6}[!?])")
_MAY_NAME_AXIS = re.compile(r"fr[eéq]|stimulus|hz|time|distance|(?<![a-z])[ft](?![a-z])", re.IGNORECASE)
_MOST_COLUMNS = 3 * MAX_PORTS**2


@dataclass
class CsvTable:
    """One table of a CSV file, with its cells as text. `axis` is the index of its frequency or time column."""

    line: int
    delimiter: str
    headings: list[Heading]
    titles: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.axis = next(index for index, heading in enumerate(self.headings) if heading.part in ("frequency", "time"))


def find_blocks(source: str, text: str, notes: list[str]) -> list[CsvTable]:
    """Find every table that has rows, and check that each row has a cell for each heading."""
    lines = split_lines(source, text)
    headed = list(islice(_scan(source, lines, notes), MAX_STATEMENTS + 1))
    if len(headed) > MAX_STATEMENTS:
        raise InputError(f"{source}: more than the limit of {MAX_STATEMENTS:,} tables. Export one sweep.")
    blocks = [block for block in headed if block.rows]
    if headed and not blocks:
        raise InputError(f"{source}: line {headed[-1].line}: no rows of numbers follow these headings. Export again.")
    if not blocks:
        raise _no_table(source)
    last = blocks[-1]
    if len(last.rows) > 1 and _is_cut(last, ends_within_line=last.lines[-1] == len(lines)):
        last.rows.pop()
        notes.append(
            f"The last point, on line {last.lines.pop()}, is incomplete and was dropped: the file may be cut short."
        )
    for block in blocks:
        if all(heading.part != "frequency" for heading in block.headings):
            raise time_trace(f"{source}: line {block.line}")
        _require_even_rows(source, block)
    return blocks


def _no_table(source: str) -> InputError:
    return InputError(
        f"{source}: neither a Touchstone file nor a table with a frequency column. "
        f"Save it as Touchstone, or put headings above the numbers, such as {EXAMPLE}."
    )


def _scan(source: str, lines: list[str], notes: list[str]) -> Iterator[CsvTable]:
    block: CsvTable | None = None
    titles: list[str] = []
    stray = since_row = letters = 0
    for number, line in enumerate(lines, 1):
        bare = line.strip(_BLANK)
        if not bare:
            continue
        since_row += 1
        if since_row > MAX_TITLES:
            raise _no_table(source)
        is_comment = bare[0] in _COMMENT_MARKS and not _SPREADSHEET_ERROR.match(bare)
        cells = _split(line, block.delimiter) if block and not is_comment else []
        if block and block.axis < len(cells) and _STARTS_AS_NUMBER.match(cells[block.axis].strip(_BLANK)):
            if stray:
                raise InputError(f"{source}: line {stray}: this row has no frequency. Mend or remove it.")
            block.rows.append(cells)
            block.lines.append(number)
            require_size(source, points=len(block.rows))
            titles.clear()
            since_row = 0
        elif (letters := letters + len(line)) > MAX_LINE:
            raise _no_table(source)
        elif block and not block.rows and _are_units(block, cells):
            units = zip(block.headings, cells, strict=True)
            block.headings = [parse_heading(f"{heading.text} {unit}") for heading, unit in units]
        elif opened := _open_block(number, line, titles, _possible_delimiters(block, is_comment=is_comment)):
            if stray:
                notes.append(f"The text from line {stray} to line {number - 1} was left out.")
            if block:
                yield block
            block, stray = opened, 0
        else:
            titles.append(bare)
            if block and not block.rows and sum(map(is_number, cells)) <= len(cells) / 2:
                block.titles.append(bare)
            elif block and not is_comment and not bare.upper().startswith(("BEGIN", "END")):
                stray = stray or number
    if stray:
        notes.append(f"The text from line {stray} on was left out.")
    if block:
        yield block


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter.startswith(" "):
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _split_headings(line: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
    if delimiter == " ":
        return _split(re.sub(r" (?=[(\[])", "", line), delimiter)
    return _split(line, delimiter)


def _possible_delimiters(block: CsvTable | None, *, is_comment: bool) -> tuple[str, ...]:
    """Choose the delimiters with which a line may be read as the headings of a new table.

    A remark such as "S21 against frequency" must not pass for such headings.
    """
    return (block.delimiter,) if block and (block.rows or is_comment) else _DELIMITERS


def _open_block(number: int, line: str, titles: list[str], delimiters: tuple[str, ...]) -> CsvTable | None:
    """Start a table if this line is a row of headings, or else return None."""
    if not _MAY_NAME_AXIS.search(line):
        return None
    # numpy and Copper Mountain comment their headings out; a FieldFox writes "! DATA Freq,S11".
    line = protect_port_commas(re.sub(rf"^ *[{_COMMENT_MARKS}]+ *(DATA )?", "", line.lstrip("\ufeff")))
    for delimiter in delimiters:
        cells = _split_headings(line, delimiter)
        if not 2 <= len(cells) <= _MOST_COLUMNS or any(map(is_number, cells)):
            continue
        headings = [parse_heading(cell) for cell in cells]
        has_axis = any(heading.part in ("frequency", "time") for heading in headings)
        has_data = any(
            heading.parameter or heading.port_names or heading.part not in (None, "frequency", "time")
            for heading in headings
        )
        if has_axis and (has_data or "formatted data" in line.lower()):
            return CsvTable(number, delimiter, headings, list(titles))
    return None


def _are_units(block: CsvTable, cells: list[str]) -> bool:
    """Tell whether the cells are a second row of headings that gives units, such as "GHz,dB,deg"."""
    if len(cells) != len(block.headings) or any(is_number(cell) or parse_heading(cell).parameter for cell in cells):
        return False
    return parse_heading(f"{block.headings[block.axis].text} {cells[block.axis]}").part in ("frequency", "time")


def _named_width(block: CsvTable) -> int:
    return max(index for index, heading in enumerate(block.headings) if heading.text) + 1


def _is_cut(block: CsvTable, *, ends_within_line: bool) -> bool:
    last, width = block.rows[-1], _named_width(block)
    earlier = [row[width - 1] for row in block.rows[-21:-1] if len(row) >= width]
    if len(last) < width:
        return bool(earlier)
    return ends_within_line and len(last) == width and all(map(is_number, earlier)) and looks_cut(last[-1], earlier)


def _require_even_rows(source: str, block: CsvTable) -> None:
    width = _named_width(block)
    del block.headings[width:]
    for row, line in zip(block.rows, block.lines, strict=True):
        if len(row) < width or any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{source}: line {line}: {len(row)} fields under the {width} headings of line {block.line}. "
                "Give each column one heading, and part the fields with semicolons if the numbers hold commas."
            )
