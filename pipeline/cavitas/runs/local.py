"""Solver jobs on this machine's cores, each kept in a folder named by its content so that none is run twice."""

import os
import threading
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from cavitas.errors import SolverError
from cavitas.files import FORMAT, replacing
from cavitas.solver.job import Job, R, Record, T
from cavitas.solver.openems import LOG, OpenEMS

_RECORD = "record.npz"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalSolver:
    def __init__(self, folder: Path, pool: ThreadPoolExecutor) -> None:
        self.openems = OpenEMS.find(folder / LOG)
        self.stop = threading.Event()
        self.folder, self._pool = folder, pool
        self._running: dict[str, Future[Record]] = {}
        self._lock = threading.RLock()

    def run(self, jobs: Sequence[Job]) -> list[Record]:
        return self._gather([self._submit(job) for job in jobs])

    def side_by_side(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        with ThreadPoolExecutor(2 * usable_cores()) as threads:
            return self._gather([threads.submit(work, item) for item in items])

    def _submit(self, job: Job) -> Future[Record]:
        """Equal jobs in flight share one process, as they would share its folder."""
        key = job.key(self.openems.version)
        with self._lock:
            self._running = {name: future for name, future in self._running.items() if not future.done()}
            if key not in self._running:
                self._running[key] = self._pool.submit(self._record, job, self.folder / key)
            return self._running[key]

    def _gather(self, futures: list[Future[R]]) -> list[R]:
        """The first failure, or an interruption, stops every job."""
        try:
            if any(future.exception() for future in wait(futures, return_when=FIRST_EXCEPTION).done):
                self.stop.set()
            failures = [failure for future in futures if (failure := future.exception())]
        except BaseException:
            self.stop.set()
            raise
        if failures:
            raise min(failures, key=lambda failure: isinstance(failure, CancelledError))
        return [future.result() for future in futures]

    def _record(self, job: Job, folder: Path) -> Record:
        if self.stop.is_set():
            raise CancelledError
        # A missing or damaged record is simply made again; the archive's checksum shows damage.
        with suppress(*_DAMAGE), (folder / _RECORD).open("rb") as file, np.load(file) as stored:
            return Record(float(stored["interval"]), stored["voltages"], folder / LOG)
        try:
            record = self.openems.run(job, folder, self.stop)
        except OSError as error:
            raise SolverError(f"openEMS could not be run ({error}). Its log is {folder / LOG}") from None
        with replacing(folder / _RECORD) as partial:
            np.savez(partial, format=FORMAT, interval=record.interval, voltages=record.voltages)
        return record


@contextmanager
def local_solver(folder: Path) -> Iterator[LocalSolver]:
    """No solver process outlives the block."""
    # Threads in BLAS would fight the solver for cores, and make the last bits depend on their number.
    with threadpool_limits(1), ThreadPoolExecutor(usable_cores()) as pool:
        solver = LocalSolver(folder, pool)
        try:
            yield solver
        finally:
            solver.stop.set()
