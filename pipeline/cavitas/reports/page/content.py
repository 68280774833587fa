"""The items that a page is made of. All are plain text and numbers: only the template writes HTML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

Tone = Literal["good", "bad", "open", ""]


@dataclass(frozen=True)
class Text:
    """A paragraph or a table cell, coloured by its tone."""

    kind: ClassVar[str] = "text"
    words: str
    tone: Tone = ""


@dataclass(frozen=True)
class Link:
    kind: ClassVar[str] = "link"
    words: str
    address: str


@dataclass(frozen=True)
class Gauge:
    """A margin and its error, as shares of a half scale."""

    kind: ClassVar[str] = "gauge"
    margin: float
    error: float
    tone: Tone


Cell = str | Text | Link | Gauge


@dataclass(frozen=True)
class PageTable:
    """A table on the page.

    `align` has an l, an r or a w (words that may wrap) for each column. A `folded` table opens on demand.
    """

    kind: ClassVar[str] = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    align: str
    caption: str = ""
    folded: bool = False

    def without_empty_columns(self) -> "PageTable":
        kept = [i for i in range(len(self.header)) if any(row[i] for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        align = "".join(self.align[i] for i in kept)
        return PageTable([self.header[i] for i in kept], rows, align, self.caption, self.folded)


@dataclass(frozen=True)
class Listing:
    """Lines of a file, shown as they are."""

    kind: ClassVar[str] = "listing"
    caption: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Figure:
    """A chart or a view of the part, as JSON for the script of the same name as its `viewer`."""

    kind: ClassVar[str] = "figure"
    viewer: Literal["chart", "part", "metal"]
    caption: str
    data: str
    half: bool = False  # two may stand side by side


@dataclass(frozen=True)
class Diagram:
    """Nodes and the edges between them, already placed."""

    kind: ClassVar[str] = "diagram"
    box: tuple[float, float, float, float]  # left, top, width, height
    nodes: Sequence[dict[str, Any]]
    edges: Sequence[dict[str, Any]]
    caption: str


Item = Text | PageTable | Listing | Figure | Diagram


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Headline:
    """The verdict at the top of the page: a word, its tone, and a sentence that explains it."""

    word: str
    tone: Tone
    sentence: str = ""


def number(value: Any) -> float:
    """Convert a stored value to a finite float. A boolean, an infinity or a NaN raises ValueError."""
    if isinstance(value, bool) or not math.isfinite(result := float(value)):
        raise ValueError(f"{value!r} is no number")
    return result


def shown(value: Any, form: str, unit: str = "") -> str:
    """Format a number with its unit, or give an empty string for a value that is absent."""
    return "" if value is None or value == "" else f"{number(value):{form}} {unit}".rstrip()


def in_words(key: Any) -> str:
    """Turn a key such as return_loss into words with a capital."""
    words = str(key).replace("_", " ")
    return words[:1].upper() + words[1:]


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, in the plural unless it is 1."""
    return f"{count} {noun}{'s' * (count != 1)}"
