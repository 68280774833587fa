"""The keys of a filter that is synthesised with its loss or its load in mind."""

from typing import Annotated

from cavitas.schema import Table
from cavitas.spec.fields import Keyword


class LossyKeys(Table):
    method: Annotated[str, Keyword] | None = None
