"""Files of format 1, as a design wrote them, which every later release must open."""

import cavitas
import pytest
from cavitas.geometry.part_file import read_part
from support import ROOT

STORED = ROOT / "tests" / "data" / "format-1"


def test_a_stored_run_names_the_dimensions_that_were_changed():
    # The file is a finite-element solution of that design with two dimensions changed.
    advice = cavitas.tune(STORED / "hybrid-180-detuned.s4p", run=STORED / "hybrid-180")
    moves = {move.dimension: move.change_mm for move in advice.moves}
    assert moves == pytest.approx({"cavity 3 length": -0.05, "iris 1-4 width": 0.12}, rel=0.15)


def test_a_stored_part_opens_whole():
    part = read_part(STORED / "hybrid-180" / "part.json")
    assert (len(part.air), len(part.ports)) == (16, 4)
