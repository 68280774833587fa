"""The package as users install it, in a venv of its own outside the checkout. `make test-install` runs these."""

import json
import os
import subprocess
import sys

import pytest
from cavitas.solvers.jobs.program import openems_path
from support import ROOT, error_line


@pytest.fixture(scope="module", params=["wheel", "git"])
def programs(request, tmp_path_factory):
    """The folder of a new venv's programs. The wheel is of the files as they lie, and git gives the last commit."""
    folder = tmp_path_factory.mktemp(request.param)
    source = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
        (source,) = folder.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "venv" / "bin" / "python"]
    subprocess.run([*pip, "install", "--quiet", source], cwd=folder, check=True)
    return folder / "venv" / "bin"


@pytest.fixture
def cavitas(programs, tmp_path):
    """Run the installed command, with nothing else on PATH, in a folder that holds an example's spec."""
    kept = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "CAVITAS_OPENEMS")}

    def run(*arguments, **variables):
        environment = kept | {"PATH": str(programs), "CAVITAS_CACHE": "off"} | variables
        return subprocess.run(["cavitas", *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True)

    (tmp_path / "filter.toml").write_text(run("example", "iris-4pole-milled").stdout)
    return run


def solvers_of_a_met_design(result, folder):
    assert result.returncode == 0, result.stderr
    for name in ("report.html", "air.step", "cad/body.step", "cad/drawing.pdf"):
        assert (folder / name).stat().st_size > 1000
    return set(json.loads((folder / "result.json").read_text())["solvers"])


def test_a_design_without_openems(cavitas, tmp_path):
    assert "--solver fem" in error_line(cavitas("design", "filter.toml", "--out", "run"), 3)
    result = cavitas("design", "filter.toml", "--out", "run", "--solver", "fem")
    assert solvers_of_a_met_design(result, tmp_path / "run") == {"fem"}


@pytest.mark.solver
def test_a_design_with_openems(cavitas, tmp_path):
    result = cavitas("design", "filter.toml", "--out", "run", CAVITAS_OPENEMS=openems_path())
    assert solvers_of_a_met_design(result, tmp_path / "run") == {"fem", "openems"}
