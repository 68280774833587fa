import json
import subprocess
import sys

import cavitas
import numpy as np
import pytest
import skrf
from cavitas.circuit.matrix_file import read_matrix
from cavitas.runs.claim import claim_folder
from synthesis.textbook import DATA, decibels

SPECS = DATA / "specs"
MET = """butler-4x4 butler-8x8 filtering-coupler hybrid-180 hybrid-90 iris-4pole iris-4pole-milled iris-7pole
iris-9pole iris-ka-band stub-filter te102-6pole te102-quadruplet te102-triplet"""
FILES = ["matrix.json", "response.s2p", "result.json", "spec.toml"]
FILTER = 'kind = "filter"\npassband = ["9.9 GHz", "10.1 GHz"]\norder = 4\n'


def written(folder, text):
    (folder / "spec.toml").write_text(text)
    return folder / "spec.toml"


def run(*arguments):
    command = [sys.executable, "-m", "cavitas", "synth", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", MET.split())
def test_specs_are_met_with_margin(name):
    result = cavitas.synth(SPECS / f"{name}.toml")
    assert result.met
    assert all(check.margin > 2.9 for check in result.checks if check.name in ("return_loss", "rejection"))


def test_the_files_agree_with_each_other(tmp_path):
    result = cavitas.synth(SPECS / "hybrid-90.toml", out=tmp_path)
    frequency, s = skrf.io.Touchstone(tmp_path / "response.s4p").get_sparameter_arrays()
    assert abs(s - read_matrix(tmp_path / "matrix.json").response(frequency)).max() < 1e-9
    assert abs(s - result.network.s).max() < 1e-9
    assert (np.diff(frequency) > 0).all()
    assert {8.5e9, 9.2e9, 9.9e9, 10.1e9, 11e9, 11.5e9} <= set(frequency)
    checks = json.loads((tmp_path / "result.json").read_text())["checks"]
    in_band = s[(frequency >= 9.9e9) & (frequency <= 10.1e9)]
    assert checks[0]["name"] == "return_loss"
    assert checks[0]["achieved"] == pytest.approx(-decibels(in_band[:, 0, 0]).max())


def test_only_insertion_loss_is_judged_with_loss(tmp_path):
    spec = written(tmp_path, FILTER + "unloaded_q = 2000\n[require]\nreturn_loss = 20\ninsertion_loss = 0.3")
    result = cavitas.synth(spec)
    matched, loss = result.checks
    assert matched.achieved == pytest.approx(20, abs=0.005)
    assert (matched.met, loss.met) == (True, False)
    # Cohn's estimate for the band centre, 4.343 sum(g)/(FBW Q), on top of the ripple.
    centre = -decibels(result.matrix.response([result.matrix.centre_hz])[0, 1, 0])
    assert centre == pytest.approx(4.343 * (0.9332 + 1.2923 + 1.5795 + 0.7636) / 40 + 0.0436, rel=0.03)
    assert loss.achieved > centre


def test_insertion_loss_is_not_passed_for_want_of_a_q(tmp_path):
    with pytest.raises(cavitas.InputError, match=r"require\.insertion_loss: .*unloaded_q"):
        cavitas.synth(written(tmp_path, FILTER + "[require]\ninsertion_loss = 0.3"))


def test_a_second_run_leaves_nothing_of_the_first(tmp_path):
    cavitas.synth(SPECS / "hybrid-180.toml", out=tmp_path)
    cavitas.synth(SPECS / "iris-4pole.toml", out=tmp_path)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == FILES


@pytest.mark.parametrize("design_run", [False, True])
def test_other_folders_are_left_alone(tmp_path, design_run):
    if design_run:
        with claim_folder(tmp_path, "design"):
            pass
    (tmp_path / "matrix.json").write_text("mine")
    with pytest.raises(cavitas.InputError, match="new or empty folder"):
        cavitas.synth(SPECS / "iris-4pole.toml", out=tmp_path)
    assert (tmp_path / "matrix.json").read_text() == "mine"


def test_command_prints_what_it_writes(tmp_path):
    done = run(SPECS / "te102-triplet.toml", "--out", tmp_path, "--json")
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "result.json").read_text())
    assert json.loads(done.stdout)["zeros_hz"] == pytest.approx([9.79e9])


def test_command_keeps_the_best_of_an_unmet_spec(tmp_path):
    spec = written(tmp_path, (SPECS / "hybrid-90.toml").read_text().replace("resonators = 8", "resonators = 6"))
    done = run(spec, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "not met" in done.stdout
    assert len(read_matrix(tmp_path / "out/matrix.json").resonators) == 6


def test_command_refuses_in_one_line_and_writes_nothing(tmp_path):
    done = run(SPECS / "diplexer.toml", "--out", tmp_path / "out")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()
