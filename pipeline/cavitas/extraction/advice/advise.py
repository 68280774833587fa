"""The comparison of one sweep with its goal, which gives the tuning advice."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from cavitas.arrays import Reals
from cavitas.extraction.advice.findings import SIGNIFICANT, findings_of, reported
from cavitas.extraction.advice.goal import Goal
from cavitas.extraction.advice.moves import SMALLEST, moves_for
from cavitas.extraction.advice.result import Advice, Traces
from cavitas.extraction.advice.standing import Standing
from cavitas.extraction.advice.steps import screw_changes, steps_for
from cavitas.extraction.advice.turns import turns_for
from cavitas.extraction.advice.wording import (
    FOLLOW_THE_STEPS,
    JUNCTION,
    ZEROS_MOVE,
    outcome,
    unreached,
    wider_than_asked,
)
from cavitas.extraction.channels import channels_of, entry_scales
from cavitas.extraction.extract import Extraction, extract
from cavitas.extraction.remarks import entry_name
from cavitas.extraction.topology import negligible
from cavitas.network.coverage import judge_covered
from cavitas.network.reading import Reading

_UNREACHED = 0.02


def advise(reading: Reading, goal: Goal, solution: int = 1) -> Advice:
    """Extract the matrix of a reading, compare it with the goal, and plan the corrections that meet the spec."""
    goal.require_covered_by(reading)
    found = extract(reading, goal.matrix, held=goal.strays, solution=solution, designed=goal.designed)
    matrix, entries = found.fit.matrix, found.entries
    target, tuned = (found.target, found.tuned) if goal.passbands else (matrix, matrix)
    of_goal = np.diag([goal.sigmas.get(entry, 0) ** 2 for entry in entries])
    covariance = found.tuning_covariance + of_goal
    strays = {*goal.strays, *negligible(found.target), *(set(entries) - set(found.target.entries))}
    findings = findings_of(found, tuned, covariance, strays)
    resonators, couplings = reported(
        found, goal, findings, findings_of(found, target, found.covariance + of_goal, strays)
    )
    notes = [*reading.notes, *goal.notes, *found.notes]
    if not goal.is_fitted:
        notes += wider_than_asked(couplings) or [FOLLOW_THE_STEPS] * bool(found.fit.nuisance)
    advice = Advice(
        source=reading.source,
        rms=found.fit.rms,
        matrix=matrix,
        target=target,
        return_loss=None,
        resonators=tuple(resonators),
        couplings=tuple(couplings),
        steps=(),
        moves=None,
        notes=tuple(notes),
        doubts=(*goal.doubts, *found.doubts),
        traces=_traces(found, reading),
        verdict=judge_covered(reading, goal.requirements) if goal.requirements else None,
    )
    if not goal.passbands:
        return advice
    wanted = tuned.values(entries) - matrix.values(entries)
    scales = entry_scales(target, entries)
    errors = abs(wanted) > np.maximum(SIGNIFICANT * np.sqrt(covariance.diagonal()), SMALLEST * scales)
    screws = np.array([entry not in strays for entry in entries])
    # Threads only slow matrices as small as these.
    with threadpool_limits(1):
        standing = Standing(found, goal, reading, wanted * screws)
        change = 0 * wanted if advice.met else screw_changes(standing, goal, wanted, screws, errors)
        if goal.zeros and not (advice.met or goal.is_golden) and standing.failing(change):
            # What the spec requires comes before the places of its zeros.
            bare = Standing(found, replace(goal, zeros=()), reading, wanted * screws)
            if not bare.failing(other := screw_changes(bare, goal, wanted, screws, errors)):
                standing, change = bare, other
                notes.append(ZEROS_MOVE)
        steps = steps_for(standing, change, findings)
        advice = replace(advice, return_loss=standing.return_loss(0 * change), steps=steps)
        advice = replace(advice, after_steps=_outcome(standing, change), notes=tuple(notes))
        if goal.trimmers and not advice.met:
            turns, made, remarks = turns_for(standing, goal.trimmers, wanted * screws, change)
            notes += remarks
            advice = replace(advice, screws=turns, after_screws=_outcome(standing, made), notes=tuple(notes))
        if goal.sensitivities:
            moves, change, left = moves_for(
                standing, found, goal.sensitivities, wanted, covariance, met=bool(advice.met)
            )
            missed = np.flatnonzero(errors & (abs(left) > np.maximum(_UNREACHED * scales, abs(wanted) / 2)))
            notes += [JUNCTION] * bool(moves and channels_of(matrix))
            notes += unreached([entry_name(matrix, entries[k]) for k in missed])
            advice = replace(advice, moves=moves, after_moves=_outcome(standing, change), notes=tuple(notes))
    return advice


def _outcome(standing: Standing, change: Reals) -> str:
    """Say how the fitted part stands against the stated requirements after a change."""
    return outcome(standing.failing(change)) if any(one.stated for one in standing.requirements) else ""


def _traces(found: Extraction, reading: Reading) -> Traces:
    data, fit = found.s, found.fit.response(found.frequency)
    return Traces(found.frequency, *((data.conj(), fit.conj()) if found.conjugated else (data, fit)), reading.measured)
