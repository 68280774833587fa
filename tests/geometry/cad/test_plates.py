from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from cavitas.geometry.cad.block import block_round
from cavitas.geometry.cad.layers import area
from cavitas.geometry.cad.notes import UNEQUAL, workshop_notes
from cavitas.geometry.cad.plates import split
from cavitas.geometry.cad.setups import setups_of
from cavitas.geometry.part import Part, Port
from scipy import ndimage
from support import GEOMETRIES, read_spec


def joints(part):
    stack = split(block_round(part))
    return [stack.layers.levels[plate.first] for plate in stack.plates[1:]]


def notes(part):
    stack = split(block_round(part))
    return " ".join(workshop_notes(stack, setups_of(stack)))


def random_part(seed):
    random = np.random.default_rng(seed)
    low = random.integers(0, 5, (5, 3))
    boxes = np.hstack([low, low + random.integers(1, 5, (5, 3))])
    return Part(tuple(map(tuple, boxes.tolist())), cutter_axis=seed % 3)


def test_where_the_block_is_split(parts):
    assert {name: joints(part) for name, part in parts.items()} == {
        "filter": [10.16],
        "hybrid": [10.16],
        "layers": [10.16, 22.32],
        "layers on edge": [0],
        "branch guide": [0],
        "ports in the lid": [8],
    }


@pytest.mark.parametrize("seed", range(15))
def test_no_split_has_fewer_plates(seed):
    stack = split(block_round(random_part(seed)))
    air, count = stack.layers.air, stack.layers.air.shape[2]

    def can_be_milled(first, stop):
        plate = air[..., first:stop]
        in_sight = np.cumprod(plate, axis=2) | np.cumprod(plate[..., ::-1], axis=2)[..., ::-1]
        return (in_sight == plate).all() and ndimage.label(~plate)[1] == 1

    assert all(can_be_milled(plate.first, plate.stop) for plate in stack.plates)
    for fewer in combinations(range(1, count), len(stack.plates) - 2):
        assert not all(can_be_milled(*span) for span in pairwise([0, *fewer, count]))


@pytest.mark.parametrize("seed", range(15))
def test_cutting_the_outlines_leaves_just_the_air(seed):
    stack = split(block_round(random_part(seed)))
    layers = stack.layers
    u, v, w = ((faces[1:] + faces[:-1]) / 2 for faces in (layers.us, layers.vs, layers.levels))
    removed = np.zeros_like(layers.air)
    for setup in setups_of(stack):
        x, y = np.meshgrid(u - layers.us[0], (v - layers.vs[0]) * (-1 if setup.turned else 1), indexing="ij")
        below = setup.side * (layers.levels[setup.plate.stop if setup.side > 0 else setup.plate.first] - w)
        for cut in setup.cuts:
            assert area(cut.region[0]) > 0
            walls = [(p, q) for loop in cut.region for p, q in pairwise([*loop, loop[0]])]
            crossings = sum((p.u > x) & ((p.v > y) != (q.v > y)) for p, q in walls)
            removed |= (crossings % 2 == 1)[..., None] & (below > 0) & (below < cut.depth)
    assert (removed == layers.air).all()


def test_a_post_is_kept_on_a_plate_that_holds_it():
    """A bar crosses the guide at half height, so there is air above and below it."""
    air = ((0, 0, 0, 40, 20, 4), (0, 0, 6, 40, 20, 10), (0, 0, 4, 18, 20, 6), (22, 0, 4, 40, 20, 6))
    ports = tuple(Port((x, 10, 5), (way, 0, 0), (0, 0, 1), 20, 10) for x, way in ((0, -1), (40, 1)))
    assert [plate.pieces for plate in split(block_round(Part(air, ports))).plates] == [1, 1, 1]
    assert joints(Part(air, ports, cutter_axis=1)) == [10]


def test_metal_that_floats_is_reported():
    shell = [(0, 0, z, 9, 9, z + 3) for z in (0, 6)] + [(x, 0, 0, x + 3, 9, 9) for x in (0, 6)]
    assert "falls into 2 pieces" in notes(Part((*shell, *((0, y, 0, 9, y + 3, 9) for y in (0, 6)))))


def test_outputs_whose_phases_are_compared_run_on_equally_far(parts):
    compared = read_spec(GEOMETRIES / "hybrid-180.toml").ports.compared
    assert compared == {2, 3}
    block = block_round(parts["hybrid"], compared)
    assert block.run_on[2] == block.run_on[3]
    block = block_round(parts["hybrid"], {0, 1})
    assert (block.run_on[:2], block.unequal) == ((1.8557, 1.8557), False)


def test_ports_on_one_face_cannot_be_evened_and_the_notes_say_so(parts):
    part = parts["hybrid"]
    pair = [n for n, port in enumerate(part.ports) if port.outward == part.ports[1].outward]
    block = block_round(part, pair)
    stack = split(block)
    assert UNEQUAL in " ".join(workshop_notes(stack, setups_of(stack)))


def test_guides_run_on_to_the_block_and_say_so(parts):
    assert block_round(parts["hybrid"]).run_on == (0, 1.8557, 0, 0)
    assert "port 2 by 1.8557 mm to -x" in notes(parts["hybrid"])
    assert "port 1 by 6 mm to +z" in notes(parts["ports in the lid"])
    assert "runs on" not in notes(parts["filter"])


@pytest.mark.parametrize(("reach", "face"), [(5, 0), (0, -7), (-8, -15)])
def test_a_port_s_face_of_the_block_opens_no_other_air(reach, face):
    air = ((0, 0, 0, 40, 20, 8), (30, 20, 0, 40, 25, 8), (reach, 25, 0, 40, 45, 8))
    block = block_round(Part(air, (Port((0, 10, 4), (-1, 0, 0), (0, 0, 1), 20, 8),)))
    assert (block.bounds[0, 0], block.run_on) == (face, (-face,))


def test_a_port_that_faces_other_air_is_not_cut_through_it():
    air = ((0, 0, 0, 40, 20, 8), (30, 20, 0, 40, 25, 8), (-20, 25, 0, 40, 45, 8), (-20, 0, 0, -5, 25, 8))
    part = Part(air, (Port((0, 10, 4), (-1, 0, 0), (0, 0, 1), 20, 8),))
    assert block_round(part).part.air == air
    assert "Port 1 cannot be reached" in notes(part)


def test_a_port_rounded_off_its_face_is_still_open(parts):
    first, second = parts["filter"].ports
    block = block_round(replace(parts["filter"], ports=(replace(first, center=first.ahead(1e-6)), second)))
    assert block.bounds[0, 0] == -25


def test_what_a_cutter_cannot_make_is_said(parts):
    assert "corners are sharp" in notes(parts["hybrid"])
    assert "corners are sharp" not in notes(parts["filter"])
    assert "10.2 times the cutter's diameter" in notes(replace(parts["filter"], corner_radius=0.5))
    assert "no thickness" in notes(Part(((0, 0, 0, 5, 5, 5), (5, 5, 0, 9, 9, 5))))
