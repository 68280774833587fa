"""The errors that cavitas raises on purpose. Each message is one line: the file, the field, the remedy."""


class CavitasError(Exception):
    """The root of all deliberate errors."""


class InputError(CavitasError):
    """A file, argument or folder cannot be used as given (exit code 2)."""


class SolverError(CavitasError):
    """openEMS or gmsh is missing, crashed, hung or gave a result that cannot be trusted (exit code 3)."""


class KilledError(SolverError):
    """Something outside ended a job, so another attempt may succeed."""


class OutOfTimeError(CavitasError):
    """The time limit came before any design did (exit code 1)."""
