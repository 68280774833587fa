"""Specs as dictionaries, results in a notebook, and what `synth` and `example` print."""

import base64
import io
import math
import pickle
import re
import sys
import tomllib
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import cavitas
import numpy as np
import pandas as pd
import pytest
from cavitas.commands.batch import Batch
from cavitas.commands.cli import commands
from cavitas.commands.cli.app import app
from cavitas.commands.designing.result import Design
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.matrix_file import write_matrix
from matplotlib.image import imread
from support import GEOMETRIES, TWO_POLE
from typer.testing import CliRunner

SPEC = {
    "kind": "filter",
    "waveguide": "WR-62",
    "passband": ("14.8 GHz", "15.2 GHz"),
    "order": np.int64(2),
    "require": {"return_loss": "20 dB"},
}
NAME = "<b onclick='x'>$\\oops$ & \"co\""


class Shown(HTMLParser):
    """What a notebook would show of a result, after a trip to another process."""

    def __init__(self, result):
        super().__init__()
        self.words, self.pictures = [], []
        self.feed(pickle.loads(pickle.dumps(result))._repr_html_())
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        assert tag != "script"
        assert "onclick" not in dict(attributes)
        if tag == "img":
            image = base64.b64decode(dict(attributes)["src"].removeprefix("data:image/png;base64,"))
            self.pictures.append(imread(io.BytesIO(image)))
            assert np.ptp(self.pictures[-1][..., :3], axis=2).max() > 0.3  # a coloured trace

    def handle_data(self, data):
        self.words.append(data)


@pytest.fixture(scope="module")
def circuit():
    return cavitas.synth(SPEC)


def test_a_dictionary_gives_what_its_file_gives(tmp_path, circuit):
    (file := tmp_path / "two.toml").write_text(TWO_POLE)
    assert cavitas.synth(file).as_dict() == circuit.as_dict()
    assert cavitas.check(circuit.network, SPEC) == cavitas.check(circuit.network, file)


def test_a_dictionary_finds_its_files_from_the_working_folder(tmp_path, monkeypatch, circuit):
    monkeypatch.chdir(tmp_path)
    cavitas.synth(SPEC, "first")
    for name in ("first/matrix.json", Path("first/matrix.json")):
        again = cavitas.synth({"kind": "filter", "passband": SPEC["passband"], "matrix": name}, "second")
        assert np.allclose(again.matrix.m, circuit.matrix.m)
    assert np.allclose(cavitas.synth("second/spec.toml").matrix.m, circuit.matrix.m)


@pytest.mark.parametrize("verb", ["design", "curves", "synth", "check", "tune"])
def test_every_function_names_the_field_of_a_bad_dictionary(tmp_path, circuit, verb):
    data = [circuit.network] * (verb in ("check", "tune"))
    with pytest.raises(cavitas.InputError, match=r"^spec: require\.retrun_loss: .*return_loss"):
        getattr(cavitas, verb)(*data, SPEC | {"require": {"retrun_loss": 20}}, out=tmp_path / "out")


def test_a_design_from_a_dictionary_keeps_the_equivalent_file(tmp_path):
    with pytest.raises(cavitas.OutOfTimeError):
        cavitas.design(SPEC, tmp_path, solver="fem", max_time=0)
    assert tomllib.loads((tmp_path / "spec.toml").read_text()) == tomllib.loads(TWO_POLE)


def test_a_design_in_a_notebook_needs_no_folder(tmp_path, circuit):
    network, sizes = circuit.network, {"cavity 1 length": 12.7}
    design = Design(circuit.checks, 0, 2, sizes, network, tmp_path / "gone", (), {}, False, network, ("air",))
    shown = Shown(design)
    assert "Met. One solver" in shown.text
    assert "Cavity 1 length 12.7000 0.50000" in shown.text
    assert len(shown.pictures) == 1
    failed = replace(design, checks=(replace(design.checks[0], achieved=17, margin=-3),))
    assert re.search(r"Not met\. return_loss .* fails by 3\.00 dB", Shown(failed).text)


