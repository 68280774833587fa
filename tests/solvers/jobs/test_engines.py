"""Containers, on scripts that keep the rules in the manuals of Docker, podman and Colima."""

import json
import os

import cavitas
import pytest
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.runners import chosen_runner, scratch_runner
from solvers.jobs.stand_ins import fake_engine, is_record_of, job, starts

AWKWARD = """=a, "b" $(c) 'd'"""


def docker(*options):
    return {"SecurityOptions": ["name=seccomp,profile=builtin", *(f"name={option}" for option in options)]}


def podman(rootless, selinux, remote=False):
    return {"host": {"serviceIsRemote": remote, "security": {"rootless": rootless, "selinuxEnabled": selinux}}}


@pytest.fixture(autouse=True)
def ordinary_user(monkeypatch):
    monkeypatch.setattr(os, "getuid", lambda: 1234)
    monkeypatch.setattr(os, "getgid", lambda: 56)


def solve(folder, one):
    with chosen_runner(folder, Options(container="cavitas:1")) as solver:
        return solver.run([one])[0]


@pytest.mark.parametrize(
    ("name", "info", "user", "label"),
    [
        ("docker", docker(), ["1234:56"], ""),
        ("docker", docker("rootless"), ["0:0"], ""),
        ("docker", docker("selinux"), ["1234:56"], ":Z"),
        ("docker", podman(True, True), ["1234:56", "--userns=keep-id"], ",relabel=private"),
        ("podman", podman(False, False), ["1234:56"], ""),
        ("podman", podman(True, True, remote=True), ["1234:56", "--userns=keep-id"], ""),
        ("podman", None, ["1234:56", "--userns=keep-id"], ""),
        ("docker", {"SecurityOptions": None}, ["1234:56"], ""),
    ],
)
def test_the_user_and_the_label_suit_the_engine(tmp_path, fake, monkeypatch, name, info, user, label):
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, name, info))
    assert is_record_of(4, solve(tmp_path / AWKWARD, job(4)))
    asked, _, call = map(json.loads, (fake / "calls").read_text().splitlines())
    assert asked[0] == "info"
    *found, _, mount = call[call.index("--user") + 1 : call.index("--workdir")]
    assert found == user
    assert mount.endswith(f"/job{label}")


def test_a_path_that_docker_cannot_label_is_refused(tmp_path, fake, monkeypatch):
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, "docker", docker("selinux")))
    with pytest.raises(cavitas.InputError, match="with a colon"):
        solve(tmp_path / "a:b", job(1))


def test_an_engine_that_sees_only_the_home_folder(tmp_path, fake, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, "docker", docker(), shared=home))
    with scratch_runner(Options(container="cavitas:1"), print) as solver:
        assert is_record_of(1, *solver.run([job(1)]))
    assert not [path for path in home.rglob("*") if path.is_file()]
    assert is_record_of(2, solve(home / "run", job(2)))
    with pytest.raises(cavitas.SolverError, match="inside your home folder") as failure:
        solve(tmp_path / "run", job(3))
    assert "bind source path does not exist" in (tmp_path / str(failure.value).split("log is ")[1]).read_text()


def test_a_killed_container_is_tried_again_but_not_for_ever(tmp_path, fake, monkeypatch):
    monkeypatch.setenv("CAVITAS_ENGINE", fake_engine(fake, "docker"))
    assert is_record_of(1, solve(tmp_path, job(1, 'mkdir "$here/once" && kill -9 $$')))
    assert len(starts(fake)) == 2
    with pytest.raises(cavitas.SolverError, match="killed by signal 9"):
        solve(tmp_path, job(2, "kill -9 $$"))
    assert len(starts(fake)) == 2 + 3
    with pytest.raises(cavitas.SolverError, match="signal 11"):
        solve(tmp_path, job(3, "exit 139"))
    assert len(starts(fake)) == 2 + 3 + 1
