"""The four-pole reference filter as the mode-matching solver sees it, with any of its sizes changed."""

import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from cavitas.analysis.by_matrix import ByMatrix
from cavitas.analysis.loss import Simulated
from cavitas.analysis.prediction import MatrixModel, with_cavity_sides
from cavitas.devices.table import parse_spec
from cavitas.extraction.refine import refine
from cavitas.geometry.part_file import read_part
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.response_model import LinearModel
from cavitas.network.sensitivities import Sensitivities
from cavitas.synthesis.filters.matrix import chebyshev_matrix
from mode_matching import inline_response
from support import FULLWAVE, GEOMETRIES

MILLED = (GEOMETRIES / "iris-4pole-milled.toml").read_text()
PASSBAND = np.linspace(9.9e9, 10.1e9, 21)

_AIR = np.array(json.loads((FULLWAVE / "iris-4pole.json").read_text())["air"])
SIZES = _AIR[:, 3:5] - _AIR[:, :2]  # [section, length or width]
PLACES = {f"iris {k} width": (2 * k + 1, 1) for k in range(5)} | {f"cavity {k} length": (2 * k, 0) for k in range(1, 5)}
TUNED = tuple(PLACES)
PLACES |= {f"cavity {k} width": (2 * k, 1) for k in range(1, 5)}


def milled(**replacements):
    """The reference is a textbook design that reaches 19.3 dB, so less is asked of it."""
    text = MILLED.replace('"20 dB"', '"17 dB"')
    for old, new in replacements.items():
        text = "\n".join(new if line.startswith(old) else line for line in text.splitlines())
    return parse_spec(text)


def solved(change, frequency):
    return inline_response({"air": [(0, 0, 0, *size, 1) for size in SIZES + change]}, frequency)


def change_of(names, errors):
    change = np.zeros(SIZES.shape)
    change[*np.transpose([PLACES[name] for name in names])] = errors
    return change


def slope(change, frequency, step=1e-5):
    return (solved(step * change, frequency) - solved(-step * change, frequency)) / (2 * step)


@cache
def four_pole():
    near, skirt = np.linspace(9.8e9, 10.2e9, 81), np.geomspace(0.21e9, 1.5e9, 25)
    frequency = np.r_[10e9 - skirt[::-1], near, 10e9 + skirt]
    s, band = solved(0, frequency), milled().band
    start = CouplingMatrix.of(band.centre, band.width, chebyshev_matrix(4, 20, (), None), ports=2)
    fit = refine(near, s[25:-25], start, start.entries)
    part = read_part(FULLWAVE / "iris-4pole.json")
    return Simulated(frequency, s, part, fit, {k + 1: (part.air[2 * k],) for k in range(1, 5)})


@cache
def four_pole_model():
    """Sensitivities by least squares on the solver's dS, with the port phases free."""
    fit, frequency = four_pole().fit, np.linspace(9.85e9, 10.15e9, 7)
    entries, s = fit.matrix.entries, fit.response(frequency)
    by_entry = fit.matrix.derivatives(frequency, entries) * fit.phase_factors(frequency)[..., None]
    by_phase = 1j * s[..., None] * (np.eye(2)[:, None] + np.eye(2))
    known = np.concatenate([by_entry, by_phase], axis=-1).reshape(s.size, -1)
    found = np.transpose([slope(change_of([name], 1), frequency).ravel() for name in TUNED])
    per_mm = np.linalg.lstsq(np.r_[known.real, known.imag], np.r_[found.real, found.imag])[0][: len(entries)]
    dimensions = {name: SIZES[PLACES[name]] for name in TUNED}
    every = with_cavity_sides(Sensitivities(tuple(entries), TUNED, per_mm), dimensions, fit.matrix, four_pole().modes)
    return MatrixModel(four_pole().frequency, four_pole().s, fit, every)


@dataclass(frozen=True, eq=False)
class Straight(LinearModel):
    def about(self, response, fit):
        return replace(self, s=response.at(self.frequency))

    trimmers = ()


def in_service(spec, simulated, model=None):
    return ByMatrix(spec, simulated, model, model)


def return_loss(s):
    return -20 * np.log10(abs(s[..., [0, 1], [0, 1]]).max(axis=(-1, -2)))
