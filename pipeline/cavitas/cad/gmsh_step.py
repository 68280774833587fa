"""A script: unite the boxes given as JSON on standard input into the STEP file named, or else print gmsh's version."""

import json
import sys

import gmsh


def write_union(boxes: list[list[float]], path: str) -> None:
    gmsh.initialize(readConfigFiles=False)
    cad = gmsh.model.occ
    first, *others = [(3, cad.addBox(x, y, z, x1 - x, y1 - y, z1 - z)) for x, y, z, x1, y1, z1 in boxes]
    if others:
        cad.fuse([first], others)
    cad.synchronize()
    gmsh.write(path)
    gmsh.finalize()


if __name__ == "__main__":
    if sys.argv[1:]:
        write_union(json.load(sys.stdin), sys.argv[1])
    else:
        print(gmsh.__version__)
