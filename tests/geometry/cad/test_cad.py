import json
import math
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cavitas import InputError
from cavitas.geometry.cad.export import write_air_step, write_workshop_files
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.part import Part
from support import FULLWAVE

FILLET = 1 - math.pi / 4  # of the radius squared
FACET = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
TITLE = '<script>&"größe" 100%%d ^J \\U+0041\n\x00'
# The pieces, the block, the length of all rounded edges, and the volume of the guide that runs on and of its fillets.
EXPECTED = {
    "filter": (["body", "lid"], (-25, -16.43, -5, 105.9538, 16.43, 15.16), 20 * 10.16, 0),
    "hybrid": (["body", "lid"], (-43.314, -40.29, -5, 43.3445, 54.532, 15.16), 0, 1.8557 * 22.86 * 10.16),
    "layers": (["plate-1", "plate-2", "plate-3"], (-27, -16.43, -5, 27.86, 16.43, 27.32), 20 * 10.16 + 4 * 2, 0),
    "layers on edge": (
        ["half-1", "half-2"],
        (-27, -16.43, -5, 27.86, 16.43, 27.32),
        4 * (22.86 + 2 * (22.86 - 11.6) + 2 * (22.86 - 15.66)),
        0,
    ),
    "branch guide": (["half-1", "half-2"], (0, -15, -7, 60, 15, 29), 2 * 20, 0),
    "ports in the lid": (["body", "lid"], (-5, -5, -5, 55, 29, 26), 4 * (16 + 4 + 26), 6 * (160 - 16 * FILLET)),
}
every_part = pytest.mark.parametrize("name", EXPECTED)


@pytest.fixture(scope="module")
def made(tmp_path_factory, parts):
    """The folder of each part's files, read back."""
    folders = {name: tmp_path_factory.mktemp("cad") / name for name in parts}
    for name, part in parts.items():
        write_air_step(folders[name] / "air.step", part)
        write_workshop_files(folders[name], part, Particulars(TITLE))
    script = Path(__file__).with_name("read_back.py")
    subprocess.run([sys.executable, script, *folders.values()], check=True, capture_output=True, timeout=600)
    return folders


def found(folder):
    return json.loads((folder / "found.json").read_text())


@every_part
def test_the_air_is_the_boxes_less_the_fillets(made, parts, name):
    part, air = parts[name], found(made[name])["files"]["air"]
    boxes = np.diff(part.boxes, axis=1).prod(axis=2).sum()
    assert air["volume"] == pytest.approx(boxes - FILLET * part.corner_radius**2 * EXPECTED[name][2], rel=1e-9)
    assert air["bounds"] == pytest.approx(part.bounds.ravel(), abs=1e-5)


@every_part
def test_valid_solids_fill_the_block_without_overlap(made, name):
    pieces, block, _, run_on = EXPECTED[name]
    files = found(made[name])["files"]
    assert list(files) == ["air", *pieces]
    assert {(file["solids"], file["closed"], file["strays"]) for file in files.values()} == {(1, True, 0)}
    bounds = np.array([file["bounds"] for file in files.values()])
    assert [*bounds.min(axis=0)[:3], *bounds.max(axis=0)[3:]] == pytest.approx(block, abs=1e-5)
    assert found(made[name])["overlap"] == pytest.approx(0, abs=1e-6)
    whole = np.subtract(block[3:], block[:3]).prod()
    assert sum(file["volume"] for file in files.values()) + run_on == pytest.approx(whole, rel=1e-9)


@every_part
def test_each_stl_is_watertight_and_faces_outward(made, name):
    for piece in EXPECTED[name][0]:
        data = (made[name] / f"{piece}.stl").read_bytes()
        facets = np.frombuffer(data[84:], FACET)
        assert len(facets) == int.from_bytes(data[80:84], "little")
        sides = Counter((f[k - 1].tobytes(), f[k].tobytes()) for f in facets["corners"] for k in range(3))
        assert all(count == 1 == sides[end, start] for (start, end), count in sides.items())
        volume = np.linalg.det(facets["corners"].astype(float)).sum() / 6
        assert volume == pytest.approx(found(made[name])["files"][piece]["volume"], rel=1e-4)
        assert np.linalg.norm(facets["normal"], axis=1) == pytest.approx(1)


def test_another_process_writes_the_same_bytes_and_clears_away_an_earlier_split(made, tmp_path):
    folder = tmp_path / "größe 'a'"
    folder.mkdir()
    for name in ("plate-1.step", "plate-1.stl"):
        (folder / name).write_bytes((made["layers"] / name).read_bytes())
    (folder / "plate-2.step").write_text("saved by the user")
    program = (
        "import sys; from cavitas.geometry.cad.export import *; from cavitas.geometry.part_file import read_part;"
        "write_workshop_files(sys.argv[1], read_part(sys.argv[2]), "
        f"Particulars({TITLE!a}))"
    )
    command = [sys.executable, "-c", program, folder, FULLWAVE / "iris-4pole-rounded.json"]
    result = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "7"}, timeout=600)
    assert (result.returncode, result.stdout) == (0, b"")
    written = ["body.step", "body.stl", "cut.dxf", "drawing.svg", "lid.step", "lid.stl"]
    assert sorted(path.name for path in folder.iterdir()) == [*written, "plate-2.step"]
    assert [name for name in written if (folder / name).read_bytes() != (made["filter"] / name).read_bytes()] == []


def test_a_radius_without_room_writes_nothing(tmp_path, parts):
    with pytest.raises(InputError, match=r"corner_radius: .* fits is 3\.028 mm"):
        write_air_step(tmp_path / "air.step", replace(parts["filter"], corner_radius=4))
    assert not list(tmp_path.iterdir())


def test_air_that_touches_itself_along_an_edge_is_still_written(tmp_path):
    ring = ((0, 0, 0, 5, 5, 5), (5, 5, 0, 9, 9, 5), (0, 5, 0, 2, 12, 5), (0, 9, 0, 9, 12, 5))
    write_air_step(tmp_path / "air.step", Part(ring))
    assert (tmp_path / "air.step").read_text().count("MANIFOLD_SOLID_BREP") == 1


def test_a_step_left_by_rounding_leaves_no_hole_in_the_stl(tmp_path):
    stepped = Part(((0, 0, 0, 60, 20, 5), (60, 1e-6, 0, 120, 20.000001, 5.000001)))
    write_workshop_files(tmp_path, stepped, Particulars(""))
    facets = np.frombuffer((tmp_path / "body.stl").read_bytes()[84:], FACET)
    assert np.linalg.det(facets["corners"].astype(float)).sum() / 6 == pytest.approx(130 * 30 * 10 - 120 * 20 * 5)
