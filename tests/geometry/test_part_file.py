import json

import pytest
from cavitas import InputError
from cavitas.geometry.measure import plain_length, thinnest_feature
from cavitas.geometry.part_file import read_part, write_part
from support import FULLWAVE


def test_a_part_survives_its_file(tmp_path):
    part = read_part(FULLWAVE / "hybrid-180.json")
    write_part(tmp_path / "part.json", part)
    assert read_part(tmp_path / "part.json") == part


@pytest.mark.parametrize(("vector", "axis"), [([0, 0, 1], 2), ([0, -2, 0], 1)])
def test_the_cutter_survives_the_file(tmp_path, vector, axis):
    content = json.loads((FULLWAVE / "iris-4pole-rounded.json").read_text()) | {"cutter_axis": vector}
    (tmp_path / "given.json").write_text(json.dumps(content))
    part = read_part(tmp_path / "given.json")
    assert (part.corner_radius, part.cutter_axis) == (3, axis)
    write_part(tmp_path / "part.json", part)
    assert read_part(tmp_path / "part.json") == part


def test_square_corners_write_no_cutter(tmp_path):
    write_part(tmp_path / "part.json", read_part(FULLWAVE / "iris-4pole.json"))
    assert set(json.loads((tmp_path / "part.json").read_text())) == {"format", "air", "ports"}


def test_measurements():
    part = read_part(FULLWAVE / "te102-quadruplet.json")
    assert thinnest_feature(part) == pytest.approx(1)
    assert [plain_length(part, port) for port in part.ports] == pytest.approx([25, 25])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda part: part.pop("format"), "format: missing"),
        (lambda part: part.update(format=2), "Upgrade cavitas"),
        (lambda part: part.update(format="1"), 'Write "format": 1'),
        (lambda part: part["ports"][0].update(a="22.86 mm"), r"ports\[1\].a: expected a bare number"),
        (lambda part: part["air"][3].__setitem__(0, 18.913), "only 0.0004 mm at x = 18.9126"),
        (lambda part: part["air"].append([3, 0, 10.17, 9, 5, 15]), "only 0.01 mm at z = 10.16"),
        (lambda part: part.update(corner_radius=1), "cutter_axis: missing"),
        (lambda part: part.update(corner_radius=-1, cutter_axis=[0, 0, 1]), "corner_radius: should be greater"),
        (lambda part: part.update(corner_radius="1 mm", cutter_axis=[0, 0, 1]), "corner_radius: expected a bare"),
        (lambda part: part.update(corner_radius=1, cutter_axis=[0, 1, 1]), "cutter_axis: must lie along one axis"),
        (lambda part: part.update(corner_radius=1, cutter_axis=[0, 0, 0]), "cutter_axis: must lie along one axis"),
        (lambda part: part.update(corner_radius=4, cutter_axis=[0, 0, 1]), r"corner_radius: .* fits is 3.028 mm"),
        (lambda part: part.update(port=[]), "port: unknown key. Did you mean ports"),
        (lambda part: part["air"][2].reverse(), r"air\[3\]: has no volume"),
        (lambda part: part["air"][2].pop(), r"air\[3\]: should have at least 6"),
        (lambda part: part["ports"][0].update(center=[-20, 0, 5.08]), r"ports\[1\]: is not a .* end face"),
        (lambda part: part["ports"][0].update(outward=[1, 0, 0]), r"ports\[1\]: is not a .* end face"),
        (lambda part: part["ports"][1].update(a=20), r"ports\[2\]: is not a .* end face"),
        (lambda part: part["ports"][1].update(e_field=[0, 1, 1]), r"ports\[2\].e_field: must lie along one axis"),
        (lambda part: part["ports"][1].update(e_field=[1, 0, 0]), "parallel to outward"),
        (lambda part: part["ports"].append(part["ports"][0]), "same place"),
        (lambda part: part["air"].append([-20, 0, 0, -18, 15, 10.16]), "only 5 mm of plain guide"),
    ],
)
def test_faults_are_named(tmp_path, change, message):
    content = json.loads((FULLWAVE / "iris-4pole.json").read_text())
    change(content)
    (tmp_path / "part.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_part(tmp_path / "part.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a JSON file"),
        ('kind = "filter"', "not a JSON file"),
        ('{"format": 1,\n"air": [1, 2,\n]}', "line 2: .*Remove that comma"),
        ('{"format": 1,\n}', "line 1: .*Remove that comma"),
        ('{"format": 1 "air": []}', "line 1, column 14: not valid JSON"),
        ('{"format": 1, "air": [], "air": []}', "air: given 2 times"),
        ('{"format": 1, "ports": [{"a": 1, "a": 2}]}', "a: given 2 times"),
    ],
)
def test_broken_json_is_explained(tmp_path, text, message):
    (tmp_path / "part.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_part(tmp_path / "part.json")


def test_a_part_pasted_from_a_document(tmp_path):
    text = (FULLWAVE / "iris-4pole.json").read_text().replace('"air"', "\u201cair\u201d\u200b").replace(" ", "\xa0")
    (tmp_path / "part.json").write_text(text, encoding="utf-16")
    assert read_part(tmp_path / "part.json") == read_part(FULLWAVE / "iris-4pole.json")
