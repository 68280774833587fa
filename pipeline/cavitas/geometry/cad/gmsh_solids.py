"""A script that builds the solids of solids.json in the folder named, or else prints gmsh's version.

For solid n it leaves n.step, n.json with its volume after each step and its count of bodies, and n.npy with the
triangles of its surface if it is meshed. If they are assembled, assembly.step holds them all, in that order.
"""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

_CHORD_ERROR = 0.002  # mm
cad = gmsh.model.occ


def add_loop(vertices: list[Any]) -> int:
    """Add a closed loop of lines and arcs to the model, and return its tag.

    Each vertex is a point, and the centre of the arc that leaves it if one does.
    """
    points = [cad.addPoint(*point) for point, _ in vertices]
    curves = []
    for start, end, (_, centre) in zip(points, points[1:] + points[:1], vertices, strict=True):
        if centre is None:
            curves.append(cad.addLine(start, end))
        else:
            pivot = cad.addPoint(*centre)
            curves.append(cad.addCircleArc(start, pivot, end))
            cad.remove([(0, pivot)])
    return cad.addCurveLoop(curves)


def add_shape(kind: str, *sizes: Any) -> list[tuple[int, int]]:
    """Add a box between two corners, a cylinder between two points, or a prism that rises from its loops."""
    if kind == "prism":
        loops, rise = sizes
        # Cut out, since the way round that gmsh wants a hole's loop depends on its version.
        outer, *islands = [(2, cad.addPlaneSurface([add_loop(loop)])) for loop in loops]
        floor = cad.cut([outer], islands)[0] if islands else [outer]
        return [entity for entity in cad.extrude(floor, *rise) if entity[0] == 3]
    start, span = sizes[0], np.subtract(sizes[1], sizes[0])
    return [(3, cad.addBox(*start, *span) if kind == "box" else cad.addCylinder(*start, *span, sizes[2] / 2))]


def build(steps: list[Any]) -> list[float]:
    """Add or cut the shapes of each step in turn, and return the volume after each."""
    solid: list[tuple[int, int]] = []
    volumes = [0.0]
    for cut, shapes in steps:
        tools = [entity for shape in shapes for entity in add_shape(*shape)]
        if not cut:
            tools = solid + tools
        # Fused first, prisms that continue one another leave one face in place of two.
        if tools[1:] and shapes and not (cut and shapes[0][0] == "cylinder"):
            tools = cad.fuse(tools[:1], tools[1:])[0]
        solid = tools if not cut else cad.cut(solid, tools)[0] if tools and solid else solid
        volumes.append(sum(cad.getMass(*each) for each in solid) if shapes else volumes[-1])
    cad.synchronize()
    return volumes[1:]


def triangles() -> Any:
    """Tessellate the model's surface into corners[triangle, corner, axis]. The triangles face either way."""
    # The kernel's own tessellation: gmsh's mesher would cut across the fillets, or take many times the triangles.
    gmsh.model.mesh.importStl()
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    nodes = np.zeros((int(tags.max()) + 1, 3))
    nodes[tags] = coordinates.reshape(-1, 3)
    return nodes[gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)]


def write_solids(folder: Path, solids: list[dict[str, Any]], assembled: bool) -> None:
    """Build each solid, and write its files into `folder`."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", _CHORD_ERROR)
    # Relative to each face's size, two faces would divide their common arc differently.
    gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
    for n, solid in enumerate(solids):
        gmsh.clear()
        volumes = build(solid["steps"])
        for suffix in ("step", "brep"):
            gmsh.write(str(folder / f"{n}.{suffix}"))
        (folder / f"{n}.json").write_text(json.dumps([volumes, len(cad.getEntities(3))]))
        if solid["meshed"]:
            np.save(folder / f"{n}.npy", triangles())
    if assembled:
        gmsh.clear()
        for n in range(len(solids)):
            cad.importShapes(str(folder / f"{n}.brep"))
        cad.synchronize()
        gmsh.write(str(folder / "assembly.step"))
    gmsh.finalize()


def end_with_parent() -> None:
    """Wait until the parent process ends, and then exit. The parent holds standard input open while it lives."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    if sys.argv[1:]:
        threading.Thread(target=end_with_parent, daemon=True).start()
        write_solids(Path(sys.argv[1]), **json.loads(Path(sys.argv[1], "solids.json").read_text()))
    else:
        print(gmsh.__version__)
