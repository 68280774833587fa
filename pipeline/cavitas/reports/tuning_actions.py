"""What tuning.json says to do, in the words that the terminal and the page share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cavitas.extraction.advice.result import Move
from cavitas.extraction.advice.wording import MEETS, move_in_words, turn_in_words


@dataclass(frozen=True)
class Actions:
    """One list of corrections, with the lines above and below it. Either line may be empty."""

    above: str
    header: list[str]
    rows: list[list[str]]
    below: str


def verdict_in_words(found: Mapping[str, Any]) -> str:
    """Say whether the data meet the spec, with the figures that decide it. Empty if nothing is required."""
    unjudged = f" Not judged: {'; '.join(found['unjudged'])}." if found.get("unjudged") else ""
    if (met := found.get("met")) is None:
        return unjudged.strip()
    deciding = [check for check in found["checks"] if check["met"] == met]
    worst = {check["name"]: check for check in sorted(deciding, key=lambda check: -check["margin"])}
    figures = [
        f"{name} {check['achieved']:.{2 if check['unit'] else 3}f} {check['unit']}".strip()
        + f" against {check['required']:g}"
        for name, check in sorted(worst.items(), key=lambda named: named[0] != "return_loss")
    ]
    how = "not met" if not met else "met as far as the data go" if unjudged else "met"
    return f"The spec is {how}: {', '.join(figures)}.{unjudged}"


def actions(found: Mapping[str, Any]) -> list[Actions]:
    """List the moves in millimetres and the screw steps, as the alternatives that they are."""
    moves = [Move(m["dimension"], m["change_mm"], m["sigma_mm"], m["return_loss"]) for m in found.get("moves", [])]
    steps = [(str(step["advice"]), step["return_loss"]) for step in found.get("steps", [])]
    turns = [(turn_in_words(one["name"], one["turns"]), one["return_loss"]) for one in found.get("screws", [])]
    above = ["", ""]
    if moves and steps:
        above = ["Either change the dimensions:", "Or leave them, and turn screws. Do not do both:"]
    elif found.get("met"):
        above[0] = "Nothing need be changed. These moves would only bring back the design's margin:"
    lists = [
        (above[0], "Move", [(move_in_words(move), move.return_loss) for move in moves], found.get("after_moves")),
        (above[1], "Correction", steps, found.get("after_steps")),
    ]
    if turns:
        # Whoever has screws cuts metal only if they do not suffice.
        cut = [("Or change the dimensions instead:", *lists[0][1:])] * (found.get("after_screws") not in (MEETS, ""))
        lists = [
            (
                "Turn the screws, and measure again. Port 1 of the file must be the one marked P1:",
                "Screw",
                turns,
                found.get("after_screws"),
            ),
            *cut,
        ]
    return [
        Actions(
            words,
            ["Step", title, "Return loss after"],
            [[str(number), what, f"{loss:.1f} dB"] for number, (what, loss) in enumerate(listed, 1)],
            "" if found.get("met") or not after else f"Then {after}.",
        )
        for words, title, listed, after in lists
        if listed
    ]


def why_none(found: Mapping[str, Any]) -> str:
    """Say why there is nothing to do. Empty if there is something, or if there is no target."""
    if found.get("return_loss") is None or any(map(found.get, ("steps", "moves", "screws"))):
        return ""
    if found.get("met"):
        return "Nothing need be turned."
    if not (after := found.get("after_steps")):
        return "Nothing differs from the target by more than its uncertainty, or no step would help."
    if after != MEETS:
        return "No step was found that brings the part nearer to the spec."
    return "The fitted part meets the spec. What fails is noise, or lies outside the model, and no screw mends it."
