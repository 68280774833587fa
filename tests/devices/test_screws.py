"""Tuning screws: in the part file, in openEMS, in a design, and in the advice."""

import json
import shutil
from dataclasses import replace

import cavitas
import numpy as np
import pytest
import skrf
from cavitas.analysis.tips import post_field
from cavitas.devices.filter.inline import inline_part
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.geometry.part import Screw
from cavitas.geometry.part_file import read_part, write_part
from cavitas.geometry.screwed import flush_screws, thread_for
from cavitas.network.matrix_file import read_matrix
from cavitas.network.trimmers import SETTING, Trimmer, trimmed
from cavitas.spec.threads import THREADS, parse_thread
from cavitas.spec.waveguide import standard_waveguide
from support import DATA, GEOMETRIES, run_cavitas

WR90 = standard_waveguide("WR-90")
SCREW = Screw("cavity 1", (1, 0, 10.16), (0, 0, -1), 3, 1.5, 0.5)
FOUR_POLE = (GEOMETRIES / "iris-4pole-screws.toml").read_text()


def screwed_guide(folder, *screws):
    write_part(folder / "part.json", replace(inline_part(WR90, 2, [WR90.a], []), screws=screws))
    return folder / "part.json"


@pytest.mark.parametrize(
    ("typed", "name"),
    [("m3", "M3"), ("M3 x 0.5", "M3"), ("M3 fine", "M3x0.35"), ("M2,5", "M2.5"), ("#4-40 UNC", "4-40")],
)
def test_threads_are_read_as_they_are_typed(typed, name):
    assert parse_thread(typed) is THREADS[name]


def test_any_text_is_a_thread_or_is_refused():
    random, letters = np.random.default_rng(0), list("Mx-.,/ #0123456789une")
    for text in ("".join(random.choice(letters, random.integers(7))) for _ in range(3000)):
        try:
            found = parse_thread(text)
        except ValueError as error:
            found = str(error)
        assert found in THREADS.values() or "is no stock thread" in found


def test_a_part_file_keeps_its_screws(tmp_path):
    assert read_part(screwed_guide(tmp_path, SCREW)).screws == (SCREW,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base": (1, 0, 9)}, "its base is not on a wall"),
        ({"base": (1, 0, 11)}, "touches a wall"),
        ({"axis": (0, 0, 1)}, "its base is not on a wall"),
        ({"base": (1, 10.5, 10.16)}, "touches a wall"),
        ({"depth": 10.16}, "touches a wall"),
        ({"base": (-15, 0, 10.16)}, "half a broad wall of port 1"),
        ({"base": (3, 0, 10.16)}, "touches the screw 'cavity 1'"),
    ],
)
def test_a_screw_without_room_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"screws\[2\]: .*{message}"):
        read_part(screwed_guide(tmp_path, SCREW, replace(SCREW, **changes)))


def test_the_finite_elements_do_not_stand_in(tmp_path):
    with pytest.raises(InputError, match="it has tuning screws"):
        cavitas.simulate(screwed_guide(tmp_path, SCREW), (9e9, 11e9), solver="fem")
    with pytest.raises(InputError, match="it has tuning screws"):
        cavitas.design(GEOMETRIES / "iris-4pole-screws.toml", solver="fem", dry_run=True)


@pytest.mark.solver
def test_openems_gives_a_round_screw_its_susceptance(tmp_path):
    """The even and odd reflections' phases are NGSolve's, for the true cylinder."""
    s = cavitas.simulate(screwed_guide(tmp_path, SCREW), (9.9e9, 10.1e9), points=3).s[1]
    s = s * np.exp(2j * WR90.beta(10e9) * (WR90.a + 1))
    assert np.angle([s[1, 0] + s[0, 0], s[1, 0] - s[0, 0]]) == pytest.approx([-0.1005, 0.0209], rel=0.03)


@pytest.mark.parametrize(("height", "field"), [(1, 3), (4, 6.15), (10, 11.4)])
def test_the_field_on_a_round_ended_post(height, field):
    """A hemisphere's is exact. The others are 1.2 (2.15 + h/r)^0.9, which Edgcombe and Valdre give to 4 %."""
    assert post_field(height, 1) == pytest.approx(field, rel=0.002 if height == 1 else 0.045)


