"""The shades that tell depths apart in a view, and their key."""

from collections.abc import Iterable

from cavitas.geometry.cad.drawing.figures import Style
from cavitas.geometry.cad.drawing.sheet import Panel, text_width
from cavitas.geometry.cad.relief_map import ReliefMap
from cavitas.geometry.cad.setups import Setup

_METAL = (236, 236, 236), (196, 196, 196)
_AIR = (205, 228, 250), (130, 178, 230)
_SWATCH = 7.0, 4.0


def step_shades(outside: ReliefMap) -> dict[float, str]:
    """Choose a grey for each step of the outside, darker for a deeper one."""
    return _shades(outside.steps, *_METAL)


def cut_shades(setup: Setup) -> dict[float | None, str]:
    """Choose a blue for each depth of cut, darker for a deeper one. A cut that goes through has no depth."""
    shades: dict[float | None, str] = {}
    shades.update(_shades((cut.depth for cut in setup.cuts if not cut.through), *_AIR).items())
    return shades | ({None: "#ffffff"} if any(cut.through for cut in setup.cuts) else {})


def key_of(setup: Setup, style: Style) -> Panel:
    """Draw the key to a plan's shades."""
    entries = [
        (f"outside, {style.figure(depth)} down" if depth else "the face", fill)
        for depth, fill in step_shades(setup.outside).items()
    ]
    entries += [
        (f"{style.figure(depth)} deep" if depth else "through", fill) for depth, fill in cut_shades(setup).items()
    ]
    key, x, y = Panel(), 0.0, 0.0
    for words, fill in entries:
        if x + (width := _SWATCH[0] + text_width(words) + 8) > style.room[0]:
            x, y = 0, y + _SWATCH[1] + 1
        key.rectangle([(x, y), (x + _SWATCH[0], y + _SWATCH[1])], "thin", fill)
        key.text(x + _SWATCH[0] + 2, y + _SWATCH[1] / 2, words)
        x += width
    return key


def _shades(depths: Iterable[float], light: tuple[int, ...], dark: tuple[int, ...]) -> dict[float, str]:
    ordered = sorted(set(depths))
    return {
        depth: "#"
        + bytes(round(a + (b - a) * n / max(len(ordered) - 1, 1)) for a, b in zip(light, dark, strict=True)).hex()
        for n, depth in enumerate(ordered)
    }
