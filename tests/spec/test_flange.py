import math
import random
import re

import pytest
from cavitas import InputError
from cavitas.devices.table import parse_spec
from cavitas.spec.flange import FLANGES, flange_named
from cavitas.spec.flange_key import flange_of
from cavitas.spec.waveguide import standard_waveguide

BANDS = {"WR-90": (9.9, 10.1), "WR-137": (6.4, 6.6), "WR-10": (93, 95)}
HOLE = '{ x = "24 mm", y = "14 mm", diameter = "5.2 mm" }'


def spec_with(flange, guide="WR-90", written=None):
    low, high = BANDS[guide]
    text = f'kind = "filter"\nwaveguide = {written or repr(guide)}\npassband = ["{low} GHz", "{high} GHz"]\norder = 4\n'
    return parse_spec(text + f"[build]\nflange = {flange}\n" * bool(flange), "a.toml")


@pytest.mark.parametrize(
    ("written", "guide", "name", "asked"),
    [
        (None, "WR-90", "UBR100", False),
        (None, "WR-137", None, False),
        ('"None"', "WR-90", None, False),
        ("false", "WR-90", None, False),
        ('"standard"', "WR-10", "UG-387/U", True),
        ("true", "WR-90", "UBR100", True),
        ('"ubr 100"', "WR-90", "UBR100", True),
        ('"ug39"', "WR-90", "UG-39/U", True),
        ('"UG-387/U-M"', "WR-10", "UG-387/U", True),
    ],
)
def test_the_flange_of_a_spec(written, guide, name, asked):
    spec = spec_with(written, guide)
    assert (getattr(flange_of(spec), "name", None), spec.build.asks_flange) == (name, asked)


def test_a_guide_given_by_its_sides_has_the_flange_of_its_size():
    assert flange_of(spec_with(None, written='{ a = "0.9 in", b = "10.16 mm" }')).name == "UBR100"
    assert flange_of(spec_with(None, written='{ a = "0.9 in", b = "5 mm" }')) is None


@pytest.mark.parametrize("flange", FLANGES, ids=lambda flange: flange.name)
def test_a_standard_flange_fits_its_guides_and_is_found_however_it_is_spelt(flange):
    assert [flange.pattern_fault(standard_waveguide(guide)) for guide in flange.guides] == [None] * len(flange.guides)
    chance = random.Random(flange.name)
    for _ in range(20):
        words = re.findall(r"[A-Z]+|\d+", flange.name)[: chance.choice([2, 3])]
        spelt = "".join(chance.choice([word, word.lower()]) + chance.choice(["", " ", "-", "/", "_"]) for word in words)
        assert flange_named(spelt) == flange


def test_a_round_flange_has_screws_on_the_axes_and_dowels_between_them():
    holes = flange_named("UG-383/U").holes
    assert [2 * math.hypot(hole.x, hole.y) for hole in holes] == pytest.approx([23.81] * 8, abs=1e-3)
    assert {(hole.thread and hole.thread.name, hole.dowel, hole.x * hole.y == 0) for hole in holes} == {
        ("4-40", False, True),
        (None, True, False),
    }


def test_a_table_gives_any_flange():
    table = (
        f'{{ outline = ["60 mm", "1.5 in"], mirror = true, holes = [{HOLE}, {{ x = 0, y = "14 mm", thread = "M4" }}] }}'
    )
    flange = flange_of(spec_with(table, "WR-137"))
    assert (flange.outline, flange.width, flange.height, flange.screw.name) == (
        "rectangular",
        60,
        pytest.approx(38.1),
        "M5",
    )
    assert {(hole.x, hole.y) for hole in flange.holes} == {(x, y) for x in (-24, 0, 24) for y in (-14, 14)}
    assert len(flange.holes) == 6


@pytest.mark.parametrize(
    ("written", "guide", "said"),
    [
        ('"UBR101"', "WR-90", '\'UBR101\' is no flange that cavitas knows. Use "UBR100" or "UG-39/U"'),
        ('"UBR120"', "WR-90", 'UBR120 is for WR-75, not WR-90. Use "UBR100" or "UG-39/U"'),
        ('"standard"', "WR-137", "no standard flange for WR-137. Give a table"),
        ('""', "WR-90", "is no flange"),
        (f'{{ outline = "60 mm", holes = [{HOLE}] }}', "WR-90", "all lie to one side"),
        (f'{{ outline = "60 mm", thickness = "0.01 mm", holes = [{HOLE}] }}', "WR-90", "thickness: 0.01 mm"),
        ("100", "WR-90", "expected a name"),
        (f"{{ holes = [{HOLE}] }}", "WR-90", "give either outline"),
        ('{ outline = "60 mm" }', "WR-90", "holes: missing"),
        ('{ outline = "60 mm", holes = [] }', "WR-90", "none takes a screw"),
        (f'{{ outline = "60 m", holes = [{HOLE}] }}', "WR-90", "Check its unit"),
        (f'{{ outlin = "60 mm", holes = [{HOLE}] }}', "WR-90", "Did you mean outline?"),
        ('{ outline = "60 mm", holes = [{ x = 24, y = 0, diameter = "4 mm" }] }', "WR-90", "holes[1].x"),
        ('{ outline = "60 mm", holes = [{ x = "24 mm", y = 0 }] }', "WR-90", "give each a diameter"),
        (f'{{ outline = "20 mm", holes = [{HOLE}] }}', "WR-90", "does not cover WR-90"),
        (f'{{ diameter = "60 mm", holes = [{HOLE}] }}', "WR-90", "(24, 14) mm breaks through its edge"),
        (f'{{ outline = "60 mm", holes = [{HOLE}, {HOLE}] }}', "WR-90", "break into each other"),
        ('{ outline = "60 mm", holes = [{ x = 0, y = "7 mm", thread = "M4" }] }', "WR-90", "breaks into WR-90"),
    ],
)
def test_a_flange_that_cannot_be_is_refused_in_one_line(written, guide, said):
    with pytest.raises(InputError, match=rf"^a\.toml: build\.flange: .*{re.escape(said)}[^\n]*$"):
        spec_with(written, guide)
