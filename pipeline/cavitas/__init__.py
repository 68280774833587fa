"""Waveguide filter design, from a short spec to dimensions that can be machined.

The names in `__all__` are the public interface, with those of `cavitas.lossy` and `cavitas.circuits`. Every other
module is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cavitas.errors import CavitasError, InputError, OutOfTimeError, SolverError

if TYPE_CHECKING:
    from cavitas.commands.batch import batch
    from cavitas.commands.cache import cache
    from cavitas.commands.check import check
    from cavitas.commands.curves import curves
    from cavitas.commands.design import design
    from cavitas.commands.doctor import doctor
    from cavitas.commands.example import example
    from cavitas.commands.report import report
    from cavitas.commands.simulate import simulate
    from cavitas.commands.status import status
    from cavitas.commands.synth import synth
    from cavitas.commands.tune import tune
    from cavitas.commands.worker import worker

__all__ = [
    "CavitasError",
    "InputError",
    "OutOfTimeError",
    "SolverError",
    "batch",
    "cache",
    "check",
    "curves",
    "design",
    "doctor",
    "example",
    "report",
    "simulate",
    "status",
    "synth",
    "tune",
    "worker",
]


def __getattr__(name: str) -> object:
    # The functions load on first use, so that `cavitas --help` does not wait for scipy.
    if name in __all__:
        return getattr(import_module(f"cavitas.commands.{name}"), name)
    raise AttributeError(f"module 'cavitas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
