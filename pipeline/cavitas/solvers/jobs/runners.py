"""The job runners that a command's options ask for."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from cavitas.errors import SolverError
from cavitas.progress import Progress, silent
from cavitas.solvers.jobs.cluster import cluster_executor
from cavitas.solvers.jobs.container import Container
from cavitas.solvers.jobs.local import local_executor
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.pool import JobPool, job_pool
from cavitas.solvers.openems.process import LOG


@contextmanager
def chosen_runner(folder: Path, options: Options = Options(), progress: Progress = silent) -> Iterator[JobPool]:
    """Yield a pool that runs jobs where the options say.

    Each job is kept in a folder of its own inside `folder`, named by its content.
    """
    here = options.scheduler is None
    place = nullcontext(local_executor(folder / LOG, options)) if here else cluster_executor(folder, options, progress)
    with place as executor, job_pool(folder, executor, options) as pool:
        yield pool


@contextmanager
def scratch_runner(options: Options, progress: Progress) -> Iterator[JobPool]:
    """Yield a pool in a temporary folder, which is removed afterwards unless a job failed and its log is needed."""
    image = options.container if options.scheduler is None else None
    place = Container.of(image).place_for_scratch() if image else None
    folder, keep = Path(tempfile.mkdtemp(prefix="cavitas-", dir=place)), False
    try:
        with chosen_runner(folder, options, progress) as solver:
            yield solver
    except SolverError:
        keep = True
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
