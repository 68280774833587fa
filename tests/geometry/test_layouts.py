import numpy as np
import pytest
from cavitas import InputError
from cavitas.geometry.cautions import spurious_modes, strained_dimensions
from cavitas.geometry.choose import target_and_layout
from cavitas.geometry.measure import thinnest_feature
from cavitas.geometry.part_file import read_part, write_part
from cavitas.spec.ports import port_plan
from cavitas.spec.reader import parse_spec
from scipy import ndimage
from support import GEOMETRIES

EXAMPLES = {path.stem: path.read_text() for path in sorted(GEOMETRIES.glob("*.toml"))}


def started(text):
    spec = parse_spec(text)
    target, layout = target_and_layout(spec)
    return spec, target, layout, layout.settled({dimension.name: dimension.start for dimension in layout.dimensions})


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_entry_has_one_dimension_and_the_part_is_whole(tmp_path, name):
    spec, target, layout, values = started(EXAMPLES[name])
    assert sorted(dimension.entry for dimension in layout.dimensions) == target.entries
    write_part(tmp_path / "part.json", layout.build(values))
    part = read_part(tmp_path / "part.json")
    assert len(part.ports) == port_plan(spec).count
    assert ndimage.label(part.blocks.air)[1] == 1
    assert thinnest_feature(part) == pytest.approx(layout.fixed["iris thickness"])
    assert not list(strained_dimensions(spec, layout, values))


@pytest.mark.parametrize(
    ("name", "double_cavities"),
    [
        ("te102-quadruplet", ["cavity 3"]),
        ("te102-triplet", ["cavity 3"]),
        ("hybrid-180", ["cavity 2"]),
        ("triplet-above", []),
    ],
)
def test_only_a_negative_loop_gets_a_te102_cavity(name, double_cavities):
    assert [cavity.name for cavity in started(EXAMPLES[name])[2].cavities if cavity.half_waves == 2] == double_cavities


def test_a_spurious_mode_in_a_mask_is_named():
    spec, _, layout, _ = started(EXAMPLES["hybrid-180"].replace("9.2 GHz", "7.2 GHz"))
    # Half the phase constant of 10 GHz in WR-90.
    assert f"{np.hypot(6.557, np.sqrt(100 - 6.557**2) / 2):.3g}" == "7.57"
    (note,) = spurious_modes(spec, layout)
    assert note.startswith("the TE101 mode of cavity 2 lies near 7.57 GHz")


def test_windows_that_meet_are_named():
    _, _, layout, values = started(EXAMPLES["te102-quadruplet"])
    assert "iris 1-4 width runs into iris 1-2 width" in layout.collisions(
        values | {"iris 1-2 width": 20, "iris 1-4 width": 9}
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("te102-6pole", '"10.17 GHz"', '"10.17 GHz", "10.3 GHz"', "zeros: design builds one triplet"),
        ("te102-quadruplet", '"10.235 GHz"]', '"10.45 GHz"]', "zeros: .*mirror"),
        ("te102-quadruplet", "[build]", '[build]\ncavity = "stub-loaded"', "build.cavity"),
        ("iris-4pole", "order = 4", 'order = 4\ntopology = "transversal"', "topology"),
        ("hybrid-180", "hybrid-180", "six-port", "kind: there is no layout"),
    ],
)
def test_what_no_layout_builds_is_refused(name, old, new, message):
    with pytest.raises(InputError, match=message):
        started(EXAMPLES[name].replace(old, new))
