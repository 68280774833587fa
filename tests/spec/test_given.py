"""A dictionary gives the TOML that means the same, as the standard library's parser reads it."""

import re
import tomllib
from enum import Enum
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from cavitas import InputError
from cavitas.spec.given import spec_text
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GEOMETRIES

TEXT = st.text(st.sampled_from("a1 .\"'\\#=[]{}\n\té µ\u2028\x85\U0001f600"), max_size=5)
SINGLE = TEXT | st.booleans() | st.integers(-(2**62), 2**62) | st.floats(allow_nan=False)
VALUES = st.recursive(
    SINGLE, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3), max_leaves=8
)
ENDLESS: dict = {}
ENDLESS["build"] = ENDLESS


def read_back(spec):
    return tomllib.loads(spec_text(spec)[0])


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(TEXT, VALUES, max_size=4))
def test_any_plain_dictionary_comes_back(spec):
    assert read_back(spec) == spec


def test_every_example_comes_back():
    for path in GEOMETRIES.glob("*.toml"):
        assert read_back(spec := tomllib.loads(path.read_text())) == spec


def test_python_s_other_types_become_plain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metal = Enum("Metal", {"AL": "aluminium"}, type=str).AL
    spec = {
        "numbers": (np.int8(4), np.float32(0.1), np.longdouble(2.5), np.array(3), Fraction(1, 4), np.True_),
        "words": [np.str_("9 GHz"), metal, Path("m.json")],
        "table": {"topology": np.array([[1, 3], [4, 6]]), "steps": range(2), "order": None},
    }
    assert repr(read_back(spec)) == repr(
        {
            "numbers": [4, 0.1, 2.5, 3, 0.25, True],
            "words": ["9 GHz", "aluminium", (tmp_path / "m.json").as_posix()],
            "table": {"topology": [[1, 3], [4, 6]], "steps": [0, 1]},
        }
    )


@pytest.mark.parametrize(
    ("spec", "start"),
    [
        ({"require": {"rejection": [{}, {"at_least": 3j}]}}, "require.rejection[2].at_least: a value of type complex"),
        ({"zeros": {"9 GHz"}}, "zeros: a value of type set"),
        ({"zeros": ["9 GHz", None]}, "zeros[2]: None cannot"),
        ({"kind": b"filter"}, "kind: a value of type bytes"),
        ({"kind": "fil\x1bter"}, "kind: 'fil\\x1bter' holds a control"),
        ({"kind": "x" * 2000}, "kind: longer than the limit"),
        ({"order": 10**5000}, "order: the number is too large"),
        ({"build": {3: 1}}, "build: the key 3 is no name"),
        ({"zeros": range(10**12)}, "zeros[5000]: more than the limit"),
        (ENDLESS, "build.build."),
        ([("kind", "filter")], "a list is no spec"),
    ],
    ids=range(11),
)
def test_what_toml_cannot_hold_is_refused_by_its_field(spec, start):
    with pytest.raises(InputError, match=f"^spec: {re.escape(start)}[^\n]*$"):
        spec_text(spec)
