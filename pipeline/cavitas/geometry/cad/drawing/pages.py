"""The A3 sheets: their frame, title block and stamp, and the packing of views and tables into them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.cad.drawing.sheet import A3, Panel, column, text_width
from cavitas.geometry.cad.drawing.tables import Flow, lines, wrapped
from cavitas.geometry.cad.particulars import NOT_MET

_MARGIN, _PADDING, _GAP = 10.0, 5.0, 8.0
_CELL = 11.0  # the height of each of the title block's two rows
_TITLE, _FACTS, _SYMBOL, _LAST = 105.0, (105.0, 70.0, 50.0), 28.0, 42.0  # the widths of its columns
_STAMP_LINES = 3
_FEWEST_ROWS = 8  # with which a table starts a column, unless it is shorter


@dataclass
class _Sheet:
    """A sheet being filled."""

    subject: str
    content: Panel = field(default_factory=Panel)
    taken: list[Reals] = field(default_factory=list)
    scales: set[str] = field(default_factory=set)

    def spaces(self, width: float, room: Reals) -> Iterator[tuple[float, float, float]]:
        """Yield the top left corner and the height of each free space that is this wide, from the top down."""
        xs, ys = ({0.0, *(box[1, k] + _GAP for box in self.taken)} for k in (0, 1))
        for y, x in sorted((y, x) for x in xs for y in ys if x + width <= room[0]):
            across = [box for box in self.taken if box[0, 0] < x + width + _GAP / 2 and box[1, 0] + _GAP / 2 > x]
            if all(box[1, 1] + _GAP / 2 < y for box in across):
                yield x, y, room[1] - y


@dataclass(frozen=True)
class Form:
    """What every sheet says: the title, six facts for the title block, and what keeps the design from being met."""

    title: str
    facts: Mapping[str, str]
    shortfalls: Sequence[str]

    @cached_property
    def room(self) -> Reals:
        """The width and the height that are left for views and tables."""
        stamp = self._stamp().size[1] + _PADDING if self.shortfalls else 0
        return np.subtract(A3, 2 * (_MARGIN + _PADDING)) - (0, 2 * _CELL + stamp)

    def sheets(self, chapters: Mapping[str, Sequence[Flow]]) -> list[Panel]:
        """Pack each chapter into sheets of its own, and frame them."""
        filled = [sheet for subject, flows in chapters.items() for sheet in _packed(subject, flows, self.room)]
        return [self._framed(sheet, f"sheet {n} of {len(filled)}") for n, sheet in enumerate(filled, 1)]

    def _framed(self, sheet: _Sheet, number: str) -> Panel:
        whole, inset = Panel(), _MARGIN + _PADDING
        whole.rectangle([(_MARGIN, _MARGIN), (A3[0] - _MARGIN, A3[1] - _MARGIN)], "frame")
        whole.place(column([self._stamp()] * bool(self.shortfalls) + [sheet.content], _PADDING), inset, inset)
        scale = next(iter(sheet.scales)) if len(sheet.scales) == 1 else "as shown" if sheet.scales else "none"
        whole.place(self._title_block(sheet.subject, scale, number), _MARGIN, A3[1] - _MARGIN - 2 * _CELL)
        return whole

    def _stamp(self) -> Panel:
        stamp, width = Panel(), A3[0] - 2 * (_MARGIN + _PADDING)
        left = text_width(NOT_MET, "stamp") + 8
        rows = wrapped("; ".join(self.shortfalls), width - left - 3)
        if len(rows) > _STAMP_LINES:
            rows[_STAMP_LINES - 1 :] = ["... and more: the notes from sheet 1 on list all that falls short"]
        words = lines(rows, "shortfall")
        height = max(words.size[1], 7) + 3
        stamp.rectangle([(0, 0), (width, height)], "alarm")
        stamp.text(4, height / 2, NOT_MET, "stamp")
        stamp.place(words, left, (height - words.size[1]) / 2)
        return stamp

    def _title_block(self, subject: str, scale: str, number: str) -> Panel:
        block = Panel()

        def cell(x: float, row: int, width: float, caption: str, words: str, font: str = "plain") -> None:
            block.rectangle([(x, row * _CELL), (x + width, (row + 1) * _CELL)])
            block.text(x + 1.5, row * _CELL + 1.9, caption, "caption")
            font = font if text_width(words, font) < width - 3 else "plain"
            rows = wrapped(words, width - 3, font)
            for n, line in enumerate(rows if len(rows) < 3 else [rows[0], "... (in full on sheet 1)"]):
                block.text(x + 1.5, row * _CELL + (5.2 + 3.4 * n if len(rows) > 1 else 6.8), line, font)

        cell(0, 0, _TITLE, "title", self.title, "title")
        cell(0, 1, _TITLE, "this sheet", subject, "heading")
        for n, (caption, words) in enumerate(self.facts.items()):
            cell(_TITLE + sum(_FACTS[: n // 2]), n % 2, _FACTS[n // 2], caption, words)
        x = _TITLE + sum(_FACTS)
        block.rectangle([(x, 0), (x + _SYMBOL, 2 * _CELL)])
        block.text(x + 1.5, 1.9, "projection", "caption")
        block.place(_third_angle(), x + 3, 5)
        block.text(x + _SYMBOL / 2, 18.5, "third angle", anchor="middle")
        cell(x + _SYMBOL, 0, _LAST, "scale on A3", scale)
        cell(x + _SYMBOL, 1, _LAST, "", number, "heading")
        return block


def _third_angle() -> Panel:
    """Draw the symbol of ISO 5456-2: a cone's end, beside its narrow end."""
    symbol = Panel()
    for diameter in (4, 8):
        symbol.circle((5, 0), diameter)
    symbol.line([(12, -2), (21, -4), (21, 4), (12, 2), (12, -2)], "edge")
    symbol.line([(0, 0), (22, 0)], "centre")
    symbol.line([(5, -5), (5, 5)], "centre")
    return symbol


def _packed(subject: str, flows: Sequence[Flow], room: Reals) -> list[_Sheet]:
    """Put each flow in the first space that takes it, splitting it between rows where need be."""
    sheets: list[_Sheet] = []
    for flow in flows:
        rows = list(flow.rows)
        while rows:
            head = flow.head(continued=len(rows) < len(flow.rows))
            width = max(panel.size[0] for panel in (head, *rows))
            ends = head.size[1] + np.cumsum([row.size[1] for row in rows])
            least = ends[-1] if len(rows) < 2 * _FEWEST_ROWS else ends[_FEWEST_ROWS - 1]
            tried = sheets if flow.anywhere else sheets[-1:]
            spaces = ((one, *space) for one in tried for space in one.spaces(width, room) if space[2] >= least)
            sheet, x, y, height = next(spaces, (_Sheet(subject), 0, 0, room[1]))
            if not sheet.taken:
                sheets.append(sheet)
            count = max(int(np.searchsorted(ends, height, "right")), 1)
            sheet.content.place(column([head, *rows[:count]], 0), x, y)
            sheet.taken.append(np.array([(x, y), (x + width, y + ends[count - 1])]))
            sheet.scales |= {flow.scale} - {""}
            del rows[:count]
    return sheets
