from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import skrf
from analysis.exact import PASSBAND, SIZES, four_pole, milled, slope, solved
from cavitas.analysis.loss import Lossy, Simulated
from cavitas.analysis.modes import cavity_mode
from cavitas.errors import InputError
from cavitas.extraction.model import Fit
from cavitas.geometry.part import Part, Port
from cavitas.network.blocks import Block
from cavitas.network.matrix import CouplingMatrix, Node
from cavitas.sparameters import SParameters
from cavitas.spec.material import METALS
from cavitas.spec.verdict import judge
from cavitas.synthesis.wall_loss import cavity_q
from hypothesis import given, settings
from hypothesis import strategies as st
from skrf.media import RectangularWaveguide
from synthesis.textbook import decibels

A, B = 22.86, 10.16
PORTS = (Port((0, 0, B / 2), (-1, 0, 0), (0, 0, 1), A, B), Port((100, 0, B / 2), (1, 0, 0), (0, 0, 1), A, B))
ALUMINIUM = METALS["aluminium"]


def closed(*boxes):
    return Part(tuple(map(tuple, boxes)), PORTS)


def textbook(a, b, d, n):
    """The frequency and Q of TE10n in aluminium, as Pozar gives them."""
    a, b, d = a / 1e3, b / 1e3, d / 1e3
    k = np.pi * np.hypot(1 / a, n / d)
    frequency = k * 299792458 / (2 * np.pi)
    resistance = np.sqrt(np.pi * frequency * 4e-7 * np.pi / 3.816e7)
    walls = 2 * n**2 * a**3 * b + 2 * b * d**3 + n**2 * a**3 * d + a * d**3
    return frequency, (k * a * d) ** 3 * b * 376.73 / (2 * np.pi**2 * resistance * walls)


def guide(frequency, length):
    """Lossless S, and the loss in decibels by scikit-rf."""
    band = skrf.Frequency.from_f(frequency, unit="Hz")
    gamma = RectangularWaveguide(band, a=A / 1e3, b=B / 1e3, rho=1 / 3.816e7).gamma * length / 1e3
    return np.exp(-1j * gamma.imag)[:, None, None] * [[0, 1], [1, 0]], 8.6859 * gamma.real


@settings(max_examples=20)
@given(st.floats(2, 200), st.floats(0.1, 0.5), st.floats(0.6, 0.95), st.integers(1, 3))
def test_plain_cavities_have_the_textbook_q(a, b, d, n):
    box = (0, 0, 0, n * d * a, a, b * a)
    frequency, q = textbook(a, b * a, n * d * a, n)
    mode = cavity_mode(Part((box,)), (box,), frequency)
    assert mode.frequency == pytest.approx(frequency, rel=2e-3)
    assert mode.q(ALUMINIUM, frequency) == pytest.approx(q, rel=5e-3)


def test_the_closed_form_for_synthesis_agrees():
    length = np.pi / milled().waveguide.beta(milled().band.centre)
    assert cavity_q(milled()) == pytest.approx(textbook(A, B, length, 1)[1], rel=1e-4)


def test_a_stub_loaded_cavity_obeys_wheelers_rule_along_any_axis():
    def boxes(n):
        halves = [(-n, -n, 0, 10.43 + n, A + n, B), (12.43 - n, -n, 0, A + n, A + n, B)]
        return np.array([*halves, (10.43 + n, 4 - n, 0, 12.43 - n, A - 4 + n, B)])

    low, mode, high = (cavity_mode(closed(*boxes(n)), closed(*boxes(n)).air, 10e9) for n in (0.02, 0, -0.02))
    assert 1 / mode.q_length == pytest.approx(1 / B + np.log(high.frequency / low.frequency) / 0.04, rel=0.01)
    for order in permutations(range(3)):
        turned = boxes(0).reshape(-1, 2, 3)[:, :, order].reshape(-1, 6)
        assert cavity_mode(closed(*turned), closed(*turned).air, 10e9).q_length == pytest.approx(
            mode.q_length, rel=1e-3
        )


def test_a_second_layer_and_a_low_slot_leave_a_cavity_alone():
    room = (0, 0, 0, 19.85, A, B)
    above, hole, slot = (0, 0, B + 1, 19.85, A, 2 * B + 1), (8, 8, B, 12, 12, B + 1), (19.85, 0, 4, 22, A, 6)
    alone, stacked = (cavity_mode(part, (room,), 10e9) for part in (closed(room), closed(room, above, hole, slot)))
    assert stacked.q_length == pytest.approx(alone.q_length)


