import json
from itertools import islice

import cavitas
import pytest
from cavitas.commands.batches.manifest import BatchEntry
from cavitas.commands.batches.summary import write_summary
from cavitas.commands.cli.app import main
from cavitas.loop.flat import confirm
from cavitas.solvers.jobs.machine import require_memory
from support import GEOMETRIES

pytestmark = pytest.mark.solver

SPEC = GEOMETRIES / "iris-4pole.toml"


def crash(*_):
    raise cavitas.SolverError("openEMS crashed with exit code 1. Its log is solver.log")


def too_large():
    require_memory(3e9, 2e7, 2e9)


def fail_after(runs, failure, patch):
    def loop(*arguments, **options):
        yield from islice(confirm(*arguments, **options), runs)
        failure()

    patch.setattr("cavitas.commands.designing.stages.confirm", loop)


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize(
    ("failure", "code", "state", "cause"),
    [(crash, 3, "failed", "openEMS crashed"), (too_large, 2, "bad input", "needs about 3.0 GB")],
)
def test_the_best_run_is_kept_and_the_failure_shows(tmp_path, monkeypatch, capsys, failure, code, state, cause):
    run = tmp_path / "run"
    fail_after(1, failure, monkeypatch)
    monkeypatch.setattr("sys.argv", ["cavitas", "design", str(SPEC), "--out", str(run)])
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(SystemExit) as ended:
        main()
    printed, result = capsys.readouterr(), result_in(run)
    assert (ended.value.code, printed.out) == (code, "")
    assert printed.err.splitlines()[-1] == f"error: {result['failure']}"
    assert result["failure"].startswith("run 1 is kept")
    assert cause in result["failure"]
    # The run that was kept meets every check, and still must not pass for a finished design.
    assert (result["met"], result["full_runs"], {check["met"] for check in result["checks"]}) == (False, 1, {True})
    for name in ("dimensions.csv", "part.json", "air.step", "response.s2p", "workshop.json", "cad/cut.dxf"):
        assert (run / name).stat().st_size
    assert "a failure cut the design short" in (run / "cad" / "cut.dxf").read_text()
    page = (run / "report.html").read_text()
    assert cause in page
    assert "Every requirement holds" not in page
    assert cavitas.status(run)["state"] == state
    entry = BatchEntry(name="run", spec="a.toml", path="a.toml", vary={})
    table = write_summary(tmp_path, [entry.ended(state, result["failure"]), entry.ended(state, "a later failure")])
    assert (list(table["met"]), list(table["return_loss"].notna())) == ([False, False], [True, False])


def test_a_failure_neither_sticks_nor_replaces_a_finished_design(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        fail_after(0, crash, patch)
        with pytest.raises(cavitas.SolverError, match=r"^openEMS crashed"):
            cavitas.design(SPEC, tmp_path / "run")
    assert not (tmp_path / "run" / "result.json").exists()

    with monkeypatch.context() as patch:
        patch.setattr("cavitas.commands.folders.run.write_air_step", crash)
        with pytest.raises(cavitas.SolverError, match=r"^run 1 is kept"):
            cavitas.design(SPEC, tmp_path / "run")
    assert cavitas.design(SPEC, tmp_path / "run").met
    finished = result_in(tmp_path / "run")
    assert "failure" not in finished

    fail_after(1, crash, monkeypatch)
    with pytest.raises(cavitas.SolverError, match=r"^openEMS crashed"):
        cavitas.design(SPEC, tmp_path / "run")
    assert result_in(tmp_path / "run") == finished


def test_a_broken_gmsh_is_found_before_any_simulation(tmp_path, monkeypatch, no_cache):
    monkeypatch.setattr("cavitas.commands.design.gmsh_version", crash)
    with pytest.raises(cavitas.SolverError, match="crashed"):
        cavitas.design(SPEC, tmp_path / "run")
    assert list(tmp_path.glob("run/jobs/*/model.xml"))
    assert not list(tmp_path.glob("run/jobs/*/solver.log"))
