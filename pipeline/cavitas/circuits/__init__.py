"""Dividers, couplers, directional filters, combs and waffle irons as ideal circuits.

Arguments are plain numbers in hertz, millimetres, ohms, dB and degrees. The names in `__all__` are the public
interface. Every submodule is private and may change.
"""

from cavitas.circuits.functions import comb, coupler, directional, divider, waffle_iron
from cavitas.circuits.result import Circuit

__all__ = ["Circuit", "comb", "coupler", "directional", "divider", "waffle_iron"]
