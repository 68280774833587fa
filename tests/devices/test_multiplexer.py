"""Diplexers and multiplexers in metal."""

import json

import cavitas
import numpy as np
import pytest
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.geometry.measure import thinnest_feature
from cavitas.geometry.part_file import read_part, write_part
from cavitas.loop.sizing.first_dimensions import size
from cavitas.solvers.fem.solver import Fem
from cavitas.sparameters import SParameters
from support import FULLWAVE, GEOMETRIES, read_spec


def text(channels, require="isolation = 20", build=""):
    kind = "diplexer" if len(channels) == 2 else "multiplexer"
    tables = "".join(f'[[channel]]\npassband = "{band} GHz"\n{keys}\n' for band, keys in channels)
    return f'kind = "{kind}"\nwaveguide = "WR-75"\n[require]\nreturn_loss = 20\n{require}\n{tables}[build]\n{build}'


@pytest.fixture(scope="module")
def diplexer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diplexer")
    channels = [("11.6-11.8", "order = 2"), ("12.5-12.8", 'require.rejection = [{ at = "13.5 GHz", at_least = 15 }]')]
    (folder / "spec.toml").write_text('power = "100 W"\n' + text(channels))
    return cavitas.design(folder / "spec.toml", folder / "run", solver="fem")


def test_the_layout_can_be_the_reference_diplexer():
    spec = read_spec(GEOMETRIES / "diplexer-ku.toml")
    layout, truth = spec.task().layout, read_part(FULLWAVE / "diplexer.json")
    sizes = np.ptp(truth.boxes, axis=1)
    values = {"septum depth": 9.525 - 4.2822, "arm 1 length": sizes[4, 0], "arm 2 length": sizes[17, 0]}
    values |= {
        one.opening.name: size
        for one, size in zip(layout.apertures, [*sizes[5:16:2, 1], *sizes[18::2, 1]], strict=True)
    }
    values |= {
        one.tuner.name: size for one, size in zip(layout.cavities, [*sizes[6:15:2, 0], *sizes[19:28:2, 0]], strict=True)
    }
    part = layout.build(values)
    assert np.ptp(part.boxes, axis=1).prod(axis=1).sum() == pytest.approx(sizes.prod(axis=1).sum(), rel=1e-6)
    assert np.array([port.center for port in part.ports]) == pytest.approx(
        np.array([port.center for port in truth.ports]), abs=1e-3
    )


def test_a_diplexer_is_met_and_its_matrix_gives_its_response(diplexer):
    assert (diplexer.met, diplexer.choice[:22]) == (True, "a tee (lower channel: ")
    assert cavitas.check(diplexer.lossy, diplexer.folder / "spec.toml").met
    stored = json.loads((diplexer.folder / "extracted.json").read_text())
    assert [block["name"] for block in stored["blocks"]] == ["junction"]
    assert {node.get("group") for node in stored["nodes"]} == {None, "lower channel", "upper channel"}
    page = (diplexer.folder / "report.html").read_text()
    assert ("Upper channel, at port 3" in page, "is left out" in page) == (True, False)


def test_both_carriers_add_up_in_the_common_guide(diplexer):
    """Pozar: V = sqrt(4 Z P b / a) at the crest, for each matched carrier."""
    power = json.loads((diplexer.folder / "workshop.json").read_text())["power"]
    impedances = 376.73 / np.sqrt(1 - (7.8686 / np.array([11.7, 12.65])) ** 2)
    assert power["leads"]["name"] == "port 1"
    assert power["leads"]["peak_volts_in_band"] == pytest.approx(np.sqrt(200 * impedances).sum() * 1.05, rel=0.05)


@pytest.mark.parametrize(
    ("name", "error", "files"),
    [("cavity 1 length", 0.08, 1), ("cavity 4 length", 0.12, 1), ("cavity 3 length", 0.12, 3)],
)
def test_tune_names_the_dimension_that_is_off(diplexer, tmp_path, name, error, files):
    layout = read_spec(diplexer.folder / "spec.toml").task().layout
    write_part(tmp_path / "part.json", layout.build(diplexer.dimensions | {name: diplexer.dimensions[name] + error}))
    read = cavitas.simulate(
        tmp_path / "part.json", (11.3e9, 13.1e9), points=601, solver="fem", medium="air", material="aluminium"
    )
    if files == 1:
        advice = cavitas.tune(read, run=diplexer.folder)
    else:
        pairs = [(1, 2), (1, 3), (2, 3)]
        advice = cavitas.tune(
            [read.subnetwork(np.subtract(pair, 1)) for pair in pairs], run=diplexer.folder, ports=pairs
        )
    assert advice.moves[-1].return_loss > 20
    assert (advice.moves[0].dimension, advice.moves[0].change_mm) == (name, pytest.approx(-error, rel=0.2))


