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
_MICROINCH = r"(?:u|micro) ?-?(?:in(?:ch(?:es)?)?|\")"
# In millimetres. A height with no unit is in micrometres.
_HEIGHT_UNITS = {_MICROINCH: 25.4e-6, r"(?:u|micro) ?-?(?:m|ns?|met(?:re|er)s?)": 1e-3, "mm": 1, "nm": 1e-6}
_HEIGHT_UNITS |= {"mils?|thou": 0.0254, r"inch(?:es)?|in(?! [a-z])|\"": 25.4}
_NUMBER, _UNIT = r"\d*[.,]?\d+", rf"(?:{'|'.join(_HEIGHT_UNITS)})(?![a-z])"
# Of a range, the upper end.
_HEIGHT = rf"(?:{_NUMBER} ?(?:{_UNIT} ?)?(?:-|to|\.\.+) ?)?({_NUMBER}) ?({_UNIT})?"
_AT_MOST = r"(?:[\s=<≤:().-](?!(?<=\.)\d)|max(?:imum)?|of|up to|(?:better|less) than)*"
_RA = re.compile(rf"\bra{_AT_MOST}{_HEIGHT}"), re.compile(rf"{_HEIGHT} ?ra\b")
_UNCLEAR = re.compile(r"\bra\W*(?:\d+ \d{3}|[1-9]\d*,\d{3}|[\d.]+e[+-]?\d)")
_OUTSIDE = re.compile(r"[ (]*(?:on the )?(?:outside|external|elsewhere)")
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
    size = _FILLER.sub(" ", _METAL.sub(" ", _plain(top))).strip().rstrip(". ")
    size, microinches = re.subn(f"{_MICROINCH}$", "in", re.sub(r"micro(?:n|metre|meter)s?", "um", size))
    try:
        thickness = LENGTH.parse(size) / 1e6**microinches if size else None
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
    if _UNCLEAR.search(plain := _plain(words)) or (re.search(r"\bra(?![a-z])", plain) and not _stated(plain)):
        raise ValueError('states an Ra that cannot be read. Write it like "Ra 0.8 um" or "Ra 32 uin".')
    if roughness_in(words) > _ROUGHEST:
        raise ValueError('states an Ra that no machined face has. Give its unit, as in "Ra 0.8 um" or "Ra 32 uin".')
    return words


def roughness_in(finish: str, rms_over_ra: float = _RMS_OVER_RA) -> float:
    """Convert the roughest Ra that a finish states for the walls to an rms height in mm. It is 0 if there is none."""
    words = _plain(finish)
    heights = (_millimetres(*one.groups()) for one in _stated(words) if not _OUTSIDE.match(words, one.end()))
    return round(rms_over_ra * max(heights, default=0.0), 9)


def _stated(words: str) -> list[re.Match[str]]:
    return list(_RA[0].finditer(words)) or list(_RA[1].finditer(words))


def _millimetres(number: str, unit: str | None) -> float:
    size = next(size for name, size in _HEIGHT_UNITS.items() if re.fullmatch(name, unit or "um"))
    return float(number.replace(",", ".")) * size


def _plain(words: str) -> str:
    return re.sub(r"\br[_.]a(?![a-z])", "ra", words.lower().replace("\N{GREEK SMALL LETTER MU}", "u"))


def _one_line(value: Any, example: str) -> str:
    if not isinstance(value, str) or not 0 < len(words := " ".join(plain_text(value).split())) <= _LONGEST:
        raise ValueError(f"expected up to {_LONGEST} letters of text. {example}")
    return words
