"""The sensitivities of a coupling matrix's entries to a part's dimensions, and the file that stores them."""

from dataclasses import dataclass

import numpy as np

from cavitas.arrays import Reals
from cavitas.errors import InputError
from cavitas.files import PathLike, read_json, write_json
from cavitas.network.matrix import CouplingMatrix, Entry, entry_of
from cavitas.schema import Many, Moderate, Name, Table, validate


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """The Jacobian of matrix entries with respect to dimensions, per millimetre."""

    entries: tuple[Entry, ...]
    dimensions: tuple[str, ...]
    per_mm: Reals  # [entry, dimension]


class _StoredSensitivities(Table):
    format: int
    entries: Many[tuple[Name, Name]]
    dimensions: Many[Name]
    per_mm: Many[Many[Moderate]]


def write_sensitivities(path: PathLike, sensitivities: Sensitivities, matrix: CouplingMatrix) -> None:
    """Write sensitivities as JSON, naming each entry by its nodes in `matrix`."""
    entries = [[matrix.nodes[node].name for node in entry] for entry in sensitivities.entries]
    write_json(
        path, {"entries": entries, "dimensions": sensitivities.dimensions, "per_mm": sensitivities.per_mm.tolist()}
    )


def read_sensitivities(path: PathLike, matrix: CouplingMatrix) -> Sensitivities:
    """Read a sensitivities file, and look up its node names in `matrix`."""
    stored = validate(_StoredSensitivities, read_json(path), path)
    if unknown := {name for entry in stored.entries for name in entry} - {node.name for node in matrix.nodes}:
        raise InputError(f"{path}: entries: the matrix has no node {min(unknown)!r}. Run the design again.")
    if [len(row) for row in stored.per_mm] != [len(stored.dimensions)] * len(stored.entries):
        raise InputError(f"{path}: per_mm: needs a row per entry and a column per dimension. Run the design again.")
    entries = tuple(entry_of(*map(matrix.index, entry)) for entry in stored.entries)
    if len(set(entries)) < len(entries) or len(set(stored.dimensions)) < len(stored.dimensions):
        raise InputError(f"{path}: an entry or a dimension is listed twice. Run the design again.")
    per_mm = np.array(stored.per_mm).reshape(len(entries), len(stored.dimensions))
    # The move for so faint a slope would overflow.
    return Sensitivities(entries, stored.dimensions, per_mm * (abs(per_mm) > 1e-30))
