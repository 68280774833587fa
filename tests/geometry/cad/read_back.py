"""A script: read back the STEP files in each folder named, and leave what is found there in found.json."""

import csv
import json
import sys
from collections import Counter
from pathlib import Path

import gmsh
import numpy as np

cad = gmsh.model.occ


def volume(solids):
    return sum(cad.getMass(*solid) for solid in solids if solid[0] == 3)


def describe(path):
    gmsh.clear()
    shapes = cad.importShapes(str(path), highestDimOnly=False)
    cad.synchronize()
    solids = gmsh.model.getEntities(3)
    faces = gmsh.model.getBoundary(solids, combined=False, oriented=False)
    edges = Counter(gmsh.model.getBoundary(faces, combined=False, oriented=False))
    return {
        "solids": len(solids),
        "volume": volume(solids),
        "bounds": gmsh.model.getBoundingBox(-1, -1),
        "closed": set(edges.values()) == {2} and len(edges) == len(gmsh.model.getEntities(1)),
        "strays": len({shape for shape in shapes if shape[0] == 2} - set(faces)),
        "names": [gmsh.model.getEntityName(*solid).rpartition("/")[2] for solid in solids],
        "volumes": [volume([solid]) for solid in solids],
        "circles": [circle(tag) for _, tag in edges if gmsh.model.getType(1, tag) == "Circle"],
    }


def circle(tag):
    """Find an arc's centre and diameter from three of its points."""
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, tag)
    p, q, r = np.reshape(gmsh.model.getValue(1, tag, np.linspace(start, end, 4)[:3]), (3, 3))
    sides = np.array([q - p, r - p, np.cross(q - p, r - p)])
    offset = np.linalg.solve(sides, [*(sides[:2] ** 2).sum(axis=1) / 2, 0])
    return [*(p + offset), 2 * np.linalg.norm(offset)]


def plugs(path):
    """Add the cylinders that fill the holes of holes.csv, but for those that tuning screws fill."""
    with path.open(newline="") as table:
        for row in csv.DictReader(table):
            entry, way = (np.array([float(row[prefix + k]) for k in "xyz"]) for prefix in ("", "d"))
            sunk = float(row["counterbore_depth"] or 0)
            if sunk:
                yield 3, cad.addCylinder(*entry, *way * sunk, float(row["counterbore_diameter"]) / 2)
            if row["purpose"] != "tuning":
                yield (
                    3,
                    cad.addCylinder(
                        *entry + way * sunk, *way * (float(row["depth"]) - sunk), float(row["diameter"]) / 2
                    ),
                )


def together(folder):
    """Measure the assembly, the air and the holes: the sum of their volumes, and the volume of their union."""
    gmsh.clear()
    shapes = [*cad.importShapes(str(folder / "assembly.step")), *cad.importShapes(str(folder / "air.step"))]
    shapes += plugs(folder / "holes.csv")
    total = volume(shapes)
    return {"sum": total, "union": volume(cad.fragment(shapes[:1], shapes[1:])[0])}


if __name__ == "__main__":
    gmsh.initialize(readConfigFiles=False)
    for folder in map(Path, sys.argv[1:]):
        found = {"files": {path.stem: describe(path) for path in sorted(folder.glob("*.step"))}, **together(folder)}
        (folder / "found.json").write_text(json.dumps(found))
