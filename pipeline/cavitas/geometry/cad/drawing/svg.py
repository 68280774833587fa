"""The sheets of the drawing as one SVG, which prints a sheet to a page."""

from collections.abc import Iterator, Sequence
from itertools import count
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cavitas.geometry.cad.drawing.sheet import A3, BASELINE, FONTS, PENS, Lettering, Panel, Path
from cavitas.text import printable

# All A sizes have one shape, so at the paper's width each sheet fills a page.
_STYLE = """
@page { size: A3 landscape; margin: 0; }
@media print { svg:root { width: 100%; height: auto; } }
text { font-family: "DejaVu Sans Mono", Menlo, Consolas, monospace; white-space: pre; }
path { fill-rule: evenodd; stroke-linejoin: round; }
"""


def svg_text(sheets: Sequence[Panel], title: str) -> str:
    """Render the sheets one below another."""
    width, height = f"{A3[0]:g}", f"{A3[1] * len(sheets):g}"
    size = {"width": f"{width}mm", "height": f"{height}mm", "viewBox": f"0 0 {width} {height}"}
    root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **size, "preserveAspectRatio": "xMidYMin"})
    SubElement(root, "title").text = printable(title)
    SubElement(root, "style").text = _STYLE + "".join(_classes())
    SubElement(root, "rect", width=width, height=height, fill="#fff")
    windows = count(1)
    for n, sheet in enumerate(sheets):
        _add(SubElement(root, "g", {"class": "sheet", "transform": f"translate(0 {n * A3[1]:g})"}), sheet, windows)
    indent(root, "")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"


def _classes() -> Iterator[str]:
    for name, pen in PENS.items():
        dashes = " ".join(map(str, pen.dashes)) or "none"
        yield f"path.{name} {{ stroke: {pen.colour}; stroke-width: {pen.width}; stroke-dasharray: {dashes}; }}\n"
    for name, font in FONTS.items():
        weight = "bold" if font.bold else "normal"
        yield f"text.{name} {{ font-size: {font.size}px; font-weight: {weight}; fill: {font.colour}; }}\n"


def _add(group: Element, panel: Panel, windows: Iterator[int]) -> None:
    for shape in panel.shapes:
        if isinstance(shape, Lettering):
            x, y = f"{shape.x:.2f}", f"{shape.y:.2f}"
            keys = {"x": x, "y": y, "dy": f"{BASELINE}em", "class": shape.font}
            keys |= {"text-anchor": shape.anchor} if shape.anchor != "start" else {}
            keys |= {"transform": f"rotate(-90 {x} {y})"} if shape.upright else {}
            SubElement(group, "text", keys).text = shape.words
        elif isinstance(shape, Path):
            course = "".join(step + " ".join(f"{value:.2f}" for value in values) for step, values in shape.steps)
            SubElement(group, "path", {"d": course, "class": shape.pen, "fill": shape.fill or "none"})
        else:
            inner = SubElement(group, "g", transform=f"translate({shape.x:.2f} {shape.y:.2f})")
            if shape.window is not None:
                (x0, y0), (x1, y1) = shape.window
                clip = SubElement(inner, "clipPath", id=f"window-{next(windows)}")
                SubElement(clip, "path", d=f"M{x0:.2f} {y0:.2f}H{x1:.2f}V{y1:.2f}H{x0:.2f}Z")
                inner.set("clip-path", f"url(#{clip.get('id')})")
            _add(inner, shape.panel, windows)
