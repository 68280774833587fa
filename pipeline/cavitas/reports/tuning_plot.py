"""The plot of a tuning: the data, fit and target responses, and the errors in resonators and couplings."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cavitas.extraction.advice.result import Advice
from cavitas.extraction.advice.wording import frequency_unit
from cavitas.files import replacing
from cavitas.network.names import parameter_name
from cavitas.reports.page.charts import decibels
from cavitas.text import printable

_MOST_TRACES, _MOST_POINTS, _MOST_BARS, _LONGEST_NAME = 4, 2000, 40, 16
_DEEPEST_REFLECTION, _DEEPEST_TRANSMISSION = -50, -140  # dB
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1}
_STYLES: dict[str, dict[str, Any]] = {
    "data": {"linewidth": 4, "alpha": 0.3},
    "fit": {"linewidth": 1.2},
    "target": {"linewidth": 0.9, "linestyle": "--"},
}


def draw(path: Path, advice: Advice) -> None:
    """Plot the responses and the errors of `advice` to the image file `path`."""
    # Names are the user's: a dollar sign is no formula, and a letter that the font lacks is no fault.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(12, 8), layout="constrained")
        (reflections, transmissions), (offsets, errors) = figure.subplots(2, 2, height_ratios=(3, 2))
        verdict = "" if advice.trusted else ", NOT TO BE TRUSTED"
        figure.suptitle(f"{printable(advice.source)[-90:]}: fitted to {advice.rms:.2g} rms{verdict}")
        _responses(reflections, transmissions, advice)
        _deltas(offsets, errors, advice)
        with replacing(path) as partial:
            figure.savefig(partial, dpi=110)


def _responses(reflections: Axes, transmissions: Axes, advice: Advice) -> None:
    traces = advice.traces
    shown = slice(None, None, -(-len(traces.frequency) // _MOST_POINTS))
    frequency, target = traces.frequency[shown], advice.target
    aimed = target.as_lossy_as(advice.matrix).response(frequency)
    curves = {"data": traces.data[shown], "fit": traces.fit[shown], "target": aimed}
    size, unit = (1e9, "GHz") if frequency[-1] >= 1e9 else (1e6, "MHz")
    paths = [(i, j) for j, i in np.argwhere(traces.measured.T) if i >= j or not traces.measured[j, i]]
    through = sorted((path for path in paths if path[0] != path[1]), key=lambda p: -abs(aimed[:, *p]).max().round(1))
    panels = (
        (reflections, "Reflection", [path for path in paths if path[0] == path[1]], _DEEPEST_REFLECTION),
        (transmissions, "Transmission", through, _DEEPEST_TRANSMISSION),
    )
    for axes, title, own, deepest in panels:
        if not own:
            axes.set_axis_off()
            continue
        keys = []
        for number, (to, source) in enumerate(own[:_MOST_TRACES]):
            for name, s in curves.items():
                axes.plot(frequency / size, decibels(s[:, to, source]), color=f"C{number}", **_STYLES[name])
            keys.append(Line2D([], [], color=f"C{number}", label=parameter_name(to, source)))
        keys += [Line2D([], [], color="0.3", label=name, **style) for name, style in _STYLES.items()]
        lowest = min(decibels(traces.data[:, *path]).min() for path in own[:_MOST_TRACES])
        axes.set_ylim(max(min(lowest - 3, -30), deepest), 2)
        axes.set(xlabel=f"Frequency, {unit}", ylabel=f"{title}, dB", xlim=frequency[[0, -1]] / size)
        axes.grid(alpha=0.3)
        axes.locator_params(axis="x", nbins=6)
        axes.legend(handles=keys, ncols=len(keys), loc="lower center", bbox_to_anchor=(0.5, 1), **_LEGEND)


def _deltas(offsets: Axes, errors: Axes, advice: Advice) -> None:
    size, unit = frequency_unit(max(max(abs(r.detuning_hz), r.detuning_sigma_hz) for r in advice.resonators))
    _bars(offsets, [(r.name, r.detuning_hz / size, r.detuning_sigma_hz / size, "C0") for r in advice.resonators])
    against = "target" if all(r.detuning_hz == r.offset_hz for r in advice.resonators) else "tuned"
    offsets.set(xlabel="Resonator", ylabel=f"Found minus {against}, {unit}")
    fitted = [coupling for coupling in advice.couplings if not coupling.held]
    _bars(errors, [("-".join(c.nodes), c.found - c.target, c.sigma, "C3" if c.stray else "C0") for c in fitted])
    strays = " (strays in red)" * any(coupling.stray for coupling in fitted)
    errors.set(xlabel=f"Coupling{strays}", ylabel="Found minus target, normalised")


def _bars(axes: Axes, rows: list[tuple[str, float, float, str]]) -> None:
    largest = sorted(sorted(range(len(rows)), key=lambda k: -abs(rows[k][1]))[:_MOST_BARS])
    names, values, sigmas, colours = zip(*(rows[k] for k in largest), strict=True)
    axes.bar(range(len(names)), values, yerr=sigmas, color=colours, capsize=2)
    labels = [printable(name)[:_LONGEST_NAME] for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90 if len(labels) * max(map(len, labels)) > 50 else 0)
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.grid(axis="y", alpha=0.3)
