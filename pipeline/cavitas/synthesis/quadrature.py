"""Quadrature hybrids of resonators: two equal rows joined by branches, optimised against the spec.

    P1 - 1 - 2 - 3 - 4 - P2
             |   |
    P4 - 8 - 7 - 6 - 5 - P3

No closed form exists, since the through and the coupled path differ in order.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import comb

from cavitas.arrays import Complexes, Reals
from cavitas.spec.model import MAX_ORDER, Require, Spec
from cavitas.spec.requirements import Requirement, requirements
from cavitas.synthesis.masks import MOST_MARGIN, return_loss
from cavitas.synthesis.zeros import passband_scale

_ENOUGH = 10 ** (-MOST_MARGIN / 20)  # achieved over allowed
_THRIFT = 0.003  # of that ratio, paid for a coupling e times as strong: the narrowest design wins a tie
_START_COUPLINGS = (1.0, 2.0, 4.0, 10.0)
_USUAL = {"amplitude_balance": 0.5, "phase_error": 2.0}  # what makes it a hybrid, where the spec is silent
_MOST_CHOSEN = 8  # resonators in a row, when the spec leaves the count open
_POINTS_PER_POLE = 12


def quadrature_matrix(spec: Spec) -> Reals:
    """M with the four ports first. It is the best that was found, and may not meet the spec."""
    for key in ("zeros", "equaliser_zeros", "topology"):
        if getattr(spec, key):
            raise spec.refuse(key, "does not apply to a hybrid-90, whose resonators form two rows. Remove it.")
    tried = []
    for length in _row_lengths(spec):
        ladder = _Ladder(spec, length)
        ratio, couplings = ladder.optimised()
        if ratio < 1:
            return ladder.matrix(couplings)
        tried.append((ratio, ladder.matrix(couplings)))
    return min(tried, key=lambda attempt: attempt[0])[1]


def _row_lengths(spec: Spec) -> range:
    if spec.resonators is None and spec.order is None:
        return range(2, _MOST_CHOSEN + 1)
    count = spec.resonators or 2 * (spec.order or 0)
    if spec.order and count != 2 * spec.order:
        raise spec.refuse("order", f"{spec.order} poles per path are not {count} resonators in two rows. Remove it.")
    if count % 2 or not 4 <= count <= MAX_ORDER:
        message = f"two equal rows need an even count of resonators from 4 to {MAX_ORDER}, not {count}. Try 8."
        raise spec.refuse("resonators" if spec.resonators else "order", message)
    return range(count // 2, count // 2 + 1)


class _Ladder:
    """With both mirror symmetries, the unknowns are half of one row's couplings and then half of the branches."""

    def __init__(self, spec: Spec, length: int) -> None:
        self.length = length
        # From four in a row, the end resonators have no branch and only filter.
        self.branched = np.arange(length)[slice(1, -1) if length >= 4 else slice(None)]
        self.mains = length // 2 + 1
        self.scale = passband_scale(spec)
        stated = spec.require.model_copy(update={"insertion_loss": None})
        usual = {"return_loss": return_loss(spec), "isolation": return_loss(spec), **_USUAL}
        full = stated.model_copy(update={key: value for key, value in usual.items() if not getattr(stated, key)})
        self.stated, self.full = (self._sampled(spec, require) for require in (stated, full))

    def optimised(self) -> tuple[float, Reals]:
        """The worst ratio of achieved to allowed, and the couplings that give it."""
        found = []
        for main in _START_COUPLINGS:
            found.append(self._minimax(self._start(main), self.full))
        ratio, best = min(found, key=lambda attempt: round(max(attempt[0], _ENOUGH), 2))
        if ratio >= 1 and 0 < len(self.stated) < len(self.full):
            return self._eased(best)
        return ratio, best

    def matrix(self, couplings: Reals) -> Reals:
        mains, branches = self._unpacked(couplings)
        upper = 4 + np.arange(self.length)
        lower = upper[::-1] + self.length
        m = np.zeros((4 + 2 * self.length,) * 2)
        for chain in ([0, *upper, 1], [3, *lower, 2]):
            m[chain[:-1], chain[1:]] = abs(mains)
        m[upper, lower] = branches
        return m + m.T

    def _eased(self, couplings: Reals) -> tuple[float, Reals]:
        """Give way on what the spec does not state, as far as is needed to meet what it does."""
        names = {requirement.name for requirement, _ in self.stated}
        for leeway in (1.5, 2.5, 4):
            ratio, couplings = self._minimax(
                couplings, self.full, {r.name: leeway for r, _ in self.full if r.name not in names}
            )
            if ratio < 1:
                break
        return ratio, couplings

    def _sampled(self, spec: Spec, require: Require) -> list[tuple[Requirement, Reals]]:
        sampled = []
        for requirement in requirements(spec.model_copy(update={"require": require})):
            edges = self.scale.lowpass(requirement.band)
            points = _POINTS_PER_POLE * self.length
            # The response is even in w, so half of the passband will do.
            w = np.geomspace(*edges, points) if requirement.name == "rejection" else np.linspace(0, 1, points // 2)
            sampled.append((requirement, w))
        return sampled

    def _start(self, main: float) -> Reals:
        """A matched line whose branches part the even and odd modes by 90 degrees."""
        count = len(self.branched)
        branches = main * np.pi / 2 * comb(count - 1, np.arange((count + 1) // 2)) / 2 ** (count - 1)
        return np.r_[np.sqrt(main), np.full(self.mains - 1, main), branches]

    def _minimax(
        self, start: Reals, sampled: list[tuple[Requirement, Reals]], leeway: dict[str, float] | None = None
    ) -> tuple[float, Reals]:
        w = np.concatenate([w for _, w in sampled])
        cuts = np.cumsum([len(w) for _, w in sampled])[:-1]

        def ratios(x: Reals) -> Reals:
            parts = zip(sampled, np.split(self._response(x * start, w), cuts), strict=True)
            return np.concatenate([_ratios(r, s) / (leeway or {}).get(r.name, 1) for (r, _), s in parts])

        ones = np.ones(len(start))
        result = minimize(
            lambda x: x[0] + _THRIFT * np.log(x[1 : self.mains + 1]).sum(),
            np.r_[ratios(ones).max(), ones],
            method="SLSQP",
            bounds=[(_ENOUGH, None)] + [(0.05, 20)] * self.mains + [(-20, 20)] * (len(start) - self.mains),
            constraints={"type": "ineq", "fun": lambda x: x[0] - ratios(x[1:])},
            options={"maxiter": 150},
        )
        return float(ratios(result.x[1:]).max()), result.x[1:] * start

    def _unpacked(self, couplings: Reals) -> tuple[Reals, Reals]:
        branches = np.zeros(self.length)
        branches[self.branched] = _palindrome(couplings[self.mains :], len(self.branched))
        return _palindrome(couplings[: self.mains], self.length + 1), branches

    def _response(self, couplings: Reals, w: Reals) -> Complexes:
        """S from the even and the odd row, in which a branch detunes its resonator one way or the other."""
        mains, branches = self._unpacked(couplings)
        admittance = np.ones((2, len(w)), complex)
        gain = np.ones_like(admittance)
        for main, branch in zip(mains, [*branches, None], strict=True):
            gain *= -1j * main / admittance
            admittance = main**2 / admittance + (1 if branch is None else 1j * np.array([w + branch, w - branch]))
        reflected, through = 2 / admittance - 1, 2 * gain / admittance
        column = np.array([reflected.sum(0), through.sum(0), through[0] - through[1], reflected[0] - reflected[1]]) / 2
        ports = np.arange(4)
        return column.T[:, ports ^ ports[:, None]]


def _palindrome(half: Reals, length: int) -> Reals:
    return np.r_[half, half[: length - len(half)][::-1]]


def _ratios(requirement: Requirement, s: Complexes) -> Reals:
    """Achieved over allowed, in amplitude for an attenuation. By symmetry, port 1's paths stand for all."""
    figures = requirement.measure(s)[:, : 2 if requirement.name == "rejection" else 1].ravel()
    return 10 ** ((requirement.required - figures) / 20) if requirement.at_least else figures / requirement.required
