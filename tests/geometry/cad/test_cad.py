import json
import math
import os
import pickle
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cavitas import InputError
from cavitas.errors import SolverError
from cavitas.geometry.cad.export import write_air_step, write_workshop_files
from cavitas.geometry.cad.metal import stack_of
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.pieces import piece_solid
from cavitas.geometry.cad.solids import solid_files
from cavitas.geometry.part import Part, Port, Screw
from cavitas.spec.flange import flange_named
from cavitas.spec.flange_key import parse_flange
from random_parts import manifold

FILLET = 1 - math.pi / 4  # of the radius squared
FACET = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
SCREWS = ("port 1", "größe '1'")
TITLE = '<script>&"größe" 100%%d ^J \\U+0041\n\x00'
# The pieces, the block, the length of all rounded edges, and the volume of the guide that runs on and of its fillets.
PLAIN = {
    "hybrid": (["body", "lid"], (-43.314, -42.29, -6, 43.3445, 54.532, 16.16), 0, 1.8557 * 22.86 * 10.16),
    "layers": (["plate-1", "plate-2", "plate-3"], (-27, -18.43, -6, 29.86, 18.43, 28.32), 20 * 10.16 + 4 * 2, 0),
    "layers on edge": (
        ["half-1", "half-2"],
        (-27, -17.43, -7, 29.86, 17.43, 29.32),
        4 * (22.86 + 2 * (22.86 - 11.6) + 2 * (22.86 - 15.66)),
        0,
    ),
    "branch guide": (["half-1", "half-2"], (0, -16, -9, 60, 16, 31), 2 * 20, 0),
    "ports in the lid": (["body", "lid"], (-7, -7, -6, 57, 31, 26), 4 * (16 + 4 + 26), 6 * (160 - 16 * FILLET)),
}
SQUARE = {"filter": (15.49, 16.26, 4.255), "small, split in the E plane": (8.13, 8.51, 3.07)}
CPR = {"outline": ["114 mm", "76 mm"], "mirror": True}
CPR["holes"] = [{"x": f"{x} mm", "y": f"{y} mm", "diameter": "6.5 mm"} for x, y in ((48, 14), (0, 29), (32, 29))]
RANDOM = (58, 81)
FLANGED = [*SQUARE, "round", "large", *RANDOM]
every_part = pytest.mark.parametrize("name", [*PLAIN, *FLANGED])
plain_parts = pytest.mark.parametrize("name", PLAIN)


def stepped_guide(a, b, length, **cutter):
    """A guide along x, with a stub across its broad wall."""
    air = ((0, -a / 2, -b / 2, length, a / 2, b / 2), (length / 2, -a / 2, -b, length / 2 + b, a / 2, b / 2))
    return Part(
        air, tuple(Port((x, 0, 0), (way, 0, 0), (0, 0, 1), a, b) for x, way in ((0, -1), (length, 1))), **cutter
    )


@pytest.fixture(scope="module")
def flanged(parts):
    """Parts with room for flanges, each with its flange. The filter has a screw in a cavity and one in an iris."""
    middles = sorted(parts["filter"].boxes[:, :, 0].mean(axis=1).round(4).tolist())[1:3]
    screws = tuple(Screw(name, (x, 0, 10.16), (0, 0, -1), 3, 1.2, 0.5) for name, x in zip(SCREWS, middles, strict=True))
    return {
        "filter": (replace(parts["filter"], screws=screws), flange_named("UBR100")),
        "small, split in the E plane": (
            stepped_guide(10.668, 4.318, 60, corner_radius=0.5, cutter_axis=1),
            flange_named("UBR220"),
        ),
        "round": (stepped_guide(2.54, 1.27, 26), flange_named("UG-387/U")),
        "large": (stepped_guide(72.136, 34.036, 150, corner_radius=4, cutter_axis=1), parse_flange(CPR)),
        **{seed: manifold(seed) for seed in RANDOM},
    }


