"""The result of `curves`: its table, each curve's crossing, and notes on them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from cavitas.loop.sizing.curves_record import FREQUENCY, QE, Curve, CurvePoint, K

COLUMNS = (
    *("aperture", "dimension", "dimension_mm", "cavity_mm", "second_cavity_mm", "method", "k", "qe"),
    *("loaded_frequency_hz", "second_frequency_hz", "lower_resonance_hz", "upper_resonance_hz", "group_delay_ns"),
    *("k_corrected", "qe_corrected", "target_k", "target_qe", "target_frequency_hz"),
)
_DETUNED, _ROUGH = 0.005, 0.01  # shares, of a cavity's frequency and of a figure, from which a note is due
_SPARSE = 1.5  # the ratio of two sizes from which a crossing between them is rough


@dataclass(frozen=True, eq=False)
class Curves:
    """The curves of a spec. `rows` are those of curves.csv, and `curves` has each one's target and crossing."""

    curves: list[dict[str, Any]]
    rows: list[dict[str, Any]]
    choice: str
    solver: str
    notes: tuple[str, ...]
    folder: Path

    def as_dict(self) -> dict[str, Any]:
        """Give the content of result.json."""
        content = {"choice": self.choice, "solver": self.solver, "curves": self.curves, "rows": self.rows}
        return content | {"notes": list(self.notes)}

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import curves_html

        return curves_html(self.as_dict())


def summary_of(curve: Curve) -> dict[str, Any]:
    """Describe one curve, with the size at which it crosses its target."""
    crossing, change = curve.crossing, curve.mesh_change
    return {
        "name": curve.name,
        "dimension": curve.dimension,
        "same_as": list(curve.same_as),
        "quantity": curve.quantity,
        "target": curve.target,
        "crossing_mm": crossing and float(f"{crossing:.6g}"),
        "mesh_change": change and float(f"{change:.2g}"),
    }


def row_of(curve: Curve, point: CurvePoint) -> dict[str, Any]:
    """Make the row of curves.csv for one point. A cell that does not apply is None."""
    reading = point.reading
    row: dict[str, Any] = dict.fromkeys(COLUMNS)
    row |= {"aperture": curve.name, "dimension": curve.dimension, "dimension_mm": point.size, "method": reading.method}
    row |= dict(zip(("cavity_mm", "second_cavity_mm"), point.tuners, strict=False))
    hertz = {"loaded_frequency_hz": reading.frequency, "second_frequency_hz": reading.second_frequency}
    hertz |= dict(zip(("lower_resonance_hz", "upper_resonance_hz"), reading.resonances, strict=False))
    hertz |= {"target_frequency_hz": curve.frequency}
    row |= {key: round(value) for key, value in hertz.items() if value}
    if (figure := curve.quantity) != FREQUENCY:
        row |= {figure: point.value, f"{figure}_corrected": point.corrected, f"target_{figure}": curve.target}
    if figure == QE:
        row["group_delay_ns"] = 2e9 * point.value / (math.pi * reading.frequency)
    return row


def notes_on(curves: Sequence[Curve]) -> Iterator[str]:
    """Yield a note on each thing that keeps a curve from being read at face value."""
    for curve in curves:
        if curve.unread:
            sizes = ", ".join(f"{size:g}" for size in curve.unread)
            yield (
                f"{curve.name} is left out at {sizes} mm, where no resonance can be read: "
                "the cavity is too far off the band, or the opening too narrow or too wide"
            )
        if curve.crossing is None and len(curve.points) > 1 and (nearest := curve.nearest):
            figure = {K: "k", QE: "Qe", FREQUENCY: "frequency"}[curve.quantity]
            yield f"{curve.name} does not cross its target {figure} in this sweep; it is nearest at {nearest.size:g} mm"
        for below, above in pairwise(point.size for point in curve.points):
            if curve.quantity != FREQUENCY and above > _SPARSE * below and below < (curve.crossing or 0) < above:
                yield f"the crossing of {curve.name} is rough, as it has no point between {below:g} and {above:g} mm"
        if (curve.mesh_change or 0) > _ROUGH:
            yield f"{curve.name} changes by {curve.mesh_change:.1%} on a coarser mesh, and may be off by as much"
    if detuned := [one.name for one in curves if any(point.detuning > _DETUNED for point in one.points)]:
        worst = max(point.detuning for one in curves for point in one.points)
        yield (
            f"the cavities of {', '.join(detuned)} are up to {worst:.1%} off frequency, and k and Qe change with "
            "frequency: see the loaded frequency before taking a size from these curves"
        )