def test_insertion_loss_against_mode_matching_with_lossy_walls():
    """To first order, a lossy wall stands -j/2 skin depths further out, and lossy broad walls make f complex."""
    receding = np.tile([[2.0, 2], [-2, 2]], (6, 1))[: len(SIZES)]
    receding[[0, -1], 0] = 1
    frequency = PASSBAND[::5]
    by_frequency = (solved(0, frequency + 1e3) - solved(0, frequency - 1e3)) / 2e3
    change = slope(receding, frequency) + (frequency / B)[:, None, None] * by_frequency
    expected = 8.6859 * (0.5j * ALUMINIUM.skin_depth(frequency) * (change / solved(0, frequency))[:, 1, 0]).real

    simulated = four_pole()
    found = decibels(simulated.s / Lossy.of(milled(), simulated).s)[np.searchsorted(simulated.frequency, frequency)]
    assert found[:, 1, 0] == pytest.approx(expected, rel=0.03)


def test_the_lossy_response_is_passive_and_reciprocal():
    s = Lossy.of(milled(), four_pole()).s
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() < 1
    assert s == pytest.approx(s.transpose(0, 2, 1))


def test_a_fit_that_misses_gives_way_to_the_simulated_delay():
    simulated = four_pole()
    astray = replace(simulated.fit, matrix=simulated.fit.matrix.moved([(i, i) for i in range(2, 6)], 1.5))
    right, wrong = (Lossy.of(milled(), each).s for each in (simulated, replace(simulated, fit=astray)))
    centre = np.searchsorted(simulated.frequency, 10e9)
    assert decibels(wrong[centre, 1, 0]) == pytest.approx(decibels(right[centre, 1, 0]), rel=0.05)
    assert np.linalg.norm(wrong, 2, axis=(1, 2)).max() < 1


def test_a_part_without_resonators_loses_as_its_guide():
    frequency = np.linspace(8e9, 12e9, 201)
    s, expected = guide(frequency, 100)
    lossy = Lossy.of(milled(), Simulated(frequency, s, closed((0, -A / 2, 0, 100, A / 2, B))))
    assert -decibels(lossy.s[:, 1, 0]) == pytest.approx(expected, rel=2e-3)


def test_the_line_in_a_block_loses_too():
    frequency = np.linspace(9.8e9, 10.2e9, 201)
    line, expected = guide(frequency, 300)
    nodes = (Node("P1", "port"), Node("P2", "port"), Node("1", "resonator"), Node("A", "junction"))
    m = np.zeros((5, 5))
    m[[0, 2, 4], [2, 3, 1]] = 1
    block = Block(frequency, line, "line", (3, 4))
    matrix = CouplingMatrix(10e9, 2e8, (*nodes, Node("B", "junction")), m + m.T, 0 * m, (block,))
    room = (0, 50, 0, 19.85, 50 + A, B)
    part, fit = closed((0, -A / 2, 0, 100, A / 2, B), room), Fit(matrix, np.zeros((2, 1)))
    spec = milled(order="unloaded_q = 1000")
    lossy = Lossy.of(spec, Simulated(frequency, matrix.response(frequency), part, fit, {2: [room]}))
    one_resonator = 20 * np.log10(1 + 50 / 1000 / 2)
    assert -decibels(lossy.s[100, 1, 0]) - one_resonator == pytest.approx(expected[100], rel=0.01)


def test_a_stated_q_wins_and_must_fit():
    assert list(Lossy.of(milled(order="unloaded_q = [1e3, 2e3, 3e3, 4e3]"), four_pole()).q.values())[-1] == 4e3
    with pytest.raises(InputError, match="unloaded_q: lists 2 values for 4"):
        Lossy.of(milled(order="unloaded_q = [1e3, 2e3]"), four_pole())


def test_only_insertion_loss_is_judged_with_loss():
    spec, simulated = milled(order="unloaded_q = 1000"), four_pole()
    lossy, lossless = (
        judge(spec.requirements(), simulated, lossy=SParameters(simulated.frequency, s)).checks
        for s in (Lossy.of(spec, simulated).s, simulated.s)
    )
    assert [check.name for check, other in zip(lossy, lossless, strict=True) if check != other] == ["insertion_loss"]
    assert [check.met for check in lossy] == [True, False, True, True]


def test_a_very_rough_wall_halves_the_q():
    assert replace(ALUMINIUM, roughness=0.05).loss_depth(1e10) == pytest.approx(2 * 8.147e-4, rel=1e-3)
