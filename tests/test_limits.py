"""Files that are too deep, too large or damaged are refused in one line, before they cost time or memory."""

import json
import subprocess
import sys
import tomllib
from functools import reduce

import cavitas
import fuzzing
import pytest
import tomlkit
from cavitas import InputError
from cavitas.commands.batches.vary import combinations
from cavitas.commands.folders.own_spec import editable
from cavitas.devices.table import parse_spec
from cavitas.files import read_json
from cavitas.nesting import DEEPEST, JSON, TOML
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, TWO_POLE

DEEP = "nested deeper than the limit of 20 levels"
OPTIONS = "# Hz S RI R 50\n"


def test_no_damaged_file_crashes_a_reader_or_passes_the_caps():
    done = subprocess.run([sys.executable, ROOT / "tests" / "fuzzing.py", "80"], capture_output=True, text=True)
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0)


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("a" + ".a" * 45_000 + " = 1", f"line 1: {DEEP}"),
        ("# it's\n[a" + " . 'a'" * 9_000 + "]", f"line 2: {DEEP}"),
        ("\u201c#\u201d" + ".a" * 45_000 + " = 1", f"line 1: {DEEP}"),
        ('a = """\n""""\nb = ' + "[" * 9_000, f"line 3: {DEEP}"),
        ("a = " + "{b.c.d = " * 9, DEEP),
        ("[[a]]\n" * 9_000, "more than the limit of 5,000 items"),
        (f"order = {'9' * 5_000}", "longer than the limit of 1,000 characters"),
        ("#\n" * 60_000, "longer than the limit of 100,000 characters"),
    ],
    ids=range(8),
)
def test_no_parser_sees_toml_past_a_limit(text, refusal, tmp_path, monkeypatch):
    def loads(seen, parse=tomllib.loads):
        assert len(seen) < 20 or seen.startswith("\u201c")  # a sweep's value, or no TOML from its first letter
        return parse(seen)

    monkeypatch.setattr(tomllib, "loads", loads)
    monkeypatch.setattr(tomlkit, "parse", pytest.fail)
    with pytest.raises(InputError, match=f"^mine.toml: .*{refusal}"):
        parse_spec(text, "mine.toml")
    with pytest.raises(ValueError, match=refusal):
        editable(text)
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=refusal):
        cavitas.batch(tmp_path / "mine.toml", tmp_path / "out", vary=["order=3,4"], dry_run=True)


@pytest.mark.parametrize(
    "sweep",
    [["a" + ".a" * 9_000 + "=1"], ["a={b" + ".b" * 9_000 + "=1}"], {"a": reduce(lambda a, _: [a], range(2_000), 1)}],
    ids=["key", "value", "list"],
)
def test_a_sweep_has_the_same_limit(sweep):
    with pytest.raises(InputError, match=f"^--vary.*{DEEP}"):
        combinations(sweep)


@settings(max_examples=40)
@given(st.text("[]{}.,#'\"\\\n a", max_size=60), st.integers(DEEPEST - 2, DEEPEST + 2), st.booleans())
def test_only_true_nesting_counts(words, depth, multiline):
    nested = reduce(lambda inner, _: [words, inner], range(depth), words)
    assert bool(JSON.fault(json.dumps(nested))) == (depth > DEEPEST)
    string = tomlkit.string(words, multiline=multiline).as_string()
    text = f"# {words!r}\n{json.dumps(words)} = {f'[{string}, ' * depth}{']' * depth}"
    assert tomllib.loads(text)
    assert bool(TOML.fault(text)) == (depth > DEEPEST)


@pytest.mark.parametrize(
    ("value", "refusal"),
    [
        ('{"a": ' * 900 + "1" + "}" * 900, DEEP),
        (f'"{"a" * 200_000}"', "limit of 100,000 characters"),
        (json.dumps(dict.fromkeys(range(21_000))), "limit of 20,000 keys"),
        (" " * (17 << 20), "limit of 16 MB"),
    ],
    ids=range(4),
)
def test_json_past_a_limit_is_refused(value, refusal, tmp_path):
    (tmp_path / "a.json").write_text(f'{{"format": 1, "a": {value}}}')
    with pytest.raises(InputError, match=rf"a\.json: .*{refusal}"):
        read_json(tmp_path / "a.json")


def changed(content, key, **changes):
    return json.dumps(content | {key: [content[key][0] | changes, *content[key][1:]]})


MATRIX = read_json(fuzzing.MATRIX)
SLOPES = {"format": 1, "entries": [["1", "1"]], "dimensions": ["a", "a"], "per_mm": [[1, 2]]}
REFUSED = [
    (fuzzing.spec, "toml", f"```toml{TWO_POLE}```", "Remove that line"),
    (fuzzing.part, "json", f"// mine\n{json.dumps(fuzzing.PART)}", "takes no comments"),
    (fuzzing.spec, "toml", f"unloaded_q = {10**400}{TWO_POLE}", "unloaded_q: expected"),
    (fuzzing.spec, "toml", f'power = "1{" " * 990}x1"{TWO_POLE}', "power: "),
    (fuzzing.part, "json", changed(fuzzing.PART, "screws", diameter=-3), "diameter: should be greater"),
    (fuzzing.part, "json", changed(fuzzing.PART, "ports", b=0), "b: should be greater"),
    (fuzzing.part, "json", json.dumps(fuzzing.PART | {"air": fuzzing.PART["air"] * 5001}), "at most 10000"),
    (fuzzing.matrix, "json", changed(MATRIX, "nodes", name="\ud800"), "valid text"),
    (fuzzing.matrix, "json", json.dumps(MATRIX | {"bandwidth_hz": 1e-320}), "Check its exponent"),
    (fuzzing.screws, "json", changed(fuzzing.CURVES, "screws", changes=[[0, 2, 1], [0, 0, 0]]), "is damaged"),
    (fuzzing.screws, "json", changed(fuzzing.CURVES, "screws", depth=500), "is damaged"),
    (fuzzing.screws, "json", json.dumps({"format": 1, "screws": fuzzing.CURVES["screws"] * 2}), "is damaged"),
    (fuzzing.sensitivities, "json", json.dumps(SLOPES), "listed twice"),
    (fuzzing.sweep, "s2p", OPTIONS + "10 " * 700_000, "line 2: longer than the limit"),
    (fuzzing.sweep, "s2p", "# Hz S RI R" + " 5" * 100_000, "too many words"),
    (fuzzing.sweep, "s2p", "[End]\n" * 21_000, "limit of 20,000 option lines"),
    (fuzzing.sweep, "csv", ("x" * 500_000 + "\n") * 5 + "Freq,S11(dB)\n1,-2\n", "nor a table"),
]


@pytest.mark.parametrize(("reader", "suffix", "text", "refusal"), REFUSED, ids=[one[-1] for one in REFUSED])
def test_what_would_crash_stall_or_mislead_is_refused(reader, suffix, text, refusal, tmp_path):
    (path := tmp_path / f"file.{suffix}").write_text(text)
    with pytest.raises(InputError, match=refusal):
        reader(path)
