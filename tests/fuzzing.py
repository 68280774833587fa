"""Feeds each reader with damaged files, under a cap on memory and on the processor time of each file.

    python tests/fuzzing.py FILES_FOR_EACH_READER [SEED [READER...]]

A reader must give finite values or one short line of refusal. Anything else is printed, and the exit code is 1.
"""

import json
import random
import re
import resource
import signal
import sys
import tempfile
import tomllib
import traceback
import warnings
from pathlib import Path

import numpy as np
import psutil
import tomlkit
from cavitas.commands.folders.own_spec import editable
from cavitas.devices.table import parse_any_spec
from cavitas.errors import InputError
from cavitas.files import read_text
from cavitas.geometry.part_file import read_part, write_part
from cavitas.network.matrix_file import read_matrix, write_matrix
from cavitas.network.reader import read_network
from cavitas.network.sensitivities import read_sensitivities
from cavitas.network.trimmers import read_trimmers, trimmed
from support import DATA, GEOMETRIES

MEMORY, SECONDS, LONGEST_LINE = 1 << 30, 20, 700
STORED = DATA / "format-1"
MATRIX = STORED / "hybrid-180" / "extracted.json"
BUILD = """
[build]
flange = { outline = ["60 mm", "40 mm"], holes = [{ x = "24 mm", y = "14 mm", diameter = "5.2 mm" }], mirror = true }
tuning_screws = "M3 x 0.35"
plating = "2 um gold over 3 um nickel"
finish = "Ra 0.8 um"
"""
SCREW = {"name": "cavity 1", "base": [25, 0, 10.16], "axis": [0, 0, -1], "diameter": 3, "depth": 1.2, "pitch": 0.5}
PORT = {"center": [0, 0, 5.08], "outward": [-1, 0, 0], "e_field": [0, 0, 1], "a": 22.86, "b": 10.16}
PART = {"format": 1, "air": [[0, -11.43, 0, 50, 11.43, 10.16], [20, 0, 0, 30, 20, 10.16]], "ports": [PORT]}
PART |= {"corner_radius": 1, "cutter_axis": [0, 0, 1], "screws": [SCREW, SCREW | {"base": [35, 0, 10.16]}]}
CURVE = {"name": "cavity 1", "depth": 0.7, "pitch": 0.5, "entries": [["1", "1"], ["1", "2"]], "depths": [0, 1, 2]}
CURVES = {"format": 1, "screws": [CURVE | {"changes": [[0, 0.3, 1], [0, 0.01, 0.02]]}]}

NUMBERS = [0, -1, 1, 2, 3, 0.5, -0.0, 1e-5, 1e-320, 1e5, 10**9, 1e30, 1e308, -1e308, 10**400, np.nan, np.inf, -np.inf]
VALUES = [*NUMBERS, True, False, "", " ", "1", "P1", "é\n", "\0", "x" * 900, "1" + " " * 900 + "x1", [], {}, [[]], [{}]]
VALUES += [f"{size} {unit}" for size in ("0", "-1", "1e-300", "1e300") for unit in ("GHz", "mm", "dB", "%", "C", "W")]
WORDS = [
    *map(str, NUMBERS),
    *'[]{}",;.=#!\\\t\n\0\x1a\ufeff\u0663\u00b2',
    '"""',
    "\\ud800",
    "null",
    "1979-05-27",
    "S99",
]
WORDS += ["[Number of Ports] 128", "[Matrix Format] Lower", "[Reference]", "[End]", "# GHz Z RI R 0", "1e999", "1+2j"]


def finite(*arrays):
    assert all(np.isfinite(one).all() for one in arrays), "a value that is not finite was let through"


def spec(path):
    parsed = parse_any_spec(text := read_text(path), str(path))
    parsed.stated_requirements()
    editable(text)


def part(path):
    write_part(path, read_part(path))


def matrix(path):
    write_matrix(path.with_name("copy.json"), found := read_matrix(path))
    finite(found.m, found.slope, found.losses)
    "".join(node.name + (node.group or "") for node in found.nodes).encode()


def sweep(path):
    found = read_network(path, need_phase=False)
    finite(found.frequency, found.s)


def screws(path):
    found = read_trimmers(path, target := read_matrix(MATRIX))
    finite(*trimmed(found, list(target.entries), np.full(len(target.entries), 0.01)))
    "".join(one.name for one in found).encode()


