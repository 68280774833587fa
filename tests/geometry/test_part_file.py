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


def test_measurements():
    part = read_part(FULLWAVE / "te102-quadruplet.json")
    assert thinnest_feature(part) == pytest.approx(1)
    assert [plain_length(part, port) for port in part.ports] == pytest.approx([25, 25])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda part: part.pop("format"), "format: missing"),
        (lambda part: part.update(format=2), "Upgrade cavitas"),
        (lambda part: part.update(corner_radius=1), "corner_radius"),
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
