"""The drawing's text and tables, as rows that may run on into another column or sheet."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from cavitas.geometry.cad.drawing.sheet import FONTS, Panel, column, text_width
from cavitas.text import printable

_LEADING = 1.5  # the pitch of lines, over their size
_PADDING = 1.5


@dataclass(frozen=True)
class Flow:
    """Rows under a heading. Where they are split, the heading and the `header` are repeated."""

    heading: str
    rows: Sequence[Panel]
    header: Panel | None = None
    scale: str = ""  # of a view
    anywhere: bool = False  # whether it may fill a gap on an earlier sheet

    def head(self, continued: bool) -> Panel:
        """Make what stands above the rows."""
        words = self.heading + f" ({self.scale})" * bool(self.scale) + ", continued" * continued
        heading = lines(wrapped(words, max(self.rows[0].size[0], 90), "heading"), "heading")
        heading.cover([(0, 0), (0, heading.box[1, 1] + _PADDING)])
        return column([heading, self.header], 0) if self.header else heading


def wrapped(words: str, width: float, font: str = "plain", indent: str = "") -> list[str]:
    """Break text into lines no wider than `width`."""
    if text_width(words := printable(words), font) <= width + 1e-6:
        return [words]
    letters = int(width / text_width("m", font))
    while True:
        found = textwrap.wrap(words, letters, subsequent_indent=indent, break_on_hyphens=False) or [""]
        # Some scripts have letters of twice the width.
        if max(text_width(line, font) for line in found) <= width:
            return found
        letters -= 1


def lines(rows: Sequence[str], font: str = "plain") -> Panel:
    """Make a panel of lines of text."""
    panel, pitch = Panel(), _LEADING * FONTS[font].size
    panel.cover([(0, 0), (0, pitch * len(rows))])
    for n, row in enumerate(rows):
        panel.text(0, (n + 0.5) * pitch, row, font)
    return panel


def numbered(heading: str, notes: Sequence[str], width: float) -> Flow:
    """Set notes as numbered paragraphs."""
    rows = [lines(wrapped(f"{n:>2}. {note}", width, indent="    ")) for n, note in enumerate(notes, 1)]
    for row in rows:
        row.cover([(0, 0), (width, row.box[1, 1] + 1)])
    return Flow(heading, rows)


def table(heading: str, header: Sequence[str], rows: Sequence[Sequence[str]], align: str, widest: float = 70) -> Flow:
    """Set a table, leaving out its empty columns. `align` has an l or an r for each; cells wrap at `widest`."""
    if not rows:
        return Flow(heading, [])
    kept = [k for k in range(len(align)) if any(row[k] for row in rows)]
    cells = [[wrapped(row[k], widest) for k in kept] for row in (header or [""] * len(align), *rows)]
    sizes = [max(text_width(line) for cell in own for line in cell) for own in zip(*cells, strict=True)]
    edges = [0, *accumulate(size + 2 * _PADDING for size in sizes)]
    pitch = _LEADING * FONTS["plain"].size

    def ruled(row: list[list[str]], font: str = "plain", fill: str = "") -> Panel:
        panel = Panel()
        panel.rectangle([(0, 0), (edges[-1], pitch * max(map(len, row)) + 0.2)], "thin", fill)
        for k, cell, left, right in zip(kept, row, edges, edges[1:], strict=False):
            for n, line in enumerate(cell):
                if align[k] == "l":
                    panel.text(left + _PADDING, (n + 0.5) * pitch + 0.1, line, font)
                else:
                    panel.text(right - _PADDING, (n + 0.5) * pitch + 0.1, line, font, "end")
        return panel

    return Flow(heading, [ruled(row) for row in cells[1:]], ruled(cells[0], "bold", "#eeeeee") if header else None)
