"""`curves`, against mode matching of single irises in WR-90, 2 mm thick."""

import json
import shutil
from types import SimpleNamespace

import cavitas
import numpy as np
import pandas as pd
import pytest
from cavitas.commands.cli.app import app
from cavitas.commands.curves_options import Asked, parse_widths
from cavitas.commands.curves_plan import planned
from cavitas.commands.curves_result import notes_on
from cavitas.devices.filter.inline import fed_cavity
from cavitas.loop.sizing.curves import Sweeper, even_steps
from cavitas.loop.sizing.curves_record import Curve, CurvePoint
from cavitas.loop.sizing.fixtures import FixtureResult, read_fed_cavity
from cavitas.solvers.fem.solver import Fem
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GEOMETRIES, TWO_POLE, read_spec
from typer.testing import CliRunner

FOUR_POLE = GEOMETRIES / "iris-4pole.toml"
SINGLE = [
    ("1-2", 6.0572, 18.5643, {"k": 0.015717, "lower_resonance_hz": 10.13192e9, "upper_resonance_hz": 10.29243e9}),
    ("1-2", 9.0, 18.0, {"k": 0.055922, "lower_resonance_hz": 9.84122e9, "upper_resonance_hz": 10.40784e9}),
    ("P1-1", 10.6218, 17.3, {"qe": 40.9, "group_delay_ns": 2.580, "loaded_frequency_hz": 10.086e9}),
    ("P1-1", 8.0, 18.3, {"qe": 245.6, "group_delay_ns": 15.44, "loaded_frequency_hz": 10.127e9}),
]


@pytest.fixture
def no_plot(monkeypatch):
    """The plot takes longer than the simulations."""
    monkeypatch.setattr("cavitas.commands.curves.draw", lambda *_: None)


