"""The advice for a part with tuning screws: how far to turn each."""

import numpy as np

from cavitas.arrays import Reals
from cavitas.extraction.advice.plan import no_worse, suffices
from cavitas.extraction.advice.result import Turn
from cavitas.extraction.advice.standing import Standing
from cavitas.extraction.advice.steps import in_order
from cavitas.network.trimmers import SETTING, Trimmer, trimmed

_STEEPER = 1.4  # times the design's slope; from 2, later turns would overshoot by more than they mend


def turns_for(
    standing: Standing, trimmers: tuple[Trimmer, ...], restoring: Reals, planned: Reals
) -> tuple[tuple[Turn, ...], Reals, list[str]]:
    """List the turns, with their change of the entries, and notes on the screws that end far from the design.

    They undo the part's departures from the design, which gives the most margin. If that would not do, they make the
    `planned` change instead. Each screw is taken to stand at the design's depth.
    """
    options = [trimmed(trimmers, standing.entries, change) for change in (restoring, planned)]
    turns, made = min(options, key=lambda option: max(standing.worst(option[1]).max(), 1))
    if not (suffices(standing, made) or no_worse(standing, made)):
        return (), 0 * made, []
    used = [(one, float(turn)) for one, turn in zip(trimmers, turns, strict=True) if turn]
    changes = np.zeros((len(used), len(made)))
    for row, (one, turn) in zip(changes, used, strict=True):
        row[[standing.entries.index(entry) for entry in one.entries]] = one.effect(one.depth + turn * one.pitch)
    depths = [one.depth + turn * one.pitch for one, turn in used]
    listed = [
        Turn(used[k][0].name, round(used[k][1], 2), round(depths[k], 4), loss)
        for k, loss in in_order(standing, list(changes))
    ]
    notes = [note for (one, _), depth in zip(used, depths, strict=True) if (note := _far_from_design(one, depth))]
    return tuple(listed), made, notes


def _far_from_design(screw: Trimmer, depth: float) -> str | None:
    step = SETTING * screw.pitch
    if min(depth, screw.depths[-1] - depth) < step:
        return f"The screw of {screw.name} reaches the end of its travel. If that is not enough, make the moves."
    there, designed = (np.ptp(screw.effect(np.array([at - step, at + step]))[:, 0]) for at in (depth, screw.depth))
    if there > _STEEPER * designed > 0:
        ratio = f"{there / designed:.1f}"
        return (
            f"The screw of {screw.name} will then do {ratio} times as much a turn. Divide its later turns by {ratio}."
        )
    return None
