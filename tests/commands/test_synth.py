import json
import subprocess
import sys

import cavitas
import numpy as np
import pytest
from cavitas.commands.folders.guard import claim_folder
from cavitas.network.matrix_file import read_matrix
from cavitas.synthesis.target import Target
from skrf.io import Touchstone
from support import GEOMETRIES
from synthesis.textbook import decibels

MET = """butler-4x4 butler-8x8 filtering-coupler hybrid-180 hybrid-90 iris-4pole iris-4pole-milled iris-7pole
iris-9pole iris-ka-band stub-filter te102-6pole te102-quadruplet te102-triplet"""
FILES = ["matrix.json", "report.html", "response.s2p", "result.json", "spec.toml"]
FILTER = 'kind = "filter"\npassband = ["9.9 GHz", "10.1 GHz"]\norder = 4\n'


def written(folder, text):
    (folder / "spec.toml").write_text(text)
    return folder / "spec.toml"


def run(*arguments):
    command = [sys.executable, "-m", "cavitas", "synth", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", MET.split())
def test_specs_are_met_with_margin(name):
    result = cavitas.synth(GEOMETRIES / f"{name}.toml")
    assert result.met
    assert all(check.margin > 2.9 for check in result.checks if check.name in ("return_loss", "rejection"))


def test_the_files_agree_with_each_other(tmp_path):
    result = cavitas.synth(GEOMETRIES / "hybrid-90.toml", out=tmp_path)
    frequency, s = Touchstone(tmp_path / "response.s4p").get_sparameter_arrays()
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
    for earlier in (GEOMETRIES / "hybrid-180.toml", GEOMETRIES / "ring.toml"):
        cavitas.synth(earlier, out=tmp_path)
    assert not (tmp_path / "matrix.json").exists()
    cavitas.synth(GEOMETRIES / "iris-4pole.toml", out=tmp_path)
    assert (tmp_path / "spec.toml").read_text() == (GEOMETRIES / "iris-4pole.toml").read_text()
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == FILES


def test_an_edited_spec_is_used_and_never_replaced(tmp_path):
    cavitas.synth(GEOMETRIES / "iris-4pole.toml", out=tmp_path)
    mine = FILTER.replace("4", "3") + "[require]\nreturn_loss = 20"
    spec = written(tmp_path, mine)
    for _ in range(2):
        with pytest.raises(cavitas.InputError, match=r"spec\.toml: was edited"):
            cavitas.synth(GEOMETRIES / "iris-4pole.toml", out=tmp_path)
        assert (tmp_path / "result.json").exists()
        assert len(cavitas.synth(spec, out=tmp_path).matrix.resonators) == 3
    assert spec.read_text() == mine


def test_a_matrix_that_the_spec_reads_is_not_replaced(tmp_path):
    cavitas.synth(GEOMETRIES / "iris-4pole.toml", out=tmp_path / "out")
    spec = written(tmp_path, FILTER.replace("order = 4", 'matrix = "out/matrix.json"'))
    with pytest.raises(cavitas.InputError, match=r"matrix: .* would replace matrix\.json"):
        cavitas.synth(spec, out=tmp_path / "out")


def test_figures_and_elements_reach_the_files(tmp_path, monkeypatch):
    spec = written(tmp_path, FILTER + "[require]\nreturn_loss = 20")
    resistor = {"name": "resistor 1, 2", "value": np.float64(75), "unit": "ohm"}
    aimed = Target(
        cavitas.synth(spec).matrix, figures={"passive": np.True_, "q": np.array([9, np.inf])}, elements=(resistor,)
    )
    monkeypatch.setattr("cavitas.devices.filter.device.Filter.target", lambda _: aimed)
    cavitas.synth(spec, out=tmp_path / "out")
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert (result["figures"], result["elements"]) == ({"passive": True, "q": [9, None]}, [resistor])
    assert (tmp_path / "out/elements.csv").read_text() == 'name,value,unit\n"resistor 1, 2",75.0,ohm\n'


def test_check_judges_a_response_into_the_load_as_synth_did(tmp_path):
    spec = GEOMETRIES / "complex-load.toml"
    result = cavitas.synth(spec)
    checked = cavitas.check(result.network, spec)
    assert [c.achieved for c in checked.checks] == pytest.approx([c.achieved for c in result.checks])


def test_check_takes_a_six_port_without_its_loads():
    result = cavitas.synth(GEOMETRIES / "six-port.toml")
    checked = cavitas.check(result.network.subnetwork(range(6)), GEOMETRIES / "six-port.toml")
    assert [check.met for check in checked.checks] == [check.met for check in result.checks]


@pytest.mark.parametrize("design_run", [False, True])
def test_other_folders_are_left_alone(tmp_path, design_run):
    if design_run:
        with claim_folder(tmp_path, "design"):
            pass
    (tmp_path / "matrix.json").write_text("mine")
    with pytest.raises(cavitas.InputError, match="new or empty folder"):
        cavitas.synth(GEOMETRIES / "iris-4pole.toml", out=tmp_path)
    assert (tmp_path / "matrix.json").read_text() == "mine"


def test_command_prints_what_it_writes(tmp_path):
    done = run(GEOMETRIES / "te102-triplet.toml", "--out", tmp_path, "--json")
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "result.json").read_text())
    assert json.loads(done.stdout)["zeros_hz"] == pytest.approx([9.79e9])


def test_command_keeps_the_best_of_an_unmet_spec(tmp_path):
    spec = written(tmp_path, (GEOMETRIES / "hybrid-90.toml").read_text().replace("resonators = 8", "resonators = 6"))
    done = run(spec, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "not met" in done.stdout
    assert len(read_matrix(tmp_path / "out/matrix.json").resonators) == 6


def test_command_refuses_in_one_line_and_writes_nothing(tmp_path):
    done = run(written(tmp_path, FILTER + "[require]\ninsertion_loss = 0.3"), "--out", tmp_path / "out")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()


def test_a_block_s_loss_does_not_stand_in_for_a_q(tmp_path):
    text = cavitas.example("six-port").replace("[require]", "[require]\ninsertion_loss = 3")
    assert 3000 < cavitas.synth(written(tmp_path, text)).estimated_q < 12000


def test_nor_does_the_other_channel_s_q(tmp_path):
    text = cavitas.example("diplexer").replace("[require]", "[require]\ninsertion_loss = 3") + "unloaded_q = 5000\n"
    with pytest.raises(cavitas.InputError, match=r"require\.insertion_loss: .*unloaded_q"):
        cavitas.synth(written(tmp_path, text))
    result = cavitas.synth(written(tmp_path, "unloaded_q = 5000\n" + text))
    assert all(check.achieved > 0.1 for check in result.checks if check.name == "insertion_loss")
