"""Solver jobs on a Dask cluster. A job and its record travel through the scheduler, so no file system is shared."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cavitas.errors import CavitasError, InputError, OutOfTimeError, SolverError
from cavitas.files import write_bytes
from cavitas.progress import Progress
from cavitas.solvers.jobs.job_folder import JobFolder
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.remote import Reply, describe, solve
from cavitas.solvers.jobs.slots import Slots
from cavitas.solvers.openems.process import LOG, Installation, Watch

_WIDTH = 32
_QUIET_WAIT = 5  # seconds


@dataclass(frozen=True)
class ClusterExecutor:
    """An executor that sends each job to a Dask worker."""

    client: Any
    openems: Installation
    slots: Slots
    image: str | None

    def solve(self, folder: JobFolder, watch: Watch) -> bytes:
        with self.slots.taken(0, watch):
            return _call(self.client, solve, (folder.job, folder.version, self.image), folder.log, watch)


@contextmanager
def cluster_executor(folder: Path, options: Options, progress: Progress) -> Iterator[ClusterExecutor]:
    """Connect to the Dask scheduler, find openEMS on a worker, and yield an executor until the block ends."""
    from distributed import Client

    # Its own account of a lost connection is pages of tracebacks, and we give the cause in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(options.scheduler, set_as_default=False)
    except Exception as error:  # refusals, time-outs, and faults in the TLS files each have their own kind
        _keep(folder / LOG, f"{error!r}\n{error.__cause__!r}\n".encode())
        raise SolverError(
            f"no Dask scheduler answers at {options.scheduler}. Start one, or check the address and the TLS files. "
            f"The log is {folder / LOG}"
        ) from None
    tell_at = time.monotonic() + _QUIET_WAIT

    def watch() -> None:
        nonlocal tell_at
        if time.monotonic() > tell_at:
            if options.out_of_time:
                raise OutOfTimeError("stopped at the time limit, while waiting for a Dask worker")
            if tell_at:
                progress(f"waiting for a free worker at {options.scheduler}")
            tell_at = 0

    try:
        openems = _call(client, describe, (options.container,), folder / LOG, watch)
        yield ClusterExecutor(client, openems, Slots(options.workers or _WIDTH, 0), options.container)
    finally:
        with suppress(OSError):
            client.close()


def _call(client: Any, task: Callable[..., Reply], arguments: tuple[Any, ...], log: Path, watch: Watch) -> Any:
    """Run a task on a worker and return its value, or keep its log and raise its failure.

    The scheduler itself sends a lost worker's task to another, up to its `allowed-failures` times.
    """
    from distributed import KilledWorker

    try:
        # The first call goes ahead of other designs' jobs, as nothing of this one can start before it.
        future = client.submit(task, *arguments, pure=False, priority=int(task is describe))
        try:
            # A finished task's result can still be lost with its worker, so the fetching is watched too.
            # A time-out on it would cancel the request that Dask shares between all the results on their way.
            fetching = asyncio.run_coroutine_threadsafe(_fetch(client, future), client.loop.asyncio_loop)
            while not fetching.done():
                if client.status in ("closing", "closed"):
                    raise ConnectionError("the client has closed")
                watch()
                time.sleep(0.01)
            reply = fetching.result()
        finally:
            future.release()  # which stops the solver, if it still runs
    except CavitasError:
        raise
    except Exception as error:  # whatever a scheduler or a worker raised arrives here
        watch()
        _keep(log, f"{error!r}\n".encode())
        if isinstance(error, KilledWorker):
            cause = "a job lost one Dask worker after another, and was given up. Check their memory and time limits."
        elif isinstance(error, CancelledError | OSError) or client.status != "running":
            cause = "the Dask scheduler was lost. Give the same command again to carry on."
        else:
            cause = f"Dask could not run a job ({error!r:.80}). Install this release of cavitas on the whole cluster."
        raise SolverError(f"{cause} The log is {log}") from None
    if reply.failure:
        _keep(log, reply.log)
        raise type(reply.failure)(str(reply.failure).replace(reply.log_path, str(log)))
    return reply.value


async def _fetch(client: Any, future: Any) -> Reply:
    return await client.gather(future, asynchronous=True)


def _keep(log: Path, text: bytes) -> None:
    with suppress(InputError):
        write_bytes(log, text)
