"""Solve a flat part file with EMerge. Runs in EMerge's own venv: emerge_solve.py PART.json EDGE_MM OUT.npz"""

import json
import sys
import time
from pathlib import Path

import emerge as em
import numpy as np

MM = 1e-3
SLICE = 2 * MM  # of the height, as cavitas too solves only a slice of a flat part
FREQUENCIES = (9.8e9, 10.2e9, 11)


def solve(part: dict, edge_mm: float) -> np.ndarray:
    model = em.Simulation("peer", loglevel="ERROR")
    boxes = np.array(part["air"]) * MM
    em.geo.unite(*(em.geo.Box(x1 - x0, y1 - y0, SLICE, (x0, y0, 0)) for x0, y0, _, x1, y1, _ in boxes))
    model.commit_geometry()
    model.mw.set_frequency_range(*FREQUENCIES)
    model.mw.set_resolution(0.1)
    for x0, y0, _, x1, y1, _ in boxes[1::2]:
        for y in (y0, y1):
            model.mesher.set_boundary_size(model.select.face.near((x0 + x1) / 2, y, SLICE / 2), edge_mm * MM)
    model.generate_mesh()
    for number, port in enumerate(part["ports"], 1):
        x, y, _ = np.array(port["center"]) * MM
        model.mw.bc.RectangularWaveguide(model.select.face.near(x, y, SLICE / 2), number)
    grid = model.mw.run_sweep().scalar.grid
    return np.array([[grid.S(to, source) for source in (1, 2)] for to in (1, 2)]).transpose(2, 0, 1)


if __name__ == "__main__":
    shape = json.loads(Path(sys.argv[1]).read_text())
    solve(shape, 2.0)  # a coarse solve first keeps compiling and start-up out of the time
    start = time.perf_counter()
    s = solve(shape, float(sys.argv[2]))
    np.savez(sys.argv[3], frequency=np.linspace(*FREQUENCIES), s=s, seconds=time.perf_counter() - start)
