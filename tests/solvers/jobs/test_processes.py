"""No solver outlives its parent, in a container or out of one."""

import json

import cavitas
import pytest
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.runners import chosen_runner
from solvers.jobs.stand_ins import eventually, fake_engine, gone, is_record_of, job, started, starts

PARENT = """
import pathlib, sys
from cavitas.solvers.jobs import options, runners
from cavitas import watchdog
from cavitas.solvers.openems.job import Job
watchdog._HAS_GROUPS = sys.argv[1] == "groups"
with runners.chosen_runner(pathlib.Path("jobs"), options.Options(container=sys.argv[2] or None)) as solver:
    solver.run([Job(sys.argv[3], 1, 1, 1, 1.0)])
"""
WRAPPER = 'sleep 600 & sleep 0.3; echo $! >> "$here/starts"; wait'
ALONE = 'sleep 0.3; echo $$ >> "$here/starts"; exec sleep 600'


@pytest.mark.parametrize(
    ("way", "image", "does"), [("groups", "", WRAPPER), ("tree", "", WRAPPER), ("groups", "i", ALONE)]
)
def test_the_solver_dies_with_a_parent_that_is_killed(tmp_path, fake, monkeypatch, way, image, does):
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, "docker"))
    with started("-c", PARENT, way, image, does, cwd=tmp_path) as parent:
        eventually(lambda: len(starts(fake)) == 2)
        family = [child.pid for child in parent.children(recursive=True)]
    assert set(starts(fake)) <= set(family)
    eventually(lambda: all(map(gone, family)))


@pytest.mark.parametrize("engine", ["docker", "podman", "apptainer"])
def test_a_container_gets_the_job_s_folder_whatever_its_name(tmp_path, fake, monkeypatch, engine):
    monkeypatch.setenv("CAVITAS_OPENEMS", "absent")
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, engine))
    with chosen_runner(tmp_path / """=a, "b": $(c) 'd'""", Options(container="cavitas:1")) as solver:
        assert is_record_of(4, *solver.run([job(4)]))
    call = json.loads((fake / "calls").read_text().splitlines()[-1])
    assert {"docker://cavitas:1", "--containall"} <= set(call) if engine == "apptainer" else "--user" in call


def test_a_container_is_removed_when_its_job_is_given_up(tmp_path, fake, monkeypatch):
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, "docker"))
    failing = job(2, 'until [ $(wc -l < "$here/starts") = 3 ]; do sleep 0.02; done; exit 7')
    with (
        chosen_runner(tmp_path, Options(2, container="i")) as solver,
        pytest.raises(cavitas.SolverError, match="code 7"),
    ):
        solver.run([job(1, ALONE), failing])
    eventually(lambda: all(map(gone, starts(fake))))
    assert json.loads((fake / "calls").read_text().splitlines()[-1])[:2] == ["rm", "--force"]


def test_a_missing_engine_or_image_is_told(tmp_path, fake, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(fake))
    with pytest.raises(cavitas.SolverError, match="docker was not found"):
        cavitas.doctor(container="cavitas")
    fake_engine(fake, "podman")
    with pytest.raises(cavitas.SolverError, match=r"does not start in absent through .*podman"):
        cavitas.doctor(container="absent")
    with pytest.raises(cavitas.InputError, match="is no image"):
        cavitas.doctor(container="--rm")
