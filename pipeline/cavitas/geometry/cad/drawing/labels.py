"""The symbols of holes in a view, and the placing of labels clear of one another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.geometry.cad.drawing.sheet import FONTS, Panel, text_width
from cavitas.geometry.cad.holes import Hole
from cavitas.spec.threads import THREADS

# Where a label may stand in a pocket, in fractions of the room that it leaves, the best first.
_SPOTS = np.array(sorted(product(np.linspace(-0.5, 0.5, 7), repeat=2), key=lambda spot: round(np.hypot(*spot), 6)))
_WAYS = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_LEADERS = (0.0, 3.0, 6.0, 10.0, 15.0, 21.0)  # lengths
_HALO = 4.0
_CLEAR = 0.5, 0.3  # at the ends of every label, and along it
# What it costs to cover another label or a hole, an edge, a deeper pocket and a thin line. A leader costs its length.
_LABEL, EDGE, _SUNK, LINE = 1000.0, 8.0, 3.0, 0.2


def width_of(hole: Hole) -> float:
    """Give the largest diameter that shows where a hole enters."""
    thread = THREADS.get(hole.thread or "")
    return max(hole.diameter, thread.diameter if thread else 0, hole.counterbore[0] if hole.counterbore else 0)


def add_hole(view: Panel, hole: Hole, at: Reals, scale: float, entering: bool = True) -> None:
    """Draw a hole along its axis, from the end that it enters by or else from the other."""
    if not entering:
        view.circle(at, hole.diameter * scale, "thin", "#ffffff")
        return
    if (wide := width_of(hole) * scale) > hole.diameter * scale:
        view.circle(at, wide, *(("edge", "#f4f4f4") if hole.counterbore else ("thin", "")))
    view.circle(at, hole.diameter * scale, fill="#ffffff")
    if hole.purpose == "dowel":
        quarter = np.array([(0, 0), (1, 0), (0, 1)]) * hole.diameter * scale / 2
        view.region([np.c_[at + way * quarter, (0, 1, 0)] for way in (1, -1)], "thin", "#000000")
    for arm in np.eye(2) * (wide / 2 + 0.3):
        view.line([at - arm, at + arm], "extension")


@dataclass
class Labels:
    """The labels of one view, which stay within `bounds`, and what they should keep clear of."""

    view: Panel
    bounds: Reals
    _boxes: Reals = field(default_factory=lambda: np.zeros((0, 2, 2)))
    _costs: Reals = field(default_factory=lambda: np.zeros(0))

    def avoid(self, boxes: Iterable[Reals], cost: float = _LABEL) -> None:
        new = np.reshape(list(boxes), (-1, 2, 2))
        self._boxes, self._costs = np.concatenate([self._boxes, new]), np.r_[self._costs, np.full(len(new), cost)]

    def avoid_holes(self, circles: Sequence[tuple[Reals, float]]) -> None:
        """Keep labels off these centres and radii, and if possible so far off that none reads as a neighbour's."""
        for halo, cost in ((0, _LABEL), (_HALO, 1)):
            self.avoid((at + np.array([[-1], [1]]) * (radius + halo) for at, radius in circles), cost)

    def within(self, box: Reals, choices: Sequence[str], font: str, sunk: Sequence[Reals] = ()) -> bool:
        """Write the first choice of words that fits the box without covering an edge, and tell whether one did.

        The words may be higher than a box that is open at its sides, as a window is. They keep off the `sunk`
        boxes if they can, as those are other pockets.
        """
        size = box[1] - box[0]
        for words, upright in product(choices, (False, True)):
            half = _half(words, font)[:: -1 if upright else 1]
            if 2 * half[int(upright)] <= size[int(upright)] and not (upright and len(words) == 1):
                spots = box.mean(axis=0) + _SPOTS * np.maximum(size - 2 * half, 0)
                astray = _covered(np.reshape(sunk, (-1, 2, 2)), spots, half).any(axis=1)
                if (costs := self._cost(spots, half) + _SUNK * astray).min() < EDGE:
                    self._write(spots[costs.argmin()], half, words, font, upright)
                    return True
        return False

    def beside(self, at: Reals, radius: float, words: str, font: str) -> None:
        """Write words next to a circle, or farther off with a leader where they have no room there."""
        half, ways = _half(words, font), np.tile(_WAYS, (len(_LEADERS), 1))
        leaders, units = np.repeat(_LEADERS, len(_WAYS)), ways / np.linalg.norm(ways, axis=1, keepdims=True)
        tips = at + ways * radius + units * (leaders[:, None] + 0.01)
        best = (self._cost(tips + ways * half, half) + leaders + 0.5 * np.abs(ways).prod(axis=1)).argmin()
        if leaders[best] or ways[best].all() or not radius:
            self.view.line([at + units[best] * radius, tips[best]])
        self._write(tips[best] + ways[best] * half, half, words, font)

    def _cost(self, spots: Reals, half: Reals) -> Reals:
        low, high = spots - half, spots + half
        near = ((self._boxes[:, 0] < high.max(axis=0)) & (self._boxes[:, 1] > low.min(axis=0))).all(axis=1)
        outside = ((low < self.bounds[0]) | (high > self.bounds[1])).any(axis=1)
        return _covered(self._boxes[near], spots, half) @ self._costs[near] + _LABEL * outside

    def _write(self, at: Reals, half: Reals, words: str, font: str, upright: bool = False) -> None:
        self.view.text(at[0], at[1], words, font, "middle", upright)
        self.avoid([np.array([at - half, at + half])])


def _covered(boxes: Reals, spots: Reals, half: Reals) -> Flags:
    """Flag, as [spot, box], the boxes that a label would cover at each spot."""
    overlap = (boxes[:, 0] < (spots + half)[:, None]) & (boxes[:, 1] > (spots - half)[:, None])
    return overlap[..., 0] & overlap[..., 1]


def _half(words: str, font: str) -> Reals:
    return np.array([text_width(words, font), FONTS[font].size]) / 2 + _CLEAR
