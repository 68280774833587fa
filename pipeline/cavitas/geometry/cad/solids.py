"""STEP and STL files of solids, built by gmsh.

gmsh runs in a process of its own: its STEP writer prints to standard output, and it allows one session per process.
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cavitas.arrays import Reals
from cavitas.errors import SolverError
from cavitas.files import write_text
from cavitas.geometry.cad.layers import Region, arc_centre, steps
from cavitas.geometry.cad.stl import enclosed_volume, facing_outward, stl_bytes
from cavitas.geometry.part import Point

MARK = b"written by cavitas"  # near the start of every file of a solid

_SCRIPT = Path(__file__).with_name("gmsh_solids.py")
_PATIENCE = 600  # seconds
_EXACT = 1e-8  # of a solid's volume


class Prism(NamedTuple):
    """A region across an axis, between two levels along it."""

    region: Region
    axis: int
    low: float
    high: float


class Cylinder(NamedTuple):
    start: Point
    end: Point
    diameter: float


@dataclass(frozen=True, eq=False)
class Operation:
    """Prisms, cylinders and boxes that are added to a solid, or cut from it."""

    name: str
    shapes: Sequence[Prism | Cylinder | Reals]
    change: float | None = None  # in volume, since the last step that gave one
    give: float = 0  # by which that may be out
    cut: bool = False


@dataclass(frozen=True, eq=False)
class Solid:
    """A named solid, as the steps that build it."""

    name: str
    steps: tuple[Operation, ...]
    meshed: bool = False  # whether it gets an STL file


def solid_files(solids: Sequence[Solid], fitted: Sequence[Solid] | None = None) -> tuple[dict[str, bytes], float]:
    """Build the STEP and STL files of the solids. Return them by file name, and the volume of the solids.

    Given the solids that are `fitted` to them, if only an empty list, assembly.step holds both kinds.
    """
    files, every, total = {}, [*solids, *(fitted or ())], 0.0
    names: list[str] = []
    # gmsh takes only some paths, so it never sees the user's.
    with tempfile.TemporaryDirectory() as scratch:
        job = {"solids": [_recipe(solid) for solid in every], "assembled": fitted is not None}
        write_text(Path(scratch, "solids.json"), json.dumps(job))
        run_gmsh(scratch)
        for n, solid in enumerate(every):
            made = Path(scratch, str(n))
            volumes, count = json.loads(made.with_suffix(".json").read_text())
            _require_volumes(solid, volumes)
            names += [solid.name] * count
            if n < len(solids):
                total += volumes[-1]
                files[f"{solid.name}.step"] = _titled(made.with_suffix(".step").read_bytes(), solid.name)
            if solid.meshed:
                files[f"{solid.name}.stl"] = _stl(solid, np.load(made.with_suffix(".npy")), volumes[-1])
        if fitted is not None:
            files["assembly.step"] = _titled(Path(scratch, "assembly.step").read_bytes(), "assembly", names)
    return files, total


def run_gmsh(*arguments: str) -> str:
    """Run the gmsh script in its own process and return its output. Raise SolverError if it fails or hangs."""
    command = [sys.executable, "-P", str(_SCRIPT), *arguments]
    lifeline = os.pipe()
    try:
        result = subprocess.run(command, stdin=lifeline[0], capture_output=True, errors="replace", timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise SolverError(f"gmsh hung for {_PATIENCE} s and was stopped. Try `cavitas doctor`.") from None
    finally:
        for end in lifeline:
            os.close(end)
    if result.returncode:
        raise gmsh_failure((result.stderr.strip() or f"exit code {result.returncode}").splitlines()[-1])
    return result.stdout


def gmsh_failure(cause: str) -> SolverError:
    """Make the error for a gmsh that does not run, with the usual remedy."""
    return SolverError(
        f"gmsh failed ({cause}). If a library is missing, on Debian or Ubuntu: "
        "sudo apt-get install libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1"
    )


def _recipe(solid: Solid) -> dict[str, Any]:
    return {"steps": [(step.cut, list(map(_shape, step.shapes))) for step in solid.steps], "meshed": solid.meshed}


def _shape(shape: Prism | Cylinder | Reals) -> tuple[Any, ...]:
    if isinstance(shape, Cylinder):
        return "cylinder", *shape
    if not isinstance(shape, Prism):
        return "box", *shape.tolist()
    region, axis, low, high = shape

    def point(across: Sequence[float], level: float) -> list[float]:
        return [*across[:axis], level, *across[axis:]]

    loops = [
        [(point((p.u, p.v), low), point(arc_centre(p, q), low) if p.arc else None) for p, q in steps(loop)]
        for loop in region
    ]
    return "prism", loops, point((0, 0), high - low)


def _require_volumes(solid: Solid, volumes: Sequence[float]) -> None:
    """Raise SolverError unless each step changed the volume by just what it should.

    A Boolean operation can fail silently, and a hole that breaks out takes away too little.
    """
    before = 0.0
    for step, volume in zip(solid.steps, volumes, strict=True):
        if step.change is not None:
            if abs(volume - before - step.change) > step.give + _EXACT * max(volumes):
                raise SolverError(
                    f"gmsh built the {solid.name} wrongly: {abs(volume - before):.8g} cubic mm for {step.name} in "
                    f"place of {abs(step.change):.8g}. Look for faces that almost meet, or try a slightly different "
                    "corner_radius."
                )
            before = volume


def _titled(step: bytes, name: str, solids: Sequence[str] = ()) -> bytes:
    """Name a STEP file and an assembly's `solids`, and fix its date, so that the same solid gives the same file."""
    # gmsh also swaps these two entries, whose order the standard fixes.
    header = b"FILE_DESCRIPTION(('%s'),'2;1');\nFILE_NAME(%s,'1970-01-01T00:00:00',(''),(''),'gmsh','','');\n"
    step = re.sub(rb"FILE_.*?(?=FILE_SCHEMA)", header % (MARK, _quoted(name)), step, count=1, flags=re.DOTALL)

    def product(found: re.Match[bytes]) -> bytes:
        # The parts of an assembly are numbered after the whole: 1.1, 1.2 and so on.
        return _quoted(solids[int(found[1]) - 1] if solids and found[1] else name)

    step = re.sub(rb"'Open CASCADE STEP translator [\d.]+ \d+(?:\.(\d+))?[^']*'", product, step)
    each = iter(solids)
    return re.sub(rb"(?<=MANIFOLD_SOLID_BREP\()''", lambda _: _quoted(next(each, name)), step)


def _quoted(name: str) -> bytes:
    """Write a name as a STEP string (ISO 10303-21), in which only plain characters stand for themselves."""
    plain = (c if c.isascii() and (c.isalnum() or c in " -_.,") else f"\\X4\\{ord(c):08X}\\X0\\" for c in name[:60])
    return f"'{''.join(plain)}'".encode()


def _stl(solid: Solid, triangles: Reals, volume: float) -> bytes:
    surface = facing_outward(triangles)
    if surface is None or not math.isclose(enclosed_volume(surface), volume, rel_tol=2e-3):
        raise SolverError(f"gmsh left a hole in the surface of the {solid.name}. Look for faces that almost meet.")
    return stl_bytes(surface, b"%s, in mm, %s" % (solid.name.encode(), MARK))
