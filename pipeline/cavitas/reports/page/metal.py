"""The page's view of the assembled metal, from the STL files of its pieces."""

import base64
import re
from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Meshes:
    """The points and triangles of each piece, in order along the cutter's `axis`, and the `gap` that opens them."""

    pieces: dict[str, tuple[Reals, Integers]]
    axis: int
    gap: float


def metal(source: Source) -> list[Item]:
    """Build the three-dimensional view of the pieces in place, with the part's size, mass and flange."""
    result, facts = source.json("result.json"), []
    if size := result.get("size_mm"):
        facts.append(" \N{MULTIPLICATION SIGN} ".join(f"{number(side):.1f}" for side in size) + " mm")
        facts.append(f"{number(result['mass_g']):g} g")
        facts.append(f"with {result['flange'] or 'no'} flanges")
    caption = ", ".join(["The metal", *facts])
    if not (found := meshes(source)):
        return [Text(f"{caption}.")] * bool(facts)
    pieces = [_packed(name, *mesh) for name, mesh in found.pieces.items()]
    return [Figure("metal", caption, embedded({"pieces": pieces, "axis": found.axis, "gap": found.gap}))]


def meshes(source: Source) -> Meshes | None:
    """Read the pieces, with no more detail than a picture shows. Give None if the folder has none."""
    if not (pieces := _pieces(source)):
        return None
    axis = int(np.argmax(np.abs(source.json("part.json").get("cutter_axis", [0, 0, 1]))))
    sides = np.ptp(np.concatenate(list(pieces.values())), axis=(0, 1))
    order = sorted(pieces, key=lambda name: pieces[name][..., axis].max())
    chord = _CHORD * float(np.linalg.norm(sides))
    return Meshes({name: _thinned(pieces[name], chord) for name in order}, axis, 1.5 * np.delete(sides, axis).min())


def _pieces(source: Source) -> dict[str, Reals]:
    """Read each piece as [triangle, corner, axis]. If any file is damaged there are none: the rest would mislead."""
    folder, pieces = Source(source.path / "cad"), {}
    for found in filter(None, map(_PIECE.fullmatch, folder.names)):
        try:
            pieces[found[1]] = _corners((folder.path / found[0]).read_bytes())
        except (OSError, ValueError):
            source.faults[f"The view of the metal is left out: cad/{found[0]} is not as cavitas writes it."] = None
            return {}
    return pieces


def _corners(stl: bytes) -> Reals:
    corners = np.frombuffer(stl, _FACET, offset=_HEADER)["corners"]
    if not 0 < len(corners) == int.from_bytes(stl[_HEADER - 4 : _HEADER], "little") or not np.isfinite(corners).all():
        raise ValueError("no binary STL")
    return corners.astype(float)


def _thinned(corners: Reals, chord: float) -> tuple[Reals, Integers]:
    """Give a surface's points and triangles, with the points of each arc merged into about one for each `chord`."""
    points, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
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
