import contextlib

import numpy as np
import pytest
from cavitas.synthesis.lossy.formula import evaluate
from hypothesis import given
from hypothesis import strategies as st

VARIABLES = {"s": 0.5j, "w": 0.5, "f": 2e9}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.3 s + 0.5 + 0.8j", 0.5 + 0.95j),
        ("0.5+j0.8+0.3*s", 0.5 + 0.95j),
        ("(0.5-0.8j)", 0.5 - 0.8j),
        ("1 \N{MINUS SIGN} 0.2\N{NO-BREAK SPACE}j\N{GREEK SMALL LETTER OMEGA}", 1 - 0.1j),
        ("-s^2 + 2**-1", 0.75),
        ("2^3^2 - 1e2", 412),
        ("8 / 2 / 2 - 1 - 1", 0),
        ("(25 + j 2 pi f 1 nH) / 50", 0.5 + 0.08j * np.pi),
        ("f / 4 GHz", 0.5),
        ("1 + j tan(45 deg) sqrt(4)", 1 + 2j),
        ("2exp(-s)", 2 * np.exp(-0.5j)),
    ],
)
def test_reads(text, value):
    assert evaluate(text, VARIABLES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("1 / 2 s", "ambiguous"),
        ("0,5 + s", "comma"),
        ("0.5 0.8j", "two numbers"),
        ("50 ohm", "'ohm' is not known"),
        ("print(1)", "'print' is not known"),
        ("s.real", "not known"),
        ("(1 + s", "never closed"),
        ("1 + s)", "nothing opens"),
        ("1 +", "ends too soon"),
        ("exp 2", "cannot have 'exp'"),
        ("(" * 100 + "1" + ")" * 100, "nested"),
        ("1+" * 300 + "1", "characters"),
    ],
)
def test_refuses(text, remark):
    with pytest.raises(ValueError, match=remark):
        evaluate(text, VARIABLES)


@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_reads_any_number_as_python_prints_it(number):
    assert evaluate(str(number), {}) == number


@given(st.text("0129.ejsw+-*/^() ", max_size=20))
def test_any_text_gives_a_number_or_a_reason(text):
    with contextlib.suppress(ValueError):
        assert evaluate(text, VARIABLES).dtype == complex
