import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf
from cavitas.errors import InputError
from cavitas.network.formats.limits import MAX_MEGABYTES
from cavitas.network.reader import read_network
from cavitas.network.writer import as_network
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skrf.io import Touchstone
from support import DATA

INPUTS = DATA / "inputs"
MEASURED = Path(__file__).parents[3] / "shared" / "measured"

TABLE = np.loadtxt(INPUTS / "clean.s2p")
FREQUENCY = TABLE[:, 0] * 1e6
S = (TABLE[:, 1::2] + 1j * TABLE[:, 2::2]).reshape(-1, 2, 2).transpose(0, 2, 1)


@pytest.mark.parametrize(
    ("name", "points", "note"),
    [
        ("clean.s2p", 61, ""),
        ("indented-options.S2P", 61, ""),
        ("decimal-commas.s2p", 61, ""),
        ("utf-16.s2p", 61, ""),
        ("version-2.ts", 61, ""),
        ("analyser.csv", 61, ""),
        ("port-impedances.s2p", 61, ""),
        ("overlapping-segments.s2p", 61, "repeats 11 of its 61"),
        ("no-option-line.s2p", 61, "inferred MHz and RI"),
        ("cut-short.s2p", 60, "line 62, is incomplete"),
    ],
)
def test_every_form_of_one_filter_reads_alike(name, points, note):
    reading = read_network(INPUTS / name)
    assert_array_equal(reading.frequency, FREQUENCY[:points])
    assert_allclose(reading.s, S[:points], atol=2e-6)
    assert reading.measured.all()
    assert reading.has_phase
    assert len(reading.notes) == bool(note)
    assert note in "".join(reading.notes)


def test_forward_only():
    reading = read_network(INPUTS / "forward-only.s2p")
    assert reading.measured.tolist() == [[True, False], [True, False]]
    assert_allclose(reading.s, S * [1, 0])
    assert reading.notes == ("S12 and S22 were not measured.",)


def test_the_phase_convention_is_left_as_it_is():
    assert_allclose(read_network(INPUTS / "opposite-phase.s2p").s, S.conj())


@pytest.mark.parametrize(
    ("name", "message"),
    [("magnitudes-only.csv", "no phase"), ("time-domain.s2p", "line 1: this is a time trace"), ("no.s2p", "cannot")],
)
def test_refused_files(name, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_network(INPUTS / name)


def test_magnitudes_will_do_where_phase_is_not_needed():
    reading = read_network(INPUTS / "magnitudes-only.csv", need_phase=False)
    assert not reading.has_phase
    assert_allclose(reading.s, np.abs(S) * [1, 0], atol=1e-4)
    assert read_network(INPUTS / "clean.s2p", need_phase=False).has_phase


def test_band_must_be_covered():
    with pytest.raises(InputError, match=r"covers 7\.85-8\.15 GHz, and the spec asks for 9\.95-10\.05 GHz"):
        read_network(INPUTS / "other-band.s2p").require_band(9.95e9, 10.05e9)
    clean = read_network(INPUTS / "clean.s2p")
    clean.require_band(9.85e9 - 1e3, 10.15e9 + 1e3)
    with pytest.raises(InputError, match="covers"):
        clean.require_band(9.85e9, 10.151e9)
    with pytest.raises(InputError, match="no point in"):
        clean.require_band(10.001e9, 10.004e9)


@pytest.mark.parametrize("folder", [DATA / "fullwave", MEASURED], ids=["fullwave", "measured"])
def test_agrees_with_scikit_rf_on_real_files(folder):
    if not folder.is_dir():
        pytest.skip("other people's measurements are not here")
    paths = sorted(folder.rglob("*.s?p"))
    assert paths
    for path in paths:
        frequency, s = Touchstone(str(path)).get_sparameter_arrays()
        reading = read_network(path)
        assert_allclose(reading.frequency, frequency, rtol=1e-12)
        assert_allclose(reading.s, s, atol=1e-12)
        assert reading.notes == ()


def test_a_network_is_copied_and_not_renormalised():
    network = as_network(FREQUENCY, S, "filter")
    network.z0 = 500
    reading = read_network(network)
    assert reading.source == "filter"
    assert_array_equal(reading.s, S)
    assert not np.shares_memory(reading.s, network.s)


@pytest.mark.parametrize("source", [None, S, skrf.Network()], ids=["none", "array", "empty"])
def test_other_objects_are_refused(source):
    with pytest.raises(InputError):
        read_network(source)


def test_a_pickle_is_not_loaded(tmp_path):
    (tmp_path / "saved.s2p").write_bytes(pickle.dumps(as_network(FREQUENCY, S)))
    with pytest.raises(InputError):
        read_network(tmp_path / "saved.s2p")


def test_an_oversize_file_is_refused(tmp_path):
    with (tmp_path / "big.s2p").open("wb") as file:
        file.truncate((MAX_MEGABYTES << 20) + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_network(tmp_path / "big.s2p")


@pytest.mark.parametrize("name", ["clean.s2p", "version-2.ts", "analyser.csv"])
@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(length=st.integers(450, 1200))
def test_a_file_cut_anywhere_gives_only_true_values(read, name, length):
    reading = read(name, (INPUTS / name).read_text()[:length])
    assert_array_equal(reading.frequency, FREQUENCY[: len(reading.s)])
    assert_allclose(reading.s, S[: len(reading.s)], atol=2e-6)


@pytest.mark.parametrize("name", ["clean.s2p", "version-2.ts", "analyser.csv", "no-option-line.s2p"])
@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    start=st.integers(0, 500),
    length=st.integers(0, 120),
    junk=st.lists(st.sampled_from([*' \n\t,;.-"#![]09eS', "nan", "inf", "e999", "e300"]), max_size=4),
)
def test_damage_gives_a_sound_reading_or_one_line(read, name, start, length, junk):
    text = (INPUTS / name).read_text()[:700]
    try:
        reading, message = read(name, text[:start] + "".join(junk) + text[start + length :]), ""
    except InputError as error:
        reading, message = None, str(error)
    assert "\n" not in message
    if reading:
        assert np.isfinite(reading.s).all()
        assert (np.diff(reading.frequency, prepend=0) > 0).all()
