"""`status` and `report` on folders whose files are gone or cut short, and a batch whose table is held open."""

import csv
import errno
import os
import shutil
import zipfile
from contextlib import contextmanager
from pathlib import Path

import cavitas
import pytest
from cavitas.commands.folders.guard import claim_folder
from cavitas.files import read_json, write_bytes, write_json
from cavitas.reports.damage import damage_in
from support import DATA, GEOMETRIES, TWO_POLE


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    with zipfile.ZipFile(DATA / "release-1" / "folders.zip") as archive:
        archive.extractall(folder, [name for name in archive.namelist() if "/jobs/" not in name])
    with claim_folder(folder / "new", "design") as new:
        for name in (*results(folder / "run"), "report.html", "status.json"):
            write_bytes(new / name, (folder / "run" / name).read_bytes())
        write_bytes(new / "cad" / "drawing.pdf", b"%PDF-1.4\ntrailer\n<<>>\n%%EOF\n")
        write_json(new / "result.json", read_json(new / "result.json") | {"medium": ["air"]})
    return folder


@pytest.fixture
def folders(originals, tmp_path):
    """The folders run, tuning, synthesis and batch of release 1, and `new`, which is that run with a record."""
    return shutil.copytree(originals, tmp_path / "folders")


@contextmanager
def damaged(path, how):
    whole = path.read_bytes()
    half = whole[: len(whole) // 2]
    if how == "gone":
        path.unlink()
    else:
        path.write_bytes({"half": half.rstrip()[:-1], "lines": half[: half.rfind(b"\n") + 1], "empty": b""}[how])
    yield
    path.write_bytes(whole)


def results(folder):
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    return sorted(names - {".cavitas.json", ".cavitas.lock", "report.html", "status.json"})


@pytest.mark.parametrize("how", ["gone", "half", "lines", "empty"])
def test_status_names_any_file_of_a_design(folders, how):
    run = folders / "new"
    assert {"cad/drawing.pdf", "cad/cut.dxf", "cad/lid.stl", "sizing.csv", "result.json"} <= set(results(run))
    for name in results(run):
        with damaged(run / name, how):
            found = cavitas.status(run)
        if (name, how) == ("spec.toml", "lines"):  # as its user may have edited it
            assert found["state"] == "met"
            continue
        assert found["state"] == found["designs"][0]["state"] == "damaged", name
        assert found["message"].startswith(f"{name} is {'missing' if how == 'gone' else 'cut short'}")
        assert "give the same `cavitas design` command again" in found["message"]


def test_the_page_and_the_status_file_are_no_results(folders):
    for name in ("report.html", "status.json"):
        with damaged(folders / "new" / name, "half"):
            found = cavitas.status(folders / "new")
        assert (found["state"], found["message"].split()[0]) == ("met", name)
    with damaged(folders / "new" / ".cavitas.json", "half"), pytest.raises(cavitas.InputError, match="is damaged"):
        cavitas.status(folders / "new")


def test_report_names_the_damage_and_an_interrupted_repeat_does_not_hide_it(folders):
    run, notes = folders / "new", []
    whole = (run / "response.s2p").read_bytes()
    (run / "response.s2p").write_bytes(whole[: whole.index(b"\n", len(whole) // 2) + 1])
    shutil.rmtree(run / "cad")
    page = cavitas.report(run, progress=notes.append).read_text(encoding="utf-8")
    with pytest.raises(KeyboardInterrupt), claim_folder(run, "design"):
        raise KeyboardInterrupt
    for shown in (page, notes[0], cavitas.status(run)["message"]):
        assert "response.s2p is cut short or damaged, cad/body.step is missing" in shown
    assert "<strong>Damaged</strong>" in page
    assert "response.s2p is left out" in page


def test_whole_folders_raise_no_alarm_whatever_their_user_has_added_or_saved_again(folders):
    for name, purpose in {"new": "design", "run": "design", "synthesis": "synth", "tuning": "tune"}.items():
        folder = folders / name
        for path in (*folder.glob("*.csv"), *folder.glob("*.s2p"), *folder.glob("*.json")):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        (folder / "spec.toml").write_text("# mine")
        (folder / "measured.s2p").write_text("1 0")
        assert str(damage_in(folder, purpose)) == ""
    assert str(damage_in(folders / "batch", "batch")) == ""


def test_a_design_of_release_1_is_checked_without_a_record(folders):
    run = folders / "run"
    cases = [(name, "half") for name in results(run) if name != ".spec.toml"] + [("response.s2p", "lines")]
    for name, how in [*cases, ("result.json", "gone"), ("cad/lid.step", "gone"), ("part.json", "gone")]:
        with damaged(run / name, how):
            found = cavitas.status(run)
        assert (found["state"], found["message"].split()[0]) == ("damaged", name)
    shutil.rmtree(run / "cad")
    assert "again with a new folder" in cavitas.status(run)["message"]


def test_half_a_response_is_not_taken_for_the_design(folders):
    with damaged(folders / "new" / "lossy.s2p", "lines"), pytest.raises(cavitas.InputError, match="is cut short"):
        cavitas.tune(folders / "run" / "lossy.s2p", run=folders / "new")
    with damaged(folders / "run" / "lossy.s2p", "lines"), pytest.raises(cavitas.InputError, match="is cut short"):
        cavitas.design(folders / "two-pole.toml", folders / "run")


def test_a_batch_shows_the_damage_of_its_designs_and_its_own(folders):
    batch, notes = folders / "batch", []
    with damaged(batch / "batch.json", "half"):
        assert cavitas.status(batch)["message"].startswith("batch.json is cut short")
    (batch / "two-pole_order=2" / "air.step").unlink()
    assert "1 damaged" in cavitas.report(batch, progress=notes.append).read_text(encoding="utf-8")
    assert "two-pole_order=2 is damaged: air.step is missing" in notes[0]
    assert "`cavitas batch`" in notes[0]
    shutil.rmtree(batch / "two-pole_order=2")
    found = cavitas.status(batch)
    assert [found["state"], *(one["state"] for one in found["designs"])] == ["damaged", "bad input", "damaged"]


def test_a_synthesis_is_checked_too_and_the_remedy_works(tmp_path):
    cavitas.synth(GEOMETRIES / "wilkinson.toml", tmp_path)
    with damaged(tmp_path / "response.s3p", "lines"):
        assert "same `cavitas synth` command again" in cavitas.report(tmp_path).read_text(encoding="utf-8")
        cavitas.synth(GEOMETRIES / "wilkinson.toml", tmp_path)
        assert str(damage_in(tmp_path, "synth")) == ""


def test_the_record_holds_only_our_results_and_names_nothing_outside(tmp_path):
    with claim_folder(tmp_path / "run", "design") as run:
        write_json(run / "result.json", {})
        write_bytes(run / "jobs" / "1" / "model.xml", b"only to resume")
        (run / "mine.csv").write_text("saved meanwhile")
    (run / "mine.csv").unlink()
    shutil.rmtree(run / "jobs")
    assert str(damage_in(run, "design")) == ""
    write_json(run / ".cavitas.json", {"files": {"../absent": 1, "/absent": 1, "\0": 1, "result.json": "long"}})
    assert str(damage_in(run, "design")) == ""


def test_a_summary_that_a_spreadsheet_holds_does_not_fail_the_batch(tmp_path, monkeypatch):
    def replace_as_windows_does(source, target, replace=os.replace):
        if Path(target).name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    def orders(name):
        with (out / name).open(newline="") as file:
            return [row["vary order"] for row in csv.DictReader(file)]

    spec, out, notes = tmp_path / "a.toml", tmp_path / "night", []
    spec.write_text(TWO_POLE)
    cavitas.batch(spec, out, vary=["order=2"], max_time=0)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_as_windows_does)
        result = cavitas.batch(spec, out, vary=["order=2,3"], max_time=0, progress=notes.append)
    assert (result.exit_code, len(result.table), cavitas.status(out)["state"]) == (1, 2, "stopped")
    assert (orders("summary.csv"), orders("summary.new.csv")) == (["2"], ["2", "3"])
    assert notes[-1].endswith(f"may be open in a spreadsheet. The table is in {out / 'summary.new.csv'}.")
    cavitas.batch(spec, out, vary=["order=2,3"], max_time=0)
    assert (orders("summary.csv"), list(out.glob("*summary*"))) == (["2", "3"], [out / "summary.csv"])
