"""A result in memory, which the page's builders read as they would its folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.network.reading import Reading
from cavitas.reports.page.source import Source


class Held(Source):
    """The contents of a folder's files, by name, and its S-parameters, by stem. Nothing is read from the disk."""

    def __init__(self, purpose: str, spec: str, files: Mapping[str, dict[str, Any]], **networks: Reading) -> None:
        super().__init__(Path(os.devnull))
        self.purpose, self.names = purpose, sorted(files)
        self._spec, self._files, self._networks = spec, files, networks

    def json(self, name: str) -> dict[str, Any]:
        return self._files.get(name, {})

    def text(self, name: str) -> str:
        return self._spec if name == self.spec_name else ""

    def network(self, stem: str) -> Reading | None:
        return self._networks.get(stem)


def computed(frequency: Reals, s: Complexes) -> Reading:
    """Wrap a computed response as a reading of every parameter."""
    return Reading(frequency, s, "", np.ones(s.shape[1:], bool))