@pytest.mark.usefixtures("no_plot", "no_cache")
@pytest.mark.parametrize("name", ["fem", pytest.param("openems", marks=pytest.mark.solver)])
def test_single_apertures_give_the_figures_of_mode_matching(tmp_path, name):
    for aperture, width, length, figures in SINGLE:
        options = {"apertures": aperture, "widths": f"{width} mm", "length": f"{length}mm", "solver": name}
        result = cavitas.curves(FOUR_POLE, tmp_path, workers=1, **options)
        (row,) = pd.read_csv(tmp_path / "curves.csv").to_dict("records")
        for key, value in figures.items():
            assert row[key] == pytest.approx(value, rel=1e-4 if key.endswith("_hz") else 0.01), (width, key)
    if name == "openems":
        assert cavitas.status(tmp_path)["jobs_run"] > 0
        assert cavitas.curves(FOUR_POLE, tmp_path, workers=1, **options).rows == result.rows
        assert cavitas.status(tmp_path)["jobs_run"] == 0


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A pair of cavities whose target is the first single iris, at its frequency in air."""
    folder, centre = tmp_path_factory.mktemp("curves"), (10.13192e9 * 10.29243e9) ** 0.5 / 1.00035
    nodes = [{"name": name, "kind": "port" if "P" in name else "resonator"} for name in ("P1", "P2", "1", "2")]
    matrix = {"format": 1, "centre_hz": centre, "bandwidth_hz": 0.015717 * centre, "nodes": nodes}
    (folder / "m.json").write_text(json.dumps(matrix | {"couplings": [["P1", "1", 1], ["1", "2", 1], ["2", "P2", 1]]}))
    (spec := folder / "$a^$ <b>.toml").write_text(
        f'kind = "filter"\nwaveguide = "WR-90"\ncentre = "{centre} Hz"\nbandwidth = "1.5717 %"\nmatrix = "m.json"\n'
        '[build]\niris_thickness = "2 mm"'
    )
    arguments = ["curves", str(spec), "--out", str(folder / "out"), "--solver", "fem", "--points", "3", "--json"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return spec, folder / "out", json.loads(done.stdout)


def test_a_sweep_brackets_each_target_on_frequency_and_finds_its_size(swept):
    _, folder, result = swept
    feed, inner = result["curves"]
    assert (feed["name"], feed["same_as"], inner["name"]) == ("iris P1-1", ["iris 2-P2"], "iris 1-2")
    assert (feed["target"], inner["target"]) == pytest.approx((1 / 0.015717, 0.015717), rel=1e-3)
    assert inner["crossing_mm"] == pytest.approx(6.0572, abs=0.01)
    table = pd.read_csv(folder / "curves.csv")
    assert table["qe"].min() < feed["target"] / 1.5
    assert table["qe"].max() > 1.5 * feed["target"]
    assert np.allclose(table["loaded_frequency_hz"], 10.2119e9, rtol=2e-3)
    pair = table.dropna(subset="k")
    assert np.interp(6.0572, pair["dimension_mm"], pair["cavity_mm"]) == pytest.approx(18.5643, abs=0.02)
    assert result == json.loads((folder / "result.json").read_text())
    assert not result["notes"]
    assert (folder / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_status_and_the_page_tell_how_the_last_run_ended(swept, tmp_path, monkeypatch):
    spec, folder = swept[0], shutil.copytree(swept[1], tmp_path / "copy")
    assert cavitas.status(folder)["state"] == "done"
    page = cavitas.report(folder).read_text()
    assert "2 curves by finite elements, 2 crossing" in page
    assert "is left out" not in page

    def fail(*_):
        raise cavitas.SolverError("it crashed")

    monkeypatch.setattr(Fem, "scattering", fail)
    with pytest.raises(cavitas.SolverError):
        cavitas.curves(spec, folder, solver="fem")
    assert cavitas.status(folder)["state"] == "failed"
    assert "those of an earlier run" in (folder / "report.html").read_text()


def test_the_folder_is_guarded(swept, tmp_path):
    spec, folder, _ = swept
    with pytest.raises(cavitas.InputError, match="holds the curves of a different spec"):
        cavitas.curves(FOUR_POLE, folder, solver="fem")
    with pytest.raises(cavitas.InputError, match="holds the results of `cavitas curves`"):
        cavitas.synth(spec, folder)
    (tmp_path / "curves.csv").write_text("mine")
    with pytest.raises(cavitas.InputError, match="files that cavitas did not write"):
        cavitas.curves(spec, tmp_path, solver="fem")
    assert (tmp_path / "curves.csv").read_text() == "mine"


def sweeper_of(path):
    task = read_spec(path).task()
    mesh = Fem().resolution_for(task.layout.expected_part).scaled(2)
    return task.layout, Sweeper(task.target, Fem(), mesh, mesh, 3)


def test_a_quadruplets_cross_coupling_is_negative():
    layout, sweeper = sweeper_of(GEOMETRIES / "te102-quadruplet.toml")
    curve = sweeper.aperture(next(one for one in layout.apertures if one.name == "iris 1-4"), np.array([3.5, 4.5]))
    assert curve.points[1].value < curve.target < curve.points[0].value < 0
    assert {point.reading.method for point in curve.points} == {"two resonances"}


def test_deeper_stubs_raise_their_cavity(tmp_path):
    (spec := tmp_path / "stubs.toml").write_text(TWO_POLE + '[build]\ncavity = "stub-loaded"')
    layout, sweeper = sweeper_of(spec)
    curve = sweeper.stubs(layout.cavities[0])
    assert (np.diff([point.value for point in curve.points]) > 0).all()
    (mode,) = Fem().resonances(layout.cavities[0].closed(curve.crossing), 15e9, sweeper.resolution)
    assert mode.frequency == pytest.approx((14.8e9 * 15.2e9) ** 0.5, rel=3e-3)


def test_another_mode_is_left_out_with_a_note():
    layout, sweeper = sweeper_of(FOUR_POLE)
    curve = sweeper.aperture(layout.apertures[1], np.array([21.7]), np.array([23.0]))
    assert not curve.points
    assert "left out at 21.7 mm" in next(notes_on([curve]))


def test_a_diplexers_channels_are_named_as_in_the_whole():
    spec = read_spec(GEOMETRIES / "diplexer-ku.toml")
    plans = planned(spec, whole := spec.task(), Asked.checked((), None, None, 7))
    names = [plan.renamed(name) for plan in plans for first, rest in plan.subjects.items() for name in (first, *rest)]
    assert sorted(names) == sorted(one.name for one in whole.layout.apertures)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("wilkinson", {}, "kind: this is an ideal circuit"),
        ("branch-guide", {}, "no cavities coupled by apertures"),
        ("filtering-coupler", {"solver": "fem"}, "takes only flat parts"),
        ("stub-filter", {"length": 18}, "--length: these cavities are squares"),
        ("stub-filter", {"widths": 8, "apertures": "cavity 4"}, "--widths: is for apertures"),
        ("iris-4pole", {"widths": "6"}, "--widths: 6 has no unit"),
        ("iris-4pole", {"widths": "6,7,8mm"}, "Give each its unit"),
        ("iris-4pole", {"widths": []}, "--widths: 0 were given"),
        ("iris-4pole", {"widths": "6 in"}, "iris P1-1 width can be .* not 152.4"),
        ("iris-4pole", {"length": "-1 mm"}, "--length: must be above zero"),
        ("iris-4pole", {"length": "40 mm"}, "far off the band"),
        ("iris-4pole", {"apertures": "1-3"}, "--aperture: '1-3' is not in this part. Choose from iris P1-1"),
        ("iris-4pole", {"points": 1}, "--points"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(tmp_path, name, options, message):
    with pytest.raises(cavitas.InputError, match=message):
        cavitas.curves(GEOMETRIES / f"{name}.toml", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(1, 9999), st.sampled_from([("mm", 1), (" in", 25.4), ('"', 25.4)])), min_size=1),
    st.sampled_from([",", ", ", " ", ";"]),
    st.sampled_from(".,"),
)
def test_widths_are_read_in_any_unit_and_with_any_separator(sizes, separator, point):
    text = separator.join(f"{number / 100:.2f}{unit}".replace(".", point) for number, (unit, _) in sizes)
    assert parse_widths(text, 7) == pytest.approx(sorted({round(n / 100 * size, 6) for n, (_, size) in sizes}))


def test_a_range_of_widths_has_its_points():
    assert parse_widths(["6mm .. 0.8cm", 9], 5).tolist() == [6, 6.5, 7, 7.5, 8, 9]


@settings(max_examples=40)
@given(st.floats(0.05, 50), st.floats(1.05, 2), st.integers(2, 200), st.floats(0.1, 0.9), st.sampled_from([-6, 3]))
def test_a_power_law_is_crossed_where_it_should_be(low, ratio, count, share, power):
    sizes = even_steps(low, low * ratio, count)
    assert (np.diff(sizes) > 0).all()
    assert low - 1e-9 <= sizes[0]
    assert sizes[-1] <= low * ratio + 1e-9
    size = sizes[0] + share * np.ptp(sizes)
    points = tuple(CurvePoint(one, (), FixtureResult("", 1), -(one**power)) for one in sizes)
    assert Curve("", "", "k", -(size**power), 1, points).crossing == pytest.approx(size)
    assert Curve("", "", "k", size**power, 1, points).crossing is None


@pytest.mark.parametrize(
    ("qe", "centre", "is_read"), [(8, 10e9, True), (3e4, 10.1e9, True), (1e8, 10.1001e9, False), (200, 12e9, False)]
)
def test_qe_is_read_of_a_sharp_resonance_but_not_of_one_that_is_missed(qe, centre, is_read):
    guide = read_spec(FOUR_POLE).waveguide

    def scattering(part, frequency, *_):
        x = qe * (frequency / centre - centre / frequency)
        s = (1 - 1j * x) / (1 + 1j * x) * np.exp(-2j * guide.beta(frequency) * guide.a)
        return SimpleNamespace(s=s[:, None, None])

    fixture = fed_cavity(guide, 2)
    reading = read_fed_cavity(fixture, fixture.build(8, 18), 10e9, None, SimpleNamespace(scattering=scattering))
    assert reading.resonant == is_read
    assert not is_read or reading.qe == pytest.approx(qe, rel=2e-3)
