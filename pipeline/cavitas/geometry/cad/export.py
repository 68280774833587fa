"""The CAD files of a part: its air, and the metal with what a workshop needs to make it."""

import re
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from cavitas.files import PathLike, write_bytes
from cavitas.geometry.cad.block import block_round
from cavitas.geometry.cad.layers import Layers
from cavitas.geometry.cad.notes import workshop_notes
from cavitas.geometry.cad.paper import paper_files
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.plates import split
from cavitas.geometry.cad.setups import setups_of
from cavitas.geometry.cad.solids import MARK, Solid, run_gmsh, solid_files
from cavitas.geometry.part import Part

_PIECE = re.compile(r"(body|lid|(half|plate)-\d+)\.(step|stl)")


def gmsh_version() -> str:
    return run_gmsh().strip()


def write_air_step(path: PathLike, part: Part) -> None:
    """Write the air as one STEP solid with its fillets, in millimetres and in the part's own coordinates."""
    layers = Layers.of(part)
    write_bytes(path, solid_files([Solid.of("air", layers, 0, layers.air.shape[2])])["air.step"])


def write_workshop_files(
    folder: PathLike, part: Part, particulars: Particulars, *, compared: Collection[int] = ()
) -> list[str]:
    """Write STEP and STL files of each piece of metal, cut.dxf and drawing.svg, and return the drawing's notes."""
    stack = split(block_round(part, compared))
    solids = [Solid.of(p.name, stack.layers, p.first, p.stop, stack.bounds(p)) for p in stack.plates]
    with ThreadPoolExecutor(1) as pool:
        building = pool.submit(solid_files, solids)
        flat, notes = paper_files(stack, particulars), workshop_notes(stack, setups_of(stack))
        files = building.result() | flat
    for name, content in files.items():
        write_bytes(Path(folder, name), content)
    _remove_other_pieces(Path(folder), files)
    return notes


def _remove_other_pieces(folder: Path, current: Collection[str]) -> None:
    """Delete the pieces of an earlier split, which must not reach the workshop. Files saved by others stay."""
    for path in folder.iterdir():
        with suppress(OSError):
            if path.name not in current and _PIECE.fullmatch(path.name) and MARK in path.read_bytes()[:400]:
                path.unlink()
