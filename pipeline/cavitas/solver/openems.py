"""Running the openEMS program on one job, and not trusting it: it can fail quietly, hang, or diverge."""

import os
import re
import shutil
import subprocess
import threading
import time
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from cavitas.errors import InputError, SolverError
from cavitas.solver.job import Job, Record

MODEL, LOG = "model.xml", "solver.log"

_INSTALL = "Install it (on Debian or Ubuntu: sudo apt-get install openems), or set CAVITAS_OPENEMS to its path."
_COMPLAINT = re.compile(r"^.*(unused primitive|no primitives found|\berror\b).*$", re.IGNORECASE | re.MULTILINE)
_SET_UP_SECONDS_PER_CELL = 2e-4


@dataclass(frozen=True)
class OpenEMS:
    program: str
    version: str

    @classmethod
    def find(cls, log: Path) -> Self:
        """`log` is written only if that fails."""
        wanted = os.environ.get("CAVITAS_OPENEMS") or "openEMS"
        patience = _patience()
        if not (program := shutil.which(wanted)):
            fault, output = f"{wanted} was not found", f"PATH={os.environ.get('PATH', '')}"
        else:
            try:
                # Given no file, it prints its version and usage.
                result = subprocess.run([program], capture_output=True, stdin=subprocess.DEVNULL, timeout=patience)
                output = (result.stdout + result.stderr).decode(errors="replace")
            except (OSError, subprocess.TimeoutExpired) as error:
                output = str(error)
            if version := re.search(r"openEMS.*version\s+v?(\S+)", output):
                return cls(str(Path(program).absolute()), version[1])
            fault = f"{program} does not start as openEMS does"
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_text(f"{fault}\n{output}\n", encoding="utf-8", errors="replace")
        raise SolverError(f"{fault}. {_INSTALL} The log is {log}")

    def run(self, job: Job, folder: Path, stop: threading.Event) -> Record:
        """Leaves the model and the log in `folder`. Setting `stop` kills the process."""
        scratch, log = folder / "scratch", folder / LOG
        shutil.rmtree(scratch, ignore_errors=True)
        # openEMS would dump the excitation at every time step to these two names; as folders, it skips them.
        for name in ("et", "ht"):
            (scratch / name).mkdir(parents=True)
        (folder / MODEL).write_text(job.xml, encoding="utf-8")
        try:
            ending = self._execute(job, scratch, log, stop)
            record = _read_probes(job, scratch, log)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        # Some runs hang or crash on the way out, with their work done; only the outputs decide.
        if record is None:
            raise SolverError(f"openEMS {ending}. Its log is {log}")
        if complaint := _COMPLAINT.search(log.read_text(errors="replace")):
            raise SolverError(f"openEMS rejected part of the model ({complaint[0].strip()}). Its log is {log}")
        if fault := _implausible(record):
            raise SolverError(f"openEMS {fault}. Its log is {log}")
        return record

    def _execute(self, job: Job, scratch: Path, log: Path, stop: threading.Event) -> str:
        """Returns how the process ended, in words that fit a failure."""
        # One thread each: jobs side by side use cores far better than threads within a job do.
        command = [self.program, f"../{MODEL}", "--engine=sse-compressed"]
        patience = _patience() + _SET_UP_SECONDS_PER_CELL * job.cells
        with (
            log.open("wb") as output,
            subprocess.Popen(command, cwd=scratch, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as process,
        ):
            written, since = 0, time.monotonic()
            try:
                while (code := _wait(process)) is None:
                    if stop.is_set():
                        raise CancelledError
                    if (size := sum(path.stat().st_size for path in (log, *scratch.glob("v0")))) != written:
                        written, since = size, time.monotonic()
                    elif time.monotonic() - since > patience:
                        return f"hung: it wrote nothing for {patience:.0f} s and was stopped"
            finally:
                process.kill()
        if code == 0:
            return "ended without its results; the disk may be full"
        return f"was killed by signal {-code}" if code < 0 else f"crashed with exit code {code}"


def _patience() -> float:
    setting = os.environ.get("CAVITAS_PATIENCE", "45")
    if not re.fullmatch(r"\d+\.?\d*", setting):
        raise InputError(f"CAVITAS_PATIENCE: {setting!r} is no number of seconds. Set it like 45.")
    return float(setting)


def _wait(process: subprocess.Popen[bytes]) -> int | None:
    """Short waits, as Popen's own polling slows to 50 ms, a third of a small job."""
    try:
        return process.wait(0.015)
    except subprocess.TimeoutExpired:
        return None


def _read_probes(job: Job, scratch: Path, log: Path) -> Record | None:
    """None unless every probe reached the last step."""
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
