import numpy as np
import pytest
from cavitas import circuits
from cavitas.circuits.irises import large_hole, polarisability, small_hole
from cavitas.spec.units import LIGHT_SPEED
from cavitas.spec.waveguide import standard_waveguide
from circuits.published import assert_physical, loss, published, values
from hypothesis import given, settings
from hypothesis import strategies as st

GUIDE = standard_waveguide("WR-90")
PEAKS = [9.8e9, 10e9, 10.2e9]


@pytest.mark.parametrize("row", range(3))
def test_published_cavities(row):
    inputs, expected, _ = published("multiport-networks", "comb3")
    peaks, nulls = (1e10 * np.array(inputs[key]) for key in ("peaks", "nulls"))
    circuit = circuits.comb(peaks=peaks, nulls=nulls, k0=inputs["K0"][row], frequency=1e10)
    qes, resonances = values(circuit, "Qe"), values(circuit, "frequency") / 1e10
    assert qes == pytest.approx(expected["Qe"][row], rel=1e-4, abs=5e-4)
    assert sorted(qes) == pytest.approx(expected["Qe_ascending_printed"][row], rel=0.01)
    assert resonances**2 == pytest.approx(expected["gamma"][row], rel=1e-5)
    assert 2 * resonances / qes == pytest.approx(expected["alpha"][row], rel=1e-4)


@pytest.mark.parametrize("i", range(3))
def test_published_irises(i):
    inputs, expected, _ = published("multiport-networks", "comb3-irises")
    frequency = np.hypot(GUIDE.cutoff, LIGHT_SPEED / (2 * 25.4 * inputs["cavity_length_in"][i]))
    needed = polarisability(GUIDE, frequency, inputs["Qe"][i])
    axis = small_hole(needed, inputs["ellipse_axis_ratio"])
    assert needed / 25.4**3 == pytest.approx(expected["polarisability_in3"][i], abs=2e-5)
    assert axis / 25.4 == pytest.approx(expected["major_axis_in"][i], abs=0.002)
    assert large_hole(axis, frequency) / 25.4 == pytest.approx(expected["corrected_major_axis_in"][i], abs=0.002)


def test_a_circle_is_the_limit_of_an_ellipse():
    assert small_hole(36, 0.99999) == pytest.approx(6, rel=1e-4)
    assert small_hole(36, 1) == pytest.approx(6)


def test_a_line_between_the_irises_resonates_where_it_should():
    circuit = circuits.comb(peaks=PEAKS, waveguide="WR-90", frequency=1e10)
    beta = GUIDE.beta(circuit.value("cavity 1 frequency"))
    reactance = 2j * beta * circuit.value("cavity 1 iris polarisability") / (GUIDE.a * GUIDE.b)
    reflection = -1 / (1 + 2 * reactance)
    round_trip = reflection**2 * np.exp(-2j * beta * circuit.value("cavity 1 length"))
    assert np.angle(round_trip) == pytest.approx(0, abs=1e-9)


def test_loss_at_a_lone_peak():
    circuit = circuits.comb(peaks=[9e9, 11e9], k0=0.002, unloaded_q=5000, frequency=9e9)
    wanted = 20 * np.log10(1 + circuit.value("cavity 1 Qe") / (2 * 5000))
    assert loss(circuit.network.s[0, 1, 0]) == pytest.approx(wanted, rel=1e-3)


@settings(max_examples=15)
@given(
    st.lists(st.floats(1, 3), min_size=1, max_size=11),
    st.floats(1e4, 5e7),
    st.floats(0.2, 0.8),
    st.none() | st.floats(500, 1e5),
)
def test_peaks_pass_and_nulls_stop_however_close(gaps, spacing, share, q):
    peaks = 1e10 + spacing * np.cumsum([0, *gaps])
    nulls = peaks[:-1] + share * np.diff(peaks)
    s = circuits.comb(peaks=peaks, nulls=nulls, unloaded_q=q, frequency=np.sort(np.r_[peaks, nulls])).network.s
    assert_physical(s, lossless=q is None)
    if q is None:
        assert abs(s[::2, 0, 0]).max() < 1e-5
        assert abs(s[1::2, 1, 0]).max() < 1e-5
