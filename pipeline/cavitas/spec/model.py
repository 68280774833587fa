"""The keys of a spec for a part with a coupling matrix, and the rules that hold between them."""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PlainValidator, model_validator

from cavitas.errors import InputError
from cavitas.spec.banded import Banded
from cavitas.spec.base import BaseSpec
from cavitas.spec.build import Build
from cavitas.spec.conditions import Condition, conditions
from cavitas.spec.fields import Band, Count, Edges, Frequency, Guide, Power, keyword
from cavitas.spec.flange_key import check_flange
from cavitas.spec.material import REFERENCE_CELSIUS
from cavitas.spec.require import Require
from cavitas.spec.requirements import Requirement
from cavitas.spec.units import show_frequency
from cavitas.spec.waveguide import covering_waveguide

MAX_ORDER = 24
# Of irises and inner walls, as fractions of the broad wall.
_THINNEST, _USUAL, _THICKEST = 1 / 250, 1 / 11, 1 / 2
TOPOLOGIES = ("inline", "folded", "arrow", "triplets", "quadruplets", "box", "transversal")

Order = Annotated[Count, Field(le=MAX_ORDER)]
Topology = str | tuple[tuple[int, int], ...]


def _topology(value: Any) -> Topology:
    if isinstance(value, str) and (name := keyword(value).replace("-", "")) in TOPOLOGIES:
        return name
    if isinstance(value, list) and all(
        isinstance(pair, list)
        and len(set(map(str, pair))) == len(pair) == 2
        and all(type(i) is int and i > 0 for i in pair)
        for pair in value
    ):
        return tuple((min(pair), max(pair)) for pair in value)
    raise ValueError(f"expected one of {', '.join(TOPOLOGIES)}, or cross couplings like [[1, 3], [4, 6]].")


def as_unloaded_q(value: Any) -> float | tuple[float, ...]:
    """Validate an unloaded Q: one positive number, or a list with one for each resonator."""
    each = value if isinstance(value, list) else [value]
    if not each or not all(type(q) in (int, float) and 0 < q < 1e300 for q in each):
        raise ValueError("expected a positive number like 6000, or a list with one for each resonator.")
    return tuple(map(float, each)) if isinstance(value, list) else float(value)


class Filtering(Banded):
    """The keys that a whole spec shares with one of its channels."""

    order: Order | None = None
    zeros: tuple[Frequency, ...] = ()
    equaliser_zeros: tuple[tuple[float, float], ...] = ()
    topology: Annotated[Topology, PlainValidator(_topology)] | None = None
    unloaded_q: Annotated[float | tuple[float, ...], PlainValidator(as_unloaded_q)] | None = None
    require: Require = Require()


class Channel(Filtering):
    """One channel of a diplexer or a multiplexer, with its own passband, order, zeros and requirements."""

    passband: Edges = Field(examples=['passband = ["12.5 GHz", "12.75 GHz"]'])

    def require_within(self, whole: Filtering) -> Require:
        """Merge the channel's requirements with those of `whole`, the spec that it is part of.

        The masks are the channel's own. Any other requirement is the whole's unless the channel states it.
        """
        own = {key: getattr(self.require, key) for key in (*self.require.model_fields_set, "rejection")}
        return whole.require.model_copy(update=own)