def test_screws_make_any_change_within_their_travel():
    random, depths = np.random.default_rng(1), np.linspace(0, 3, 61)
    entries = [(2, 2), (2, 3), (3, 3)]
    trimmers = [Trimmer(str(e), 1, 0.5, (e,), depths, depths[:, None] ** 1.7) for e in entries[::2]]
    trimmers += [Trimmer("iris", 1, 0.5, ((2, 3), (2, 2), (3, 3)), depths, np.outer(depths**2, [-0.3, 0.1, 0.1]))]
    wanted = random.uniform(-0.25, 0.25, (200, 3))
    turns, made = trimmed(trimmers, entries, wanted)
    at = 1 + 0.5 * turns
    exact = np.c_[at[:, 0] ** 1.7 - 1, -0.3 * (at[:, 2] ** 2 - 1), at[:, 1] ** 1.7 - 1]
    assert made == pytest.approx(exact + 0.1 * np.outer(at[:, 2] ** 2 - 1, [1, 0, 1]), abs=1e-3)
    assert abs(made - wanted).max() < SETTING * 0.6
    assert trimmed(trimmers, entries, np.array([-5.0, 0, 50]))[0] == pytest.approx([-2, 4, 0], abs=1.01 * SETTING)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"M3"', '"M8"', r"M8 is too large: .* These fit: M1, .*M3"),
        ('"M3"', '"M3.3"', "is no stock thread"),
        ('"11.5 GHz"', '"14 GHz"', "past the second mode .* it has tuning screws"),
    ],
)
def test_refusals_come_before_any_simulation(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_spec(FOUR_POLE.replace(old, new)).task()


@pytest.mark.parametrize(("name", "message"), [("branch-guide-flanged", "no cavities"), ("butler-4x4", "under one")])
def test_only_cavities_under_a_lid_take_screws(name, message):
    with pytest.raises(InputError, match=f"build.tuning_screws: .*{message}"):
        parse_spec((GEOMETRIES / f"{name}.toml").read_text() + "tuning_screws = true").task()


def test_a_screw_stands_at_a_crest_of_a_te102_cavity():
    spec = parse_spec((GEOMETRIES / "te102-quadruplet.toml").read_text() + "tuning_screws = true")
    layout = spec.task().layout
    thread = thread_for(spec, layout, layout.starts)
    screws = {one.name: one for one in flush_screws(layout, layout.starts, thread).build(layout.starts).screws}
    assert (len(screws), 1.2 * thread.diameter < layout.starts["iris 1-4 width"]) == (4 + 6, True)
    for cavity in layout.cavities:
        low, high = np.reshape(layout.volumes(layout.starts)[cavity.tuner.entry[0]], (2, 3))
        shares = sorted(((screws[cavity.name].base - low) / (high - low))[:2])
        assert shares == pytest.approx([0.5 / cavity.half_waves, 0.5])


@pytest.mark.solver
def test_a_design_with_screws(tmp_path):
    keys = 'kind = "filter"\nwaveguide = "WR-90"\npassband = "9.9-10.1 GHz"\norder = 2\n[require]\nreturn_loss = 18\n'
    (tmp_path / "spec.toml").write_text(keys + '[build]\ntolerance = "0.15 mm"\ntuning_screws = true')
    result = cavitas.design(tmp_path / "spec.toml", tmp_path / "run")
    assert (result.met, result.solvers, [one["thread"] for one in result.screws]) == (True, ("openems",), ["M3"] * 5)
    assert [one.depth for one in read_part(result.folder / "part.json").screws] == [
        one["depth_mm"] for one in result.screws
    ]
    workshop = json.loads((result.folder / "workshop.json").read_text())
    assert workshop["yield"]["passed_untrimmed"] < 0.9 < result.yield_after_trimming
    assert workshop["power"]["limits"][0]["where"].startswith("the tip of the screw")
    # NGSolve: 1 mm of M3 lowers such a cavity by 88 MHz, and 1.2 mm by 121.
    curve = next(
        one for one in json.loads((result.folder / "screws.json").read_text())["screws"] if "cav" in one["name"]
    )
    hertz = (
        np.interp([1, 1.2], curve["depths"], curve["changes"][0])
        * read_matrix(result.folder / "matrix.json").bandwidth_hz
    )
    assert hertz / 2 == pytest.approx([88e6, 121e6], rel=0.08)


def test_tune_gives_the_turns_that_trimmed_a_part():
    """The walls were moved by up to 0.025 mm and solved with NGSolve, by which these turns then met the spec."""
    folder = DATA / "screws"
    advice = cavitas.tune(folder / "as-cut.s2p", run=folder / "run")
    assert (advice.trusted, advice.met, advice.after_screws) == (True, False, "the spec is met")
    worked = json.loads((folder / "turns.json").read_text())
    assert dict.fromkeys(worked, 0) | {one.name: one.turns for one in advice.screws} == pytest.approx(worked, abs=0.05)
    assert cavitas.tune(folder / "trimmed.s2p", run=folder / "run").screws == ()


def test_the_terminal_and_the_page_speak_in_turns(tmp_path):
    shown = run_cavitas("tune", DATA / "screws/as-cut.s2p", "--run", DATA / "screws/run", "--out", tmp_path).stdout
    first = json.loads((tmp_path / "tuning.json").read_text())["screws"][0]
    words = f"{first['name']}: {'in' if first['turns'] > 0 else 'out'} by {abs(first['turns']):g} turn"
    assert (words in shown, words in (tmp_path / "report.html").read_text(), " mm" in shown) == (True, True, False)


def test_damaged_curves_are_named(tmp_path):
    run = shutil.copytree(DATA / "screws/run", tmp_path / "run")
    stored = json.loads((run / "screws.json").read_text())
    stored["screws"][1]["depths"].pop()
    (run / "screws.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"screws.json: screws\[2\]: is damaged"):
        cavitas.tune(DATA / "screws/as-cut.s2p", run=run)


def test_a_screw_that_is_sent_far_in_is_said_to_be_steeper():
    network = skrf.Network(DATA / "screws/trimmed.s2p")
    network.frequency = skrf.Frequency.from_f(network.f * 1.012, unit="Hz")
    advice = cavitas.tune(network, run=DATA / "screws/run")
    assert all(one.turns > 1 for one in advice.screws if "cavity" in one.name)
    assert sum("Divide its later turns" in note for note in advice.notes) >= 4
