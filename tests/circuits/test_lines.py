import numpy as np
import pytest
import skrf
from cavitas import circuits
from cavitas.circuits.even_odd import halves, whole
from cavitas.circuits.netlist import Branch, solve
from circuits.published import assert_physical, loss, published, values
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk

BAND, CENTRE = (1e9, 3e9), 2e9
ANGLES = np.radians([9, 45, 60, 90, 120, 171, 180, 200, 270])
SWEEP = CENTRE * ANGLES / (np.pi / 2)


def lecture(name):
    return published("dividers-and-couplers", name)[:2]


@pytest.mark.parametrize(
    ("name", "function", "method", "ohms"),
    [
        ("tee-equal-split", circuits.divider, "tee", {"arm 2 impedance": 70.7}),
        ("resistive-divider", circuits.divider, "resistive", {"resistor 1": 16.67}),
        ("wilkinson", circuits.divider, "wilkinson", {"arm 3 impedance": 70.7, "resistor": 100}),
        (
            "branch-line-hybrid",
            circuits.coupler,
            "branch-line",
            {"main 1-2 impedance": 35.4, "branch 2-3 impedance": 50},
        ),
        ("ring-hybrid", circuits.coupler, "ring", {"arc 1-2 impedance": 70.7, "arc 2-4 impedance": 70.7}),
    ],
)
def test_published_matrices(name, function, method, ohms):
    circuit = function(method=method, passband=BAND, frequency=CENTRE)
    assert abs(circuit.network.s[0] - lecture(name)[1]["S"]).max() < 1e-6
    assert {key: circuit.value(key) for key in ohms} == pytest.approx(ohms, abs=0.05)


def test_published_coupled_line_and_its_closed_form():
    inputs, expected = lecture("coupled-line-20db")
    circuit = circuits.coupler(method="coupled-line", passband=BAND, coupling=inputs["coupling_db"], frequency=SWEEP)
    assert circuit.value("section 1 even impedance") == pytest.approx(expected["Z_even_ohm"], abs=0.005)
    assert circuit.value("section 1 odd impedance") == pytest.approx(expected["Z_odd_ohm"], abs=0.005)
    d = np.sqrt(0.99) * np.cos(ANGLES) + 1j * np.sin(ANGLES)
    assert (
        abs(circuit.network.s[:, :, 0].T - [0 * d, np.sqrt(0.99) / d, 0.1j * np.sin(ANGLES) / d, 0 * d]).max() < 1e-12
    )


def test_published_line_length():
    inputs, expected = lecture("microstrip-electrical-length")
    ring = circuits.coupler(method="ring", passband=(9e9, 11e9), permittivity=inputs["eps_eff"], frequency=1e10)
    degrees = 270 * inputs["length_mil"] * 0.0254 / ring.value("arc 2-4 length")
    assert degrees == pytest.approx(expected["electrical_length_deg"], abs=0.03)


def test_published_chain_matrix():
    inputs, expected = lecture("abcd-chain")
    resistor, line = (
        skrf.network.s2a(solve([Branch("", ("1", "2"), 50, angle)], np.ones(1), 50)) for angle in (None, 90)
    )
    chain = resistor[0] @ inputs["chain"][1] @ line[0] @ inputs["chain"][3]
    assert abs(chain - expected["ABCD"]).max() < 1e-9
    assert inputs["source_voltage"] / chain[0, 0] == pytest.approx(expected["load_voltage"])


def test_published_even_and_odd_resistances():
    inputs, expected = lecture("even-odd-bridged-t")
    ohms = [*inputs["series_arms_ohm"], inputs["shunt_ohm"], inputs["bridge_ohm"]]
    ends = [("1", "x"), ("2", "x"), ("x", "3"), ("1", "2")]
    s = solve([Branch("", *branch, None) for branch in zip(ends, ohms, strict=True)], np.ones(1), 50)
    grounded = s[:, :2, :2] - s[:, :2, 2:] @ s[:, 2:, :2] / (1 + s[:, 2:, 2:])
    even, odd = (50 * (1 + g.item()) / (1 - g.item()) for g in halves(grounded, [(0, 1)]).values())
    assert (even, odd) == pytest.approx((expected["R_even_ohm"], expected["R_odd_ohm"]))
    assert (1 / even + 1 / odd) / 2 == pytest.approx(expected["Y11_siemens"])


def test_wilkinson_modes_are_a_transformer_and_a_loaded_stub():
    circuit = circuits.divider(method="wilkinson", passband=BAND, frequency=SWEEP)
    z, t = np.sqrt(2), np.tan(ANGLES)
    even, odd = z * (2 + 1j * z * t) / (z + 2j * t), 1j * z * t / (1 + 1j * z * t)
    assert abs(circuit.modes["even"].s[:, 1, 1] - (even - 1) / (even + 1)).max() < 1e-9
    assert abs(circuit.modes["odd"].s[:, 0, 0] - (odd - 1) / (odd + 1)).max() < 1e-9


