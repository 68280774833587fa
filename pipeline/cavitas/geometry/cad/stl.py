"""The conversion of loose triangles to a closed surface, and of that to binary STL."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cavitas.arrays import Integers, Reals
from cavitas.geometry.cad.block import welded

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def facing_outward(corners: Reals) -> Reals | None:
    """Orient corners[triangle, corner, axis] anticlockwise from outside; return None if they leave a hole."""
    stored = welded(corners.reshape(-1, 3)).round(9).astype(np.float32) + 0.0
    points, triangles = np.unique(stored, axis=0, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    kept, flipped = _skins(triangles)
    volumes = np.linalg.det(points[triangles].astype(float))
    inward = np.bincount(np.concatenate([kept, flipped]), np.concatenate([volumes, -volumes]))[kept] < 0
    triangles[inward] = triangles[inward, ::-1]
    sides = _sides(triangles)
    closed = np.array_equal(np.sort(sides @ (len(points), 1)), np.sort(sides @ (1, len(points))))
    return points[triangles].astype(float) if closed else None


def enclosed_volume(corners: Reals) -> float:
    """Compute the volume inside a closed surface of outward-facing triangles."""
    return float(np.linalg.det(corners).sum() / 6)


def stl_bytes(corners: Reals, header: bytes) -> bytes:
    """Encode corners[triangle, corner, axis] as binary STL."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _FACET)
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    facets["corners"] = corners
    return header.ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def _sides(triangles: Integers) -> Integers:
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def _skins(triangles: Integers) -> Integers:
    """Label the oriented surface that each triangle belongs to, as it is and when flipped.

    A closed surface has two orientations, or skins, and each gets its own label.
    """
    sides, count = _sides(triangles), len(triangles)
    _, edge, users = np.unique(np.sort(sides, axis=1) @ (3 * count, 1), return_inverse=True, return_counts=True)
    order = np.argsort(edge.ravel(), kind="stable")
    one, other = order[users[edge.ravel()[order]] == 2].reshape(-1, 2).T
    # Neighbours that agree run along their common edge in opposite directions.
    clash = sides[one, 0] == sides[other, 0]
    rows = np.concatenate([one // 3, one // 3 + count])
    columns = np.concatenate([other // 3 + count * clash, other // 3 + count * ~clash])
    links = coo_array((np.ones(len(rows)), (rows, columns)), shape=(2 * count, 2 * count))
    return connected_components(links, directed=False)[1].reshape(2, count)
