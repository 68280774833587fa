"""The page's charts as still pictures, since a notebook that is shared or reopened runs no scripts."""

import base64
import io
import json
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import matplotlib
import matplotlib.figure
from matplotlib.axes import Axes

from cavitas.reports.page.content import Figure
from cavitas.text import printable

_MOST_LABELLED = 8
_MASK, _FAILED = "0.25", "#cf222e"
_COLOURS = ("C0", "C1", "C2", "C4", "C9", "C5", "C6", "C8", "C7")  # red is for a mask that fails
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.2},
    "dashed": {"linewidth": 0.9, "linestyle": "--"},
    "broad": {"linewidth": 4, "alpha": 0.3},
    "diamonds": {"linestyle": "", "marker": "D"},
    "joined": {"linewidth": 1.2, "marker": "."},
}


@dataclass(frozen=True)
class Picture:
    """A PNG image, in base 64."""

    kind: ClassVar[str] = "picture"
    caption: str
    data: str

    @classmethod
    def of(cls, chart: Figure) -> Self:
        """Draw a chart as it first appears on the page."""
        content, image = json.loads(chart.data), io.BytesIO()
        # Names are the user's: a dollar sign is no formula, and a letter that the font lacks is no fault.
        with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = matplotlib.figure.Figure(figsize=(9, 2.8 if chart.half else 4.2), layout="constrained")
            axes = figure.add_subplot(title=printable(chart.caption))
            _traces(axes, content)
            _masks(axes, content["masks"])
            figure.savefig(image, format="png", dpi=90)
        return cls(chart.caption, base64.b64encode(image.getvalue()).decode())


def _traces(axes: Axes, content: dict[str, Any]) -> None:
    """Draw the traces. Where they are too many to name, each group has one colour and one name."""
    traces = [trace for trace in content["traces"] if not trace["hidden"]]
    many, colours, keys = len(traces) > len(_COLOURS), dict[str, str](), {}
    for trace in traces:
        name = trace["group"] if many else trace["name"]
        colour = colours.setdefault(name if many else trace["family"] or name, _COLOURS[len(colours) % len(_COLOURS)])
        (keys[name],) = axes.plot(trace["x"] or content["x"], trace["y"], color=colour, **_STYLES[trace["style"]])
    across, up = (", ".join(filter(None, (content[key]["name"], content[key]["unit"]))) for key in ("across", "up"))
    axes.margins(x=0.05 * any(trace["style"] == "diamonds" for trace in traces))
    axes.set(xlabel=across, ylabel=up, xlim=content["across"]["span"] or axes.get_xlim())
    if span := content["up"]["span"]:
        axes.set_ylim(span)
    axes.locator_params(axis="x", integer=not content["across"]["places"])
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    if len(keys) > 1:
        axes.legend(keys.values(), map(printable, keys), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _masks(axes: Axes, masks: list[dict[str, Any]]) -> None:
    """Draw each limit, with a ring at its worst point. Only a few have room for their labels."""
    left, right = axes.get_xlim()
    for mask in masks:
        colour = _FAILED if mask["failed"] else _MASK
        style = "--" if mask["label"].endswith("not judged") else "-"
        axes.plot([mask["low"], mask["high"]], [mask["level"]] * 2, style, color=colour, linewidth=2)
        if len(masks) <= _MOST_LABELLED and mask["low"] < right and mask["high"] > left:
            middle = (max(mask["low"], left) + min(mask["high"], right)) / 2
            place: dict[str, Any] = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
            axes.annotate(mask["label"], (middle, mask["level"]), color=colour, fontsize="small", **place)
        if mask["worst"]:
            axes.plot(*mask["worst"], "o", color=colour, fillstyle="none")
