import numpy as np
import pytest
from cavitas.extraction.refine import refine
from cavitas.solver.resolution import Resolution
from cavitas.solver.two_meshes import Response
from cavitas.spec.reader import parse_spec
from cavitas.spec.requirements import requirements
from cavitas.synthesis.inline_aim import inline_aim
from cavitas.tuning.plan import Controls, plan_move
from support import FOUR_POLE, reference

SPEC = parse_spec(FOUR_POLE.replace("8.5 GHz", "9.5 GHz").replace("11.5 GHz", "10.5 GHz"))


def planned(name, reach):
    truth, aim = reference(name), inline_aim(SPEC)
    near = abs(aim.lowpass(truth.f)) < 2
    fit = refine(truth.f[near], truth.s[near], aim, aim.entries)
    count = len(aim.entries)
    controls = Controls(aim.entries, np.eye(count), np.full(count, -reach), np.full(count, reach))
    return plan_move(
        Response(truth.f, truth.s, 0 * truth.s, Resolution(1, 1), 0), fit, aim, controls, requirements(SPEC)
    )


def test_a_detuned_and_a_tuned_filter_are_led_to_the_same_matrix():
    detuned, tuned = planned("iris-4pole-detuned", 1), planned("iris-4pole", 1)
    assert detuned.matrix.m == pytest.approx(tuned.matrix.m, abs=0.01)
    assert detuned.usage < 10 ** (-3 / 20)


def test_moves_keep_within_their_limits():
    plan = planned("iris-4pole-detuned", 0.01)
    assert abs(plan.moves).max() == pytest.approx(0.01)
    assert 1 < plan.usage < 10 ** ((20 - 11.2) / 20)