def test_branch_line_modes_are_a_line_between_stubs():
    circuit = circuits.coupler(method="branch-line", passband=BAND, frequency=SWEEP[:6])
    for name, stubs in (("even", np.tan(ANGLES[:6] / 2)), ("odd", -1 / np.tan(ANGLES[:6] / 2))):
        for found, angle, stub in zip(circuit.modes[name].a, ANGLES, stubs, strict=False):
            shunt, cos, sin = np.array([[1, 0], [1j * stub / 50, 1]]), np.cos(angle), 1j * np.sin(angle)
            assert found == pytest.approx(shunt @ [[cos, sin * 50 / 2**0.5], [sin * 2**0.5 / 50, cos]] @ shunt)


@settings(max_examples=25)
@given(st.sampled_from(["tee", "wilkinson"]), st.floats(0.2, 5), st.floats(10, 300))
def test_dividers_split_as_asked(method, ratio, z0):
    network = circuits.divider(method=method, passband=BAND, power_ratio=ratio, impedance=z0, frequency=SWEEP).network
    assert_physical(network.s, lossless=method == "tee")
    assert (network.z0 == z0).all()
    assert abs(network.s[3, :, 0]) ** 2 == pytest.approx([0, ratio / (1 + ratio), 1 / (1 + ratio)], abs=1e-12)
    assert (abs(network.s[3, 1:, 1:]).max() < 1e-12) == (method == "wilkinson")


@settings(max_examples=40)
@given(
    st.sampled_from(["branch-line", "ring", "coupled-line", "lange"]), st.floats(2, 15), st.none() | st.floats(20, 2e3)
)
def test_couplers_couple_as_asked(method, coupling, q):
    circuit = circuits.coupler(method=method, passband=BAND, coupling=coupling, unloaded_q=q, frequency=SWEEP)
    s = circuit.network.s
    assert_physical(s, lossless=q is None)
    mirror = [(0, 3), (1, 2)] if method == "branch-line" else [(0, 2), (1, 3)]
    assert abs(whole(circuit.modes["even"].s, circuit.modes["odd"].s, mirror) - s).max() < 1e-9
    if q is None:
        assert loss(s[3, 2, 0]) == pytest.approx(coupling)
        assert abs(s[3, [0, 3], 0]).max() < 1e-12


def test_a_line_loses_half_its_angle_over_q():
    assert abs(solve([Branch("", ("1", "2"), 50)], np.ones(1), 50, 100)[0, 1, 0]) == pytest.approx(np.exp(-np.pi / 400))


def test_three_weak_sections_are_the_textbook_ones():
    # Nulling the second derivative of 2 sin t (c1 cos 2t + c2/2) gives c1 = c/8 and c2 = 5c/4.
    circuit = circuits.coupler(method="coupled-line", passband=BAND, coupling=60, sections=3, frequency=CENTRE)
    assert 10 ** (-values(circuit, "coupling") / 20) == pytest.approx([1.25e-4, 1.25e-3, 1.25e-4], rel=1e-5)


@pytest.mark.parametrize("coupling", [3, 10, 80])
@pytest.mark.parametrize("sections", [3, 5, 15])
def test_sections_are_maximally_flat_at_any_coupling(coupling, sections):
    s = circuits.coupler(
        method="coupled-line", passband=BAND, coupling=coupling, sections=sections, frequency=SWEEP
    ).network.s
    x = np.linspace(0, 1, 20001)
    slope = (1 - x**2) ** (sections // 2)
    shape = np.interp(
        abs(np.sin(ANGLES)), x, np.cumsum(np.r_[0, slope[1:] + slope[:-1]]) / (slope[1:] + slope[:-1]).sum()
    )
    assert abs(s[:, 2, 0] / s[:, 1, 0]) * np.sqrt(10 ** (coupling / 10) - 1) == pytest.approx(shape, abs=1e-6)


@pytest.mark.parametrize("coupling", [3, 10, 30])
def test_strip_sizes_give_the_impedances_back(coupling):
    circuit = circuits.coupler(
        method="coupled-line", passband=BAND, coupling=coupling, permittivity=2.2, ground_spacing=3.2, frequency=CENTRE
    )
    width, gap, port = map(circuit.value, ("section 1 width", "section 1 gap", "port line width"))
    u, v, single = np.tanh(np.pi / 6.4 * np.array([width, width + gap, port]))
    k = np.array([u * v, u / v, single])
    wanted = [*values(circuit, "impedance"), 50]
    assert 376.7303 / 4 / np.sqrt(2.2) * ellipk(1 - k**2) / ellipk(k**2) == pytest.approx(wanted, rel=1e-6)
