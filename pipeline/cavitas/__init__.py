"""Waveguide filter design, from a short spec to dimensions that can be machined.

The names in `__all__` are the public interface, with those of `cavitas.lossy` and `cavitas.circuits`. Every other
module is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cavitas.errors import CavitasError, InputError, OutOfTimeError, SolverError

if TYPE_CHECKING:
    from cavitas.verbs.batch import batch
    from cavitas.verbs.cache import cache
    from cavitas.verbs.check import check
    from cavitas.verbs.design import design
    from cavitas.verbs.doctor import doctor
    from cavitas.verbs.example import example
    from cavitas.verbs.report import report
    from cavitas.verbs.simulate import simulate
    from cavitas.verbs.status import status
    from cavitas.verbs.synth import synth
    from cavitas.verbs.tune import tune
    from cavitas.verbs.worker import worker

__all__ = [
    "CavitasError",
    "InputError",
    "OutOfTimeError",
    "SolverError",
    "batch",
    "cache",
    "check",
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
    # Verbs load on first use, so that `cavitas --help` does not wait for scipy.
    if name in __all__:
        return getattr(import_module(f"cavitas.verbs.{name}"), name)
    raise AttributeError(f"module 'cavitas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
