"""Reading and writing of a coupling matrix as JSON, with its blocks as Touchstone files beside it."""

import re
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator

from cavitas.errors import InputError
from cavitas.files import PathLike, read_json, write_json
from cavitas.network.blocks import Block
from cavitas.network.matrix import CouplingMatrix, Node
from cavitas.network.reader import read_network
from cavitas.network.writer import write_network
from cavitas.schema import LONGEST_NAME, Many, Name, Table, validate
from cavitas.spec.fields import Keyword

MAX_NODES = 512
_LARGEST_COUPLING = 1e6


class _Coupling(NamedTuple):
    first: str
    second: str
    value: complex
    slope: float


def _name(value: Any) -> str:
    if type(value) not in (str, int) or not str(value).strip():
        raise ValueError('expected a name in quotes, like "P1".')
    if len(str(value)) > LONGEST_NAME or re.search(r"[\ud800-\udfff]", str(value)):
        raise ValueError(f'expected a name of at most {LONGEST_NAME} characters of valid text, like "P1".')
    return str(value)


def _coupling(row: Any) -> _Coupling:
    if not isinstance(row, list) or len(row) not in (3, 4):
        raise ValueError('expected two node names and a value, like ["1", "2", 0.91].')
    parts = row[2] if isinstance(row[2], list) and len(row[2]) == 2 else [row[2], 0]
    if not all(type(number) in (int, float) and abs(number) < _LARGEST_COUPLING for number in parts + row[3:]):
        raise ValueError("expected a normalised value like 0.91 or [0.91, 0.02], then at most a slope like 0.01.")
    return _Coupling(_name(row[0]), _name(row[1]), complex(*parts), float(sum(row[3:])))


def _of_some_size(value: float) -> float:
    if not 1e-30 < value < 1e100:
        raise ValueError(f"{value:g} is no frequency or Q. Check its exponent.")
    return value


_Name = Annotated[str, PlainValidator(_name)]
_Positive = Annotated[float, Field(gt=0, strict=True), AfterValidator(_of_some_size)]


class _Node(Table):
    name: _Name = Field(examples=['"name": "1"'])
    kind: Annotated[Literal["port", "resonator", "junction"], Keyword] = Field(examples=['"kind": "resonator"'])
    q: _Positive | None = None
    group: Name | None = None


class _Block(Table):
    name: _Name = Field(examples=['"name": "quadrature"'])
    nodes: Many[_Name] = Field(examples=['"nodes": ["A1", "A2", "A3", "A4"]'])
    file: Name = Field(examples=['"file": "quadrature.s4p"'])


class _StoredMatrix(Table):
    format: int
    centre_hz: _Positive = Field(examples=['"centre_hz": 1e10'])
    bandwidth_hz: _Positive = Field(examples=['"bandwidth_hz": 2e8'])
    nodes: Many[_Node] = Field(examples=['"nodes": [{"name": "P1", "kind": "port"}]'])
    couplings: Many[Annotated[_Coupling, PlainValidator(_coupling)]] = Field(
        examples=['"couplings": [["P1", "1", 1.03]]']
    )
    blocks: Many[_Block] = Field((), max_length=MAX_NODES)


def read_matrix(path: PathLike) -> CouplingMatrix:
    """Read and validate a matrix file and the files of its blocks. The nodes are reordered to put the ports first."""
    stored = validate(_StoredMatrix, read_json(path), path)
    nodes = _ports_first(path, stored.nodes)
    index = {node.name: i for i, node in enumerate(nodes)}
    m, slope = np.zeros((len(nodes),) * 2, complex), np.zeros((len(nodes),) * 2)
    seen: dict[frozenset[str], tuple[complex, float]] = {}
    for number, (first, second, value, rate) in enumerate(stored.couplings, 1):
        if unknown := {first, second} - index.keys():
            raise InputError(f"{path}: couplings[{number}]: there is no node {min(unknown)!r}. Add it to nodes.")
        if seen.setdefault(frozenset((first, second)), (value, rate)) != (value, rate):
            raise InputError(f"{path}: couplings[{number}]: {first}-{second} has two values. Keep one of them.")
        i, j = index[first], index[second]
        m[i, j] = m[j, i] = value
        slope[i, j] = slope[j, i] = rate
    blocks = tuple(_read_block(path, number, block, nodes) for number, block in enumerate(stored.blocks, 1))
    in_blocks = {nodes[i] for block in blocks for i in block.nodes}
    for node, links in zip(nodes, ((m != 0) | (slope != 0)) & ~np.eye(len(nodes), dtype=bool), strict=True):
        if not links.any() and node not in in_blocks:
            raise InputError(f"{path}: couplings: node {node.name!r} is coupled to nothing. Couple or remove it.")
    return CouplingMatrix(stored.centre_hz, stored.bandwidth_hz, nodes, m if m.imag.any() else m.real, slope, blocks)


