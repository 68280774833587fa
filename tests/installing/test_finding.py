"""Where openEMS is looked for, and what its absence tells the users of each system. The systems are stand-ins."""

import platform
import re
import sysconfig
from pathlib import Path

import cavitas
import pytest
from cavitas.solvers.jobs.program import find_openems, openems_path
from solvers.jobs.stand_ins import fake_openems, script
from support import ROOT, error_line, run_cavitas

APT, UNPACK, UPSTREAM = "apt-get install openems", "sh scripts/unpack-openems.sh", "https://docs.openems.de"
WINDOWS = "https://github.com/thliebig/openEMS-Project/releases"


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Empty folders for PATH and for Python's scripts."""
    for name in ("path", "scripts"):
        (tmp_path / name).mkdir()
    monkeypatch.delenv("CAVITAS_OPENEMS", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / name))
    return tmp_path / "path", tmp_path / "scripts"


def test_the_variable_comes_before_the_path_and_that_before_the_venv(places, tmp_path, monkeypatch):
    assert openems_path() is None
    for folder in reversed(places):
        assert fake_openems(folder) == openems_path()
    monkeypatch.setenv("CAVITAS_OPENEMS", named := fake_openems(tmp_path))
    assert openems_path() == named
    monkeypatch.setenv("CAVITAS_OPENEMS", "absent")
    assert openems_path() is None


@pytest.mark.parametrize(
    ("system", "release", "way"),
    [
        ("Linux", {"ID": "debian", "VERSION_CODENAME": "bookworm"}, APT),
        ("Linux", {"ID": "debian", "VERSION_CODENAME": "trixie"}, UNPACK),
        ("Linux", {"ID": "ubuntu", "ID_LIKE": "debian", "VERSION_CODENAME": "noble"}, UNPACK),
        ("Linux", {"ID": "linuxmint", "ID_LIKE": "ubuntu debian", "UBUNTU_CODENAME": "jammy"}, APT),
        ("Linux", {"ID": "fedora"}, UPSTREAM),
        ("Darwin", None, UPSTREAM),
        ("Windows", None, WINDOWS),
    ],
)
def test_each_system_is_told_only_of_a_way_that_it_has(places, tmp_path, monkeypatch, system, release, way):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release or (tmp_path / "os-release").read_text())
    with pytest.raises(cavitas.SolverError, match=r"openEMS was not found.*--container.*--solver fem") as raised:
        find_openems(tmp_path / "log")
    assert [known for known in (APT, UNPACK, UPSTREAM, WINDOWS) if known in str(raised.value)] == [way]


def test_a_broken_program_is_not_to_be_installed_again(places, tmp_path):
    script(places[0] / "openEMS", "#!/bin/sh\necho libvtk is missing; exit 127\n")
    with pytest.raises(cavitas.SolverError, match="does not start") as raised:
        find_openems(tmp_path / "log")
    assert "install" not in str(raised.value).lower().replace(str(tmp_path).lower(), "")
    assert "libvtk is missing" in (tmp_path / "log").read_text()


@pytest.mark.parametrize("version", ["0.0.35", "0.0.36", "0.37.0-rc1-12-g7b9cd51"])
def test_any_version_is_taken(places, tmp_path, version):
    fake_openems(places[0], version=version)
    assert find_openems(tmp_path / "log").version == version


def test_a_missing_solver_exits_3_and_names_its_log(tmp_path):
    line = error_line(run_cavitas("doctor", CAVITAS_OPENEMS="absent", TMPDIR=str(tmp_path)), 3)
    assert "absent was not found, and CAVITAS_OPENEMS names it" in line
    assert "not found" in Path(re.search(r"log is (.*)$", line)[1]).read_text()


@pytest.mark.parametrize("present", [False, True])
def test_the_tests_of_openems_are_skipped_only_without_it(pytester, monkeypatch, present):
    monkeypatch.setenv("CAVITAS_OPENEMS", fake_openems(pytester.path) if present else "absent")
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makeini("[pytest]\nmarkers = solver")
    pytester.makeconftest((ROOT / "tests" / "conftest.py").read_text())
    pytester.makepyfile("import pytest\n@pytest.mark.solver\ndef test_with(): pass\ndef test_without(): pass")
    result = pytester.runpytest_inprocess()
    result.assert_outcomes(passed=1 + present, skipped=1 - present)
    assert ("openEMS was not found. Tests skipped for that: 1" in result.outlines) != present
