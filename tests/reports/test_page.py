"""What the page says, read from its HTML."""

import html
import json
import os
import re
import shutil
from functools import reduce
from operator import getitem
from urllib.parse import unquote

import numpy as np
import pytest
import skrf
from cavitas.commands.report import report
from cavitas.commands.synth import synth
from cavitas.commands.tune import tune
from cavitas.errors import InputError
from cavitas.files import write_json
from cavitas.network.writer import write_network
from cavitas.reports.page.charts import thinned
from hypothesis import given
from hypothesis import strategies as st
from support import FULLWAVE, GEOMETRIES, ROOT, error_line, run_cavitas

STORED = ROOT / "tests" / "data" / "format-1"


class Page:
    def __init__(self, folder):
        self.markup = report(folder).read_text(encoding="utf-8")
        self.verdict = self.find(r'<p id="verdict".*?</p>')[0]
        self.faults = self.find(r'<p class="fault">.*?</p>')
        self.sections = self.find(r"<h2>.*?</h2>")
        self.rows = self.find(r"<tr>.*?</tr>")
        self.links = [unquote(link) for link in re.findall(r'<a href="([^#].*?)"', self.markup)]
        figures = re.findall(r'<figcaption>([^<]*)</figcaption>\s*<script type="application/json">(.*?)<', self.markup)
        self.figures = {html.unescape(caption): json.loads(data) for caption, data in figures}

    def find(self, pattern):
        found = re.findall(pattern, self.markup, re.DOTALL)
        return [" ".join(html.unescape(re.sub("<.*?>", " ", part, flags=re.DOTALL)).split()) for part in found]

    def figure(self, start):
        return next(data for caption, data in self.figures.items() if caption.startswith(start))


