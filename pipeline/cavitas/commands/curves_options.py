"""The options of `curves`: which apertures to sweep, at what widths, and in how long a cavity."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np

from cavitas.arrays import Reals
from cavitas.errors import InputError
from cavitas.spec.fields import positive
from cavitas.spec.units import LENGTH, as_written, plain_text

Sizes = str | float | Iterable[str | float]

POINTS, _MOST_POINTS = 7, 200
# A comma between two digits is a decimal one, so a width ends only after its unit.
_BETWEEN = re.compile(r'(?<=[^\W\d_]|")(?:\s*[,;]\s*|\s+)(?=[\d.+-])|,\s+|;')


@dataclass(frozen=True, eq=False)
class Asked:
    """What the user asked to have swept. Sizes are in millimetres."""

    names: tuple[str, ...]
    widths: Reals | None
    length: float | None
    points: int

    @classmethod
    def checked(
        cls, apertures: str | Iterable[str], widths: Sizes | None, length: str | float | None, points: int
    ) -> Self:
        """Read the options, or refuse one of them."""
        if not isinstance(points, Integral) or not 2 <= points <= _MOST_POINTS:
            raise InputError(f"--points: {str(points)[:40]} is out of range. Choose 2 to {_MOST_POINTS}.")
        names = (apertures,) if isinstance(apertures, str) else tuple(map(str, apertures))
        sizes = None if widths is None else parse_widths(widths, points)
        return cls(names, sizes, None if length is None else _length(as_written(length, "mm"), "--length"), points)


def parse_widths(given: Sizes, points: int) -> Reals:
    """Read widths such as "6mm,9mm" or the range "6mm..9mm", and sort them. Python's numbers are millimetres."""
    written, found = as_written(given, "mm"), []
    for text in written if isinstance(written, list) else [written]:
        for item in _BETWEEN.split(re.sub(r"\s*\.{2,3}\s*", "..", plain_text(text)).strip(",; ")):
            ends = [_length(end, "--widths", " Give each its unit, as in 6mm,9mm.") for end in item.split("..", 1)]
            found += np.linspace(ends[0], ends[-1], points).tolist()
    widths = np.unique(np.round(found, 6))
    if not 1 <= len(widths) <= _MOST_POINTS:
        raise InputError(f"--widths: {len(widths)} were given. Give 1 to {_MOST_POINTS}, as in 6mm,9mm.")
    return widths


def _length(text: object, option: str, remedy: str = "") -> float:
    try:
        return positive(LENGTH)(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}{remedy}") from None
