"""CAD export through gmsh."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cavitas.errors import SolverError
from cavitas.files import PathLike, replacing
from cavitas.geometry.part import Part


def load_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise SolverError(
            f"gmsh does not load ({error}). On Debian or Ubuntu: sudo apt-get install libglu1-mesa libxcursor1 "
            "libxft2 libxinerama1"
        ) from None
    return gmsh


@contextmanager
def cad_model() -> Iterator[Any]:
    """gmsh with an empty model. A caller's own gmsh session is left running."""
    gmsh = load_gmsh()
    own_session = not gmsh.isInitialized()
    if own_session:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.add("cavitas")
    try:
        yield gmsh
    finally:
        gmsh.model.remove()
        if own_session:
            gmsh.finalize()


def write_air_step(path: PathLike, part: Part) -> None:
    """The air as one solid, in millimetres and in the part's own coordinates."""
    with cad_model() as gmsh, tempfile.TemporaryDirectory() as scratch:
        first, *others = [(3, gmsh.model.occ.addBox(*low, *(high - low))) for low, high in part.boxes]
        if others:
            gmsh.model.occ.fuse([first], others)
        gmsh.model.occ.synchronize()
        # gmsh takes only some paths, so it never sees the user's.
        written = Path(scratch, "air.step")
        gmsh.write(str(written))
        with replacing(path) as partial:
            partial.write_bytes(written.read_bytes())
