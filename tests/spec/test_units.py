import pytest
from cavitas.spec.units import CELSIUS, CONDUCTIVITY, DECIBELS, DEGREES, EXPANSION, FREQUENCY, LENGTH, POWER
from cavitas.spec.waveguide import covering_waveguide, standard_waveguide
from hypothesis import given
from hypothesis import strategies as st


@pytest.mark.parametrize(
    "text",
    ["9.9 GHz", "9900MHz", "9,9 GHz", "9.9 ghz", " 9.9\xa0GHZ ", "9 900 MHz", "9,900.0 MHz", "9.9e9 Hz", "9,900 GHz"],
)
def test_every_spelling_of_a_frequency_is_the_same_number(text):
    assert FREQUENCY.parse(text) == 9.9e9


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [
        (LENGTH, "0.9 in", 22.86),
        (LENGTH, "40 mil", 1.016),
        (LENGTH, "20 \N{MICRO SIGN}m", 0.02),
        (POWER, "2 mW", 0.002),
        (POWER, "2 MW", 2e6),
        (DECIBELS, 20, 20),
        (DECIBELS, "0,5 db", 0.5),
        (DEGREES, "1.5°", 1.5),
        (CONDUCTIVITY, "100 %IACS", 5.8e7),
        (EXPANSION, "23e-6 /K", 23e-6),
        (CELSIUS, "\N{MINUS SIGN}20 \N{DEGREE CELSIUS}", -20),
    ],
)
def test_units(unit, value, expected):
    assert unit.parse(value) == expected


@pytest.mark.parametrize(
    ("unit", "value", "message"),
    [
        (FREQUENCY, 9.9, "no unit"),
        (FREQUENCY, "9.9", "no unit"),
        (FREQUENCY, "9.9 mm", "not a unit"),
        (FREQUENCY, "9,900 MHz", "ambiguous"),
        (FREQUENCY, "9.9.9 GHz", "no number"),
        (FREQUENCY, "9 9 GHz", "no number"),
        (FREQUENCY, "9_9 GHz", "no number"),
        (FREQUENCY, 9900, 'no unit. Write it like "9.9 GHz"'),
        (FREQUENCY, 1e10, 'no unit. Write it like "9.9 GHz"'),
        (FREQUENCY, "1e999 GHz", "no number"),
        (POWER, "2 mw", "not a unit"),
        (DECIBELS, True, "no quantity"),
        (DECIBELS, float("nan"), "no quantity"),
    ],
)
def test_doubtful_quantities_are_refused(unit, value, message):
    with pytest.raises(ValueError, match=message):
        unit.parse(value)


@given(st.integers(1, 10**6), st.sampled_from(".,"))
def test_megahertz_survive_being_written_as_gigahertz(megahertz, point):
    assert FREQUENCY.parse(f"{megahertz // 1000}{point}{megahertz % 1000:03} GHz") == megahertz * 1e6


@pytest.mark.parametrize("name", ["WR-90", "wr90", "WR 90", "WG16", "R100", "wr\N{EN DASH}90"])
def test_names_of_x_band_guide(name):
    guide = standard_waveguide(name)
    assert (guide.a, guide.b) == (22.86, 10.16)


@pytest.mark.parametrize(
    ("name", "gigahertz"),
    [("WR-284", 2.078), ("WR-137", 4.301), ("WR-90", 6.557), ("WR-28", 21.077), ("WR-10", 59.015)],
)
def test_published_cut_offs(name, gigahertz):
    assert standard_waveguide(name).cutoff == pytest.approx(gigahertz * 1e9, rel=2e-4)


def test_the_usual_guide_is_suggested():
    assert covering_waveguide(29e9, 35e9).name == "WR-28"
    assert covering_waveguide(1e9, 5e9) is None
