import csv
import io
import math
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cavitas import InputError
from cavitas.geometry.cad.holes import holes_text
from cavitas.geometry.cad.metal import stack_of
from cavitas.geometry.flange_room import flange_fault
from cavitas.geometry.part import Part, Port, Screw
from cavitas.geometry.part_file import read_part
from cavitas.spec.flange import flange_named
from random_parts import manifold
from support import FULLWAVE

UBR100 = flange_named("UBR100")
STOCK = (3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, *range(70, 400, 10))


def within(points, boxes):
    boxes = np.reshape(boxes, (-1, 2, 3))
    return ((points[:, None] > boxes[:, 0]) & (points[:, None] < boxes[:, 1])).all(axis=2).any(axis=1)


def in_metal(points, stack):
    outside = stack.block.outside
    body = within(points, outside.body) & ~within(points, [relief.box for relief in outside.reliefs])
    return (body | within(points, outside.pads)) & ~within(points, stack.block.part.air)


def on_cylinder(start, end, diameter):
    across = np.eye(3)[np.equal(start, end)]
    circle = np.array([[math.cos(turn), math.sin(turn)] for turn in np.arange(16) * math.pi / 8]) @ across
    return (np.linspace(start, end, 21)[1::2, None] + circle * diameter / 2).reshape(-1, 3)


def heads(stack):
    return [hole for hole in stack.holes if hole.counterbore]


@pytest.mark.parametrize("seed", range(24))
def test_every_hole_has_metal_round_it_and_every_flange_a_way_in(seed):
    part, flange = manifold(seed)
    stack = stack_of(part, flange)
    mounts = stack.block.outside.mounts
    assert bool(mounts) == (flange_fault(part, flange) is None)
    cylinders = [(hole.label, *each) for hole in stack.holes for each in hole.cylinders]
    rims = np.array([on_cylinder(start, end, diameter + 0.6) for _, start, end, diameter in cylinders])
    assert in_metal(rims.reshape(-1, 3), stack).all()
    for label, start, end, diameter in cylinders:
        others, ends = rims[[other != label for other, *_ in cylinders]].reshape(-1, 3), np.sort([start, end], axis=0)
        offsets, across = others - np.clip(others, *ends), np.equal(start, end)
        assert (offsets[:, ~across].any(axis=1) | (np.linalg.norm(offsets, axis=1) > diameter / 2)).all()
    for hole in heads(stack):
        assert not in_metal(on_cylinder(hole.entry, hole.entry - 60 * np.array(hole.direction), 4), stack).any()

    if mounts:
        assert len(stack.block.part.air) == len(part.air)
    for port in part.ports * bool(mounts):
        across = np.eye(3)[[port.broad_axis, port.e_axis]] * flange.width / 2
        corners = np.array(list(product((-0.99, -0.7, 0.7, 0.99), repeat=2))) @ across
        assert in_metal(port.ahead(-0.01) + corners, stack).all()
        assert not any(in_metal(port.ahead(ahead) + corners, stack).any() for ahead in (0.01, 3, 10, 30, 100))
    for hole in stack.holes:
        if hole.purpose == "flange" and hole.through:
            behind = hole.entry + np.outer([hole.depth, hole.depth + 3 * flange.screw.diameter], hole.direction)
            assert not in_metal(on_cylinder(*behind.round(6), 2 * flange.screw.diameter), stack).any()


@pytest.mark.parametrize("name", ["filter", "hybrid", "layers", "layers on edge", "branch guide", "ports in the lid"])
def test_screws_are_of_stock_lengths_and_hold_without_bottoming(parts, name):
    stack = stack_of(parts[name], UBR100)
    assert len(heads(stack)) >= 4
    for head in heads(stack):
        *passed, tapped = (hole for hole in stack.holes if hole.label == head.label)
        diameter, length = map(float, re.fullmatch(r"M([\d.]+) x (\d+) ISO 4762", head.fastener).groups())
        engaged = length + head.counterbore[1] - sum(hole.depth for hole in passed)
        assert length in STOCK
        assert 1.5 * diameter - 1e-6 <= engaged <= tapped.thread_depth <= tapped.depth
        assert tapped.diameter < diameter < passed[0].diameter < 1.5 * diameter < head.counterbore[0]


