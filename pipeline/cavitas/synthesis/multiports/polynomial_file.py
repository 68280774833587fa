"""The file of a multiport's S-parameters as polynomials in s = jw, over one denominator."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from cavitas.arrays import Complexes
from cavitas.errors import InputError
from cavitas.files import PathLike, read_json
from cavitas.network.names import parameter_name
from cavitas.schema import Many, Table, validate

MAX_DEGREE = 32
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class MultiportPolynomials:
    """A multiport's S-parameters as numerators over one denominator.

    Coefficients are in descending powers of s. Each numerator is as long as the denominator.
    """

    denominator: Complexes
    numerators: Complexes  # [power, to, from]
    centre_hz: float | None = None
    bandwidth_hz: float | None = None

    def at(self, w: Any) -> Complexes:
        """Evaluate S[w, to, from] at low-pass frequencies."""
        powers = np.vander(1j * np.asarray(w), len(self.denominator))
        return np.asarray(np.tensordot(powers, self.numerators, 1) / (powers @ self.denominator)[:, None, None])


def _coefficient(value: Any) -> complex:
    if isinstance(value, dict) and set(value) == {"re", "im"}:
        value = [value["re"], value["im"]]
    parts = value if isinstance(value, list) and len(value) == 2 else [value, 0]
    if not all(type(part) in (int, float) and abs(part) < _LARGEST for part in parts):
        raise ValueError("expected a number like 2.5, or its real and imaginary parts like [2.5, -0.4].")
    return complex(*parts)


_Polynomial = Many[Annotated[complex, PlainValidator(_coefficient)]]
_Positive = Annotated[float, Field(gt=0, strict=True)]


class _StoredPolynomials(Table):
    format: int
    denominator: _Polynomial = Field(examples=['"denominator": [1, 1.414, 1]'])
    numerators: dict[str, _Polynomial] = Field(examples=['"numerators": {"S11": [1, 0, 0], "S21": [[0, 1]]}'])
    centre_hz: _Positive | None = None
    bandwidth_hz: _Positive | None = None


def read_polynomials(path: PathLike, ports: int) -> MultiportPolynomials:
    """Read and validate a JSON file of polynomials. Sij stands for Sji too, and an entry left out is zero."""
    stored = validate(_StoredPolynomials, read_json(path), path)
    denominator = np.trim_zeros(np.array(stored.denominator, complex), "f")
    if not 1 <= len(denominator) - 1 <= MAX_DEGREE:
        raise InputError(f"{path}: denominator: needs a degree of 1 to {MAX_DEGREE}. List it from the highest power.")
    if (stored.centre_hz is None) != (stored.bandwidth_hz is None):
        raise InputError(f"{path}: centre_hz: goes with bandwidth_hz. Give both, or neither for the spec's passband.")
    numerators, seen = np.zeros((len(denominator), ports, ports), complex), set()
    for name, listed in stored.numerators.items():
        field = f"{path}: numerators.{name[:20]!r}"
        named = re.fullmatch(r"[Ss](?:(\d)(\d)|(\d{1,2})[,_](\d{1,2}))", name.strip())
        indices = [int(number) - 1 for number in named.groups() if number] if named else [-1]
        if not all(0 <= index < ports for index in indices):
            last = parameter_name(ports - 1, ports - 1)
            raise InputError(f"{field}: is none of the spec's S11 to {last}. Rename it, or change the spec's kind.")
        values = np.trim_zeros(np.array(listed, complex), "f")
        if len(values) > len(denominator):
            raise InputError(f"{field}: has a higher degree than the denominator. List both from the highest power.")
        padded, (to, source) = np.pad(values, (len(denominator) - len(values), 0)), sorted(indices)
        if (to, source) in seen and not np.allclose(padded, numerators[:, to, source], rtol=1e-6):
            raise InputError(f"{field}: differs from its mirror image, and resonators are reciprocal. Keep one.")
        seen.add((to, source))
        numerators[:, to, source] = numerators[:, source, to] = padded
    return MultiportPolynomials(denominator, numerators, stored.centre_hz, stored.bandwidth_hz)
