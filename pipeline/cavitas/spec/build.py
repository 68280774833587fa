"""The [build] table: how the part is to be made."""

from typing import Annotated, Literal

from cavitas.schema import Table
from cavitas.spec.fields import Keyword, Length, LengthOrZero


class Build(Table):
    iris_thickness: Length | None = None
    cavity: Annotated[Literal["plain", "stub-loaded"], Keyword] = "plain"
    corner_radius: LengthOrZero = 0.0
    min_feature: LengthOrZero = 0.0
    material: Annotated[str, Keyword] | None = None
    tolerance: LengthOrZero | None = None
