"""The plot of `curves`: a panel for each aperture or stub, with its target and where the curve crosses it."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cavitas.files import replacing
from cavitas.loop.sizing.curves_record import FREQUENCY, QE, Curve, K
from cavitas.text import printable

# For each quantity: the name of its axis, and the size of its unit.
_AXES = {K: ("k", 1), QE: ("Qe", 1), FREQUENCY: ("Frequency, GHz", 1e9)}
_APART = 0.01  # the share by which a corrected curve must differ from the simulated one to be drawn too
_PANEL = (4.8, 3.4)  # inches
_WIDE_RANGE = 20  # a ratio of figures beyond which their axis is logarithmic


def draw(path: Path, title: str, curves: Sequence[Curve]) -> None:
    """Plot the curves to the image file `path`."""
    # The title is the user's: a dollar sign is no formula, and a letter that the font lacks is no fault.
    with matplotlib.rc_context({"text.usetex": False, "axes.formatter.useoffset": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        columns = 2 if len(curves) == 4 else min(len(curves), 3 if len(curves) <= 12 else 4)
        rows = -(-len(curves) // columns)
        figure = Figure(figsize=(_PANEL[0] * max(columns, 1.4), _PANEL[1] * rows + 0.8), layout="constrained")
        figure.suptitle(shorten(printable(title), 55 * columns), parse_math=False)
        for number, curve in enumerate(curves, 1):
            _panel(figure.add_subplot(rows, columns, number), curve)
        keys = {line.get_label(): line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]}
        figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=2 * columns, frameon=False)
        with replacing(path) as partial:
            figure.savefig(partial, dpi=110)


def _panel(axes: Axes, curve: Curve) -> None:
    (name, unit), crossing = _AXES[curve.quantity], curve.crossing
    sizes, read, corrected = np.reshape([(one.size, one.value, one.corrected) for one in curve.points], (-1, 3)).T
    axes.plot(sizes, read / unit, "o-", color="C0", markersize=4, label="simulated")
    if not np.allclose(corrected, read, rtol=_APART, atol=0):
        axes.plot(sizes, corrected / unit, ".--", color="C1", linewidth=1, label="corrected for the fixture")
    axes.axhline(curve.target / unit, color="C3", linewidth=1, label="target")
    if crossing:
        axes.axvline(crossing, color="C3", linewidth=0.8, linestyle=":")
        axes.plot(crossing, curve.target / unit, "D", color="C3", markersize=6)
    if len(read) and read.min() > 0 and read.max() > _WIDE_RANGE * read.min():
        axes.set_yscale("log")
    where = f"at {crossing:#.4g} mm" if crossing else "not crossed"
    target = f"{curve.target / unit:.5g} GHz" if curve.quantity == FREQUENCY else f"{name} = {curve.target:.4g}"
    names = shorten(", ".join((curve.name, *curve.same_as)), 50, placeholder=" ...")
    axes.set_title(f"{names}\n{target} {where}", fontsize="medium")
    axes.set(xlabel=f"{curve.dimension.removeprefix(curve.name).strip().capitalize()}, mm", ylabel=name)
    axes.grid(alpha=0.3)
    if curve.quantity != FREQUENCY and curve.points:
        _beside(axes.twinx(), curve)


def _beside(axes: Axes, curve: Curve) -> None:
    """Draw what else follows the opening: the cavity's tuner, or its frequency where the tuner is held."""
    sizes = [point.size for point in curve.points]
    if len({point.tuners for point in curve.points}) > 1:
        values, name = [point.tuners[0] for point in curve.points], f"{curve.tuner.capitalize()} in the fixture, mm"
    else:
        values, name = [point.reading.frequency / 1e9 for point in curve.points], "Loaded frequency, GHz"
    axes.plot(sizes, values, ".-", color="0.6", linewidth=0.8, markersize=3, label="on the right-hand scale")
    axes.set_ylabel(name, color="0.4", fontsize="small")
    axes.tick_params(colors="0.4", labelsize="small")
