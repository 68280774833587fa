"""The `flange` key of a spec: a name, "standard", "none", or a table of outline and holes."""

from typing import Annotated, Any, Literal, Protocol

import numpy as np
from pydantic import Field, PlainValidator, StrictBool

from cavitas.errors import InputError
from cavitas.schema import Table, validate
from cavitas.spec.fields import Length, keyword, positive
from cavitas.spec.flange import FLANGES, Flange, FlangeHole, bolt_through, flange_named, flanges_for, usual_thickness
from cavitas.spec.threads import Thread, parse_thread
from cavitas.spec.units import LENGTH
from cavitas.spec.waveguide import Waveguide

Asked = Flange | str  # a flange, "standard", "none", or a name that is not known

_WORDS = dict.fromkeys(("standard", "true", "yes"), "standard") | dict.fromkeys(("none", "false", "no"), "none")
_TABLE = '{ outline = ["60 mm", "40 mm"], holes = [{ x = "24 mm", y = "14 mm", diameter = "5.2 mm" }], mirror = true }'
_LARGEST = 2000  # mm
_HALF_A_TURN = 1.1 * np.pi  # two screws need not be exactly opposite


def _outline(value: Any) -> tuple[float, float]:
    sides = value if isinstance(value, list) else [value, value]
    if len(sides) != 2:
        raise ValueError('expected the side of a square, or the width and the height, like ["60 mm", "40 mm"].')
    return positive(LENGTH)(sides[0]), positive(LENGTH)(sides[1])


def _offset(value: Any) -> float:
    return 0.0 if value in (0, "0") else LENGTH.parse(value)


class _Hole(Table):
    x: Annotated[float, PlainValidator(_offset)] = Field(examples=['x = "24 mm"'])
    y: Annotated[float, PlainValidator(_offset)] = Field(examples=['y = "14 mm"'])
    diameter: Length | None = None
    thread: Annotated[Thread, PlainValidator(parse_thread)] | None = None
    dowel: StrictBool = False

    def at(self, x: float, y: float) -> FlangeHole:
        if self.thread and not (self.diameter or self.dowel):
            return FlangeHole(x, y, self.thread.diameter, self.thread)
        if self.thread or not self.diameter:
            raise ValueError("holes: give each a diameter, or else a thread if it is tapped. A dowel has a diameter.")
        bolt = None if self.dowel else bolt_through(self.diameter)
        if not (bolt or self.dowel):
            raise ValueError(f"holes: no screw passes through {self.diameter:g} mm. Check its unit.")
        return FlangeHole(x, y, self.diameter, None, self.dowel, bolt)


class _Custom(Table):
    name: str = Field("custom", min_length=1, max_length=40)
    outline: Annotated[tuple[float, float], PlainValidator(_outline)] | None = None
    diameter: Length | None = None
    thickness: Length | None = None
    holes: tuple[_Hole, ...] = Field(
        max_length=100, examples=['holes = [{ x = "24 mm", y = "14 mm", diameter = "5.2 mm" }]']
    )
    mirror: StrictBool = False

    def flange(self) -> Flange:
        if bool(self.outline) == bool(self.diameter):
            raise ValueError('give either outline = ["60 mm", "40 mm"], or the diameter of a round flange.')
        width, height = self.outline or (self.diameter or 0,) * 2
        if (size := max(width, height, self.thickness or 0)) > _LARGEST:
            raise ValueError(f"{size:g} mm is beyond any flange. Check its unit.")
        signs = (1, -1) if self.mirror else (1,)
        holes = tuple(
            hole.at(*place)
            for hole in self.holes
            for place in dict.fromkeys((i * hole.x + 0.0, j * hole.y + 0.0) for j in signs for i in signs)
        )
        if not (screws := [screw for hole in holes if (screw := hole.thread or hole.bolt)]):
            raise ValueError("holes: none takes a screw. Add those that hold the flange.")
        shape: Literal["square", "rectangular"] = "square" if width == height else "rectangular"
        thickness = self.thickness or max(map(usual_thickness, screws))
        if not (least := max(screw.diameter for screw in screws) / 2) <= thickness <= max(width, height):
            raise ValueError(
                f"thickness: {thickness:g} mm is no flange's. Choose {least:g} to {max(width, height):g} mm."
            )
        name = " ".join("".join(c if c.isprintable() else " " for c in self.name).split()) or "custom"
        return Flange(name, "round" if self.diameter else shape, width, height, thickness, holes)


def _surround(places: list[complex]) -> bool:
    """Tell whether the origin lies among these points, as it must for screws to press a face evenly."""
    angles = np.sort(np.angle(places))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() <= _HALF_A_TURN)


def parse_flange(value: Any) -> Asked:
    """Read the key. An unknown name is kept as text, to be refused once the guide is known."""
    if isinstance(value, dict):
        try:
            return validate(_Custom, value, "").flange()
        except InputError as error:
            raise ValueError(str(error).removeprefix(": ")) from None
    if not isinstance(value, str | bool):
        raise ValueError(f'expected a name like "UBR100", "standard", "none", or a table like {_TABLE}.')
    return _WORDS.get(keyword(str(value))) or flange_named(str(value)) or str(value)


def check_flange(asked: Asked | None, guide: Waveguide | None) -> None:
    """Raise ValueError, naming those that fit, if the flange that is asked for cannot go on the guide."""
    if asked is None or asked == "none":
        return
    fitting = flanges_for(guide) if guide else FLANGES
    names = " or ".join(f'"{flange.name}"' for flange in fitting)
    remedy = f"Use {names}, or give a table of outline and holes" if fitting else f"Give a table like {_TABLE}"
    if isinstance(asked, Flange):
        if guide and asked.guides and not asked.serves(guide):
            raise ValueError(
                f"build.flange: {asked.name} is for {', '.join(asked.guides)}, not {guide.name}. {remedy}."
            )
        if guide and (fault := asked.pattern_fault(guide)):
            standard = f", or use {names}" * bool(fitting)
            raise ValueError(
                f"build.flange: {fault}. Measure x along the broad wall and y along the narrow one, from the guide's "
                f"centre{standard}."
            )
        if not _surround([complex(hole.x, hole.y) for hole in asked.holes if not hole.dowel]):
            raise ValueError("build.flange: its screws all lie to one side. Add the others, or mirror = true.")
    elif asked != "standard":
        raise ValueError(f"build.flange: {asked[:40]!r} is no flange that cavitas knows. {remedy}.")
    elif guide and not fitting:
        raise ValueError(f"build.flange: cavitas knows no standard flange for {guide.name}. {remedy}.")


class _Built(Protocol):
    @property
    def flange(self) -> Asked | None: ...


class _Guided(Protocol):
    @property
    def waveguide(self) -> Waveguide | None: ...

    @property
    def build(self) -> _Built: ...


def flange_of(spec: _Guided) -> Flange | None:
    """Give the flange that a spec names, or else its guide's standard one. None for "none", or if there is none."""
    asked = spec.build.flange
    if isinstance(asked, Flange):
        return asked
    return next(iter(flanges_for(spec.waveguide)), None) if spec.waveguide and asked != "none" else None
