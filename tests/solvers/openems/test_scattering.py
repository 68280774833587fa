from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from cavitas.devices.filter.inline import inline_part
from cavitas.geometry.part import Part, Port, as_box, as_point
from cavitas.geometry.part_file import read_part
from cavitas.network.reader import read_network
from cavitas.solvers.field_solver import Resolution
from cavitas.solvers.openems.cost import FdtdCosts
from cavitas.solvers.openems.domain import is_large
from cavitas.spec.waveguide import Waveguide
from mode_matching import inline_response
from support import FULLWAVE, reference

pytestmark = pytest.mark.solver

BAND = np.linspace(8.5e9, 11.5e9, 31)
COARSE = Resolution(1, 1)


def placed(part, axes=(0, 1, 2), signs=(1, 1, 1), offset=(0, 0, 0)):
    turn = np.eye(3)[list(axes)] * signs
    ports = [
        Port(as_point(turn @ p.center + offset), as_point(turn @ p.outward), as_point(turn @ p.e_field), p.a, p.b)
        for p in part.ports
    ]
    return Part(tuple(as_box(*(box @ turn.T + offset)) for box in part.boxes), tuple(ports))


def straight(length, a=22.86, b=10.16):
    first = Port((0, 0, 0), (-1, 0, 0), (0, 0, 1), a, b)
    return Part((first.guide_box(-length, 0),), (first, replace(first, center=(length, 0, 0), outward=(1, 0, 0))))


@pytest.mark.parametrize(
    "name",
    [
        "iris-4pole",
        "iris-4pole-detuned",
        "iris-4pole-rounded",
        "te102-quadruplet",
        "hybrid-90",
        "stubs-electric",
        "stubs-magnetic",
    ],
)
def test_parts_agree_with_the_finite_element_reference(solver, name):
    part, truth = read_part(FULLWAVE / f"{name}.json"), reference(name)
    s = solver.scattering(part, truth.f, FdtdCosts().resolution_for(part)).s
    # On the four-pole filter, 1 MHz would show as 0.045.
    assert abs(s - truth.s).max() < 0.025


def test_the_mesh_error_estimate_covers_the_true_error(solver):
    part, truth = read_part(FULLWAVE / "iris-4pole.json"), reference("iris-4pole")
    response = solver.solve(part, truth.f, FdtdCosts().resolution_for(part))
    assert abs(response.s - truth.s).max() < abs(response.error).max() < 0.05


@pytest.mark.parametrize(("index", "axes"), list(enumerate(permutations(range(3)))))
@pytest.mark.parametrize("name", ["iris-4pole-detuned", "stubs-magnetic"])
def test_axis_direction_and_offset_change_nothing(solver, name, index, axes):
    part = read_part(FULLWAVE / f"{name}.json")
    moved = placed(part, axes, signs=1 - 2 * (index + 1 >> np.arange(3) & 1), offset=(31.7, -140.2, 5.3))
    here, there = solver.side_by_side(lambda shape: solver.scattering(shape, BAND, COARSE).s, [part, moved])
    assert abs(here - there).max() < 2e-3


@pytest.mark.parametrize("length", [12, 300])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_line_lags_and_e_field_sets_its_sign(solver, length, sign):
    part = straight(length)
    part = replace(part, ports=(part.ports[0], replace(part.ports[1], e_field=(0, 0, sign))))
    lag = sign * np.exp(-1j * length * np.sqrt((2 * np.pi * BAND / 299.792458e9) ** 2 - (np.pi / 22.86) ** 2))
    assert abs(solver.scattering(part, BAND, COARSE).s - np.multiply.outer(lag, [[0, 1], [1, 0]])).max() < 3e-3


def test_a_symmetric_cavity_of_high_q_between_unequal_leads(solver):
    guide = Waveguide(22.86, 10.16)
    even = inline_part(guide, 2, [4, 4], [19.5])
    longer = replace(even.ports[1], center=even.ports[1].ahead(7))
    part = Part((*even.air[:-1], longer.guide_box(-7 - guide.a, 0)), (even.ports[0], longer))
    frequency = np.linspace(9e9, 11e9, 8)
    s = solver.scattering(part, frequency, FdtdCosts().resolution_for(part)).s
    assert abs(s - inline_response({"air": part.air}, frequency)).max() < 2e-3


def test_a_deep_stopband_is_not_lost_in_rounding_noise(solver):
    part = inline_part(Waveguide(22.86, 10.16), 2, [11, 6.5, 6, 6, 6, 6.5, 11], [16.8, 18.5, 18.6, 18.6, 18.5, 16.8])
    frequency = np.linspace(8.5e9, 11.5e9, 7)
    s, truth = solver.scattering(part, frequency, COARSE).s, inline_response({"air": part.air}, frequency)
    assert abs(truth[0, 1, 0]) < 1e-7
    assert abs(s[0, 1, 0]) < 10 ** (-110 / 20)


def test_a_small_step_in_height_reflects_as_the_ratio_of_heights(solver):
    tall, low = straight(20, b=4), placed(straight(20, b=3), offset=(20, 0, -0.5))
    s = solver.scattering(Part(tall.air + low.air, (tall.ports[0], low.ports[1])), BAND, Resolution(0.5, 0.5)).s
    assert abs(s[:, 0, 0]) == pytest.approx(1 / 7, abs=0.005)
    assert abs(s[:, 1, 0]) == pytest.approx(48**0.5 / 7, abs=0.002)


def test_an_e_plane_tee_feeds_its_arms_in_antiphase(solver):
    main = straight(60)
    arm = Port((30, 0, 30), (0, 0, 1), (1, 0, 0), 22.86, 10.16)
    s = solver.scattering(Part((*main.air, arm.guide_box(-30, 0)), (*main.ports, arm)), BAND, COARSE).s
    assert s[:, 0, 2] == pytest.approx(-s[:, 1, 2], abs=1e-3)
    assert abs(s[:, 0, 2]).min() > 0.55


@pytest.mark.parametrize("seed", range(3))
def test_any_obstacle_conserves_power_and_is_reciprocal(solver, seed):
    random = np.random.default_rng(seed)
    first, second = straight(14), placed(straight(14, a=20, b=9), offset=(26, *random.uniform(-1, 1, 2)))
    middle = [as_box((x, *-random.uniform(3, 9, 2)), (x + 4, *random.uniform(3, 9, 2))) for x in (14, 18, 22)]
    part = Part((*first.air, *middle, *second.air), (first.ports[0], second.ports[1]))
    s = solver.scattering(part, BAND, COARSE).s
    assert abs(s.conj().mT @ s - np.eye(2)).max() < 1e-3
    assert abs(s - s.mT).max() < 1e-3


def test_a_large_part_whose_excitations_are_fitted_together_agrees_with_finite_elements(solver):
    part, truth = read_part(FULLWAVE.parent / "five-port.json"), read_network(FULLWAVE.parent / "five-port.s5p")
    assert is_large(part)
    assert abs(solver.scattering(part, truth.frequency, Resolution(1.3, 1.3)).s - truth.s).max() < 0.01