def test_a_manifold_is_met(tmp_path):
    (tmp_path / "spec.toml").write_text(text([(band, "order = 2") for band in ("11-11.1", "11.6-11.7", "12.2-12.3")]))
    result = cavitas.design(tmp_path / "spec.toml", tmp_path / "run", solver="fem")
    assert (result.met, result.lossy.nports) == (True, 4)
    passed = abs(result.lossy.s[np.searchsorted(result.lossy.f, [11.05e9, 11.65e9, 12.25e9]), 1:, 0])
    assert (passed > 0.95).tolist() == np.eye(3, dtype=bool).tolist()


def test_synth_check_and_tune_take_a_multiplexer(tmp_path):
    spec = GEOMETRIES / "triplexer-ku.toml"
    result = cavitas.synth(spec)
    assert (result.met, cavitas.check(result.network, spec).met) == (True, True)
    matrix, node = result.matrix, result.matrix.index("6")
    network = result.network
    network.s = matrix.moved([(node, node)], [-2 * 20e6 / matrix.bandwidth_hz]).response(network.f)
    worst = max(cavitas.tune(network, spec=spec).resonators, key=lambda one: abs(one.offset_hz))
    assert (worst.name, worst.group, worst.offset_hz) == ("6", "channel 2", pytest.approx(20e6, rel=0.05))


@pytest.mark.parametrize("count", [3, 8])
def test_channels_on_one_side_clear_each_other(count):
    zeros = 'order = 3\nzeros = ["{:.2f} GHz"]'
    channels = [(f"{11 + 0.3 * k:.1f}-{11.1 + 0.3 * k:.1f}", zeros.format(10.85 + 0.3 * k)) for k in range(count)]
    layout = parse_spec(text(channels, "isolation = 15")).task().layout
    part = layout.build(layout.starts)
    assert (len(part.pieces()), len(part.ports), thinnest_feature(part) > 0.5) == (1, count + 1, True)


def test_a_second_passband_is_moved_by_broader_cavities():
    choice = next(parse_spec(text([("10-10.3", ""), ("14-14.5", "")], "isolation = 40")).tasks())[0]
    assert "broader than the guide" in choice.words
    assert choice.layout.fixed["cavity 1 width"] > 20


@pytest.mark.parametrize(
    ("channels", "require", "message"),
    [
        ([("12.5-12.75", ""), ("12.7-13", "")], "", r"channel\[2\].passband: .* overlaps"),
        ([("12.5-12.75", ""), ("11-11.5", "")], "", r"channel\[2\].passband: .* lies below .* rising"),
        ([("12.5-12.75", ""), ("17-18", "")], "", r"channel\[2\].passband: .*second mode .* WR-62 covers"),
        ([("12.5-12.75", ""), ("12.752-13", "")], "isolation = 90", "require.isolation: 90 dB .* any order .* 2 MHz"),
        ([("12.5-12.75", "order = 3"), ("13-13.25", "")], "isolation = 70", "require.isolation: .* at order 3"),
        (
            [("12.5-12.75", ""), ("13-13.25", "")],
            "isolation = 40\ninsertion_loss = 0.05",
            "insertion_loss: .* out of reach",
        ),
        ([("10-10.2", 'zeros = ["10.4 GHz"]'), ("14.5-15", "")], "isolation = 30", "TE102 mode, within 14.5-15 GHz"),
        ([("12.5-12.75", ""), ("13-13.25", "")], "", r"channel\[1\].order: missing"),
        ([(f"{10 + k / 2}-{10.1 + k / 2}", "") for k in range(9)], "", "three to eight"),
    ],
)
def test_refusals_name_the_cause(channels, require, message):
    with pytest.raises(InputError, match=message):
        parse_spec(text(channels, require)).task()


def test_far_channels_start_within_their_length_and_as_their_matrix_says():
    spec = parse_spec(text([("10.6-10.8", "order = 2"), ("13.6-13.9", "order = 2")], build='max_length = "125 mm"'))
    task, sizing = spec.joined(spec.task(), {}, lambda channel: size(channel, Fem()))
    part, frequency = task.layout.build(sizing.dimensions), task.frequency[::2]
    response = Fem().scattering(part, frequency * 1.00032, Fem().resolution_for(part))
    assert np.ptp(part.bounds[:, 0]) < 125.1
    assert task.extracted(SParameters(frequency, response.s), task.expected_at(sizing.dimensions)).rms < 0.03


def test_a_mask_may_lie_between_the_channels():
    mask = 'isolation = 20\nrejection = [{{ at = "{} GHz", at_least = 20 }}]'
    channels = [("11-11.2", ""), ("12-12.2", "")]
    assert parse_spec(text(channels, mask.format(11.6))).requirements()[0].name == "rejection"
    with pytest.raises(InputError, match=r"meets the passband, 12-12\.2 GHz"):
        parse_spec(text(channels, mask.format(12.1)))
