"""The `doctor` function: a test of the installation."""

import tempfile
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from cavitas.amounts import show_bytes
from cavitas.errors import SolverError
from cavitas.geometry.cad.export import gmsh_version, write_air_step
from cavitas.geometry.part import Part, Port
from cavitas.progress import Progress, silent
from cavitas.solvers.jobs.cache import Cache
from cavitas.solvers.jobs.machine import usable_cores, usable_memory
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.runners import scratch_runner
from cavitas.solvers.openems.cost import FdtdCosts
from cavitas.solvers.openems.solver import Fdtd

_TOLERANCE = 0.01


def doctor(
    *, scheduler: str | None = None, container: str | None = None, progress: Progress = silent
) -> dict[str, str]:
    """Test the installation: simulate a shorted guide, compare it with its closed form, and export it as STEP.

    Args:
        scheduler: The address of a Dask scheduler to run the simulation, like "tcp://127.0.0.1:8786".
        container: An image in which to run openEMS, through docker, podman or apptainer.
        progress: Called with each line of progress.

    Returns:
        A line of text for each of "cavitas", "openems", "gmsh", "cores", "memory", "cache" and "test".

    Raises:
        InputError: An option cannot be used.
        SolverError: openEMS or gmsh is missing or fails, or S11 is 0.01 or more from the closed form.
    """
    length, frequency = 30.0, np.linspace(9e9, 11e9, 21)
    port = Port((0, 0, 0), (-1, 0, 0), (0, 0, 1), 22.86, 10.16)
    guide = Part((port.guide_box(-length, 0),), (port,))
    # A record from the cache would prove nothing.
    with scratch_runner(replace(Options.checked(None, scheduler, container), cached=False), progress) as jobs:
        s = Fdtd(jobs).scattering(guide, frequency, FdtdCosts().resolution_for(guide)).s[:, 0, 0]
        error = abs(s + np.exp(-2j * port.guide.beta(frequency) * length)).max()
        if not error < _TOLERANCE:
            raise SolverError(
                f"openEMS {jobs.openems.version} gets a shorted guide wrong by {error:.2g}. Use another build, of "
                f"version 0.0.35 or later. Its log is in {jobs.folder}"
            )
    with tempfile.TemporaryDirectory() as folder:
        write_air_step(Path(folder, "air.step"), guide)
    return {
        "cavitas": version("cavitas"),
        "openems": f"{jobs.openems.version} at {jobs.openems.program}",
        "gmsh": gmsh_version(),
        "cores": str(usable_cores()),
        "memory": show_bytes(usable_memory()),
        "cache": str(cache.folder) if (cache := Cache.chosen()) else "off",
        "test": f"passed: S11 of a shorted guide is within {error:.1g} of the closed form",
    }
