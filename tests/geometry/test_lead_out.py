"""Ports brought out to their flanges."""

from dataclasses import replace
from itertools import combinations

import cavitas
import numpy as np
import pytest
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.geometry.bends import bend_alone
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.lead_out import lead_out_of
from cavitas.geometry.leads import guide_port
from cavitas.geometry.measure import why_not_flat
from cavitas.geometry.part_file import read_part, write_part
from cavitas.solvers.fem.solver import Fem
from cavitas.spec.flange_key import flange_of
from cavitas.spec.waveguide import standard_waveguide
from support import GEOMETRIES

KINDS = {
    "hybrid-90": 'kind = "hybrid-90"\nresonators = 6',
    "hybrid-180": 'kind = "hybrid-180"\norder = 2',
    "branch-guide": 'kind = "branch-guide"\nbranches = 3',
}


def text(kind, guide="WR-90", centre=10.0, build=""):
    keys = f'{KINDS[kind]}\nwaveguide = "{guide}"\ncentre = "{centre} GHz"\nbandwidth = "1.5 %"\n'
    return keys + f'[require]\nreturn_loss = 20\n[build]\nflange = "standard"\n{build}'


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("guide", "centre"), [("WR-112", 8.4), ("WR-42", 22), ("WR-10", 92)])
def test_crowded_ports_are_parted_and_compared_ones_grow_alike(tmp_path, kind, guide, centre):
    spec = parse_spec(text(kind, guide, centre, f'corner_radius = "{8 / centre:.2f} mm"'))
    inner, flange = spec.task().layout.expected_part, flange_of(spec)
    whole = lead_out_of(spec, inner).applied(inner)
    assert (why_not_flat(whole), radius_fault(whole), len(whole.pieces())) == (None, None, 1)
    for one, other in combinations(whole.ports, 2):
        apart = abs(np.subtract(one.center, other.center))
        beside = apart[one.broad_axis] >= flange.width or apart[one.e_axis] >= flange.height
        assert one.outward != other.outward or beside
    # Every face lies on the outside, and the file's own checks find each port at the end of plain guide.
    assert all(np.dot(p.center, p.outward) == pytest.approx((whole.bounds @ p.outward).max()) for p in whole.ports)
    write_part(tmp_path / "part.json", whole)
    assert len(read_part(tmp_path / "part.json").ports) == 4
    ways = [abs(np.subtract(whole.ports[k].center, inner.ports[k].center)).sum() for k in spec.ports.compared]
    assert np.ptp(ways) < 1e-5


@pytest.mark.parametrize("turn", [(0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])
def test_a_bend_delays_as_its_length_does_and_keeps_the_sign(turn):
    guide = standard_waveguide("WR-90")
    width = guide.b if turn[2] else guide.a
    bend = bend_alone(guide_port(guide, 0, 0, 1), turn, (0.7 if turn[2] else 0.55) * width, 4)
    bend = replace(bend, corner_radius=0.5, cutter_axis=1 if turn[2] else 2)
    s = Fem().scattering(bend, np.array([9.9e9, 10e9]), Fem().resolution_for(bend)).s[1]
    middle_line = 2 * guide.a + np.pi / 4 * width
    assert abs(s[0, 0]) < 0.12
    assert abs(np.angle(s[1, 0] * np.exp(1j * guide.beta(10e9) * middle_line))) < 0.4


def test_a_flanged_coupler_is_judged_to_its_flanges(tmp_path):
    result = cavitas.design(GEOMETRIES / "branch-guide-flanged.toml", tmp_path, solver="fem")
    assert (cavitas.status(tmp_path)["state"], cavitas.status(tmp_path)["message"]) == ("met", "")
    assert (result.met, result.flange) == (True, "UBR100")
    part = read_part(tmp_path / "part.json")
    assert [port.outward for port in part.ports] == [(0, 0, 1), (0, 0, 1), (0, 0, -1), (0, 0, -1)]
    assert result.size_mm[2] == pytest.approx(np.ptp(part.bounds[:, 2]))
    again = cavitas.simulate(tmp_path / "part.json", (9.5e9, 10.5e9), solver="fem", medium="air", material="aluminium")
    assert cavitas.check(again, tmp_path / "spec.toml").met


def test_the_length_counts_the_way_to_the_flanges():
    with pytest.raises(InputError, match="max_length: 110 mm is out of reach"):
        parse_spec(text("hybrid-90", build='max_length = "110 mm"')).task()
    parse_spec(text("hybrid-90", build='max_length = "110 mm"').replace('"standard"', '"none"')).task()


def test_channels_on_one_side_leave_room_for_their_flanges():
    bands = "".join(f'[[channel]]\npassband = "{low}-{low + 0.5} GHz"\norder = 2\n' for low in (30, 32, 34, 36))
    keys = f'kind = "multiplexer"\nwaveguide = "WR-28"\n[require]\nreturn_loss = 20\n{bands}'
    spec = parse_spec(keys + '[build]\nflange = "UBR320"')
    layout = spec.task().layout
    assert lead_out_of(spec, layout.build(layout.starts)).turns == (None,) * 5
