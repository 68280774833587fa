"""A solver that is missing, crashes, hangs or diverges, played by scripts that wrap the real one."""

import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import cavitas
import psutil
import pytest
from cavitas.solvers.jobs.program import openems_path
from solvers.jobs.stand_ins import script
from support import FOUR_POLE, TWO_POLE, error_line, run_cavitas

pytestmark = [pytest.mark.solver, pytest.mark.usefixtures("no_cache")]

REAL = shlex.quote(openems_path() or "openEMS")
EDIT = f'sed -i "{{}}" "$1"; exec {REAL} "$@"'
FAULTS = {
    "crashed with exit code 7": "echo on fire; exit 7",
    "killed by signal 9": "kill -9 $$",
    "hung": "exec sleep 600",
    "wrote nothing": "while :; do :; done",
    "ended without its results": "exit 0",
    "became unstable": EDIT.format(r"s/TimeStep=\"\([0-9.]*\)e-1[23]/TimeStep=\"4e-12/"),
    "rejected part of the model": f'echo "Warning: Unused primitive (type: Box) detected"; exec {REAL} "$@"',
}


def wrapper(folder, body):
    return script(folder / "openEMS", f"#!/bin/sh\n[ $# -eq 0 ] && exec {REAL}\n{body}\n")


def named_log(line):
    return Path(re.search(r"log is (.*)$", line)[1])


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_solver_exits_3_and_names_its_log(tmp_path, fault):
    (tmp_path / "spec.toml").write_text(TWO_POLE)
    program = wrapper(tmp_path, FAULTS[fault])
    result = run_cavitas(
        "design", "spec.toml", "--out", "run", cwd=tmp_path, CAVITAS_OPENEMS=program, CAVITAS_PATIENCE="2"
    )
    line = error_line(result, 3)
    assert fault in line
    assert (tmp_path / named_log(line)).is_file()
    assert not (tmp_path / "run" / "result.json").exists()


def test_doctor_accepts_a_newer_version(tmp_path, monkeypatch):
    banner = " | openEMS 64bit -- version v0.0.36-93-g7b9cd51"
    program = script(tmp_path / "openEMS", f'#!/bin/sh\n[ $# -eq 0 ] && exec echo "{banner}"\nexec {REAL} "$@"\n')
    monkeypatch.setenv("CAVITAS_OPENEMS", program)
    found = cavitas.doctor()
    assert found["openems"].startswith("0.0.36-93-g7b9cd51 at ")
    assert found["test"].startswith("passed")


def test_a_hang_at_exit_does_not_lose_the_result(tmp_path):
    program = wrapper(tmp_path, f'{REAL} "$@"; exec sleep 600')
    assert "passed" in run_cavitas("doctor", CAVITAS_OPENEMS=program, CAVITAS_PATIENCE="2").stdout


def test_a_solver_that_is_silent_but_still_at_work_gets_more_time(tmp_path):
    busy = "import os, sys, time\nend = time.time() + 4.5\nwhile time.time() < end: pass\n"
    busy += "os.execv(sys.argv[1], sys.argv[1:])"
    program = wrapper(tmp_path, f'exec {sys.executable} -c "{busy}" {REAL} "$@"')
    assert "passed" in run_cavitas("doctor", CAVITAS_OPENEMS=program, CAVITAS_PATIENCE="3").stdout


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_stops_the_solver(tmp_path, monkeypatch, interruption):
    (tmp_path / "spec.toml").write_text(FOUR_POLE)
    monkeypatch.setenv("CAVITAS_OPENEMS", wrapper(tmp_path, "exec sleep 600"))
    command = [sys.executable, "-m", "cavitas", "design", "spec.toml", "--out", "run"]
    with psutil.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not list(tmp_path.glob("run/jobs/*/solver.log")) or not (children := process.children()):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(interruption)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 128 + interruption
    assert not any(child.is_running() for child in children)
