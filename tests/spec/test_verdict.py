import numpy as np
import pytest
from cavitas.spec.reader import parse_spec
from cavitas.spec.requirements import requirements
from cavitas.spec.verdict import judge
from support import TWO_POLE

FREQUENCY = np.linspace(14e9, 16e9, 21)


def constant(s):
    return np.broadcast_to(np.array(s, complex), (len(FREQUENCY), *np.shape(s)))


def achieved(kind, s, keys):
    text = f'{kind}\npassband = ["14.8 GHz", "15.2 GHz"]\n[require]\n' + "".join(f"{key} = 1\n" for key in keys)
    return [check.achieved for check in judge(requirements(parse_spec(text)), FREQUENCY, constant(s)).checks]


def test_a_check_is_met_only_when_its_margin_exceeds_the_mesh_error():
    required, s = requirements(parse_spec(TWO_POLE)), constant([[0.08, 1], [1, 0.05]])
    assert judge(required, FREQUENCY, s, constant([[0.005j, 0], [0, 0]])).met
    (check,) = judge(required, FREQUENCY, s, constant([[0.03j, 0], [0, 0]])).checks
    assert check.achieved == pytest.approx(21.938, abs=1e-3)
    assert check.uncertainty == pytest.approx(20 * np.log10(0.08 / 0.05))
    assert not check.met
    assert "within the mesh error" in check.shortfall


def test_a_band_edge_between_samples_is_interpolated():
    s = np.zeros((3, 2, 2), complex)
    s[:, 0, 0] = 10 ** (-np.array([10, 30, 30]) / 20)
    (check,) = judge(requirements(parse_spec(TWO_POLE)), np.array([14.6e9, 15e9, 15.4e9]), s).checks
    assert (check.achieved, check.worst_hz) == (pytest.approx(20), 14.8e9)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadrature_hybrid_may_lead_or_lag(sign):
    through, coupled = 0.8 * np.exp(1j * sign * np.radians(92)), 0.6
    s = [
        [0, through, coupled, 0.01],
        [through, 0, 0.1, coupled],
        [coupled, 0.1, 0, through],
        [0.01, coupled, through, 0],
    ]
    figures = achieved('kind = "hybrid-90"', s, ["insertion_loss", "isolation", "amplitude_balance", "phase_error"])
    assert figures == pytest.approx([-10 * np.log10(0.36 / 0.5), 20, 20 * np.log10(0.8 / 0.6), 2])


def test_butler_outputs_are_judged_against_zero_or_half_a_turn():
    s = np.zeros((8, 8), complex)
    s[4:, :4] = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
    s[7, 1] *= np.exp(1j * np.radians(3))
    assert achieved('kind = "butler"\nsize = 4', s + s.T, ["amplitude_balance", "phase_error"]) == pytest.approx([0, 3])


def test_six_port_phases():
    s = np.zeros((8, 8), complex)
    s[2:6, 0], s[2:6, 1] = 0.5 * np.exp(1j * np.radians([0, 180, 90, 274])), 0.5
    assert achieved('kind = "six-port"', s + s.T, ["phase_error"]) == pytest.approx([4])
