"""The CAD files of a part: its air, and the metal with what a workshop needs to make it."""

import re
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cavitas.files import PathLike, write_bytes
from cavitas.geometry.cad.holes import holes_text
from cavitas.geometry.cad.metal import stack_of
from cavitas.geometry.cad.notes import workshop_notes
from cavitas.geometry.cad.paper import paper_files
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.pieces import air_solid, piece_solid, screw_solids
from cavitas.geometry.cad.setups import setups_of
from cavitas.geometry.cad.solids import MARK, run_gmsh, solid_files
from cavitas.geometry.part import Part, Point, as_point
from cavitas.spec.flange import Flange

_PIECE = re.compile(r"(body|lid|(half|plate)-\d+)\.(step|stl)")


@dataclass(frozen=True)
class Machined:
    """What the workshop's files hold."""

    notes: tuple[str, ...]  # the drawing's
    size: Point  # mm, over the flanges but not over the tuning screws
    volume: float  # cubic mm, of all the pieces
    flange: str | None
    why_no_flange: str | None
    pieces: tuple[str, ...]


def gmsh_version() -> str:
    return run_gmsh().strip()


def write_air_step(path: PathLike, part: Part) -> None:
    """Write the air as one STEP solid, with its fillets and less its screws, in the part's own coordinates."""
    write_bytes(path, solid_files([air_solid(part)])[0]["air.step"])


def write_workshop_files(
    folder: PathLike,
    part: Part,
    particulars: Particulars,
    *,
    flange: Flange | None = None,
    why_none: str | None = None,
    compared: Collection[int] = (),
) -> Machined:
    """Write the STEP and STL files of each piece, their assembly, the table of holes, the drawing and the DXF.

    The pieces have the flange if every port has room for it. `why_none` says why none is given, where that is not for
    want of a standard one. Without flanges, the guides of the `compared` ports run on equally far.
    """
    stack = stack_of(part, flange, compared, why_none)
    pieces = [piece_solid(stack, plate) for plate in stack.plates]
    with ThreadPoolExecutor(1) as pool:
        building = pool.submit(solid_files, pieces, list(screw_solids(stack)))
        flat, notes = paper_files(stack, particulars), workshop_notes(stack, setups_of(stack))
        files, volume = building.result()
    files |= flat | {"holes.csv": holes_text(stack.holes).encode()}
    for name, content in files.items():
        write_bytes(Path(folder, name), content)
    _remove_other_pieces(Path(folder), files)
    size, why = as_point(np.ptp(stack.block.bounds, axis=0)), stack.block.why_no_flange
    name_of_flange = flange.name if flange and not why else None
    return Machined(tuple(notes), size, volume, name_of_flange, why, tuple(plate.name for plate in stack.plates))


def _remove_other_pieces(folder: Path, current: Collection[str]) -> None:
    """Delete the pieces of an earlier split, which must not reach the workshop. Files saved by others stay."""
    for path in folder.iterdir():
        with suppress(OSError):
            if path.name not in current and _PIECE.fullmatch(path.name) and MARK in path.read_bytes()[:400]:
                path.unlink()