@pytest.mark.parametrize("name", ["filter", "hybrid", "layers", "branch guide"])
def test_the_dowels_are_far_apart_and_fit_only_one_way(parts, name):
    stack = stack_of(parts[name], UBR100)
    body, axis = np.delete(stack.block.outside.body, stack.layers.axis, axis=1), stack.layers.axis
    pins = np.array([np.delete(hole.entry, axis) for hole in stack.holes if hole.fit == "H7"]) - body.mean(axis=0)
    assert len(pins) == 2
    assert math.dist(*pins) > math.dist(*body) / 2
    for signs, order in product(((-1, -1), (1, -1), (-1, 1)), (1, -1)):
        assert np.linalg.norm((pins * signs)[::order] - pins, axis=1).max() > 2


def test_each_iris_has_a_screw_at_both_roots(parts):
    screws = np.array([hole.entry for hole in heads(stack_of(parts["filter"], UBR100))])
    irises = [box for box in parts["filter"].boxes if np.ptp(box[:, 0]) < 3]
    assert len(irises) == 5
    for iris, side in product(irises, (-11.43, 11.43)):
        assert np.hypot(screws[:, 0] - iris[:, 0].mean(), screws[:, 1] - side).min() < 3.2


def test_an_island_gets_a_screw_if_one_fits(parts):
    for gap, count in ((10, 1), (4, 0)):
        ring = ((0, 0, 0, 20, 50, 8), (20 + gap, 0, 0, 50, 50, 8), (0, 0, 0, 50, 20, 8), (0, 27, 0, 50, 50, 8))
        places = np.array([hole.entry for hole in heads(stack_of(Part(ring)))])
        assert within(places, (0, 0, -99, 50, 50, 99)).sum() == count


def test_a_small_guide_is_screwed_down_between_its_necks_and_along_them():
    big = read_part(FULLWAVE / "iris-4pole.json")
    scale = np.array([0.31111, 0.31111, 0.35])
    ports = [replace(port, center=tuple((port.center * scale).round(6)), a=7.112, b=3.556) for port in big.ports]
    part = Part(tuple(map(tuple, (big.boxes * scale).round(6).reshape(-1, 6))), tuple(ports))
    stack = stack_of(part, flange_named("UBR320"))
    assert not any(mount.blind for mount in stack.block.outside.mounts)
    places = sorted(hole.entry[0] for hole in heads(stack) if hole.entry[1] > 0)
    assert np.diff([ports[0].center[0], *places, ports[1].center[0]]).max() < 11


def test_holes_on_a_joint_are_drilled_assembled():
    ports = tuple(Port((x, 0, 0), (way, 0, 0), (0, 0, 1), 2.54, 1.27) for x, way in ((0, -1), (30, 1)))
    stack = stack_of(Part(((0, -1.27, -0.635, 30, 1.27, 0.635),), ports), flange_named("UG-387/U"))
    straddling = [hole for hole in stack.holes if hole.piece == "body + lid"]
    assert sorted(hole.entry for hole in straddling) == [(x, y, 0) for x in (0, 30) for y in (-7.145, 7.145)]
    assert all(hole.label in " ".join(stack.notes) for hole in straddling)


def test_a_part_without_flanges_says_why(parts):
    crowded = stack_of(read_part(FULLWAVE / "hybrid-90.json"), UBR100)
    assert re.search(r'no flanges: ports 1 and 4 are 24\.9 mm apart.*flange = "standard"', crowded.notes[0])
    assert "no standard flange" in stack_of(parts["filter"]).notes[0]
    assert stack_of(parts["filter"], why_none="none is wanted").block.why_no_flange == "none is wanted"


def test_tuning_screws_in_the_table(parts):
    screws = (
        Screw("=1+1,\n", (10, 0, 10.16), (0, 0, -1), 2.8448, 1.25, 0.635),
        Screw("b", (14, 0, 10.16), (0, 0, -1), 3, 2, 0.35),
    )
    stack = stack_of(replace(parts["filter"], screws=screws), UBR100)
    rows = [row for row in csv.DictReader(io.StringIO(holes_text(stack.holes))) if row["purpose"] == "tuning"]
    assert [[row[key] for key in ("label", "piece", "z", "thread", "depth", "screw_depth")] for row in rows] == [
        ["'=1+1,\n", "lid", "16.16", "4-40", "6", "1.25"],
        ["b", "lid", "16.16", "M3x0.35", "6", "2"],
    ]
    assert [row["fastener"].split(" flat")[0] for row in rows] == ["4-40 x 0.5 in", "M3x0.35 x 12"]
    assert "lock nuts would touch" in stack.notes[-1]


def test_a_tuning_screw_under_other_air_is_refused(parts):
    screw = Screw("cavity 1", (-20, 0, 10.16), (0, 0, -1), 3, 1, 0.5)
    with pytest.raises(InputError, match="'cavity 1' would pass through other air"):
        stack_of(replace(parts["layers"], screws=(screw,)))