@pytest.fixture(scope="module")
def written(tmp_path_factory, parts, flanged):
    """The folder of each part's files, read back, and what was said of its metal."""
    done = {}
    for name, (part, flange) in ({name: (parts[name], None) for name in PLAIN} | flanged).items():
        folder = tmp_path_factory.mktemp("cad") / str(name)
        write_air_step(folder / "air.step", part)
        with pytest.MonkeyPatch.context() as patch:
            if name != "filter":
                patch.setattr("cavitas.geometry.cad.export.paper_files", lambda *_: {})
            done[name] = folder, write_workshop_files(folder, part, Particulars(TITLE), flange=flange)
    script = Path(__file__).with_name("read_back.py")
    folders = [folder for folder, _ in done.values()]
    subprocess.run([sys.executable, script, *folders], check=True, capture_output=True, timeout=600)
    return done


@pytest.fixture(scope="module")
def made(written):
    return {name: folder for name, (folder, _) in written.items()}


def found(folder):
    return json.loads((folder / "found.json").read_text())


def circles_on(port, folder):
    """List the circles in a port's face: the distances along its broad and narrow walls, and the diameter."""
    circles = np.array(found(folder)["files"]["assembly"]["circles"]) - [*port.center, 0]
    circles = circles[np.abs(circles[:, port.axis]) < 1e-6][:, [port.broad_axis, port.e_axis, 3]]
    return set(map(tuple, circles.round(3).tolist()))


@plain_parts
def test_the_air_is_the_boxes_less_the_fillets(made, parts, name):
    part, air = parts[name], found(made[name])["files"]["air"]
    boxes = np.diff(part.boxes, axis=1).prod(axis=2).sum()
    assert air["volume"] == pytest.approx(boxes - FILLET * part.corner_radius**2 * PLAIN[name][2], rel=1e-9)
    assert air["bounds"] == pytest.approx(part.bounds.ravel(), abs=1e-5)


def test_the_air_is_less_the_tuning_screws_which_the_assembly_holds(made, parts):
    files, boxes = found(made["filter"])["files"], np.diff(parts["filter"].boxes, axis=1).prod(axis=2).sum()
    tips = 2 * 1.2 * math.pi * 1.5**2
    assert files["air"]["volume"] == pytest.approx(boxes - FILLET * 9 * 20 * 10.16 - tips, rel=1e-9)
    assert files["assembly"]["names"] == ["body", "lid", *(f"screw {name}" for name in SCREWS)]


@every_part
def test_the_pieces_are_valid_solids_and_nothing_overlaps(written, name):
    folder, metal = written[name]
    files = found(folder)["files"]
    assert set(files) == {"air", "assembly", *metal.pieces}
    assert {(files[piece]["solids"], files[piece]["closed"], files[piece]["strays"]) for piece in metal.pieces} == {
        (1, True, 0)
    }
    assembled = dict(zip(files["assembly"]["names"], files["assembly"]["volumes"], strict=True))
    assert [assembled[piece] for piece in metal.pieces] == pytest.approx(
        [files[piece]["volume"] for piece in metal.pieces]
    )
    assert found(folder)["union"] == pytest.approx(found(folder)["sum"], rel=1e-7)
    bounds = np.array([files[piece]["bounds"] for piece in metal.pieces])
    assert metal.size == pytest.approx(bounds.max(axis=0)[3:] - bounds.min(axis=0)[:3], abs=1e-4)
    assert metal.volume == pytest.approx(sum(assembled[piece] for piece in metal.pieces))
    assert (metal.flange is None, metal.why_no_flange is None) == (name in PLAIN, name in FLANGED)


@plain_parts
def test_the_pieces_the_air_and_the_holes_fill_a_plain_block(written, name):
    (folder, metal), (pieces, block, _, run_on) = written[name], PLAIN[name]
    assert list(metal.pieces) == pieces
    assert found(folder)["files"]["assembly"]["bounds"] == pytest.approx(block, abs=1e-5)
    assert found(folder)["union"] + run_on == pytest.approx(np.subtract(block[3:], block[:3]).prod(), rel=1e-7)


def test_they_fill_a_flanged_block_too(made):
    body, ears = 130.9538 * 41.4 * 22.16, 2 * 5 * 41.4 * (41.4 - 22.16)
    standing_out = 2 * math.pi * 1.5**2 * (12 - 6 - 1.2)
    assert found(made["filter"])["union"] == pytest.approx(body + ears + standing_out, rel=1e-7)
    assert found(made["round"])["union"] == pytest.approx(26 * 19.05**2, rel=1e-7)


