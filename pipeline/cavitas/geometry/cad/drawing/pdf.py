"""The sheets of the drawing as a PDF, with a page for each."""

import io
import pathlib
from collections.abc import Sequence
from functools import cache

from matplotlib import get_data_path
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from cavitas.geometry.cad.drawing.sheet import A3, BASELINE, FONTS, PENS, Lettering, Panel, Path
from cavitas.text import printable

_POINTS = 72 / 25.4  # in a millimetre
_OPERATORS = {"M": "m", "L": "l", "C": "c", "Z": "h"}


def pdf_bytes(sheets: Sequence[Panel], title: str) -> bytes:
    """Render the sheets, with their font embedded and with no date or random identifier."""
    file, size = io.BytesIO(), (A3[0] * _POINTS, A3[1] * _POINTS)
    # Left to itself, it would start with a font that it does not embed.
    canvas = Canvas(file, size, pageCompression=1, invariant=1, initialFontName=_font_name(False))  # type: ignore[arg-type]
    canvas.setTitle(printable(title))
    canvas.setCreator("cavitas")
    for sheet in sheets:
        canvas.transform(_POINTS, 0, 0, -_POINTS, 0, size[1])
        canvas.setLineJoin(1)
        _paint(canvas, sheet)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


@cache
def _font_name(bold: bool) -> str:
    name = "DejaVuSansMono" + "-Bold" * bold
    registerFont(TTFont(name, str(pathlib.Path(get_data_path(), "fonts", "ttf", f"{name}.ttf"))))
    return name


@cache
def _rgb(colour: str) -> str:
    return " ".join(f"{value / 255:.3f}" for value in bytes.fromhex(colour[1:]))


def _paint(canvas: Canvas, panel: Panel) -> None:
    for shape in panel.shapes:
        if isinstance(shape, Lettering):
            _write(canvas, shape)
        elif isinstance(shape, Path):
            canvas.addLiteral(_operators(shape))
        else:
            canvas.addLiteral(f"q 1 0 0 1 {shape.x:.2f} {shape.y:.2f} cm")
            if shape.window is not None:
                (x0, y0), (x1, y1) = shape.window
                canvas.addLiteral(f"{x0:.2f} {y0:.2f} {x1 - x0:.2f} {y1 - y0:.2f} re W n")
            _paint(canvas, shape.panel)
            canvas.addLiteral("Q")


def _operators(path: Path) -> str:
    """Spell out a path in PDF's own operators, which is many times faster than reportlab's path objects."""
    pen = PENS[path.pen]
    course = " ".join("".join(f"{value:.2f} " for value in values) + _OPERATORS[step] for step, values in path.steps)
    stroke = f"{_rgb(pen.colour)} RG {pen.width} w [{' '.join(map(str, pen.dashes))}] 0 d"
    return f"{stroke} {_rgb(path.fill)} rg {course} B*" if path.fill else f"{stroke} {course} S"


def _write(canvas: Canvas, text: Lettering) -> None:
    font = FONTS[text.font]
    name, drop = _font_name(font.bold), BASELINE * font.size
    back = stringWidth(text.words, name, font.size) * ("start", "middle", "end").index(text.anchor) / 2
    line = canvas.beginText()
    line.setFont(name, font.size)
    if text.upright:
        line.setTextTransform(0, -1, -1, 0, text.x + drop, text.y + back)
    else:
        line.setTextTransform(1, 0, 0, -1, text.x - back, text.y + drop)
    line.textLine(text.words)
    canvas.addLiteral(f"{_rgb(font.colour)} rg")
    canvas.drawText(line)
