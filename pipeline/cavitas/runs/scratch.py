"""A solver for work that keeps no run folder."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cavitas.errors import SolverError
from cavitas.runs.local import LocalSolver, local_solver


@contextmanager
def scratch_solver() -> Iterator[LocalSolver]:
    """Its jobs are removed afterwards, unless one failed and its log is needed."""
    folder, keep = Path(tempfile.mkdtemp(prefix="cavitas-")), False
    try:
        with local_solver(folder) as solver:
            yield solver
    except SolverError:
        keep = True
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
