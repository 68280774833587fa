"""The flat files of a stack of pieces: the drawing as PDF and as SVG, and the DXF."""

from cavitas.geometry.cad.drawing.contents import drawing_sheets
from cavitas.geometry.cad.drawing.svg import svg_text
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.plates import Stack
from cavitas.geometry.cad.setups import setups_of


def paper_files(stack: Stack, particulars: Particulars) -> dict[str, bytes]:
    """Render drawing.pdf, drawing.svg and cut.dxf, by their names."""
    # ezdxf and reportlab are slow to import, so that waits until gmsh is at work beside it.
    from cavitas.geometry.cad.drawing.pdf import pdf_bytes
    from cavitas.geometry.cad.dxf import dxf_text

    setups = setups_of(stack)
    sheets = drawing_sheets(stack, setups, particulars)
    return {
        "cut.dxf": dxf_text(setups, particulars).encode(),
        "drawing.pdf": pdf_bytes(sheets, particulars.title),
        "drawing.svg": svg_text(sheets, particulars.title).encode(),
    }
