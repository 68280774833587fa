"""Turning a filter's matrix into a given wiring, one section at a time from the source."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, pairwise

import numpy as np

from cavitas.arrays import Flags, Reals
from cavitas.circuit import rotations
from cavitas.synthesis.topologies import corners, most_zeros

_LEFT_OVER = 1e-6  # the largest entry outside the wiring that may be dropped
_SHARINGS = 400  # sections tried, over all ways of sharing out the zeros
_SEARCH_EFFORT = 1200  # random starts times nodes, over all sections that have no closed form
_STARTS = 40


def rewired(m: Reals, zeros: Sequence[complex], allowed: Flags) -> Reals | None:
    """`m`, in chain order, with next to nothing outside `allowed`; None if no such form was found."""
    return _Search(allowed).solve(m, 0, tuple(zeros))


class _Search:
    """Depth first over the ways of sharing the zeros among the sections, the listed order first."""

    def __init__(self, allowed: Flags) -> None:
        self.allowed = allowed
        self.sections = [slice(first, last + 1) for first, last in pairwise(corners(allowed))]
        self.capacities = [most_zeros(allowed[section, section]) for section in self.sections]
        self.random = np.random.default_rng(0)
        self.sharings, self.effort = _SHARINGS, _SEARCH_EFFORT

    def solve(self, m: Reals, index: int, zeros: tuple[complex, ...]) -> Reals | None:
        if index == len(self.sections):
            return m
        section = self.sections[index]
        least = max(len(zeros) - sum(self.capacities[index + 1 :]), 0)
        for taken, rest in _shares(zeros, least, self.capacities[index]):
            self.sharings -= 1
            if self.sharings < 0:
                break
            split = _split_off(m, section, taken)
            if (shaped := self._shaped(split[section, section], self.allowed[section, section])) is not None:
                split[section, section] = shaped
                if (whole := self.solve(split, index + 1, rest)) is not None:
                    return whole
        return None

    def _shaped(self, m: Reals, allowed: Flags) -> Reals | None:
        # The ends' self-couplings are not this section's to change.
        allowed = allowed | np.eye(len(m), dtype=bool)
        return next((form for form in self._forms(m, allowed) if _outside(form, allowed) < _LEFT_OVER), None)

    def _forms(self, m: Reals, allowed: Flags) -> Iterator[Reals]:
        closed = list(rotations.canonical_forms(m))
        yield from closed
        # Two inner nodes have one angle, and the closed forms have tried every way of nulling an entry with it.
        for start in range(_STARTS if len(m) > 4 else 0):
            self.effort -= len(m)
            if self.effort < 0:
                return
            first = closed[start] if start < len(closed) else rotations.shuffled(m, self.random)
            yield rotations.rotated_towards(first, allowed)


def _outside(m: Reals, allowed: Flags) -> float:
    return float(abs(m[~allowed]).max(initial=0))


def _shares(
    zeros: tuple[complex, ...], least: int, most: int
) -> Iterator[tuple[tuple[complex, ...], tuple[complex, ...]]]:
    """The zeros that a section might take, with those it leaves. A complex pair stays together."""
    for count in range(min(most, len(zeros)), least - 1, -1):
        for chosen in islice(combinations(range(len(zeros)), count), _SHARINGS):
            taken = tuple(zeros[i] for i in chosen)
            if all(taken.count(zero) == taken.count(zero.conjugate()) for zero in taken):
                yield taken, tuple(zero for i, zero in enumerate(zeros) if i not in chosen)


def _split_off(m: Reals, section: slice, zeros: Sequence[complex]) -> Reals:
    """Make the section's last node one that nothing bypasses, with `zeros` made before it.

    At a zero, a drive from the section's first node excites its inner nodes alone. So the voltages at the zeros,
    inv(M + w) times that drive, are a basis for those nodes; the rest of the section follows as a plain line.
    """
    first, load = section.start, len(m) - 1
    if section.stop > load:
        return m.copy()
    if zeros:
        beyond = range(first + 1, load)
        m = rotations.aligned(m, beyond, _voltages_at(zeros, m[np.ix_(beyond, beyond)], m[first, beyond]))
    line = [first, *range(first + len(zeros) + 1, section.stop)]
    for node, following in pairwise(line):
        m = rotations.gathered(m, node, range(following, load))
    return m.copy()


def _voltages_at(zeros: Sequence[complex], resonators: Reals, drive: Reals) -> Reals:
    """A real orthonormal basis, by rational Arnoldi, which stays accurate when zeros crowd or repeat."""
    basis, latest = np.zeros((len(drive), 0), complex), drive.astype(complex)
    for zero in zeros:
        voltages = np.linalg.solve(resonators + zero * np.eye(len(drive)), latest)
        basis = np.linalg.qr(np.c_[basis, voltages])[0]
        latest = basis[:, -1]
    return np.linalg.svd(np.c_[basis.real, basis.imag])[0][:, : len(zeros)]
