"""The error of the stages that see numbers and no spec."""

from collections.abc import Iterator
from contextlib import contextmanager

from cavitas.errors import InputError
from cavitas.spec.model import Spec


class UnrealisableError(InputError):
    """No matrix gives what `field` asks for."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field, self.message = field, message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


@contextmanager
def naming(spec: Spec) -> Iterator[None]:
    """Put the spec's file in front of a refusal."""
    try:
        yield
    except UnrealisableError as error:
        raise spec.refuse(error.field, error.message) from None
