"""The matrix file."""

from dataclasses import asdict
from typing import Any

import numpy as np

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.files import PathLike, write_json


def write_matrix(path: PathLike, matrix: CouplingMatrix) -> None:
    couplings = []
    for i, j in np.argwhere(np.triu((matrix.m != 0) | (matrix.slope != 0))):
        value = complex(matrix.m[i, j])
        row: list[Any] = [matrix.nodes[i].name, matrix.nodes[j].name]
        row.append([value.real, value.imag] if value.imag else value.real)
        couplings.append([*row, float(matrix.slope[i, j])] if matrix.slope[i, j] else row)
    nodes = [{key: value for key, value in asdict(node).items() if value is not None} for node in matrix.nodes]
    write_json(
        path,
        {"centre_hz": matrix.centre_hz, "bandwidth_hz": matrix.bandwidth_hz, "nodes": nodes, "couplings": couplings},
    )
