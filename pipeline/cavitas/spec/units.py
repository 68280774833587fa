"""Parsing and formatting of quantities with units. Inside cavitas, lengths are millimetres and frequencies hertz."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

LIGHT_SPEED = 299_792_458e3  # mm/s

_QUANTITY = re.compile(r"([+-]?[\d.,][\d.,' _]*+(?:[eE][+-]?\d{1,3})?)\s*+(\D*)", re.ASCII)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?"


@dataclass(frozen=True)
class Unit:
    """One physical dimension: its spellings, each with its size in the internal unit."""

    sizes: dict[str, str]
    example: str
    optional: bool = False
    # In these units people write thousands, so "9,900" may mean 9900 or 9.9.
    counted_in_thousands: tuple[str, ...] = ()

    def parse(self, value: object) -> float:
        """Convert a quantity such as "9.9 GHz" to the internal unit. A ValueError says what to write instead."""
        match = _QUANTITY.fullmatch(text := plain_text(value))
        if not match:
            raise ValueError(f'{text[:40]!r} is no quantity. Write it like "{self.example}".')
        digits = match[1].strip()
        if not match[2] and not self.optional:
            # Only a small number is likely to be in the example's unit: 9900 is hardly gigahertz.
            small = re.fullmatch(r"\d{1,3}([.,]\d+)?", digits)
            like = f"{digits} {self.example.split()[1]}" if small else self.example
            raise ValueError(f'{digits[:40]} has no unit. Write it like "{like}".')
        spelling = self._spelling(match[2]) if match[2] else next(iter(self.sizes))
        if spelling in self.counted_in_thousands and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
            whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
            raise ValueError(f'{text!r} is ambiguous. Write "{whole} {spelling}" or "{decimal} {spelling}".')
        try:
            # Decimal keeps "9.9 GHz" and "9900 MHz" equal to the last bit.
            result = float(Decimal(_plain_number(digits)) * Decimal(self.sizes[spelling]))
        except ArithmeticError:
            result = math.nan
        if not math.isfinite(result):
            raise ValueError(f'{digits[:40]!r} is no number. Write it like "{self.example}".')
        return result

    def _spelling(self, unit: str) -> str:
        unit = unit.replace("\N{GREEK SMALL LETTER MU}", "u")
        alike = [known for known in self.sizes if known.lower() == unit.lower()]
        if unit in self.sizes or len(alike) == 1:
            return unit if unit in self.sizes else alike[0]
        remedy = f"Use one of {', '.join(self.sizes)}." if any(self.sizes) else f'Write it like "{self.example}".'
        raise ValueError(f"{unit[:40]!r} is not a unit for this. {remedy}")


def plain_text(value: object) -> str:
    """Give a value as text, with every kind of dash as a minus, and +/- as ±."""
    text = re.sub("[\N{MINUS SIGN}\N{HYPHEN}-\N{HORIZONTAL BAR}]", "-", unicodedata.normalize("NFKC", str(value)))
    return re.sub(r"\+ ?/? ?-", "±", text).strip()


def _plain_number(digits: str) -> str:
    """Drop thousands separators and turn a decimal comma into a point."""
    if re.fullmatch(_GROUPED.format(" '_", ".,"), digits):
        digits = re.sub("[ '_]", "", digits)
    elif digits.count(",") + digits.count(".") > 1:
        for separator, point in (",.", ".,"):
            if re.fullmatch(_GROUPED.format(separator, point), digits):
                return digits.replace(separator, "").replace(",", ".")
    # Decimal would skip a stray underscore and read 9_9 as 99; it refuses a space.
    return digits.replace(",", ".").replace("_", " ")


FREQUENCY = Unit(
    {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"},
    "9.9 GHz",
    counted_in_thousands=("Hz", "kHz", "MHz"),
)
LENGTH = Unit(
    {"mm": "1", "um": "1e-3", "cm": "10", "m": "1e3"}
    | dict.fromkeys(("in", "inch", "inches", '"'), "25.4")
    | dict.fromkeys(("mil", "mils", "thou"), "0.0254"),
    "2 mm",
    counted_in_thousands=("um", "mil", "mils", "thou"),
)
POWER = Unit({"W": "1", "mW": "1e-3", "kW": "1e3", "MW": "1e6"}, "500 W", counted_in_thousands=("W", "mW"))
DECIBELS = Unit({"dB": "1", "dBc": "1"}, "20 dB", optional=True)
NANOSECONDS = Unit({"ns": "1", "nsec": "1", "ps": "1e-3", "us": "1e3", "ms": "1e6", "s": "1e9"}, "2 ns")
DEGREES = Unit(dict.fromkeys(("deg", "degree", "degrees", "°"), "1"), "1.5 deg", optional=True)
CONDUCTIVITY = Unit({"S/m": "1", "MS/m": "1e6", "%IACS": "5.8e5", "% IACS": "5.8e5"}, "35 MS/m", optional=True)
EXPANSION = Unit(
    dict.fromkeys(("ppm/K", "ppm/C", "ppm/°C"), "1e-6") | dict.fromkeys(("/K", "/C", "/°C"), "1"), "23 ppm/K"
)
CELSIUS = Unit(dict.fromkeys(("C", "°C", "degC", "deg C"), "1"), "70 C")


def show_frequency(hertz: float) -> str:
    if hertz < 1e5:
        return f"{hertz:.6g} Hz"
    return f"{hertz / 1e9:.6g} GHz" if hertz >= 1e9 else f"{hertz / 1e6:.6g} MHz"


def show_band(low: float, high: float) -> str:
    size, unit = (1e9, "GHz") if high >= 1e9 else (1e6, "MHz")
    start = "DC-" if not low else "" if low == high else f"{low / size:.6g}-"
    return f"{start}{high / size:.6g} {unit}"


def as_written(value: Any, unit: str | None = None) -> Any:
    """Turn a Python value into what a spec's TOML would give, with `unit` after each bare number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | dict):
        return [as_written(item, unit) for item in value]
    return f"{value} {unit}" if unit and not isinstance(value, str | dict) else value


def show_shift(hertz: float) -> str:
    """Show a small change in frequency, to three digits."""
    return f"{hertz / 1e6:.3g} MHz"
