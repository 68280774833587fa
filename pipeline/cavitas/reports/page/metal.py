"""The page's view of the assembled metal, from the STL files of its pieces."""

import base64
import re
from typing import Any

import numpy as np

from cavitas.arrays import Integers, Reals
from cavitas.reports.page.charts import embedded
from cavitas.reports.page.content import Figure, Item, Text, number
from cavitas.reports.page.source import Source

_PIECE = re.compile(r"(body|lid|(?:half|plate)-\d+)\.stl")
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
_HEADER = 84  # bytes
_CHORD = 1 / 250  # of the part's diagonal: about four pixels
_STEPS = 2**16 - 1


def metal(source: Source) -> list[Item]:
    """Build the three-dimensional view of the pieces in place, with the part's size, mass and flange."""
    result, part = source.json("result.json"), source.json("part.json")
    facts = []
    if size := result.get("size_mm"):
        facts.append(" \N{MULTIPLICATION SIGN} ".join(f"{number(side):.1f}" for side in size) + " mm")
    if mass := result.get("mass_g"):
        facts.append(f"{number(mass):.0f} g" if number(mass) >= 100 else f"{number(mass):.3g} g")
    if "flange" in result and size:
        facts.append(f"flange {result['flange']}" if result["flange"] else "no flanges")
    caption = ", ".join(["The metal", *facts])
    if not (pieces := _pieces(source)):
        return [Text(f"{caption}.")] * bool(facts)
    axis = int(np.argmax(np.abs(part.get("cutter_axis", [0, 0, 1]))))
    corners = np.concatenate([facets["corners"].reshape(-1, 3) for facets in pieces.values()]).astype(float)
    bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
    sides = np.ptp(bounds, axis=0)
    order = sorted(pieces, key=lambda name: float(pieces[name]["corners"][..., axis].max()))
    drawn = [_packed(name, *_thinned(pieces[name], _CHORD * float(np.linalg.norm(sides)))) for name in order]
    gap = 1.2 * np.delete(sides, axis).min()
    return [Figure("metal", caption, embedded({"pieces": drawn, "axis": axis, "gap": gap}))]


def _pieces(source: Source) -> dict[str, Any]:
    """Read the facets of each piece. If any file is damaged there are none, as the rest would mislead."""
    folder, pieces = Source(source.path / "cad"), {}
    for found in filter(None, map(_PIECE.fullmatch, folder.names)):
        try:
            pieces[found[1]] = facets = np.frombuffer(
                (data := (folder.path / found[0]).read_bytes()), _FACET, -1, _HEADER
            )
            whole = 0 < len(facets) == int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
        except (OSError, ValueError):
            whole = False
        if not whole or not np.isfinite(pieces[found[1]]["corners"]).all():
            source.faults[f"The view of the metal is left out: cad/{found[0]} is not as cavitas writes it."] = None
            return {}
    return pieces


def _thinned(facets: Any, chord: float) -> tuple[Reals, Integers]:
    """Give a surface's points and triangles, with the points of each arc merged into about one for each `chord`."""
    points, triangles = np.unique(facets["corners"].reshape(-1, 3).astype(float), axis=0, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    # A point stays on every flat face that it lies in, and moves only across them.
    flat = np.zeros(points.shape, bool)
    for axis in range(3):
        flat[triangles[np.ptp(points[triangles, axis], axis=1) == 0], axis] = True
    keys = np.c_[np.where(flat, points, np.floor(points / chord)), flat]
    _, kept, merged = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    triangles = merged.ravel()[triangles]
    return points[kept], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _packed(name: str, points: Reals, triangles: Integers) -> dict[str, Any]:
    """Encode a piece for the page's script: its points as 16-bit steps across its box, and its triangles."""
    low, step = points.min(axis=0), np.ptp(points, axis=0) / _STEPS
    steps = np.round((points - low) / step).astype("<u2")
    indices = triangles.astype("<u4" if len(points) > _STEPS + 1 else "<u2")
    return {
        "name": name,
        "box": np.r_[low, points.max(axis=0)].round(6).tolist(),
        "step": step.tolist(),
        "points": base64.b64encode(steps.tobytes()).decode(),
        "facets": base64.b64encode(indices.tobytes()).decode(),
    }
