"""The plan of a batch: from the named specs to its designs, each with its own text and folder."""

import hashlib
import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cavitas.commands.batches.manifest import MANIFEST, BatchEntry, Manifest
from cavitas.commands.batches.vary import Variations, combinations, set_key
from cavitas.commands.folders.own_spec import editable, require_same_spec
from cavitas.devices.device import Device
from cavitas.devices.table import parse_spec
from cavitas.errors import InputError
from cavitas.reports.damage import PAGE, SPARE_SUMMARY
from cavitas.reports.status import STATUS
from cavitas.spec.given import SpecLike, spec_text
from cavitas.spec.units import plain_text

SUMMARY = "summary.csv"
_RESERVED = (MANIFEST, STATUS, SUMMARY, SPARE_SUMMARY, PAGE)
_LONGEST_NAME = 120  # bytes


@dataclass(frozen=True)
class Member:
    """A design of a batch with its spec's text, read once so that an edit does not change a batch under way."""

    entry: BatchEntry
    text: str = ""

    @property
    def spec(self) -> Device:
        return parse_spec(self.text, self.entry.spec)


def plan(specs: Sequence[SpecLike], sweep: Variations, folder: Path, before: Manifest) -> list[Member]:
    """List a design for each spec and combination of values. One that cannot be used stays, marked as bad input."""
    variants = combinations(sweep)
    paths: dict[str, str] = {}
    given: dict[str, SpecLike] = {}
    for number, spec in enumerate(specs, 1):
        typed = os.fspath(spec) if isinstance(spec, str | os.PathLike) else f"spec {number}"
        paths.setdefault(path := _identity(spec, typed), typed)
        given.setdefault(path, spec)
    if not paths:
        raise InputError("no spec was given. Name one or more TOML files.")
    wanted = [(path, typed, vary) for path, typed in paths.items() for vary in variants]
    names = _names([(path, vary) for path, _, vary in wanted], before)
    entries = [
        BatchEntry(name=name, spec=typed, path=path, vary=vary)
        for name, (path, typed, vary) in zip(names, wanted, strict=True)
    ]
    members = [_member(entry, given[entry.path]) for entry in entries]
    if variants[0] and all(member.entry.state == "bad input" for member in members):
        raise InputError(members[0].entry.message)
    return [_beside_earlier_work(member, folder) for member in members]


def _identity(spec: SpecLike, typed: str) -> str:
    """Give what a spec is known by when a batch resumes: its full path, or for a dictionary a hash of its content."""
    if isinstance(spec, str | os.PathLike):
        # The folder's links are followed and the file's not, as a matrix lies beside the name that was given.
        return str(Path(os.path.realpath(Path(spec).parent), Path(spec).name))
    with suppress(InputError):
        content = json.dumps(tomllib.loads(spec_text(spec)[0]), sort_keys=True)
        return f"spec-{hashlib.sha256(content.encode()).hexdigest()[:12]}"
    return typed


def _member(entry: BatchEntry, spec: SpecLike) -> Member:
    try:
        text = _varied(spec_text(spec, entry.spec)[0], entry)
        parse_spec(text, entry.spec)
    except InputError as error:
        return Member(entry.ended("bad input", str(error)))
    return Member(entry, text)


def _varied(text: str, entry: BatchEntry) -> str:
    if not entry.vary:
        return text
    try:
        document = editable(text)
    except ValueError:
        return text  # the spec's reader says what is wrong with it
    for key, value in entry.vary.items():
        try:
            set_key(document, key, value)
        except ValueError as error:
            raise InputError(f"{entry.spec}: --vary {key}: {error}") from None
    return document.as_string()


def _beside_earlier_work(member: Member, folder: Path) -> Member:
    if member.entry.state == "waiting":
        try:
            with suppress(OSError):  # the design itself will say what is wrong with its folder
                require_same_spec(folder / member.entry.name, member.spec)
        except InputError as error:
            return Member(member.entry.ended("bad input", str(error)))
    return member


def _names(wanted: Sequence[tuple[str, dict[str, str]]], before: Manifest) -> list[str]:
    """Choose a distinct folder name for each design.

    A design keeps its folder in whatever order the specs come. A spec that has moved finds its own by name.
    """

    def identity(path: str, vary: dict[str, str]) -> tuple[str, frozenset[tuple[str, str]]]:
        return path, frozenset(vary.items())

    known = {identity(entry.path, entry.vary): entry.name for entry in (*before.earlier, *before.designs)}
    names = [known.get(identity(*design), "") for design in wanted]
    taken = {_folded(name) for name in (*_RESERVED, *names)}
    plain = [_plain_name(*design) for design in wanted]
    # First those that need no number, or a second filter.toml would take the folder of filter-2.toml.
    for numbered in (False, True):
        for index in (index for index, name in enumerate(names) if not name):
            name, number = plain[index], 1
            while numbered and _folded(name) in taken:
                name = f"{plain[index]}-{(number := number + 1)}"
            if _folded(name) not in taken:
                names[index] = name
                taken.add(_folded(name))
    return names


def _plain_name(path: str, vary: dict[str, str]) -> str:
    parts = [Path(path).stem.lstrip(".") or "spec"]
    for key, value in sorted(vary.items()):
        value = plain_text(value).replace("±", "+-")
        key = re.sub(r"^(require|build)\.|[][]", "", key)
        parts.append(f"{key}={re.sub(r'[^A-Za-z0-9.+-]+', '-', value.replace(' ', '')).strip('-.')}")
    name = "_".join(parts)
    if len(encoded := os.fsencode(name)) <= _LONGEST_NAME:
        return name
    return f"{encoded[: _LONGEST_NAME - 9].decode(errors='ignore')}-{hashlib.sha256(encoded).hexdigest()[:8]}"


def _folded(name: str) -> str:
    """Normalise a name for comparison, as names that differ only in case are one folder on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()
