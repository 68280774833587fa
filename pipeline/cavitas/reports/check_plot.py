"""The plot of a check: the data over the masks, with what was judged and what was not."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavitas.files import replacing
from cavitas.network.coverage import Covered, both_ways, narrowed
from cavitas.network.names import parameter_name
from cavitas.network.reading import Reading
from cavitas.network.segments import gaps
from cavitas.reports.check_curves import CheckCurve
from cavitas.reports.page.charts import decibels, frequency_axis, thinned
from cavitas.reports.page.content import in_words
from cavitas.spec.ports import Path as SPath
from cavitas.spec.requirements import ISOLATION, REFLECTION, TRANSMISSION, Attenuation, Requirement
from cavitas.spec.verdict import Check
from cavitas.text import printable

_MOST_POINTS, _MOST_NAMED, _MOST_CURVES, _MOST_LINES, _LINE_LENGTH = 4000, 6, 6, 24, 150
_MET, _FAILED, _OPEN = "#1a7f37", "#cf222e", "0.4"
_COLOURS = ("C0", "C1", "C4", "C9", "C5", "C6")  # green and red are for the masks
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1}
_LONGEST_TITLE = 80
_BELOW_MASK = 30  # dB


def draw(
    path: Path,
    title: str,
    verdict: Covered,
    reading: Reading,
    required: Sequence[Requirement],
    curves: Sequence[CheckCurve],
) -> None:
    """Plot the data over the masks, and the other figures under their limits, to the image file `path`."""
    groups, lines = _groups(reading, required), _lines(verdict)
    # Where there are too many, those nearest to their limits.
    shown = sorted(curves, key=lambda curve: -curve.values.max() / curve.requirement.required)[:_MOST_CURVES]
    curves = [curve for curve in curves if curve in shown]
    count = len(groups) + len(curves)
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows, below = -(-count // columns), 0.2 * (len(lines) + 1)
    # Names are the user's: a dollar sign is no formula, and a letter that the font lacks is no fault.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(12, 3.8 * rows + below + 0.4), layout="constrained")
        word = "NOT MET" if not verdict.met else "met as far as it was judged" if verdict.unjudged else "met"
        figure.suptitle(f"{'...' * (len(title) > _LONGEST_TITLE)}{printable(title[-_LONGEST_TITLE:])}: {word}")
        grid = figure.add_gridspec(2, 1, height_ratios=(3.8 * rows, below))
        plots, words = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        panels = (plots.add_subplot(rows, columns, number + 1) for number in range(count))
        for group, paths in groups.items():
            _scattering(next(panels), group, paths, reading, required, verdict)
        for curve in curves:
            _curve(next(panels), curve, verdict)
        for number, (line, colour) in enumerate(lines, 1):
            words.text(0.02, 1 - number / (len(lines) + 0.5), line, color=colour, fontsize=9.5)
        with replacing(path) as partial:
            figure.savefig(partial, dpi=110)


def _groups(reading: Reading, required: Sequence[Requirement]) -> dict[str, list[SPath]]:
    """Sort the measured paths that the spec is about into panels. A path may have been measured the other way."""
    plans, ports = [one.ports for one in required], range(reading.ports)
    wanted = {
        REFLECTION: [(port, port) for plan in plans for port in plan.matched],
        TRANSMISSION: [path for plan in plans for path in plan.shares],
        ISOLATION: [path for one in required if one.traces == ISOLATION for path in one.ports.isolated],
    }
    if any(one.ideal for one in required):
        wanted[REFLECTION] = [(port, port) for port in ports]
        wanted[TRANSMISSION] = [(to, origin) for origin in ports for to in ports[origin + 1 :]]
    known = reading.measured | reading.measured.T
    found = {group: [path for path in dict.fromkeys(paths) if known[path]] for group, paths in wanted.items()}
    return {group: paths for group, paths in found.items() if paths}


def _scattering(
    axes: Axes, group: str, paths: list[SPath], reading: Reading, required: Sequence[Requirement], verdict: Covered
) -> None:
    data, (across, size) = both_ways(reading), frequency_axis(reading.frequency)
    masks = [one for one in required if one.traces == group]
    low, high = _extent(reading, masks, zoomed=group != TRANSMISSION)
    first, last = np.searchsorted(data.frequency, [low, high])
    near = slice(max(first - 1, 0), last + 1)
    frequency, level = data.frequency[near], decibels(data.s[near][:, *np.transpose(paths)])
    kept = thinned([level.max(axis=1)], _MOST_POINTS)
    frequency, level = frequency[kept], level[kept]
    # No line is drawn across a gap between two segments.
    breaks = np.searchsorted(frequency, [gap.high for gap in gaps(data.frequency) if low < gap.high <= frequency[-1]])
    x, y = np.insert(frequency / size, breaks, np.nan), np.insert(level, breaks, np.nan, axis=0)
    for number, path in enumerate(paths):
        name = parameter_name(*(path if reading.measured[path] else path[::-1]))
        label = name if len(paths) <= _MOST_NAMED else f"{len(paths)} paths" * (number == 0)
        colour = _COLOURS[number if len(paths) <= _MOST_NAMED else 0]
        axes.plot(x, y[:, number], color=colour, linewidth=1.1, label=label, marker="." if len(x) < 40 else "")
    bottom = -max(one.required for one in masks) - _BELOW_MASK if masks else max(level.min() - 3, -100)
    for one in masks:
        _limit(axes, one, verdict, size, -1, 3)
        # A mask that is for only some of the traces says which.
        if isinstance(own := narrowed(one, data)[0], Attenuation) and len(own.paths) == 1 < len(paths):
            middle = np.clip(one.band, low, high).mean() / size
            axes.text(middle, -one.required, parameter_name(*own.paths[0]), ha="center", va="bottom", clip_on=True)
    axes.set(xlabel=f"Frequency, {across.unit}", ylabel=f"{group}, dB", xlim=(low / size, high / size))
    axes.set_ylim(bottom, max(3, level.max() + 1))
    _finish(axes)


def _extent(reading: Reading, masks: Sequence[Requirement], zoomed: bool) -> tuple[float, float]:
    """Choose the frequencies to show: the sweep or its part near the masks, and a little of any mask beyond it."""
    first, last = reading.frequency[[0, -1]]
    spare = (last - first) / 6 or first / 1000
    if masks:
        low, high = min(one.band.low for one in masks), max(one.band.high for one in masks)
        if zoomed and low < last and high > first:
            first, last = max(first, low - (high - low)), min(last, high + (high - low))
        first, last = np.clip(low, first - spare, first), np.clip(high, last, last + spare)
    return (first, last) if last > first else (first - spare, last + spare)


def _curve(axes: Axes, curve: CheckCurve, verdict: Covered) -> None:
    one, (across, size) = curve.requirement, frequency_axis(curve.frequency)
    top = 1.25 * max(one.required, curve.values.max())
    axes.plot(curve.frequency / size, curve.values, linewidth=1.1, label="worst path")
    _limit(axes, one, verdict, size, 1, top)
    axes.set(xlabel=f"Frequency, {across.unit}", ylabel=f"{in_words(one.name)}, {one.unit}".rstrip(", "))
    axes.set_ylim(min(0, curve.values.min()), top)
    _finish(axes)


def _limit(axes: Axes, one: Requirement, verdict: Covered, size: float, sign: int, top: float) -> None:
    """Draw a limit: dashed over its band, solid and shaded where it was judged, with a ring at its worst point."""
    level, judged = sign * one.required, [check for check in verdict.checks if _is_of(check, one)]
    if [check.band_hz for check in judged] != [one.band]:
        axes.plot(np.divide(one.band, size), [level] * 2, "--", color=_OPEN, linewidth=1.2, label="not judged")
    for check in judged:
        colour, band = _MET if check.met else _FAILED, np.divide(check.band_hz, size)
        label, marker = "met" if check.met else "not met", "" if check.band_hz.width else "v"
        axes.plot(band, [level] * 2, color=colour, linewidth=2, label=label, marker=marker)
        axes.fill_between(band, level, top, color=colour, alpha=0.1, linewidth=0)
        axes.plot(check.worst_hz / size, sign * check.achieved, "o", color=colour, fillstyle="none")


def _is_of(check: Check, one: Requirement) -> bool:
    return (check.name, check.required) == (one.name, one.required) and check.band_hz.meets(one.band)


def _finish(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    axes.grid(alpha=0.3)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(useOffset=False)
    axes.legend(keys.values(), keys.keys(), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, **_LEGEND)


def _lines(verdict: Covered) -> list[tuple[str, str]]:
    """Word the verdict in coloured lines: the failures, then what was not judged, then the rest."""
    said = [(f"Not met: {check.shortfall}", _FAILED) for check in verdict.checks if not check.met]
    said += [(f"Not judged: {phrase}", _OPEN) for phrase in verdict.unjudged]
    said += [
        (f"Met: {check.name} over {check.band_hz}: {check.shown(check.achieved)} against {check.required:g}", _MET)
        for check in verdict.checks
        if check.met
    ]
    lines = [(line, colour) for words, colour in said for line in textwrap.wrap(words, _LINE_LENGTH)]
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], ("report.html has the rest.", _OPEN)]
