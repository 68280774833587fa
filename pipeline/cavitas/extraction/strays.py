"""Couplings that the target lacks and the data demand."""

from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix, Entry
from cavitas.extraction.descent import noise_of, normal_equations
from cavitas.extraction.model import Trial, Unknowns, with_values
from cavitas.extraction.prior import belief_in, distance
from cavitas.extraction.ranking import ranked, score
from cavitas.extraction.refine import refine_on
from cavitas.extraction.topology import hops

_SIGNIFICANT = 20  # in chi squared: noise passes it about once in 100,000 candidates
_LARGE_SHARE = 0.25  # of the residual's power
_ALIKE = 0.8  # of the best candidate's gain
# A narrow-band circuit misses a real part by up to this much, with every stray known. Any stray will take up some
# of such a residual, so it is believed only if it takes up nearly all.
MODEL_ERROR, LEAST_MODEL_ERROR, _DECISIVE = 0.01, 0.002, 3
_MOST_STRAYS, _MOST_ON_TRIAL, _MOST_CANDIDATES, _MOST_ALIKE = 8, 3, 200, 5


@dataclass(frozen=True, eq=False)
class _Option:
    entry: Entry
    gain: float  # in chi squared
    m: Reals


def with_strays(trial: Trial, target: CouplingMatrix) -> tuple[Trial, Trial | None]:
    """The fit with the strays that the data demand; and one with the next stray, which helps but is not proved."""
    on_trial: list[Trial] = []
    for _ in range(_MOST_STRAYS):
        last = on_trial[-1] if on_trial else trial
        if len(on_trial) == _MOST_ON_TRIAL or not (better := _with_one_more(last, target)):
            break
        on_trial.append(better)
        decisive = trial.rms > max(_DECISIVE ** len(on_trial) * better.rms, LEAST_MODEL_ERROR)
        if trial.rms > MODEL_ERROR or decisive or (better.is_noise and (len(on_trial) == 1 or not trial.is_noise)):
            trial, on_trial = better, []
    return trial, on_trial[0] if on_trial else None


def _with_one_more(trial: Trial, target: CouplingMatrix) -> Trial | None:
    noise = noise_of(trial)
    needed = min(_SIGNIFICANT, _LARGE_SHARE * trial.squares / noise**2)
    options = _options(trial, target, noise)
    if not options or options[0].gain < needed:
        return None
    trials = [_refit(trial, [*trial.unknowns.entries, option.entry], target) for option in options[:2]]
    better = ranked(trials, target)[0]
    gain = score(trial, target, noise, near=False) - score(better, target, noise, near=False)
    return better if gain > needed / 2 else None


def moved_strays(trial: Trial, known: list[Entry], target: CouplingMatrix) -> list[Trial]:
    """Rivals of the fit, each with one of its strays placed elsewhere."""
    entries, noise = trial.unknowns.entries, noise_of(trial)
    rivals = []
    for stray in (entry for entry in entries if entry not in known):
        others = [entry for entry in entries if entry != stray]
        without = _refit(trial, others, target)
        options = [option for option in _options(without, target, noise) if option.entry != stray]
        needed = _ALIKE * (without.squares - trial.squares) / noise**2
        rivals += [_refit(without, [*others, o.entry], target) for o in options[:_MOST_ALIKE] if o.gain >= needed]
    return rivals


def _refit(trial: Trial, entries: list[Entry], target: CouplingMatrix) -> Trial:
    start = trial.fit
    if dropped := [entry for entry in trial.unknowns.entries if entry not in entries]:
        start = replace(start, matrix=with_values(start.matrix, dropped, target.values(dropped)))
    return refine_on(trial.sweep, start, entries, lossy=True, target=target, steps=15, tolerance=0.5)


def _options(trial: Trial, target: CouplingMatrix, noise: float) -> list[_Option]:
    """The strays that would, to first order, help about as much as the best one: those nearest the target first."""
    entries = trial.unknowns.entries
    steps, present = hops(target), set(entries)
    pairs = [(int(i), int(j)) for i, j in np.argwhere(np.triu(steps > 0) & np.isfinite(steps))]
    plain = [pair for pair in pairs if pair not in present and all(target.nodes[i].kind != "junction" for i in pair)]
    candidates = sorted(plain, key=lambda pair: steps[pair])[:_MOST_CANDIDATES]
    if not candidates:
        return []
    unknowns = Unknowns(trial.fit, [*candidates, *entries], lossy=True)
    belief = belief_in(target, unknowns)
    curvature, pull = normal_equations(Trial(unknowns, unknowns.first, trial.sweep))
    hessian = curvature / noise**2 + belief.rows.T @ belief.rows
    gradient = pull / noise**2 + belief.pull(unknowns.first)
    # A loss that rests at zero stays there.
    resting = np.zeros(len(gradient), bool)
    resting[unknowns.losses] = unknowns.first[unknowns.losses] <= 0
    new, old = np.split(np.flatnonzero(~resting), [len(candidates)])
    follow = np.linalg.solve(hessian[np.ix_(old, old)], hessian[np.ix_(old, new)])
    stiffness = np.maximum(hessian[new, new] - (hessian[np.ix_(old, new)] * follow).sum(axis=0), 1)
    values = (gradient[old] @ follow - gradient[new]) / stiffness
    gains = values**2 * stiffness
    options = []
    for k in np.flatnonzero(gains >= _ALIKE * gains.max()):
        changes = values[k] * np.r_[1, -follow[: len(entries), k]]
        options.append(_Option(candidates[k], gains[k], trial.fit.matrix.moved([candidates[k], *entries], changes).m))
    best = max(options, key=lambda option: option.gain)
    return [best, *sorted((o for o in options if o is not best), key=lambda option: distance(option.m, target))]
