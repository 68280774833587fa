from dataclasses import replace

import pytest
from cavitas.geometry.cad.metal import stack_of
from cavitas.geometry.flange_room import flange_fault, free_lead, least_pitch
from cavitas.geometry.part import Part, Port, Screw
from cavitas.geometry.part_file import read_part
from cavitas.spec.flange import flange_named
from support import FULLWAVE

A, B = 22.86, 10.16
UBR100 = flange_named("UBR100")


def guides(*places, start=0, length=100):
    """Straight guides along x, centred on each (y, z). Only the first starts at `start`."""
    air, ports = [], []
    for x, (y, z) in zip((start, 0), places, strict=False):
        air.append((x, y - A / 2, z - B / 2, length, y + A / 2, z + B / 2))
        ports += [Port((end, y, z), (way, 0, 0), (0, 0, 1), A, B) for end, way in ((x, -1), (length, 1))]
    return Part(tuple(air), tuple(ports))


def with_air(part, *box):
    return replace(part, air=(*part.air, box))


def test_stored_parts():
    faults = {name: flange_fault(read_part(FULLWAVE / f"{name}.json"), UBR100) for name in ("iris-4pole", "hybrid-90")}
    assert faults == {
        "iris-4pole": None,
        "hybrid-90": "ports 1 and 4 are 24.9 mm apart, and two UBR100 flanges need 42.4 mm",
    }


@pytest.mark.parametrize("broad", [True, False])
def test_the_least_pitch_is_just_enough(broad):
    oblong = replace(UBR100, width=50)
    pitch = least_pitch(oblong, broad)
    assert pitch == (51 if broad else 42.4)
    for apart, fits in ((pitch, True), (pitch - 0.01, False)):
        assert (flange_fault(guides((0, 0), (apart * broad, apart * (not broad))), oblong) is None) == fits


def test_a_recessed_port_needs_room_for_the_cutter_beside_its_neighbour():
    assert "the flange of port 3" in flange_fault(guides((0, 0), (42.4, 0), start=30), UBR100)
    assert flange_fault(guides((0, 0), (45, 0), start=30), UBR100) is None


def test_air_in_front_of_a_port_or_behind_its_holes():
    guide = guides((0, 0))
    assert "in front of port 1, and would meet other air" in flange_fault(
        with_air(guide, -60, 25, 0, -50, 40, 5), UBR100
    )
    assert flange_fault(with_air(guide, -60, 35, 0, -50, 40, 5), UBR100) is None
    assert "holes of a UBR100 flange on port 1" in flange_fault(with_air(guide, 8, -15, 0, 30, 15, 15), UBR100)
    assert flange_fault(with_air(guide, 10, -15, 0, 30, 15, 15), UBR100) is None


def test_a_part_too_short_for_two_flanges():
    assert "holes would meet" in flange_fault(guides((0, 0), length=15), UBR100)


def test_a_flange_leaves_a_tuning_screw_free():
    for x, fits in ((11, False), (13, True)):
        screwed = replace(guides((0, 0)), screws=(Screw("iris", (x, 0, B / 2), (0, 0, -1), 3, 1, 0.5),))
        assert (flange_fault(screwed, UBR100) is None) == fits


def test_a_free_lead_lets_the_bolts_through_even_before_a_large_cavity():
    for lead, blind in ((free_lead(UBR100), False), (12, True)):
        part = with_air(guides((0, 0)), lead, -30, -30, 50, 30, 30)
        assert [mount.blind for mount in stack_of(part, UBR100).block.outside.mounts] == [blind, False]


@pytest.mark.parametrize("cutter_axis", [1, 2])
def test_flanges_at_the_least_pitch_have_room_for_their_nuts(cutter_axis):
    second = (0, 42.4) if cutter_axis == 1 else (42.4, 0)
    stack = stack_of(replace(guides((0, 0), second), cutter_axis=cutter_axis), UBR100)
    assert [mount.blind for mount in stack.block.outside.mounts] == [False] * 4
