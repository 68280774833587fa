"""The plating and the finish, which the drawing and the simulation must agree on."""

import math
import random

import pytest
from cavitas import InputError
from cavitas.commands.designing.particulars import finish_words, material_words
from cavitas.devices.table import parse_spec
from cavitas.spec.surface import Plating, parse_finish, parse_plating

SPEC = 'kind = "filter"\nwaveguide = "WR-90"\npassband = "9.9-10.1 GHz"\norder = 4\n[build]\n'


def build(*lines):
    return parse_spec(SPEC + "\n".join(lines), "a.toml").build


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("5 um silver", ("silver", 0.005, "")),
        ("Silver plate, 0.2 mil min.", ("silver", 0.00508, "")),
        ("Ag 7,5 \N{MICRO SIGN}m", ("silver", 0.0075, "")),
        ("Ag5um", ("silver", 0.005, "")),
        ("copper, at least 8 microns thick", ("copper", 0.008, "")),
        ("silver.", ("silver", None, "")),
        ("250 \N{MICRO SIGN}in silver", ("silver", pytest.approx(0.00635), "")),
        ("silver-plated", ("silver", None, "")),
        ("2.5 um gold over 3 um Ni", ("gold", 0.0025, "3 um Ni")),
    ],
)
def test_a_plating_is_read_as_it_is_written(written, meant):
    assert parse_plating(written) == Plating(*meant)


def test_any_words_are_read_or_refused_in_one_line():
    draw = random.Random(1)
    pieces = ["5", "-3", "1e9", "0", ",", ".", " ", "um", "mil", "silver", "Au", "over", "Ra", "min", "\n", "(", "nan"]
    for _ in range(2000):
        text = draw.choice(["", " "]).join(draw.choices(pieces, k=draw.randint(0, 5)))
        for parse in (parse_plating, parse_finish):
            try:
                found = parse(text)
            except ValueError as error:
                found = str(error)
            assert "\n" not in str(found)
            assert not isinstance(found, Plating) or found.thickness is None or 0 < found.thickness <= 0.2


def test_a_plating_gives_the_loss_and_the_body_the_expansion_and_the_mass():
    metal = build('material = "brass"', 'plating = "5 um silver"').metal
    assert (metal.name, metal.conductivity, metal.expansion, metal.density) == (
        "silver-plated brass",
        6.173e7,
        20.5e-6,
        8.5,
    )
    invar = build('material = "Invar 36"', 'plating = "gold"')
    assert (material_words(invar), invar.metal.name, invar.metal.expansion) == ("Invar 36", "gold-plated Invar", 1.2e-6)
    assert build('plating = "none"').metal == build().metal


def test_a_plating_with_no_thickness_gets_five_skin_depths():
    assert Plating("silver").words(10e9) == "silver, at least 3.3 µm"  # 0.64 um each


def test_the_ra_of_a_finish_is_simulated_and_what_is_assumed_is_said():
    for finish in (
        "Ra 0.8 um, chromate",
        "Ra 31.5 \N{MICRO SIGN}in",
        "ra0,8",
        "0.8 um Ra",
        "31.5 microinch Ra",
        "Ra = 800 nm",
        "Ra 0.4-0.8 um",
        "Ra 16 to 31.5 uin",
        "Ra (max) .8",
        "R_a-0.8 in the channel",
        "Ra 0.0000315 in",
        "Ra better than 0.0315 mil",
        "Ra 3.2 outside, Ra 0.8 inside, Ra 0.4 on the flanges",
    ):
        assert build(f'finish = "{finish}"').metal.roughness == pytest.approx(0.8e-3 * math.sqrt(math.pi / 2), rel=1e-3)
    assert "0.5 µm rms" in finish_words(build('roughness = "0.5 um"'))
    assert "assumed" in finish_words(build())
    assert "assumed" in material_words(build())
    assert material_words(build('material = "25 MS/m"')) == "a metal of 25 MS/m"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (['plating = "1 um silver"'], r"build\.plating: 1 um of silver is under 3 skin depths.* Plate 2 um or more"),
        (['plating = "5 um nickel"'], r"build\.plating: .* must be silver, gold or copper"),
        (['plating = "5 mm silver"'], r"build\.plating: 5 mm is no plating's thickness"),
        (['plating = "-5 um silver"'], r"build\.plating: -0\.005 mm is no plating's thickness"),
        (["plating = 5"], r"build\.plating: expected .* text"),
        (['plating = "silver"', 'conductivity = "30 MS/m"'], r"build\.conductivity: would be ignored"),
        (['finish = "silver plate"'], r"build\.finish: names a plating"),
        (['finish = "Ra about 0.8"'], r"build\.finish: .* cannot be read"),
        (['finish = "Ra 1,600 nm"'], r"build\.finish: .* cannot be read"),
        (['finish = "Ra 32"'], r"build\.finish: .* Give its unit"),
        (['finish = "Ra 3.2 um"', 'roughness = "0.5 um"'], r"build\.finish: .* rougher than"),
    ],
)
def test_a_surface_that_the_simulation_would_get_wrong_is_refused(lines, message):
    with pytest.raises(InputError, match=rf"^a\.toml: {message}"):
        build(*lines)
