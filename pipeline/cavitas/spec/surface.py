"""The surface of the metal: its plating and its finish."""

import math
import re
from dataclasses import dataclass
from typing import Any

from cavitas.spec.material import METALS, Material
from cavitas.spec.units import LENGTH, plain_text

# Under three skin depths of plating, the metal beneath changes the loss by less than 1 %.
_LEAST_DEPTHS, _USUAL_DEPTHS = 3, 5
_THICKEST = 0.2  # mm
_ROUGHEST = 0.016  # mm rms; the Ra of 16 or more that is given with no unit is in microinches
_LONGEST = 200  # letters
_RMS_OVER_RA = math.sqrt(math.pi / 2)  # of a surface whose heights are normally distributed
_PLATINGS = {"silver": "silver", "ag": "silver", "gold": "gold", "au": "gold", "copper": "copper", "cu": "copper"}
_METAL = re.compile(rf"(?<![a-z])({'|'.join(_PLATINGS)})(?![a-z])")
_FILLER = re.compile(
    r"\b(?:(?:electro)?plat(?:ed?|ing)\b|min(?:imum)?\b\.?|at least|thick|of)|[():≥]|>=|,(?!\d)|-(?!\s*\d)"
)
_HEIGHT = r"(\d*[.,]?\d+) ?((?:u|micro) ?-?(?:in(?:ch(?:es)?)?|\"|m\b|ns?\b|met(?:re|er)s?)|mm|nm)?"
_RA = re.compile(rf"\bra[\s=<≤:]*(?:max\.? )?{_HEIGHT}"), re.compile(rf"{_HEIGHT} ?ra\b")
_EXAMPLE = 'Write it like "5 um silver" or "2 um gold over 3 um nickel".'


@dataclass(frozen=True)
class Plating:
    """The layer that carries the current, with its least thickness in mm if that is given, and what lies under it."""

    name: str
    thickness: float | None = None
    over: str = ""

    @property
    def metal(self) -> Material:
        return METALS[self.name]

    def fault(self, frequency: float) -> str | None:
        """Say why the layer is too thin to carry the current at this frequency, or return None."""
        if self.thickness is None or self.thickness >= _LEAST_DEPTHS * self.metal.skin_depth(frequency):
            return None
        return (
            f"{self.thickness * 1e3:g} um of {self.name} is under {_LEAST_DEPTHS} skin depths, so the metal beneath "
            f"would carry current. Plate {self._micrometres(_LEAST_DEPTHS, frequency):g} um or more."
        )

    def words(self, frequency: float) -> str:
        """Describe it for a drawing. With no thickness given, ask for one that suits the frequency."""
        thick = self.thickness * 1e3 if self.thickness else self._micrometres(_USUAL_DEPTHS, frequency)
        return f"{self.name}, at least {thick:g} µm" + f", over {self.over}" * bool(self.over)

    def _micrometres(self, depths: float, frequency: float) -> float:
        return math.ceil(depths * 1e4 * float(self.metal.skin_depth(frequency))) / 10


def parse_plating(value: Any) -> Plating | None:
    """Read a plating such as "5 um silver", "silver plate, 0.2 mil min" or "2 um gold over 3 um nickel"."""
    top, *under = re.split(
        r"(?i) (?:over|on) ", _one_line(value, _EXAMPLE) if value is not False else "none", maxsplit=1
    )
    if (top := top.lower()) in ("none", "no", "bare"):
        return None
    if len(found := _METAL.findall(top)) != 1:
        raise ValueError(f"the top layer carries the current, and must be silver, gold or copper. {_EXAMPLE}")
    size = re.sub(r"micro(?:n|metre|meter)s?", "um", _FILLER.sub(" ", _METAL.sub(" ", top))).strip()
    try:
        thickness = LENGTH.parse(size) if size else None
    except ValueError:
        raise ValueError(f"{size[:40]!r} is no thickness. {_EXAMPLE}") from None
    if thickness is not None and not 0 < thickness <= _THICKEST:
        raise ValueError(f"{thickness:g} mm is no plating's thickness. {_EXAMPLE}")
    return Plating(_PLATINGS[found[0]], thickness, "".join(under))


def parse_finish(value: Any) -> str:
    """Read the words of a finish, and refuse a plating among them, which the simulation would not know of."""
    words = _one_line(value, 'Write it like "Ra 0.8 um, chromate conversion".')
    if re.search(r"(?i)\b(?:silver|gold|copper|nickel|tin|zinc)\b(?![- ]anodi)|\b(?:electro)?plated\b", words):
        raise ValueError('names a plating, which changes the loss. Give that as plating = "5 um silver".')
    if roughness_in(words) > _ROUGHEST:
        raise ValueError('states an Ra that no machined face has. Give its unit, as in "Ra 0.8 um" or "Ra 32 uin".')
    return words


def roughness_in(finish: str, rms_over_ra: float = _RMS_OVER_RA) -> float:
    """Convert the Ra that a finish states to an rms height in mm. It is 0 if there is none."""
    words = finish.lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    if not (found := _RA[0].search(words) or _RA[1].search(words)):
        return 0.0
    name = found[2] or "um"
    unit = 25.4e-6 if "in" in name or '"' in name else {"mm": 1, "nm": 1e-6}.get(name, 1e-3)
    return round(rms_over_ra * float(found[1].replace(",", ".")) * unit, 9)


def _one_line(value: Any, example: str) -> str:
    if not isinstance(value, str) or not 0 < len(words := " ".join(plain_text(value).split())) <= _LONGEST:
        raise ValueError(f"expected up to {_LONGEST} letters of text. {example}")
    return words
