import shutil
from pathlib import Path

import numpy as np
import pytest
from cavitas.files import write_json
from cavitas.geometry.cad.stl import facing_outward, stl_bytes
from scipy.spatial import ConvexHull

# A run of geometries/iris-4pole.toml, with its responses cut down to a few frequencies.
FOUR_POLE = Path(__file__).parent / "four-pole"


@pytest.fixture
def copy_run(tmp_path):
    def copy(name="four-pole"):
        folder = shutil.copytree(FOUR_POLE, tmp_path / name)
        write_json(folder / ".cavitas.json", {"purpose": "design"})
        (folder / "air.step").write_text("The page only links it.")
        return folder

    return copy


@pytest.fixture
def run(copy_run):
    return copy_run()


@pytest.fixture
def run_with_metal(run):
    """The run with two pieces in cad/: a box 100 x 40 x 20 mm, and on it a disc 30 mm across and 5 mm thick."""
    turn = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    disc = [(50 + 15 * np.cos(t), 20 + 15 * np.sin(t), z) for t in turn for z in (20, 25)]
    (run / "cad").mkdir()
    for name, points in (("body", np.multiply(list(np.ndindex(2, 2, 2)), (100.0, 40, 20))), ("lid", np.array(disc))):
        (run / "cad" / f"{name}.stl").write_bytes(stl_bytes(facing_outward(points[ConvexHull(points).simplices]), b""))
    return run