def test_the_flanges_holes_are_where_the_table_puts_them(made, flanged):
    expected = {name: [holes] for name, holes in SQUARE.items()}
    expected["round"] = [(7.145, 0, 2.21), (0, 7.145, 2.21), (5.052, 5.052, 1.65)]
    expected["large"] = [(48, 14, 6.5), (0, 29, 6.5), (32, 29, 6.5)]
    for name, holes in expected.items():
        mirrored = {(i * x, j * y, diameter) for x, y, diameter in holes for i in (-1, 1) for j in (-1, 1)}
        assert [circles_on(port, made[name]) for port in flanged[name][0].ports] == [mirrored] * 2


def test_a_hole_that_breaks_into_the_air_is_caught_on_the_solid():
    stack = stack_of(stepped_guide(20, 10, 40))
    hole = next(hole for hole in stack.holes if hole.thread)
    stray = replace(hole, entry=(5, 11.2, hole.entry[2]))
    with pytest.raises(SolverError, match="cubic mm for the holes"):
        solid_files([piece_solid(replace(stack, holes=(stray,)), stack.plates[0])])


@every_part
def test_each_stl_is_watertight_and_faces_outward(written, made, name):
    for piece in written[name][1].pieces:
        data = (made[name] / f"{piece}.stl").read_bytes()
        facets = np.frombuffer(data[84:], FACET)
        assert len(facets) == int.from_bytes(data[80:84], "little")
        points = np.ascontiguousarray(facets["corners"]).view("V12")[..., 0].tolist()
        sides = Counter((corners[k - 1], corners[k]) for corners in points for k in range(3))
        assert all(count == 1 == sides[end, start] for (start, end), count in sides.items())
        volume = np.linalg.det(facets["corners"].astype(float)).sum() / 6
        assert volume == pytest.approx(found(made[name])["files"][piece]["volume"], rel=3e-4)
        assert np.linalg.norm(facets["normal"], axis=1) == pytest.approx(1)


def test_another_process_writes_the_same_bytes_and_clears_away_an_earlier_split(made, flanged, tmp_path):
    folder = tmp_path / "größe 'a'"
    folder.mkdir()
    for name in ("plate-1.step", "plate-1.stl"):
        (folder / name).write_bytes((made["layers"] / name).read_bytes())
    (folder / "plate-2.step").write_text("saved by the user")
    program = (
        "import pickle, sys; from cavitas.geometry.cad.export import *; part, flange = pickle.load(sys.stdin.buffer);"
        f"write_workshop_files(sys.argv[1], part, Particulars({TITLE!a}), flange=flange)"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, folder],
        input=pickle.dumps(flanged["filter"]),
        capture_output=True,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        timeout=600,
    )
    assert (result.returncode, result.stdout) == (0, b"")
    names = ["assembly.step", "body.step", "body.stl", "cut.dxf", "drawing.pdf", "drawing.svg", "holes.csv"]
    names += ["lid.step", "lid.stl"]
    assert sorted(path.name for path in folder.iterdir()) == [*names, "plate-2.step"]
    assert [name for name in names if (folder / name).read_bytes() != (made["filter"] / name).read_bytes()] == []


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
    metal = write_workshop_files(tmp_path, stepped, Particulars(""))
    facets = [np.frombuffer((tmp_path / f"{piece}.stl").read_bytes()[84:], FACET) for piece in metal.pieces]
    assert np.linalg.det(np.concatenate(facets)["corners"].astype(float)).sum() / 6 == pytest.approx(metal.volume, 3e-4)


@pytest.mark.parametrize(("pitch", "behind"), [(42.4, 0), (42.4, 1e-4), (45, 30)])
def test_ports_side_by_side_are_open_whether_level_or_not(pitch, behind):
    air = ((0, 0, 0, 60, 22.86, 10.16), (behind, pitch, 0, 60, pitch + 22.86, 10.16), (50, 0, 0, 60, pitch, 10.16))
    ports = tuple(Port((x, y + 11.43, 5.08), (-1, 0, 0), (0, 0, 1), 22.86, 10.16) for x, y in ((0, 0), (behind, pitch)))
    stack = stack_of(Part(air, ports), flange_named("UBR100"))
    lid = solid_files([piece_solid(replace(stack, holes=()), stack.plates[1])])[0]["lid.stl"]
    corners = np.frombuffer(lid[84:], FACET)["corners"].reshape(-1, 3)
    assert corners[corners[:, 1] > pitch - 5, 0].min() == pytest.approx(behind, abs=1e-6)
