import json

from mode_matching import inline_response
from support import FULLWAVE, reference


def test_the_tests_own_solver_agrees_with_finite_elements():
    truth = reference("iris-4pole-detuned")
    s = inline_response(json.loads((FULLWAVE / "iris-4pole-detuned.json").read_text()), truth.f[::5])
    assert abs(s - truth.s[::5]).max() < 0.004