def edit(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


def test_a_design_opens_with_its_verdict_and_has_every_section(run):
    page = Page(run)
    assert page.verdict.startswith("Met ")
    assert page.rows[1] == "Return loss 9.9-10.1 GHz ≥ 20 dB 22.91 dB 9.9278 GHz +2.91 dB ± 0.39 dB met"
    assert ", ".join(page.sections) == (
        "Margins, S-parameters, Part, Coupling matrix, Convergence, Sizing, Dimensions, Mesh error, Loss, "
        "Temperature, Yield, Power, Notes, Files, Spec, Versions"
    )
    assert page.faults == []
    assert "Guide width 22.8600 0.90000" in page.rows
    # k = M BW/f0, and a self-coupling of 0.0162 lowers a resonator by half that share of 200 MHz.
    assert "2-3 0.7793 0.7757 -0.5 % k 0.01551" in page.rows
    assert "1 9999.50 9997.88 -1.62" in page.rows
    assert "the spec is not met at 70 °C" in page.find(r'<section id="margins">.*?</section>')[0]
    assert Page(run).markup == page.markup


def test_curves_are_those_that_scikit_rf_reads(run):
    page, lossless, lossy = Page(run), *(skrf.Network(str(run / f"{name}.s2p")) for name in ("response", "lossy"))
    chart = page.figure("Simulated")
    assert chart["x"] == pytest.approx(lossless.f / 1e9)
    assert [trace["name"] for trace in chart["traces"]] == ["S11", "S22", "S21"]
    assert chart["traces"][2]["y"] == pytest.approx(lossless.s_db[:, 1, 0], abs=1e-3)
    masks = [(mask["low"], mask["high"], mask["level"]) for mask in chart["masks"]]
    assert masks == [(9.9, 10.1, -20), (8.5, 9.6, -40), (10.4, 11.5, -33)]
    assert page.figure("Insertion loss")["traces"][0]["y"] == pytest.approx(-lossy.s_db[:, 1, 0], abs=1e-4)
    delay = page.figure("Group delay")["traces"][0]["y"]
    assert delay[1:-1] == pytest.approx(lossy.group_delay[1:-1, 1, 0].real * 1e9, rel=0.01)


def test_a_hybrid_stored_without_a_marker_shows_its_balance_and_phase(tmp_path):
    run = shutil.copytree(STORED / "hybrid-180", tmp_path / "hybrid")
    network = skrf.Network(str(shutil.copy(FULLWAVE / "hybrid-180.s4p", run / "response.s4p")))
    page, band = Page(run), network[(network.f >= 9.93e9) & (network.f <= 10.07e9)]
    balance = abs(band.s_db[:, 2, :2] - band.s_db[:, 3, :2]).max(axis=1)
    phase = abs(np.angle(band.s[:, 2, :2] / band.s[:, 3, :2] * [1, -1], deg=True)).max(axis=1)
    assert page.figure("Amplitude balance")["traces"][0]["y"] == pytest.approx(balance, abs=1e-3)
    assert page.figure("Phase error")["traces"][0]["y"] == pytest.approx(phase, abs=1e-3)
    assert [t["name"] for t in page.figure("Simulated")["traces"] if t["group"] == "Isolation"] == ["S21", "S43"]


@pytest.mark.parametrize(
    ("achieved", "ending"), [(19.999, "-0.0010 dB ± 0.3862 dB not met"), (20.2, "+0.20 dB ± 0.39 dB not proven")]
)
def test_a_miss_is_never_rounded_into_a_pass(run, achieved, ending):
    def residual(result):
        result["met"] = False
        result["checks"][0] |= {"achieved": achieved, "margin": achieved - 20, "met": False}

    edit(run / "result.json", residual)
    page = Page(run)
    assert page.verdict.startswith("Not met Return loss, 9.9-10.1 GHz: not ")
    assert page.rows[1].endswith(ending)
    write_json(run / "status.json", {"state": "stopped"})
    assert re.match("Unfinished .* The time limit stopped the tuning", Page(run).verdict)


def test_an_unfinished_run_says_so_and_shows_what_it_has(run):
    (run / "part.json").unlink()
    assert Page(run).verdict == "Unfinished result.json records the spec as met, but the folder lacks part.json."
    for path in run.iterdir():
        if path.name not in (".cavitas.json", "spec.toml", "matrix.json", "sizing.csv", "history.csv"):
            path.unlink()
    header, row = (run / "history.csv").read_text().splitlines()
    (run / "history.csv").write_text("\n".join([header, row.replace("1,True,22.9064745", "0,False,14"), row]))
    write_json(run / "status.json", {"state": "failed", "stage": "tuning", "iteration": 3, "message": "disk full"})
    page = Page(run)
    assert re.match("Unfinished .* failed at the stage tuning, full run 3: disk full", page.verdict)
    assert page.sections == ["Coupling matrix", "Convergence", "Sizing", "Files", "Spec", "Versions"]
    # 6 dB short of a return loss is twice the reflection that it allows.
    assert page.figure("Each requirement")["traces"][0]["y"] == [199.5, 71.6]


@pytest.mark.parametrize("purpose", ["design", "synth", "tune", "batch"])
def test_a_folder_with_only_its_marker_is_unfinished(tmp_path, purpose):
    write_json(tmp_path / ".cavitas.json", {"purpose": purpose})
    page = Page(tmp_path)
    assert (page.verdict.split()[0], page.faults) == ("Unfinished", [])


def test_a_part_without_resonators_has_no_sections_on_them(run):
    for name in ("extracted.json", "cavities.json", "workshop.json"):
        (run / name).unlink()
    (run / "sizing.csv").write_text("\n")
    edit(run / "matrix.json", lambda matrix: matrix.update(nodes=matrix["nodes"][:2], couplings=[]))
    page = Page(run)
    assert not {"Coupling matrix", "Sizing", "Loss"} & set(page.sections)
    assert (page.verdict.split()[0], page.faults) == ("Met", [])


def test_each_damaged_file_gives_a_line(run):
    paths = sorted(set(run.iterdir()) - {run / "air.step"})
    assert {"result.json", "matrix.json", "sizing.csv", "response.s2p"} <= {path.name for path in paths}
    for path in paths:
        whole = path.read_bytes()
        path.write_bytes(b"a,b\n1,2\n" if path.suffix == ".csv" else b"\0\0\1" * 9)
        page = Page(run)
        assert [path.name in fault for fault in page.faults] == [True], path.name
        assert page.verdict.startswith("Damaged" if path.name == "result.json" or path.suffix == ".s2p" else "Met")
        path.write_bytes(whole)


def test_no_wrong_value_in_a_file_stops_the_page(run):
    def places(value, above=()):
        keys = value if isinstance(value, dict) else range(len(value))[:3] if isinstance(value, list) else ()
        for key in keys:
            yield (*above, key)
            yield from places(value[key], (*above, key))

    random, wrong = np.random.default_rng(0), [None, "x", [], {}, float("nan"), 0, -1e308, [[]], True]
    files = {path: path.read_text() for path in sorted(run.glob("[a-z]*.json"))}
    assert run / "result.json" in files
    for _ in range(40):
        for path, text in files.items():
            content = json.loads(text)
            *above, key = (every := list(places(content))[1:])[random.integers(len(every))]
            reduce(getitem, above, content)[key] = wrong[random.integers(len(wrong))]
            path.write_text(json.dumps(content))
        assert "S-parameters" in Page(run).sections


def test_files_saved_on_windows_give_the_same_page(run):
    clean = Page(run).markup
    for path in [*run.glob("*.csv"), *run.glob("*.json"), run / "spec.toml", run / "response.s2p"]:
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert Page(run).markup == clean


def test_blocks_and_cad_files_are_linked(run, copy_run):
    copy_run("four-pole/blocks/upper #1")
    (copy_run("four-pole/blocks/lower") / "result.json").unlink()
    cad = {f"cad/{name}" for name in ("body.step", "holes.csv", "drawing.pdf", "my notes #1.txt")}
    (run / "cad").mkdir()
    for name in ("air.step", *cad):
        (run / name).touch()
    page = Page(run)
    assert {"upper #1 met Return loss +2.91 dB 1", "lower unfinished"} <= set(page.rows)
    assert {"blocks/upper #1/report.html", "air.step", *cad} <= set(page.links)
    assert all((run / link).is_file() for link in page.links)


def test_a_damaged_piece_costs_only_the_view_of_the_metal(run_with_metal):
    assert 'class="metal"' in Page(run_with_metal).markup
    lid = run_with_metal / "cad" / "lid.stl"
    for content in (lid.read_bytes()[:-50], b"", b"solid lid\n" * 20):
        lid.write_bytes(content)
        markup = Page(run_with_metal).markup
        assert ('class="metal"' in markup, 'class="part"' in markup) == (False, True)
        assert "cad/lid.stl is not as cavitas writes it" in markup


def test_a_batch_lists_each_design_and_renews_pages_that_are_out_of_date(tmp_path, copy_run):
    write_json(tmp_path / ".cavitas.json", {"purpose": "batch"})
    good, _ = copy_run("=good"), copy_run("refused")
    table = "name,vary order,state,return_loss,message\r\n'=good,4,met,22.9,\r\nrefused,5,bad input,,no such guide\r\n"
    (tmp_path / "summary.csv").write_text(table)
    page = Page(tmp_path)
    assert page.verdict == "Not all met Of 2 designs: 1 met, 1 bad input."
    assert page.rows[1:3] == ["=good 4 met Return loss +2.91 dB 1 22.90 dB", "refused 5 bad input no such guide"]
    assert page.links == ["=good/report.html", "summary.csv"]
    (good / "result.json").unlink()
    assert Page(tmp_path).verdict == "Unfinished Of 2 designs: 1 unfinished, 1 bad input."
    assert "Unfinished" in (good / "report.html").read_text(encoding="utf-8")


def test_tuning_advice_and_its_doubts(tmp_path):
    advice = tune(STORED / "hybrid-180-detuned.s4p", run=STORED / "hybrid-180", out=tmp_path)
    page = Page(tmp_path)
    assert (page.verdict.startswith("Spec not met. Trusted fit"), page.faults) == (True, [])
    assert page.rows[1].startswith(f"1 reduce {advice.moves[0].dimension} by ")
    assert "needs metal put back" in page.rows[1]
    assert re.search("Either change the dimensions.*Do not do both", page.markup, re.S)
    traces = {trace["name"]: trace["y"] for trace in page.figure("The data")["traces"]}
    aimed = advice.target.response(advice.traces.frequency)
    for name, s in {"S31": advice.traces.data, "S31 fit": advice.traces.fit, "S31 target": aimed}.items():
        assert traces[name] == pytest.approx(20 * np.log10(abs(s[:, 2, 0])), abs=0.01)
    edit(tmp_path / "tuning.json", lambda found: found.update(trusted=False, doubts=["Two solutions fit."]))
    page = Page(tmp_path)
    assert re.fullmatch("Not to be trusted .* Two solutions fit.", page.verdict)
    assert "Do not act on this" in page.markup


def test_a_circuit_needs_no_spec(tmp_path):
    result = synth(GEOMETRIES / "wilkinson.toml", out=tmp_path)
    for name in ("spec.toml", ".spec.toml"):
        (tmp_path / name).write_text('kind = "unheard of"'.ljust((tmp_path / name).stat().st_size))
    page = Page(tmp_path)
    assert (page.verdict.startswith("Met"), page.faults) == (True, [])
    assert all(any(row.startswith(element["name"]) for row in page.rows) for element in result.elements)
    assert {-check.required for check in result.checks if check.name in ("return_loss", "isolation")} == {
        mask["level"] for mask in page.figure("Computed")["masks"]
    }


def test_a_long_sweep_is_thinned_and_keeps_a_spike(run):
    s = np.full((20_001, 2, 2), 0.01)
    s[12_345, 1, 0] = s[12_345, 0, 1] = 1
    write_network(run / "response.s2p", np.linspace(8.5e9, 11.5e9, len(s)), s)
    page = Page(run)
    assert page.faults == []
    assert max(page.figure("Simulated")["traces"][2]["y"]) == 0
    assert len(page.markup) < 200_000


@given(st.integers(1, 500), st.integers(1, 4), st.integers(8, 100))
def test_thinning_keeps_the_ends_and_every_highest_point(count, groups, most):
    envelopes = np.random.default_rng(count).normal(size=(groups, count))
    kept = thinned(list(envelopes), most)
    assert {0, count - 1, *envelopes.argmax(axis=1)} <= set(kept)
    assert len(kept) <= most + groups + 2


def test_a_foreign_folder_is_refused_and_left_alone(tmp_path, run):
    (tmp_path / "summary.csv").write_text("name\nmine\n")
    (tmp_path / "result.json").write_text('{"checks": []}')
    assert "holds no results of cavitas" in error_line(run_cavitas("report", tmp_path), 2)
    assert not (tmp_path / "report.html").exists()
    for path in (tmp_path / "nowhere", tmp_path / "summary.csv", tmp_path / ("long" * 99)):
        with pytest.raises(InputError, match="is no folder"):
            report(path)
    (run / ".cavitas.json").unlink()
    (run / "report.html").write_text("mine")
    with pytest.raises(InputError, match="was not written by cavitas"):
        report(run)
    assert (run / "report.html").read_text() == "mine"


def test_the_command_prints_the_path(run):
    result = run_cavitas("report", run.name, cwd=run.parent)
    assert (result.returncode, result.stdout) == (0, f"four-pole{os.sep}report.html\n")
    assert (run / "report.html").is_file()