def sensitivities(path):
    found = read_sensitivities(path, read_matrix(MATRIX))
    finite(found.per_mm.T @ found.per_mm)
    assert found.per_mm.shape == (len(set(found.entries)), len(set(found.dimensions)))


def samples(*paths, lines=None):
    return [(path.suffix, "".join(read_text(path).splitlines(keepends=True)[:lines])) for path in paths]


INPUTS = DATA / "inputs"
READERS = {
    spec: samples(*sorted(GEOMETRIES.glob("*.toml")))
    + [(".toml", read_text(GEOMETRIES / "iris-4pole.toml").partition("[build]")[0] + BUILD)] * 10,
    part: [(".json", json.dumps(PART)), *samples(STORED / "hybrid-180" / "part.json")],
    matrix: samples(MATRIX, STORED / "six-port" / "matrix.json"),
    sweep: samples(*sorted(INPUTS.glob("*.[st]*[ps]")), STORED / "hybrid-180-detuned.s4p", lines=30)
    + samples(*sorted(INPUTS.glob("*.csv")), lines=30) * 5,
    screws: [(".json", json.dumps(CURVES))],
    sensitivities: samples(STORED / "hybrid-180" / "sensitivities.json"),
}


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def with_wrong_value(text, suffix, chance):
    """Change, remove or multiply one item, and keep the syntax."""
    load, dump = (json.loads, json.dumps) if suffix == ".json" else (tomllib.loads, tomlkit.dumps)
    every = list(places(content := load(text)))
    (holder, key), (other, its_key) = chance.choice(every), chance.choice(every)
    match chance.randrange(8):
        case 0:
            del holder[key]
        case 1:
            holder[key] = load(dump({"copy": other[its_key]}))["copy"]
        case 2 if isinstance(holder, list):
            holder[key : key + 1] = [holder[key]] * chance.choice([2, 3, 100])
        case 3 if isinstance(holder, dict):
            holder[chance.choice(["", "\n", "x" * 900, str(its_key)])] = holder.pop(key)
        case 4 | 5 if isinstance(holder[key], int | float):
            holder[key] = chance.choice(NUMBERS)
        case _:
            holder[key] = chance.choice(VALUES)
    return dump(content)


def with_wrong_text(text, chance):
    """Cut, repeat, remove or replace a stretch of the text."""
    words = re.findall(r"[\w.+-]+|.", text, re.DOTALL) or [""]
    start, word = chance.randrange(len(words)), chance.choice(WORDS)
    stretch = slice(start, start + chance.choice([1, 1, 1, 2, 5, 40]))
    many = chance.choice([2, 30, 900, 20_000])
    repeated = ("".join(words[stretch])[:2000] * many)[:80_000]
    words[stretch] = chance.choice(["", word, word, word + words[start], (word * many)[:80_000], repeated])
    return "".join(words[:start] if chance.random() < 0.05 else words)


def damaged(suffix, text, chance):
    if suffix in (".json", ".toml") and chance.random() < 0.6:
        return with_wrong_value(text, suffix, chance)
    for _ in range(chance.choice([1, 1, 2, 4])):
        text = with_wrong_text(text, chance)
    return text


def fault_of(reader, path):
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        reader(path)
    except InputError as error:
        named = str(error).startswith(str(path.parent)) or "file" in str(error)
        return None if named and len(str(error)) < LONGEST_LINE else f"a poor message: {str(error)[:120]!r}"
    except Exception as error:
        where = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)]
        return f"{type(error).__name__} at {' '.join(where[-3:])}: {str(error)[:80]!r}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def out_of_time(*_):
    raise RuntimeError("too slow")


def main(count, seed="0", *only):
    cap = psutil.Process().memory_info().vms + MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (min(cap, resource.getrlimit(resource.RLIMIT_AS)[0] % 2**63),) * 2)
    signal.signal(signal.SIGPROF, out_of_time)
    warnings.simplefilter("error")
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        for block in (STORED / "six-port").glob("*.s4p"):
            Path(scratch, block.name).write_text(samples(block, lines=41)[0][1])
        for reader in (one for one in READERS if not only or one.__name__ in only):
            for number in range(int(seed), int(seed) + int(count)):
                suffix, text = (chance := random.Random(number)).choice(READERS[reader])
                (path := Path(scratch, f"file{suffix}")).write_text(damaged(suffix, text, chance), encoding="utf-8")
                if fault := fault_of(reader, path):
                    faults += 1
                    print(f"{reader.__name__}, seed {number}: {fault}", flush=True)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
