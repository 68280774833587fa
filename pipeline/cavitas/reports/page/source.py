"""The files of one folder, read so that a damaged one costs only its own part of the page."""

import csv
import io
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import numpy as np

from cavitas.errors import InputError
from cavitas.files import MARKER, OWN_SPEC, read_json, read_text
from cavitas.network.reader import read_network
from cavitas.network.reading import Reading
from cavitas.reports.damage import SPARE_SUMMARY, Damage, damage_in
from cavitas.reports.page.content import Link
from cavitas.reports.status import read_status
from cavitas.spec.base import BaseSpec
from cavitas.spec.model import Spec
from cavitas.spec.requirements import Requirement

PURPOSES = ("design", "curves", "synth", "check", "tune", "batch")
# How a file fails that is valid JSON or CSV, but not of the shape that we write.
_MISSHAPEN = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, csv.Error)

T = TypeVar("T")


class Source:
    """A reader of one folder's files.

    A file that is absent reads as empty. So does one that is damaged, which leaves a line in `faults`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.faults: dict[str, None] = {}
        self._contents: dict[str, Any] = {}
        self._asked: list[str] = []

    @cached_property
    def names(self) -> list[str]:
        """The sorted names of the files in the folder."""
        try:
            return sorted(entry.name for entry in os.scandir(self.path) if entry.is_file())
        except OSError:
            return []

    @cached_property
    def purpose(self) -> str | None:
        """The command that wrote the folder. A copy may have lost its marker, and then the results tell."""
        if (marked := self.json(MARKER).get("purpose")) in PURPOSES:
            return marked
        if "designs" in self.json("batch.json"):
            return "batch"
        if "rms" in self.json("tuning.json"):
            return "tune"
        if "curves" in self.json("result.json"):
            return "curves"
        if "checks" in (result := self.json("result.json")):
            return "check" if "unjudged" in result else "design" if result.get("full_runs") else "synth"
        return None

    @cached_property
    def damage(self) -> Damage:
        """The results that are gone or cut short."""
        return damage_in(self.path, self.purpose)

    @property
    def summary_name(self) -> str:
        """The name of a batch's latest table."""
        return SPARE_SUMMARY if SPARE_SUMMARY in self.names else "summary.csv"

    def json(self, name: str) -> dict[str, Any]:
        return self._read(name, read_json) or {}

    def text(self, name: str) -> str:
        return self._read(name, read_text) or ""

    def rows(self, name: str) -> list[dict[str, str]]:
        """Read a CSV file as one dictionary for each row."""
        return list(csv.DictReader(io.StringIO(self.text(name).strip()), restval=""))

    def network_name(self, stem: str) -> str | None:
        """Find the name of the Touchstone file with this stem, for any number of ports."""
        return next((name for name in self.names if re.fullmatch(rf"{stem}\.s\d+p", name)), None)

    def network(self, stem: str) -> Reading | None:
        """Read the Touchstone file with this stem, or give None."""
        if (name := self.network_name(stem)) and name in self.damage.faults:
            self.faults[f"{name} is left out: it {self.damage.faults[name]}."] = None
            return None
        # The response of a resistive circuit is real, which would pass for a file without phase.
        return self._read(name, partial(read_network, need_phase=False, keep_copies=True)) if name else None

    @property
    def spec_name(self) -> str:
        """The name of the spec file to read.

        Users may edit spec.toml, so the commands keep their own copy. A tuning without that copy had no spec.
        """
        return OWN_SPEC if OWN_SPEC in self.names or self.purpose == "tune" else "spec.toml"

    @cached_property
    def _parsed(self) -> tuple[BaseSpec, list[Requirement]] | None:
        from cavitas.devices.table import parse_any_spec

        with suppress(InputError):
            spec = parse_any_spec(self.text(self.spec_name))
            return spec, spec.requirements() if self.purpose == "design" else spec.stated_requirements()
        return None

    @property
    def spec(self) -> Spec | None:
        """The parsed spec, or None if it is missing, unreadable or of a circuit kind.

        The ports of a circuit kind may differ from band to band.
        """
        return self._parsed[0] if self._parsed and isinstance(self._parsed[0], Spec) else None

    @property
    def requirements(self) -> list[Requirement]:
        """The spec's requirements, or none where the spec is missing or cannot be read."""
        return self._parsed[1] if self._parsed else []

    @cached_property
    def status(self) -> dict[str, Any]:
        """The fields of the status file, or none where it is missing or damaged."""
        return self.json("status.json") and (read_status(self.path) or {})

    def link(self, *parts: str, words: str = "") -> Link:
        """Make a relative link to a file under the folder."""
        return Link(words or parts[-1], "/".join(quote(os.fsencode(part), safe="") for part in parts))

    def attempt(self, subject: str, build: Callable[["Source"], T]) -> T | None:
        """Call `build` on this source. If a misshapen file fails it, record a fault for `subject` and give None."""
        first = len(self._asked)
        try:
            with np.errstate(all="raise", under="ignore"):
                return build(self)
        except _MISSHAPEN:
            suspects = " or ".join(dict.fromkeys(self._asked[first:])) or "a file"
            self.faults[f"{subject} is left out: {suspects} is not as cavitas writes it."] = None
            return None

    def _read(self, name: str, reader: Callable[[Path], T]) -> T | None:
        if name not in self.names:
            return None
        if name not in self._contents:
            try:
                self._contents[name] = reader(self.path / name)
            except InputError as error:
                self._contents[name] = None
                reason = str(error).removeprefix(str(self.path / name)).lstrip(": ")
                self.faults[f"{name} is left out: {reason.replace(str(self.path / name), name)}"] = None
        self._asked.append(name)
        return self._contents[name]
