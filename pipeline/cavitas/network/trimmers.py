"""What each tuning screw does to a coupling matrix as it goes in, and the file that stores that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from cavitas.arrays import Reals
from cavitas.errors import InputError
from cavitas.files import PathLike, read_json, write_json
from cavitas.network.matrix import CouplingMatrix, Entry, entry_of
from cavitas.schema import Many, Moderate, Name, Table, validate

SCREWS = "screws.json"
SETTING = 0.02  # turns: the finest step in which a screw is set by hand


@dataclass(frozen=True, eq=False)
class Trimmer:
    """A tuning screw that the design has at `depth`, with changes[depth, entry] of M from its being flush.

    The first of `entries` is the one that it sets, and that one's change is monotonic. Lengths are in millimetres.
    """

    name: str
    depth: float
    pitch: float
    entries: tuple[Entry, ...]
    depths: Reals
    changes: Reals

    @property
    def is_in_cavity(self) -> bool:
        return self.entries[0][0] == self.entries[0][1]

    def effect(self, depth: float | Reals) -> Reals:
        """Give the change [..., entry] that setting it to another depth makes."""
        at = [np.interp(depth, self.depths, one) - np.interp(self.depth, self.depths, one) for one in self.changes.T]
        return np.stack(at, axis=-1)

    def depth_for(self, change: float | Reals) -> Reals:
        """Find the depth that changes its own entry by so much, or by as much as its travel allows."""
        own, sign = self.effect(self.depths)[:, 0], np.sign(self.changes[-1, 0])
        return np.interp(sign * change, sign * own, self.depths)


def trimmed(trimmers: Sequence[Trimmer], entries: Sequence[Entry], wanted: Reals) -> tuple[Reals, Reals]:
    """Set the screws for the changes wanted[..., entry], as finely as can be done by hand.

    Return the turns [..., screw], of which positive ones go in, and the changes that they make.
    """
    turns, made = np.zeros((*wanted.shape[:-1], len(trimmers))), np.zeros(wanted.shape)
    # A screw in an aperture lowers the cavities beside it, so theirs are set last.
    for number, one in sorted(enumerate(trimmers), key=lambda pair: pair[1].is_in_cavity):
        places = [entries.index(entry) for entry in one.entries]
        exact = (one.depth_for((wanted - made)[..., places[0]]) - one.depth) / one.pitch
        turns[..., number] = SETTING * np.round(exact / SETTING).clip(-int(one.depth / one.pitch / SETTING + 1e-6))
        made[..., places] += one.effect(one.depth + one.pitch * turns[..., number])
    return turns, made


class _StoredTrimmer(Table):
    name: Name
    depth: Moderate = Field(ge=0)
    pitch: Moderate = Field(gt=0.001)
    entries: Annotated[Many[tuple[str, str]], Field(min_length=1)]
    depths: Annotated[Many[Moderate], Field(min_length=2)]
    changes: Many[Many[Moderate]]

    @property
    def is_sound(self) -> bool:
        """Whether its curves are whole and reach its depth, and the first of them runs one way."""
        if [len(row) for row in self.changes] != [len(self.depths)] * len(self.entries):
            return False
        own = np.sign(self.changes[0][-1]) * np.array(self.changes[0])
        reaches = (np.diff(self.depths) > 0).all() and self.depth < self.depths[-1] + self.pitch
        return bool(reaches and own[-1] > own[0] and (np.diff(own) >= 0).all())


class _StoredTrimmers(Table):
    format: int
    screws: Many[_StoredTrimmer] = Field(max_length=256)


def write_trimmers(path: PathLike, trimmers: Sequence[Trimmer], matrix: CouplingMatrix) -> None:
    """Write the screws' curves as JSON, naming each entry by its nodes in `matrix`."""
    screws = [
        {
            "name": one.name,
            "depth": one.depth,
            "pitch": one.pitch,
            "entries": [[matrix.nodes[node].name for node in entry] for entry in one.entries],
            "depths": one.depths.tolist(),
            "changes": one.changes.T.tolist(),
        }
        for one in trimmers
    ]
    write_json(path, {"screws": screws})


def read_trimmers(path: PathLike, matrix: CouplingMatrix) -> tuple[Trimmer, ...]:
    """Read the screws' curves, and look up their entries in `matrix`."""
    known = {tuple(sorted(matrix.nodes[node].name for node in entry)) for entry in matrix.entries}
    found: list[Trimmer] = []
    for number, one in enumerate(validate(_StoredTrimmers, read_json(path), path).screws, 1):
        repeated = any(other.name == one.name for other in found)
        if repeated or not (one.is_sound and {tuple(sorted(pair)) for pair in one.entries} <= known):
            raise InputError(f"{path}: screws[{number}]: is damaged, or of another design. Run the design again.")
        entries = tuple(entry_of(*map(matrix.index, entry)) for entry in one.entries)
        found.append(Trimmer(one.name, one.depth, one.pitch, entries, np.array(one.depths), np.transpose(one.changes)))
    return tuple(found)
