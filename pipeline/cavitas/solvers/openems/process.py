"""The openEMS process of one job, and checks on it, since it can fail quietly, hang, or diverge."""

import os
import re
import shutil
import subprocess
import time
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import psutil

from cavitas.errors import InputError, KilledError, SolverError
from cavitas.solvers.openems.job import Job, Record

MODEL, LOG = "model.xml", "solver.log"

# Starts openEMS, given its arguments, a working folder inside the job's, and the log. It ends with the block.
Launch = Callable[[list[str], Path, IO[bytes]], AbstractContextManager[subprocess.Popen[bytes]]]
# Called often while a job waits or runs. It raises to give the job up.
Watch = Callable[[], None]

_COMPLAINT = re.compile(r"^.*(unused primitive|no primitives found|\berror\b).*$", re.IGNORECASE | re.MULTILINE)
_SET_UP_SECONDS_PER_CELL = 2e-4
_KILLED = "was killed by signal"
_OUTSIDE_SIGNALS = (1, 9, 15)  # HUP, KILL and TERM


@dataclass(frozen=True)
class Installation:
    """The identity of an openEMS program."""

    program: str
    version: str
    build: str  # tells apart programs that print the same version


@dataclass(frozen=True)
class OpenEMS(Installation):
    """An installation of openEMS that this process can launch."""

    launch: Launch

    def run(self, job: Job, folder: Path, watch: Watch) -> Record:
        """Run the model that lies in `folder`, and leave the log there."""
        for stale in folder.glob("scratch*"):
            shutil.rmtree(stale, ignore_errors=True)
        # A new name each time, as a container of a killed command may write on for a moment.
        scratch, log = folder / f"scratch-{uuid.uuid4().hex[:8]}", folder / LOG
        try:
            # openEMS would dump the excitation at every time step to these two names; as folders, it skips them.
            for name in ("et", "ht"):
                (scratch / name).mkdir(parents=True)
            ending = self._execute(job, scratch, log, watch)
            record = _read_probes(job, scratch, log)
        except OSError as error:
            raise SolverError(f"openEMS could not be run ({error}). Its log is {log}") from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        # Some runs hang or crash on the way out, with their work done; only the outputs decide.
        if record is None:
            outside = ending in [f"{_KILLED} {number}" for number in _OUTSIDE_SIGNALS]
            raise (KilledError if outside else SolverError)(f"openEMS {ending}. Its log is {log}")
        if complaint := _COMPLAINT.search(log.read_text(errors="replace")):
            raise SolverError(f"openEMS rejected part of the model ({complaint[0].strip()}). Its log is {log}")
        if fault := _implausible(record):
            raise SolverError(f"openEMS {fault}. Its log is {log}")
        return record

    def _execute(self, job: Job, scratch: Path, log: Path, watch: Watch) -> str:
        """Run the process until it ends or hangs, and return how it ended, worded for an error message."""
        # One thread each: jobs side by side use cores far better than threads within a job do.
        arguments = [f"../{MODEL}", "--engine=sse-compressed"]
        allowed = patience() + _SET_UP_SECONDS_PER_CELL * job.cells
        with log.open("wb") as output, self.launch(arguments, scratch, output) as process:
            written, silence, before, worked = 0, 0.0, time.monotonic(), None
            while (code := _wait(process)) is None:
                watch()
                # A long gap between two looks is a suspended machine, not a silent solver.
                now = time.monotonic()
                silence, before = silence + min(now - before, 1), now
                if (size := sum(path.stat().st_size for path in (log, *scratch.glob("v0")))) != written:
                    written, silence, worked = size, 0, None
                elif silence > allowed:
                    # On a crowded machine it may only be waiting for a core, so it gets that long on one.
                    if (used := _processor_time(process)) is not None:
                        worked = used if worked is None else worked
                        if used - worked < allowed:
                            continue
                    return f"hung: it wrote nothing for {allowed:.0f} s and was stopped"
        if code == 0:
            return "ended without its results; the disk may be full"
        # A container engine, like a shell, reports a signal as 128 plus its number.
        code = 128 - code if 128 < code < 160 else code
        return f"{_KILLED} {-code}" if code < 0 else f"crashed with exit code {code}"


def patience() -> float:
    """Read from CAVITAS_PATIENCE how many seconds openEMS may write nothing before it counts as hung."""
    setting = os.environ.get("CAVITAS_PATIENCE", "45")
    if not re.fullmatch(r"\d+\.?\d*", setting):
        raise InputError(f"CAVITAS_PATIENCE: {setting!r} is no number of seconds. Set it like 45.")
    return float(setting)


def _processor_time(process: subprocess.Popen[bytes]) -> float | None:
    """Return the processor seconds that a process has used, or None if it is neither running nor runnable."""
    with suppress(psutil.Error):
        facts = psutil.Process(process.pid)
        if facts.status() == psutil.STATUS_RUNNING:
            return float(sum(facts.cpu_times()[:2]))
    return None


def _wait(process: subprocess.Popen[bytes]) -> int | None:
    """Wait briefly for the process, and return its exit code, or None if it still runs.

    The wait is short, as Popen's own polling slows to 50 ms, a third of a small job.
    """
    try:
        return process.wait(0.015)
    except subprocess.TimeoutExpired:
        return None


def _read_probes(job: Job, scratch: Path, log: Path) -> Record | None:
    """Read the probe files into a record. Return None unless every probe reached the last step."""
    try:
        texts = [(scratch / f"v{number}").read_text() for number in range(job.probes)]
        tables = np.array([np.array(re.sub(r"%.*", "", text).split(), float).reshape(-1, 2) for text in texts])
    except (OSError, ValueError):
        return None
    times = tables[0, :, 0]
    if len(times) < 2 or not all(text.endswith("\n") for text in texts):
        return None
    interval = round(times[1] / job.time_step) * job.time_step
    if len(times) * interval < job.steps * job.time_step:
        return None
    return Record(interval, tables[:, :, 1].T.astype(np.float32), log)


def _implausible(record: Record) -> str | None:
    size = abs(record.voltages).max(axis=1)
    if not np.isfinite(size).all() or size[-len(size) // 10 :].max() > 3 * size[: -len(size) // 3].max():
        return "became unstable: the fields grew after the pulse had ended"
    return None if size.any() else "excited no field"
