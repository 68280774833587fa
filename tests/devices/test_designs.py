"""Whole designs, from the spec through sizing and the loop, on a solver that answers from a circuit."""

import json

import cavitas
import numpy as np
import pytest
from cavitas.commands.designing.export import Exported
from cavitas.loop.sizing.first_dimensions import size
from cavitas.loop.state import best, full_runs
from cavitas.loop.tuning import tune_layout
from made_up import CircuitSolver, designed
from support import GEOMETRIES, read_spec


def decibels(s):
    return -20 * np.log10(abs(s))


def in_band(trial, band):
    frequency = trial.simulated.frequency
    return trial.simulated.s[(frequency >= band.low) & (frequency <= band.high)]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", ["te102-quadruplet", "hybrid-180", "hybrid-90", "filtering-coupler"])
def test_a_part_that_sizing_gets_wrong_is_met_on_the_second_geometry(name, seed):
    spec = read_spec(GEOMETRIES / f"{name}.toml")
    _, trials, blocks = designed(spec, CircuitSolver(seed))
    assert not blocks
    assert [trial.verdict.met for trial in trials] == [False, True]
    reflections = np.diagonal(in_band(best(trials), spec.band), axis1=1, axis2=2)
    assert decibels(reflections).min() > spec.require.return_loss


def test_sizing_finds_the_dimensions_that_the_fixtures_stand_for():
    spec, solver = read_spec(GEOMETRIES / "te102-quadruplet.toml"), CircuitSolver(unforeseen=0)
    task, trials, _ = designed(spec, solver)
    entries = [control.entry for control in task.layout.controls]
    assert trials[0].fit.matrix.values(entries) == pytest.approx(task.target.values(entries), abs=0.05)
    assert max(abs(mm / task.layout.starts[name] - 1) for name, mm in trials[0].dimensions.items()) > 0.02


def test_a_quadruplet_has_a_null_on_each_side():
    spec = read_spec(GEOMETRIES / "te102-quadruplet.toml")
    response = best(designed(spec, CircuitSolver())[1]).simulated
    for side in (response.frequency < spec.band.low, response.frequency > spec.band.high):
        loss = decibels(response.s[side, 1, 0])
        assert loss.max() > max(loss[0], loss[-1]) + 10


def test_a_six_port_is_joined_from_its_blocks_and_met_at_once():
    spec = read_spec(GEOMETRIES / "six-port.toml")
    _, trials, blocks = designed(spec, CircuitSolver())
    assert list(blocks) == ["hybrid", "arms", "bend", "coupler"]
    assert all(block.verdict.met for block in blocks.values())
    assert (full_runs(trials), trials[0].verdict.met) == (1, True)
    s = in_band(trials[0], spec.band)
    wanted = np.exp(1j * np.radians([0, 180, 90, 270]))
    assert abs(np.angle(s[:, 2:6, 0] / s[:, 2:6, 1] / wanted, deg=True)).max() < spec.require.phase_error


@pytest.mark.solver  # which must be found, though it is never run
def test_a_butler_matrix_is_designed_from_its_ring_to_its_files(tmp_path, monkeypatch):
    solver = CircuitSolver()
    stages = "cavitas.commands.designing.stages"
    monkeypatch.setattr(f"{stages}.size", lambda task, _: size(solver.watched(task), solver))
    for loop in ("tune_layout", "tune_flat"):
        monkeypatch.setattr(
            f"{stages}.{loop}", lambda task, sizing, *_: tune_layout(solver.watched(task), sizing, solver)
        )
    monkeypatch.setattr(f"{stages}.confirm", lambda task, trials, _: trials)
    monkeypatch.setattr("cavitas.commands.designing.export.Export._write_metal", lambda *_: Exported(()))
    result = cavitas.design(GEOMETRIES / "butler-4x4.toml", tmp_path / "run")
    assert (result.met, result.full_runs) == (True, 2)
    assert json.loads((tmp_path / "run/blocks/hybrid/result.json").read_text())["met"]
    assert cavitas.check(tmp_path / "run/response.s8p", GEOMETRIES / "butler-4x4.toml").met
    middle = result.network["12.5ghz"].s[0]
    assert abs(middle[4:, :4]) == pytest.approx(np.full((4, 4), 0.5), abs=0.02)
