"""The [build] table: how the part is to be made."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator, model_validator

from cavitas.schema import Table
from cavitas.spec.conditions import parse_media
from cavitas.spec.fields import Keyword, Length, LengthOrZero, MostLength, Temperatures, Tolerance, keyword
from cavitas.spec.flange_key import Asked, parse_flange
from cavitas.spec.material import (
    DEFAULT_METAL,
    METALS,
    PLATED_INVAR,
    Material,
    metal_name,
    parse_conductivity,
    parse_expansion,
)
from cavitas.spec.surface import Plating, parse_finish, parse_plating, roughness_in
from cavitas.spec.threads import Thread, parse_thread

_ROUGHEST = 0.1  # mm
_YES, _NO = ("true", "yes", "standard"), ("false", "no", "none")


def _roughness(length: float) -> float:
    if length > _ROUGHEST:
        raise ValueError(f'{length:g} mm is no surface finish. Give the rms height, like "0.8 um".')
    return length


def _tuning_screws(value: Any) -> Thread | bool:
    answer = keyword(str(value))
    return answer in _YES if answer in (*_YES, *_NO) else parse_thread(value)


class Build(Table):
    """The [build] table: the part's machining limits, metal, temperature range and tolerance."""

    structure: Annotated[Literal["iris", "corrugated"], Keyword] | None = None
    iris_thickness: Length | None = None
    cavity: Annotated[Literal["plain", "stub-loaded"], Keyword] = "plain"
    corner_radius: LengthOrZero = 0.0
    min_feature: LengthOrZero = 0.0
    material: Annotated[str, PlainValidator(metal_name)] | None = None
    conductivity: Annotated[float, PlainValidator(parse_conductivity)] | None = None
    roughness: Annotated[LengthOrZero, AfterValidator(_roughness)] = 0.0
    plating: Annotated[Plating | None, PlainValidator(parse_plating)] = None
    finish: Annotated[str, PlainValidator(parse_finish)] = ""
    expansion: Annotated[float, PlainValidator(parse_expansion)] | None = None
    temperature: Temperatures | None = None
    tolerance: Tolerance | None = None
    max_length: MostLength | None = None
    medium: Annotated[tuple[str, ...], PlainValidator(parse_media)] = ("air",)
    flange: Annotated[Asked, PlainValidator(parse_flange)] | None = None
    tuning_screws: Annotated[Thread | bool, PlainValidator(_tuning_screws)] = False

    @property
    def asks_flange(self) -> bool:
        """Whether the spec asks for flanges, so that the design must make room for them."""
        return self.flange not in (None, "none")

    @property
    def names_metal(self) -> bool:
        """Whether the spec gives a material, a conductivity or a plating."""
        return bool(self.material or self.conductivity or self.plating)

    @property
    def metal(self) -> Material:
        """The named metal, or else the default one, with whatever the other keys change. A plating is the wall."""
        named = METALS[self.material or DEFAULT_METAL]
        wall, name = named, named.name
        if self.plating:
            wall, name = self.plating.metal, f"{self.plating.name}-plated {name.removeprefix('silver-plated ')}"
        elif self.conductivity and not self.material:
            name = f"{self.conductivity / 1e6:.4g} MS/m metal"
        return replace(
            named,
            name=name,
            conductivity=self.conductivity or wall.conductivity,
            resistivity_rise=wall.resistivity_rise,
            expansion=named.expansion if self.expansion is None else self.expansion,
            roughness=self.roughness or roughness_in(self.finish),
        )

    def check_surface(self, frequency: float) -> None:
        """Raise ValueError if the surface that is drawn would not be the one that is simulated, from this frequency."""
        if self.roughness and roughness_in(self.finish, rms_over_ra=1) > self.roughness:
            raise ValueError("build.finish: allows walls rougher than roughness, which is simulated. Keep one.")
        if self.plating and self.conductivity:
            raise ValueError("build.conductivity: would be ignored, as the plating carries the current. Keep one.")
        if fault := self.plating and self.plating.fault(frequency):
            raise ValueError(f"build.plating: {fault}")

    @model_validator(mode="before")
    @classmethod
    def _invar_may_be_plated(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keyword(keys.get("material")) in ("invar", "invar-36"):
            with suppress(ValueError):
                return keys | {"material": PLATED_INVAR} if parse_plating(keys.get("plating")) else keys
        return keys

    @model_validator(mode="before")
    @classmethod
    def _material_may_be_a_conductivity(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "conductivity" not in keys:
            with suppress(ValueError):
                return keys | {"conductivity": parse_conductivity(keys.get("material")), "material": None}
        return keys
