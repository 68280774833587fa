"""Published examples, and the laws that every circuit obeys."""

import json

import numpy as np
from support import ROOT


def _number(table):
    return complex(table["re"], table["im"]) if set(table) == {"re", "im"} else table


def published(file, name):
    """The example's inputs and expected values, and the whole of it."""
    content = json.loads((ROOT / "tests/data/reference" / f"{file}.json").read_text(), object_hook=_number)
    (example,) = [example for example in content["examples"] if example["id"] == name]
    return example["inputs"], example["expected"], example


def assert_physical(s, *, lossless):
    assert abs(s - s.mT).max() < 1e-9
    gains = np.linalg.svd(s, compute_uv=False)
    assert gains.max() < 1 + 1e-9
    assert (gains.min() > 1 - 1e-9) == lossless


def values(circuit, ending):
    return np.array([item["value"] for item in circuit.elements if item["name"].endswith(ending)])


def loss(wave):
    return -20 * np.log10(abs(wave))
