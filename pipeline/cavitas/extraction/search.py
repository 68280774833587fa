"""The search for every matrix that explains a sweep, from no starting guess."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.model import Fit, Trial, with_values
from cavitas.extraction.phases import matched_phases
from cavitas.extraction.prior import spreads
from cavitas.extraction.ranking import ranked, same
from cavitas.extraction.rational import Rational, fit_rational, modal_matrix
from cavitas.extraction.realise import is_unique, realisations
from cavitas.extraction.refine import gated, refine_on
from cavitas.extraction.strays import MODEL_ERROR, moved_strays, with_strays
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.topology import skeleton
from cavitas.extraction.uncertainty import covariance

PHASE_TERMS = 5
_FIRST_FORMS, _OTHER_FORMS = 3, 6
_RESTARTS, _FRUITLESS = 40, 12
_FIRM = 0.02  # the largest sigma of a fit that needs no second opinion
_TYPICAL_Q = 5000


class Search:
    """After `run`, `trials` holds the different fits that were reached, the most probable first."""

    def __init__(self, sweep: Sweep, target: CouplingMatrix, entries: list[Entry], rational: Rational) -> None:
        self.sweep, self.target, self.entries = sweep, target, entries
        self.w = target.lowpass(sweep.frequency)
        # Junctions and blocks are no part of a rational model of the resonators.
        plain = len(target.resonators) + target.ports == len(target.nodes)
        self.rational = rational if plain and sweep.reflections.any() else None
        self.trials: list[Trial] = []
        self.unproved: Trial | None = None  # the best fit with one more stray

    def run(self) -> None:
        best = None
        for starts in self._rounds():
            self._try(starts)
            if best is None or not same(best.fit, self.trials[0].fit):
                self._try_other_forms()
                best = self.trials[0]
                complete, self.unproved = with_strays(best, self.target)
                if self._settled(complete):
                    break
        if complete is not best:
            close = [trial for trial in self.trials[1:_FIRST_FORMS] if trial.rms < 2 * self.trials[0].rms]
            rivals = [with_strays(trial, self.target)[0] for trial in close]
            rivals += moved_strays(complete, self.entries, self.target)
            self.trials = ranked([complete, *rivals], self.target)

    def _rounds(self) -> Iterator[Iterable[Fit]]:
        order = len(self.target.resonators)
        if self.rational:
            yield self._realised(self.rational)
        start = self._from_target()
        yield [start, gated(self.sweep, start, self.entries, lossy=True, target=self.target)]
        if self.rational:
            yield self._realised(fit_rational(self.w, self.sweep, order, self.rational.phases, scan=True))
            # Spare poles catch a faint resonance that lost its pole to the noise.
            for extra in (1, 3):
                yield self._realised(fit_rational(self.w, self.sweep, order + extra, self.trials[0].fit.phases))
        random, fruitless = np.random.default_rng(0), 0
        # A restart's work grows with the paths and the nodes, while a multiport's resonators lie near its ports.
        for _ in range(_RESTARTS * 2 // max(self.target.ports, 2)):
            best = self.trials[0]
            yield [self._shaken(best, random)]
            fruitless = fruitless + 1 if same(best.fit, self.trials[0].fit) else 0
            if fruitless >= _FRUITLESS * (2 if self._suspects(best).any() else 0.25):
                return

    def _try(self, starts: Iterable[Fit]) -> None:
        found = [refine_on(self.sweep, start, self.entries, lossy=True, target=self.target) for start in starts]
        self.trials = ranked(self.trials + found, self.target)

    def _realised(self, model: Rational) -> list[Fit]:
        m, phases = modal_matrix(model, self.sweep, len(self.target.resonators))
        return realisations(m, phases, self.target, self.entries)[:_FIRST_FORMS]

    def _from_target(self) -> Fit:
        target = self.target
        losses = target.losses
        losses[target.resonators] = losses.max() or 1 / (_TYPICAL_Q * target.fractional_bandwidth)
        matrix = target.with_losses(losses)
        modelled = self.sweep.on_paths(matrix.response(self.sweep.frequency))
        bends = self.rational.phases if self.rational else np.zeros((target.ports, PHASE_TERMS))
        return Fit(matrix, matched_phases(self.w, self.sweep, modelled, bends))

    def _try_other_forms(self) -> None:
        if not self.rational or is_unique(skeleton(self.target, self.entries)):
            return
        for _ in range(3):
            best = self.trials[0].fit
            m = best.matrix.m - 1j * np.diag(best.matrix.losses)
            forms = realisations(m, best.phases, self.target, self.entries)
            different = [form for k, form in enumerate(forms) if not any(same(form, other) for other in forms[:k])]
            new = [form for form in different[:_OTHER_FORMS] if not any(same(form, old.fit) for old in self.trials)]
            self._try(replace(form, attenuation=best.attenuation) for form in new)
            if same(best, self.trials[0].fit):
                return

    def _settled(self, trial: Trial) -> bool:
        """Whether the fit is as close as can be expected, with entries that are firm and credible."""
        only_noise_will_do = self.rational and self.rational.is_noise
        close = trial.is_noise or (trial.rms < MODEL_ERROR and not only_noise_will_do)
        return close and not self._suspects(trial).any()

    def _suspects(self, trial: Trial) -> Reals:
        """For each node, how far its entries are from being firm and credible; 0 if they are."""
        unknowns = trial.unknowns
        sigmas = np.sqrt(covariance(trial, self.target).diagonal()[unknowns.values])
        errors = abs(trial.x[unknowns.values] - self.target.values(unknowns.entries))
        doubts = np.maximum(sigmas / _FIRM * trial.is_noise, errors / (2 * spreads(self.target, unknowns.entries)))
        by_node = np.zeros(len(self.target.nodes))
        for ends in (unknowns.rows, unknowns.columns):
            np.maximum.at(by_node, ends, doubts * (doubts > 1))
        return by_node

    def _shaken(self, trial: Trial, random: np.random.Generator) -> Fit:
        """A new start: the target's couplings, and the doubtful resonators moved along the line or drawn afresh."""
        resonators = np.array(self.target.resonators)
        own = trial.fit.matrix.m.real.diagonal().copy()
        doubts = self._suspects(trial)[resonators] + 0.1
        first, second = random.choice(len(resonators), 2, p=doubts / doubts.sum())
        values = list(own[resonators])
        taken = values.pop(first)
        values.insert(second, random.uniform(-2.5, 2.5) if random.random() < 0.7 or first == second else taken)
        own[resonators] = np.clip(values, -self.w[-1], -self.w[0])
        wanted = np.array([own[i] if i == j else self.target.m[i, j].real for i, j in self.entries])
        matrix = with_values(self.target, self.entries, wanted)
        losses = np.zeros(len(own))
        losses[resonators] = np.median(trial.fit.matrix.losses[resonators])
        start = replace(trial.fit, matrix=matrix.with_losses(losses))
        return gated(self.sweep, start, self.entries, lossy=True, target=self.target, widths=(0.5, 0.2))
