from dataclasses import replace

import numpy as np
import pytest
from cavitas.extraction.model import Fit, Iterate, Unknowns, shared_dispersion
from cavitas.extraction.refine import refine
from cavitas.extraction.sweep import Sweep, correlation
from cavitas.network.reader import read_network
from extraction.parts import changed, chebyshev, detuned, sweep_of
from support import DATA, GEOMETRIES, read_spec


def test_dispersion_takes_the_iris_filter_below_a_thousandth():
    reading, start = read_network(DATA / "fullwave" / "iris-4pole.s2p"), chebyshev(4, bandwidth=200e6)
    fit = refine(reading.frequency, reading.s, start, start.entries)
    assert fit.rms < 1e-3
    assert abs(fit.response(reading.frequency) - reading.s).max() < 5e-3
    assert 0.015 < shared_dispersion(fit.matrix) < 0.03
    assert not fit.matrix.losses.any()


def test_only_the_given_entries_move_and_a_start_far_off_still_arrives():
    start = chebyshev(5)
    truth = changed(start, dict.fromkeys(["1-1", "2-2", "3-3", "4-4", "5-5"], 0.8))
    reading = sweep_of(truth, None, noise=0, delay=0)
    fit = refine(reading.frequency, reading.s, start, [(i, i) for i in start.resonators])
    assert fit.matrix.m == pytest.approx(truth.m, abs=1e-5)


def test_the_jacobian_is_that_of_the_residual():
    part = detuned(chebyshev(4, (-2, 2.5)), 0.5, 0).with_losses(np.array([0, 0, 0.02, 0.03, 0.01, 0.02]))
    reading = sweep_of(part, points=21)
    sweep = Sweep.of(reading.frequency, reading.s)
    unknowns = Unknowns(Fit(part, np.full((2, 4), 0.01)), part.entries, lossy=True)
    x = unknowns.first + 0.01
    steps = 1e-7 * np.eye(len(x))
    changes = [
        Iterate(unknowns, x + step, sweep).residual - Iterate(unknowns, x - step, sweep).residual for step in steps
    ]
    expected = np.array(changes).view(float).transpose(1, 0, 2) / 2e-7
    assert abs(np.array(list(Iterate(unknowns, x, sweep).jacobians())) - expected).max() < 1e-5


def test_noise_averaged_over_n_points_counts_n_as_one():
    noise = np.random.default_rng(0).normal(size=(3, 8000)).view(complex)
    assert correlation(noise) == pytest.approx(1, abs=0.1)
    assert correlation(np.repeat(noise, 8, axis=1)) == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_held_fit_does_not_swap_two_linked_resonators_of_a_butler_matrix(seed):
    target, layout = read_spec(GEOMETRIES / "butler-4x4.toml").layout()
    entries = [control.entry for control in layout.controls]
    with np.load(DATA / "butler-run.npz") as stored:
        run = dict(stored)
    planned = replace(target, m=run["planned"])
    start = planned.moved(entries, np.random.default_rng(seed).normal(0, 0.03, len(entries)))
    fit = refine(run["frequency"], run["s"].astype(complex), start, [*entries, *layout.strays], held=True)
    assert fit.matrix.values(entries) == pytest.approx(planned.values(entries), abs=0.1)
    assert fit.rms < 0.004


@pytest.mark.parametrize("wider", [1.1, 1.15, 1.2, 1.25])
def test_a_tuned_part_that_is_wider_than_its_start_is_fitted(wider):
    """Its two skirts suggest a false delay for the ports' lines."""
    start = chebyshev(5, (2.2,))
    truth = replace(start, bandwidth_hz=wider * start.bandwidth_hz, centre_hz=start.frequency(0.03))
    frequency = start.frequency(np.linspace(-2, 2, 401))
    lines = np.exp(1j * (2.4 - 0.1 * start.lowpass(frequency)))[:, None, None]
    assert refine(frequency, truth.response(frequency) * lines, start, start.entries).rms < 1e-3
