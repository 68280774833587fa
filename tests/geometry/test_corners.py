from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cavitas.geometry.corners import RoundedEdge, axes_across, largest_radius, radius_fault, rounded_edges
from cavitas.geometry.part import Part, Port
from cavitas.geometry.part_file import read_part
from support import FULLWAVE


def flat(*rectangles, radius=0):
    return Part(tuple((x0, y0, 0, x1, y1, 5) for x0, y0, x1, y1 in rectangles), corner_radius=radius)


def test_a_filter_has_four_corners_a_cavity_and_two_a_lead():
    edges = rounded_edges(read_part(FULLWAVE / "iris-4pole-rounded.json"))
    assert len(edges) == 4 * 4 + 2 * 2
    assert edges[0] == RoundedEdge((0, -11.43), (-1, 1), (0, 10.16))
    assert RoundedEdge((2, 11.43), (1, -1), (0, 10.16)) in edges


def test_an_edge_ends_where_a_window_opens_it():
    part = replace(read_part(FULLWAVE / "stubs-electric.json"), cutter_axis=1)
    extents = {x: [e.extent for e in rounded_edges(part) if e.position == (x, 0)] for x in (-27, 0, 22.86)}
    assert extents == {-27: [], 0: [(-11.43, -5.8), (5.8, 11.43)], 22.86: [(-11.43, 11.43)]}


def test_a_guide_along_the_cutter_is_rounded_up_to_its_port():
    part = Part(((0, 0, 0, 20, 10, 30),), (Port((10, 5, 30), (0, 0, 1), (0, 1, 0), 20, 10),))
    assert [edge.extent for edge in rounded_edges(part)] == [(0, 30)] * 4
    assert largest_radius(part) == 5


@pytest.mark.parametrize("seed", range(12))
def test_edges_agree_with_probing_round_every_grid_line(seed):
    random, axis = np.random.default_rng(seed), seed % 3
    low = random.integers(0, 5, (5, 3))
    high = low + random.integers(1, 4, (5, 3))
    part = Part(tuple(map(tuple, np.hstack([low, high]).tolist())), cutter_axis=axis)
    order, probed = [*axes_across(axis), axis], set()
    for u, v, w in product(range(8), repeat=3):
        probes = {(s, t): np.array([u + s / 2, v + t / 2, w + 0.5]) for s in (-1, 1) for t in (-1, 1)}
        air = [signs for signs, p in probes.items() if ((low[:, order] < p) & (p < high[:, order])).all(axis=1).any()]
        if len(air) == 1:
            probed.add(((u, v), air[0], w))
    assert {(e.position, e.signs, w) for e in rounded_edges(part) for w in range(*map(int, e.extent))} == probed


@pytest.mark.parametrize(
    ("rectangles", "largest", "words"),
    [
        ([(0, 0, 20, 20), (20, 8, 22, 11), (22, 0, 42, 20)], 1.5, "3 mm gap at x = 21, y = 9.5, z = 2.5"),
        ([(0, 0, 20, 20), (20, 1, 22, 11), (22, -9, 42, 20)], 1, "1 mm wall at x = 20, y = 0.5, z = 2.5, whose fillet"),
        ([(0, 0, 20, 6)], 3, "6 mm"),
        ([(0, 0, 20, 20), (17, 16, 40, 40)], 2.5, "5 mm gap between two edges at x = 18.5, y = 18"),
        ([(0, 0, 20, 20), (20, 20, 40, 40)], 0, "0 mm gap between two edges at x = 20, y = 20"),
    ],
)
def test_the_tightest_place_is_named(rectangles, largest, words):
    assert largest_radius(flat(*rectangles)) == pytest.approx(largest)
    assert radius_fault(flat(*rectangles, radius=largest)) is None
    fault = radius_fault(flat(*rectangles, radius=largest + 0.001))
    assert words in fault
    assert fault.endswith(f"The largest radius that fits is {largest:g} mm.")


def test_a_port_is_no_wall_of_a_gap():
    shallow = Part(((0, 0, 0, 6, 20, 10),), (Port((0, 10, 5), (-1, 0, 0), (0, 0, 1), 20, 10),))
    assert largest_radius(shallow) == 6
    assert largest_radius(replace(shallow, ports=())) == 3
