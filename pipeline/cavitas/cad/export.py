"""CAD export through gmsh.

gmsh runs in a process of its own: its STEP writer prints to standard output, and it allows one session per process.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from cavitas.errors import SolverError
from cavitas.files import PathLike, replacing
from cavitas.geometry.part import Part

_SCRIPT = Path(__file__).with_name("gmsh_step.py")
_PATIENCE = 600  # seconds


def gmsh_version() -> str:
    return _run_gmsh([], "").strip()


def write_air_step(path: PathLike, part: Part) -> None:
    """The air as one solid, in millimetres and in the part's own coordinates."""
    with tempfile.TemporaryDirectory() as scratch:
        # gmsh takes only some paths, so it never sees the user's.
        written = Path(scratch, "air.step")
        _run_gmsh([str(written)], json.dumps(part.air))
        with replacing(path) as partial:
            partial.write_bytes(written.read_bytes())


def _run_gmsh(arguments: list[str], given: str) -> str:
    command = [sys.executable, "-P", str(_SCRIPT), *arguments]
    try:
        result = subprocess.run(command, input=given, capture_output=True, errors="replace", timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise SolverError(f"gmsh hung for {_PATIENCE} s and was stopped. Try `cavitas doctor`.") from None
    if result.returncode:
        cause = (result.stderr.strip() or f"exit code {result.returncode}").splitlines()[-1]
        raise SolverError(
            f"gmsh failed ({cause}). If a library is missing, on Debian or Ubuntu: "
            "sudo apt-get install libglu1-mesa libxcursor1 libxft2 libxinerama1"
        )
    return result.stdout
