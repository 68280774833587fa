"""New starts near a fit that is in doubt."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.model import Fit, with_values

_FAR = 2.0  # a bandwidth off


def relocations(fit: Fit, doubts: Reals, target: CouplingMatrix, entries: list[Entry]) -> Iterator[Fit]:
    """The resonators of the faintest modes put to either side of the band, and to other places along the line.

    A mode that hardly reaches a port is lost in the noise. The fit puts it anywhere, and cannot then slide it
    past the others.
    """
    resonators, m = target.resonators, fit.matrix.m.real
    modes = np.linalg.eigh(m[np.ix_(resonators, resonators)])[1]
    faintest = np.argsort(np.linalg.norm(m[: target.ports, resonators] @ modes, axis=0))[:2]
    nodes = list(dict.fromkeys(abs(modes[:, faintest]).argmax(axis=0)))
    for reach, node, side, value in product(range(4), nodes, (1, -1), (_FAR, -_FAR)):
        if 0 <= node + side * reach < len(resonators) and (reach or side > 0):
            own = np.insert(np.delete(m[resonators, resonators], node), node + side * reach, value)
            yield _restarted(fit, own, doubts, target, entries)


def shaken(fit: Fit, doubts: Reals, target: CouplingMatrix, entries: list[Entry], random: np.random.Generator) -> Fit:
    """Up to three resonators, the doubtful ones first, moved along the line or drawn afresh."""
    odds = np.minimum(doubts[target.resonators], 3) + 0.1
    own = list(fit.matrix.m.real.diagonal()[target.resonators])
    for _ in range(random.integers(1, 4)):
        first, second = random.choice(len(own), 2, p=odds / odds.sum())
        second = first if random.random() < 0.5 else second
        taken = own.pop(first)
        own.insert(second, taken if first != second and random.random() < 0.4 else random.uniform(-_FAR, _FAR))
    return _restarted(fit, np.array(own), doubts, target, entries)


def _restarted(fit: Fit, own: Reals, doubts: Reals, target: CouplingMatrix, entries: list[Entry]) -> Fit:
    """With these self-couplings, and the target's couplings at every node that is in doubt."""
    resonators = target.resonators
    m = np.where(np.add.outer(doubts, doubts) > 0, target.m.real, fit.matrix.m.real)
    m[resonators, resonators] = np.where(doubts[resonators] > 0, own.clip(-1.25 * _FAR, 1.25 * _FAR), own)
    losses = fit.matrix.losses
    losses[resonators] = np.where(doubts[resonators] > 0, np.median(losses[resonators]), losses[resonators])
    return replace(fit, matrix=with_values(target, entries, m[*np.transpose(entries)]).with_losses(losses))