def test_dictionaries_in_a_batch_keep_their_folders_in_any_order(tmp_path):
    third, bad = SPEC | {"order": 3}, SPEC | {"order": {3}}
    first = cavitas.batch([SPEC, third, bad], tmp_path, dry_run=True, solver="fem")
    assert list(first.table.state) == ["waiting", "waiting", "bad input"]
    assert first.table.message[2].startswith("spec 3: order: ")
    second = cavitas.batch([dict(reversed(third.items())), SPEC], tmp_path, dry_run=True, solver="fem")
    assert list(second.table.name) == list(first.table.name[1::-1])
    swept = cavitas.batch(SPEC, tmp_path, vary={"order": [2, 3]}, dry_run=True, solver="fem")
    assert list(swept.table.core_seconds) == list(first.table.core_seconds[:2])
    assert "Dry run. Of 3 designs: 2 waiting, 1 bad input. Estimate:" in Shown(first).text


def test_a_synthesis_and_a_plan_in_a_notebook(circuit):
    shown = Shown(circuit)
    assert re.search(r"Met\..* P1-1 [\d.]+ Qe [\d.]+ .* 1-2 [\d.]+ k 0\.0", shown.text)
    assert len(shown.pictures) == 1
    plan = cavitas.design(SPEC, dry_run=True)
    assert f"Choice {plan.choice}" in Shown(plan).text
    assert "Element Value" in Shown(cavitas.synth(GEOMETRIES / "wilkinson.toml")).text


def test_a_check_and_advice_in_a_notebook_keep_the_user_s_text(circuit):
    network = circuit.network
    network.name = NAME
    far = SPEC | {"require": {"return_loss": 20, "rejection": [{"at": "18.9 GHz", "at_least": 10}]}}
    checked, advice = Shown(cavitas.check(network, far, partial=True)), Shown(cavitas.tune(network, SPEC))
    assert "Partly judged." in checked.text
    assert "Trusted fit." in advice.text
    assert "Resonator Frequency, MHz" in advice.text
    for shown in (checked, advice):
        assert NAME in shown.text
        assert len(shown.pictures) == 1


def test_a_batch_and_curves_in_a_notebook(tmp_path):
    table = pd.DataFrame(
        {"name": [NAME, "b", "c"], "state": ["met", "not met", "failed"], "return_loss": [21, 9.5, None]}
    )
    shown = Shown(Batch(table, 3, tmp_path))
    assert "Not all met." in shown.text
    assert f"1 {NAME} met 21 2 b not met 9.5 3 c failed" in shown.text
    assert len(shown.pictures) == 1
    curves = cavitas.curves(SPEC, tmp_path, apertures="iris 1-2", points=3, solver="fem")
    assert f"{curves.curves[0]['crossing_mm']:#.5g}" in (shown := Shown(curves)).text
    assert len(shown.pictures) == 1


def test_synth_prints_the_textbook_s_k_and_qe(tmp_path):
    # The Chebyshev prototype of three poles with 0.1 dB of ripple.
    g1, g2, fraction = 1.0315, 1.1474, 0.01 / math.sqrt(9.995 * 10.005)
    m01, m12 = 1 / math.sqrt(g1), 1 / math.sqrt(g1 * g2)

    m = np.zeros((5, 5))
    m[0, 2], m[2, 3], m[3, 4], m[1, 4] = m01, m12, m12, m01
    write_matrix(tmp_path / "m.json", CouplingMatrix.of(0.01e9 / fraction, 0.01e9, m + m.T, ports=2))
    (spec := tmp_path / "s.toml").write_text(
        'kind = "filter"\npassband = ["9.995 GHz", "10.005 GHz"]\nmatrix = "m.json"'
    )
    printed = CliRunner().invoke(app, ["synth", str(spec), "--out", str(tmp_path / "out")]).stdout
    found = {nodes: float(value) for nodes, value in re.findall(r"^(\S+) .* (?:k|Qe) ([\d.]+)", printed, re.M)}
    k, qe = fraction / math.sqrt(g1 * g2), g1 / fraction
    assert found == pytest.approx({"P1-1": qe, "P2-3": qe, "1-2": k, "2-3": k}, rel=2e-4)


def test_example_explains_on_a_terminal_and_lists_in_a_pipe(capsys, monkeypatch):
    names = [path.stem for path in sorted(GEOMETRIES.glob("*.toml"))]
    commands.example()
    assert capsys.readouterr().out == "\n".join(names) + "\n"
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "250")
    monkeypatch.setenv("TERM", "xterm")
    commands.example()
    rows = [line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows] == names
    for name, kind, words in rows:
        text = (GEOMETRIES / f"{name}.toml").read_text()
        assert text.replace("\n# ", " ").startswith(f"# {words.strip()}")
        assert f'kind = "{kind}"' in text
