"""The finite elements against another program's, against mode matching, and against closed forms."""

import json
from dataclasses import replace

import cavitas
import numpy as np
import pytest
import skrf
from cavitas.geometry.part import MagneticWall, Part, Port, as_box
from cavitas.geometry.part_file import read_part
from cavitas.network.response_model import nominal
from cavitas.solvers.fem.solver import Fem
from cavitas.solvers.flat_solver import Filling
from cavitas.spec.material import METALS
from mode_matching import inline_response
from skrf.media import RectangularWaveguide
from support import FULLWAVE, error_line, reference, run_cavitas

FEM, A, B = Fem(), 22.86, 10.16
FLAT = ["iris-4pole", "iris-4pole-detuned", "iris-4pole-rounded", "te102-quadruplet", "hybrid-180", "hybrid-90"]


def simulated(part, truth, **options):
    return cavitas.simulate(FULLWAVE / f"{part}.json", truth.f[[0, -1]], points=len(truth.f), solver="fem", **options)


@pytest.mark.parametrize("name", [*FLAT, "diplexer", "corrugated"])
def test_every_complex_parameter_is_right_and_the_estimate_covers_the_error(name):
    found = simulated(name, truth := reference(name))
    assert abs(found.s - truth.s).max() < min(0.001, float(found.comments.split()[-1]))


@pytest.mark.parametrize(
    ("part", "name", "metal"),
    [("iris-4pole", "iris-4pole-bench", "aluminium"), ("corrugated-rounded",) * 2 + ("brass",)],
)
def test_air_and_real_walls_in_either_plane(part, name, metal):
    found, truth = simulated(part, reference(name), medium="air", material=metal), reference(name)
    assert abs(found.s - truth.s).max() < 0.002
    ours, theirs = (1 - (abs(one.s[:, :, 0]) ** 2).sum(axis=1) for one in (found, truth))
    assert ours == pytest.approx(theirs, rel=0.03, abs=1e-4)


@pytest.mark.parametrize("part", ["te102-quadruplet", "corrugated"])
def test_above_the_second_mode(part):
    truth = reference(f"{part}-overmoded")
    assert (abs(truth.s[:, :, 0]) ** 2).sum(axis=1).min() < 0.95  # other modes carry some away
    assert abs(simulated(part, truth).s - truth.s).max() < 0.002


def test_a_stopband_is_right_however_deep():
    content, frequency = json.loads((FULLWAVE / "iris-4pole.json").read_text()), np.linspace(6.8e9, 9e9, 12)
    part = read_part(FULLWAVE / "iris-4pole.json")
    wanted = inline_response(content, frequency)[:, 1, 0]
    assert abs(wanted).min() < 1e-6
    assert FEM.scattering(part, frequency, FEM.resolution_for(part)).s[:, 1, 0] == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (2, 1, 0)])
@pytest.mark.parametrize("turned", [1, -1])
def test_a_plain_guide_along_any_axis_has_the_textbook_phase_and_loss(order, turned):
    def placed(*values):
        return tuple(np.take(values, order).tolist())

    ends = ((0, -1, 1), (200, 1, turned))
    ports = tuple(Port(placed(x, A / 2, B / 2), placed(way, 0, 0), placed(0, 0, up), A, B) for x, way, up in ends)
    part, frequency = Part((placed(0, 0, 0) + placed(200, A, B),), ports), np.linspace(8e9, 12e9, 9)
    band = skrf.Frequency.from_f(frequency, unit="Hz")
    gamma = RectangularWaveguide(band, a=A / 1e3, b=B / 1e3, rho=1 / 3.816e7).gamma * 0.2
    s = nominal(FEM.fields(part, frequency, FEM.resolution_for(part)).model(Filling(1, METALS["aluminium"]))).s
    beta = np.sqrt((2 * np.pi * frequency / 299.792458e9) ** 2 - (np.pi / A) ** 2)
    assert -np.log(abs(s[:, 1, 0])) == pytest.approx(gamma.real, rel=0.03)
    assert s[:, 1, 0] == pytest.approx(turned * np.exp(-1j * beta * 200 - (1 + 1j) * gamma.real), abs=3e-4)


def test_the_even_and_odd_resonances_of_an_iris_are_those_of_mode_matching():
    air = (as_box((-18.5643, -A / 2, 0), (0, A / 2, B)), as_box((0, -3.0286, 0), (1, 3.0286, B)))
    half = Part(air, (Port((-9, 0, B / 2), (1, 0, 0), (0, 0, 1), A, B),))
    for walls, hertz in (((MagneticWall(0, True),), 10.13192e9), ((), 10.29243e9)):
        (mode,) = FEM.resonances(replace(half, magnetic=walls), 10e9, FEM.resolution_for(half))
        assert mode.frequency == pytest.approx(hertz, rel=1e-5)


def test_a_part_that_is_not_flat_is_refused_with_the_reason(tmp_path):
    arguments = "simulate", FULLWAVE / "stubs-electric.json", "--band", "9.5GHz", "10.5GHz", "--out", tmp_path / "x.s2p"
    for option in (("--solver", "fem"), ("--material", "copper")):
        assert "changes in both height and width" in error_line(run_cavitas(*arguments, *option), 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"solver": "hfss"}, "--solver: 'hfss' is not known"),
        ({"solver": "fem", "container": "image"}, "--container: is where openEMS runs"),
        ({"medium": "both"}, "--medium: 'both' is not known"),
        ({"material": "coper"}, '--material: .*Did you mean "copper"'),
        ({"material": "58"}, "--material: "),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(cavitas.InputError, match=words):
        cavitas.simulate(FULLWAVE / "iris-4pole.json", ["9.5 GHz", "10.5 GHz"], **options)


@pytest.mark.solver
def test_openems_takes_the_medium_and_the_walls_too():
    truth = reference("iris-4pole-bench")
    options = {"points": len(truth.f), "medium": "air", "material": "38.16 MS/m"}
    found = cavitas.simulate(FULLWAVE / "iris-4pole.json", truth.f[[0, -1]], **options)
    assert abs(found.s - truth.s).max() < 0.01
    assert "from finite elements" in found.comments