class Spec(Filtering, BaseSpec):
    """The keys that all parts with a coupling matrix share."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("matrix", "polynomials")
    DECIDING_KEYS: ClassVar[tuple[str, ...]] = FILE_KEYS  # each stands in for the usual synthesis

    waveguide: Guide | None = None
    passband: Edges | None = None
    power: Power | None = None
    matrix: str | None = None
    polynomials: str | None = None
    build: Build = Build()

    @classmethod
    def like(cls, other: "Spec", **changes: Any) -> Self:
        """Make a spec of this kind from the shared keys of another, as for a block or a channel of it."""
        spec = cls.model_construct(**{key: getattr(other, key) for key in Spec.model_fields} | changes)
        spec._source = other.source
        return spec.model_copy(update={"kind": cls.KIND})

    @property
    def channels(self) -> dict[str, Channel]:
        """The channels by name, in order of rising frequency. Empty where all paths share one passband."""
        return {}

    @property
    def passbands(self) -> tuple[Band, ...]:
        """The spec's passband, or else that of each channel."""
        return (self.passband,) if self.passband else tuple(channel.passband for channel in self.channels.values())

    @property
    def band(self) -> Band:
        """The passband, or the span of all the channels."""
        return Band(self.passbands[0].low, self.passbands[-1].high)

    @property
    def span(self) -> Band:
        """The span of the passband and every mask."""
        bands = [self.band, *(mask.band for _, path in self.filters for mask in path.require.rejection)]
        return Band(min(band.low for band in bands), max(band.high for band in bands))

    @property
    def filters(self) -> list[tuple[str, "Spec | Channel"]]:
        """The spec itself and each channel, with the prefix of its keys in messages."""
        return [("", self), *((f"channel[{i}].", one) for i, one in enumerate(self.channels.values(), 1))]

    @property
    def cutoff(self) -> float:
        return self.waveguide.cutoff if self.waveguide else 0

    @property
    def requires(self) -> dict[str, Require]:
        return {f"{prefix}require": path.require for prefix, path in self.filters}

    def with_masks_carried(self) -> Self:
        return self._with_each(lambda path: {"require": path.require.above(self.cutoff)})

    @property
    def decided_by(self) -> str | None:
        """The key that decides the whole response, if one does."""
        return next((key for key in self.DECIDING_KEYS if getattr(self, key) is not None), None)

    @property
    def files(self) -> dict[str, Path]:
        return {key: self.path_of(key) for key in self.FILE_KEYS if getattr(self, key)}

    def iris_thickness(self) -> float:
        """Return the iris thickness in mm, given or by default, and refuse one that is out of range."""
        guide, build = self.waveguide, self.build
        assert guide
        thickness = build.iris_thickness or max(float(f"{_USUAL * guide.a:.1g}"), build.min_feature)
        if thickness < build.min_feature:
            raise self.refuse(
                "build.iris_thickness", f"{thickness:g} mm is under min_feature, {build.min_feature:g} mm. Thicken it."
            )
        low, high = _THINNEST * guide.a, _THICKEST * guide.a
        if not low <= thickness <= high:
            raise self.refuse(
                "build.iris_thickness" if build.iris_thickness else "build.min_feature",
                f"an iris {thickness:g} mm thick is out of range for {guide.name}. Choose {low:.2g} to {high:.2g} mm.",
            )
        return thickness

    def missing_order(self) -> InputError:
        """Make the refusal of a filter that has neither an order nor a mask to decide it."""
        what = "above the guide's cut-off " * bool(self.require.below_cutoff)
        return self.refuse("order", f"missing, and no rejection mask {what}decides it. Add an order or a mask.")

    def path_of(self, key: str) -> Path:
        """Resolve the file name under `key` against the spec's folder. The file may not exist."""
        return Path(self.source).parent / getattr(self, key).replace("\\", "/")

    def beside(self, key: str) -> Path:
        """Find the file that `key` names, relative to the spec's folder, and refuse the key if there is none."""
        name, path = getattr(self, key), self.path_of(key)
        if not name.isprintable() or not path.is_file():
            shown = path if name.isprintable() else repr(name)
            raise self.refuse(key, f"there is no file {shown}. Put it beside the spec, or remove this key.")
        return path

    def requirements(self) -> list[Requirement]:
        return self.requirements_over([self.band], self.ports, self.require)

    def conditions(self, *, weather: bool = False) -> list[Condition]:
        """List the conditions in which every requirement must hold, the bench first."""
        temperatures = (REFERENCE_CELSIUS, *(self.require.temperature or ()))
        return conditions(self.build.medium, temperatures, self.build.metal, weather)

    def reach(self, *, weather: bool = False) -> tuple[float, float]:
        """Give the least and the greatest factor by which the conditions scale the frequency axis."""
        scales = [condition.scale for condition in self.conditions(weather=weather)]
        return min(scales), max(scales)

    def widened(self) -> Self:
        """Make the spec for the bench alone whose bands are so wide that this one then holds in every condition."""
        reach = self.reach()

        def wider(path: Any) -> dict[str, Any]:
            masks = tuple(mask.widened(*reach, self.cutoff) for mask in path.require.rejection)
            require = path.require.model_copy(update={"rejection": masks, "temperature": None})
            return {"passband": path.passband and path.passband.widened(*reach), "require": require}

        bench = self.build.model_copy(update={"medium": self.build.medium[:1]})
        return self._with_each(wider).model_copy(update={"build": bench})

    def _with_each(self, changes: Callable[[Any], dict[str, Any]]) -> Self:
        """Copy the spec with `changes` made to it and to each of its channels."""
        channels = tuple(one.model_copy(update=changes(one)) for one in self.channels.values())
        return self.model_copy(update=changes(self) | ({"channel": channels} if channels else {}))

    def check_keys(self) -> None:
        """Raise ValueError if the keys do not fit together. A kind adds its own rules."""
        for key, other in product(self.FILE_KEYS[1:], self.DECIDING_KEYS):
            if other != key and None not in (getattr(self, key), getattr(self, other)):
                raise ValueError(f"{key}: would be ignored, as {other} decides the whole response. Keep one.")
        if not self.passbands:
            raise ValueError('passband: missing. Add it, as in passband = ["9.9 GHz", "10.1 GHz"].')

    @model_validator(mode="after")
    def _bands_fit_together(self) -> Self:
        self.check_keys()
        check_flange(self.build.flange, self.waveguide)
        self.build.check_surface(self.band.low)
        for (prefix, path), passband in zip(self.filters, (self.band, *self.passbands), strict=False):
            if self.waveguide and path.passband and (fault := self.waveguide.band_fault(*passband)):
                other = covering_waveguide(*self.band)
                remedy = f"{other.name} covers it." if other else "No standard guide covers it; check its edges."
                raise ValueError(f"{prefix}passband: {fault}. {remedy}")
            if prefix and path.require.temperature:
                raise ValueError(f"{prefix}require.temperature: holds for the whole part. Move it under [require].")
            # What the channels share may lie between them.
            kept = [passband] if prefix else self.passbands
            for zero, band in product(path.zeros, kept):
                if band.low <= zero <= band.high:
                    raise ValueError(f"{prefix}zeros: {show_frequency(zero)} is in the passband. Move it outside.")
            for (i, mask), band in product(enumerate(path.require.rejection, 1), kept):
                field = f"{prefix}require.rejection[{i}].band"
                if mask.band.meets(band):
                    raise ValueError(f"{field}: {mask.band} meets the passband, {band}. Leave a gap between them.")
                if mask.band.widened(*self.reach()).meets(band.widened(*self.reach())):
                    raise ValueError(
                        f"{field}: {mask.band} is nearer to the passband than the response drifts. Widen the gap, "
                        'narrow the temperatures, or use material = "silver-plated Invar".'
                    )
                if self.waveguide and mask.band.high > (highest := self.waveguide.highest):
                    limit = show_frequency(float(f"{highest:.3g}"))
                    raise ValueError(
                        f"{field}: ends at {show_frequency(mask.band.high)}, and in {self.waveguide.name} masks are "
                        f"judged up to {limit}. Check its unit, or end it there."
                    )
        return self