def _read_block(path: PathLike, number: int, stored: _Block, nodes: tuple[Node, ...]) -> Block:
    field = f"{path}: blocks[{number}]"
    junctions = {node.name: i for i, node in enumerate(nodes) if node.kind == "junction"}
    if others := set(stored.nodes) - junctions.keys():
        raise InputError(f'{field}.nodes: {min(others)!r} is no junction. List it in nodes with "kind": "junction".')
    if len(set(stored.nodes)) < len(stored.nodes):
        raise InputError(f"{field}.nodes: a node is listed twice. Give each port of the block its own junction.")
    if not stored.file.isprintable():
        raise InputError(f"{field}.file: {stored.file!r} is no file name. Name a Touchstone file beside this one.")
    reading = read_network(Path(path).parent / stored.file.replace("\\", "/"), keep_copies=True)
    if reading.ports != len(stored.nodes):
        raise InputError(
            f"{field}.nodes: {len(stored.nodes)} are listed, but {stored.file} has {reading.ports} ports. "
            "List one junction for each port."
        )
    return Block(reading.frequency, reading.s, stored.name, tuple(junctions[name] for name in stored.nodes))


def _ports_first(path: PathLike, listed: tuple[_Node, ...]) -> tuple[Node, ...]:
    if len(listed) > MAX_NODES:
        raise InputError(f"{path}: nodes: {len(listed)} is over the limit of {MAX_NODES}. Split the network.")
    if not any(node.kind == "port" for node in listed):
        raise InputError(f'{path}: nodes: there is no port. Add one, as in {{"name": "P1", "kind": "port"}}.')
    name, uses = Counter(node.name for node in listed).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{path}: nodes: {uses} nodes are named {name!r}. Give each its own name.")
    for number, node in enumerate(listed, 1):
        if node.q and node.kind != "resonator":
            raise InputError(f"{path}: nodes[{number}].q: only a resonator has a Q. Remove it.")
    return tuple(Node(**node.model_dump()) for node in sorted(listed, key=lambda node: node.kind != "port"))


def write_matrix(path: PathLike, matrix: CouplingMatrix) -> None:
    """Write a matrix as JSON, and each of its blocks as a Touchstone file in the same folder."""
    blocks = {"blocks": _write_blocks(Path(path), matrix)} if matrix.blocks else {}
    write_json(path, matrix_content(matrix) | blocks)


def matrix_content(matrix: CouplingMatrix) -> dict[str, Any]:
    """Give what a matrix's file holds, but for its blocks."""
    couplings = []
    for i, j in np.argwhere(np.triu((matrix.m != 0) | (matrix.slope != 0))):
        value = complex(matrix.m[i, j])
        row: list[Any] = [matrix.nodes[i].name, matrix.nodes[j].name]
        row.append([value.real, value.imag] if value.imag else value.real)
        couplings.append([*row, float(matrix.slope[i, j])] if matrix.slope[i, j] else row)
    nodes = [{key: value for key, value in asdict(node).items() if value is not None} for node in matrix.nodes]
    return {"centre_hz": matrix.centre_hz, "bandwidth_hz": matrix.bandwidth_hz, "nodes": nodes, "couplings": couplings}


def _write_blocks(path: Path, matrix: CouplingMatrix) -> list[dict[str, Any]]:
    stored, owner = [], "" if path.stem == "matrix" else f"{path.stem}-"
    for number, block in enumerate(matrix.blocks, 1):
        # The prefix keeps a block, whatever its name, off the other files in the folder and off another matrix's.
        file = f"{owner}block-{number}-{re.sub(r'[^A-Za-z0-9]+', '-', block.name)[:40]}.s{len(block.nodes)}p"
        write_network(path.parent / file, block.frequency, block.s)
        stored.append({"name": block.name, "nodes": [matrix.nodes[i].name for i in block.nodes], "file": file})
    return stored
