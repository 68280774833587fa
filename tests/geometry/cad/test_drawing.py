"""The drawing and the DXF, read back by other programs than those that wrote them."""

import io
import math
import re
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from cavitas.geometry.cad.metal import stack_of
from cavitas.geometry.cad.paper import paper_files
from cavitas.geometry.cad.particulars import Particulars, joint_flatness
from cavitas.geometry.cad.pockets import named_air
from cavitas.geometry.part import Part, Port, Screw
from cavitas.spec.flange import flanges_for
from ezdxf.math import area
from ezdxf.path import make_path
from pypdf import PdfReader
from support import GEOMETRIES, read_spec

FILLET = 1 - math.pi / 4  # of the radius squared
TITLE = '<script>&"größe" (100%%d ^J \\U+0041\n\x00'
SHORT = [f"rejection over {n}-{n + 1} GHz fails by 1.00 dB: 39.00 dB against 40" for n in range(20)]
STORED = ["filter", "hybrid", "layers", "layers on edge", "branch guide", "ports in the lid"]
LAID_OUT = ["iris-4pole-milled", "diplexer-ku"]
every_part = pytest.mark.parametrize("name", [*STORED, *LAID_OUT, "24 poles", "tiny", "screws"])


class Words(NamedTuple):
    text: str
    font: str
    box: np.ndarray


def words_of(svg):
    """List the texts of each sheet, with the boxes that they fill in a font whose letters are 0.602 wide."""
    root = ElementTree.fromstring(svg)
    sizes = {name: float(size) for name, size in re.findall(r"text\.(\w+) { font-size: ([\d.]+)", svg.decode())}

    def walk(group, origin):
        for child in group:
            if child.tag.endswith("}g"):
                yield from walk(child, origin + np.array(child.get("transform")[10:-1].split(), float))
            elif child.tag.endswith("}text"):
                size = sizes[child.get("class")]
                length = 0.602 * size * len(child.text)
                start = -length * {"middle": 0.5, "end": 1}.get(child.get("text-anchor"), 0)
                box = np.array([(start, -0.45 * size), (start + length, 0.45 * size)])
                box = np.sort(box[:, ::-1] * (1, -1), axis=0) if child.get("transform") else box
                at = np.array([child.get("x"), child.get("y")], float)
                yield Words(child.text, child.get("class"), box + origin + at)

    return [list(walk(sheet, np.zeros(2))) for sheet in root.iterfind("{*}g")]


def faults_of(svg):
    """Yield each text that leaves its sheet's frame or covers another."""
    for number, sheet in enumerate(words_of(svg), 1):
        low, high = np.array([words.box for words in sheet]).transpose(1, 0, 2)
        for n in np.flatnonzero(((low < 10) | (high > (410, 287))).any(axis=1)):
            yield number, sheet[n].text
        for n, m in np.argwhere(np.triu(((low[:, None] < high) & (high[:, None] > low)).all(axis=2), 1)):
            yield number, sheet[n].text, sheet[m].text


def chain(poles, a):
    """A row of cavities whose irises all differ."""
    air, x, b = [(-a, -a / 2, 0, 0, a / 2, a / 2)], 0, a / 2
    for n in range(poles + 1):
        half, wall, end = round(a * (0.15 + 0.002 * n), 4), round(x + a / 10, 4), round(x + a * 1.1, 4)
        air += [(x, -half, 0, wall, half, b), (wall, -a / 2, 0, x := end, a / 2, b)]
    ports = (Port((at, 0, b / 2), (way, 0, 0), (0, 0, 1), a, b) for at, way in ((-a, -1), (x, 1)))
    return Part(tuple(air), tuple(ports), corner_radius=a / 20)


@pytest.fixture(scope="module")
def drawn(parts):
    """Give the stack and the files of a part, by its name."""
    screws = (Screw(f"cavity {n}", (x, 0, 10.16), (0, 0, -1), 3, 1.25, 0.5) for n, x in ((1, 10), (2, 30)))
    known = parts | {"24 poles": chain(24, 20), "tiny": chain(5, 2.54)}
    known["screws"] = replace(parts["filter"], screws=tuple(screws))

    @cache
    def draw(name):
        said = Particulars(
            TITLE, {"iris <1> width": 10.6218}, "WR-90", "brass", "silver, at least 5 µm", "Ra 0.8", 0.02
        )
        said = replace(said, screw_slopes={"cavity 1": "-41 MHz"}, shortfalls=SHORT if name == "24 poles" else ())
        if name in LAID_OUT:
            layout = read_spec(GEOMETRIES / f"{name}.toml").task().layout
            known[name], said = layout.build(layout.starts), replace(said, names=named_air(layout, layout.starts))
        stack = stack_of(known[name], next(iter(flanges_for(known[name].ports[0].guide)), None))
        return stack, paper_files(stack, said)

    return draw


def texts(files, font=None):
    return [words.text for sheet in words_of(files["drawing.svg"]) for words in sheet if font in (None, words.font)]


def dxf_of(files):
    return ezdxf.read(io.StringIO(files["cut.dxf"].decode()))


@every_part
def test_no_text_leaves_the_frame_or_covers_another(drawn, name):
    assert list(faults_of(drawn(name)[1]["drawing.svg"])) == []


@pytest.mark.parametrize("name", ["filter", "24 poles"])
def test_the_pdf_has_the_same_words_on_numbered_a3_pages(drawn, name):
    files = drawn(name)[1]
    pages, sheets = PdfReader(io.BytesIO(files["drawing.pdf"]), strict=True).pages, words_of(files["drawing.svg"])
    for number, (page, sheet) in enumerate(zip(pages, sheets, strict=True), 1):
        assert np.multiply(page.mediabox, 25.4 / 72) == pytest.approx([0, 0, 420, 297], abs=0.01)
        assert "".join((text := page.extract_text()).split()) == "".join("".join(w.text for w in sheet).split())
        assert f"sheet {number} of {len(pages)}" in text
        assert ("DESIGN NOT MET" in text) == (SHORT[0] in text) == (name == "24 poles")


@every_part
def test_every_wall_has_an_ordinate_and_every_port_and_hole_a_label(drawn, name):
    stack, files = drawn(name)
    figures = np.abs([float(text) for text in texts(files, "ordinate") if re.fullmatch(r"-?\d+\.\d+", text)])
    blocks = stack.block.part.blocks
    for axis, datum in enumerate(stack.block.bounds[0]):
        walls = np.diff(np.moveaxis(blocks.air, axis, -1), prepend=False, append=False).any(axis=(0, 1))
        assert np.abs(blocks.faces[axis][walls, None] - datum - figures).min(axis=1).max() < 5.01e-4
    assert set(texts(files, "port")) == {f"P{n + 1}" for n in range(len(stack.block.part.ports))}
    assert set(texts(files, "hole")) == {hole.label for hole in stack.holes}


@every_part
def test_the_hole_tables_put_each_hole_where_the_solids_have_it(drawn, name):
    stack, files = drawn(name)
    cells, axis = "|".join(texts(files, "plain")).replace("|-", "|"), stack.layers.axis
    for hole in stack.holes:
        place = np.delete(hole.entry - stack.block.bounds[0], axis if hole.axis == axis else [])
        rows = re.findall(rf"\|{re.escape(hole.label)}(?:\|[^|]+){{1,2}}?((?:\|\d+\.\d+){{{len(place)}}})", cells)
        assert any(np.allclose(np.array(row[1:].split("|"), float), place, rtol=0, atol=5.01e-4) for row in rows)


def test_the_drawing_says_what_to_make_it_of_and_how_well(drawn):
    words = "|".join(texts(drawn("filter")[1]))
    said = ["brass", "±0.02 mm on every size", "R3", "10.160 deep", "iris <1> width|10.6218", "WR-90", "Ra 0.8"]
    said += ["silver, at least 5 µm", "after plating", "flatness|0.01 mm", "third angle", "ISO 2768", "second hand"]
    said += ["Flange UBR100 on P1, P2", "|30.980|", "|32.520|", "4 x Ø4.255 through", "|8|M4 x"]
    assert [expected for expected in said if expected not in words] == []
    assert "|25.000|27.000|15.389|26.011|2.000|10.622|10.160|" in words  # the first iris, 20.7 mm from the datum


def test_cavities_and_irises_have_the_names_that_tuning_uses(drawn):
    sizes, files = read_spec(GEOMETRIES / "iris-4pole-milled.toml").task().layout.starts, drawn("iris-4pole-milled")[1]
    labels = [words for sheet in words_of(files["drawing.svg"]) for words in sheet if words.font == "pocket"]
    in_order = [words.text.removeprefix("iris ") for words in sorted(labels, key=lambda words: words.box[0, 0])]
    assert "|".join(in_order) == "A|P1-1|cavity 1|1-2|cavity 2|2-3|cavity 3|3-4|cavity 4|4-P2|B"
    cells = texts(files, "plain")
    for pocket, size, column in (("cavity 2", "length", 5), ("iris 3-4", "width", 6)):
        assert float(cells[cells.index(pocket) + column]) == pytest.approx(sizes[f"{pocket} {size}"], abs=5.01e-4)


def test_tuning_screws_have_a_table(drawn):
    assert "|cavity 1|M3|0.5|1.250|2.50|-41 MHz|cavity 2|M3|0.5|1.250|2.50|" in "|".join(texts(drawn("screws")[1]))


def test_all_that_falls_short_is_in_the_notes_and_the_dxf(drawn):
    files = drawn("24 poles")[1]
    assert all(shortfall in "".join(texts(files)) for shortfall in SHORT)
    stamp = dxf_of(files).modelspace().query('TEXT[layer=="NOT_MET"]')
    assert [text.dxf.text for text in stamp][::-1] == ["DESIGN NOT MET", *SHORT]
    assert b"NOT_MET" not in drawn("filter")[1]["cut.dxf"]


def test_a_title_stays_text_however_long(drawn):
    stack, files = drawn("filter")
    assert '<script>&"größe" (100%%d ^J \\U+0041\\n\\x00' in texts(files)
    assert b"<script>" not in files["drawing.svg"]
    title = dxf_of(files).modelspace().query("TEXT")[0].dxf.text
    assert title == '<script>&"größe" (100%%%%%%d ^ J \\U+005CU+0041\\n\\x00'
    long = paper_files(stack, Particulars("w" * 250, material="m" * 200, plating="p " * 100, finish="f" * 200))
    assert list(faults_of(long["drawing.svg"])) == []


def test_the_dxf_holds_the_cut_with_true_arcs(drawn, parts):
    document = dxf_of(drawn("filter")[1])
    assert (document.units, document.audit().errors) == (ezdxf.units.MM, [])
    (cut,) = document.modelspace().query('LWPOLYLINE[layer=="BODY_TOP_DEPTH_10.16"]')
    arcs = [piece for piece in cut.virtual_entities() if piece.dxftype() == "ARC"]
    assert [arc.dxf.radius for arc in arcs] == pytest.approx([3] * 20)
    assert min(tuple(arc.dxf.center.round(6))[:2] for arc in arcs) == (22, 12.27)
    floor = np.ptp(parts["filter"].boxes, axis=1)[:, :2].prod(axis=1).sum() - 20 * 9 * FILLET
    assert area(make_path(cut).flattening(1e-4)) == pytest.approx(floor, rel=1e-4)


def test_the_dxf_has_each_hole_once_on_the_layer_of_its_purpose(drawn):
    stack, files = drawn("screws")
    space = dxf_of(files).modelspace()
    circles = [(c.dxf.layer.split("_", 2)[2].lower(), round(2 * c.dxf.radius, 6)) for c in space.query("CIRCLE")]
    holes = [(hole.purpose, hole.diameter) for hole in stack.holes]
    holes += [(f"{hole.purpose}_counterbore", hole.counterbore[0]) for hole in stack.holes if hole.counterbore]
    assert sorted(circles) == sorted(holes)
    flange = np.array([circle.dxf.center for circle in space.query('CIRCLE[layer=="PORT_2_FLANGE"]')])
    assert np.ptp(flange, axis=0) == pytest.approx([2 * 15.49, 2 * 16.26, 0])
    tapped = sorted(tuple(circle.dxf.center)[:2] for circle in space.query('CIRCLE[layer=="BODY_TOP_JOINT"]'))
    entries = [hole.entry for hole in stack.holes if (hole.purpose, hole.piece) == ("joint", "body")]
    assert tapped == pytest.approx(np.array(sorted(entries))[:, :2] - stack.block.bounds[0, :2])


def test_the_dxf_shows_each_half_as_its_cutter_sees_it(drawn):
    """From +y with x to the right, z points down the page; from -y it points up."""
    space = dxf_of(drawn("branch guide")[1]).modelspace()
    for half, step_is_at_the_top in (("HALF-1_TOP", True), ("HALF-2_BOTTOM", False)):
        outer, island = space.query(f'LWPOLYLINE[layer=="{half}_DEPTH_10"]')
        assert area(island.vertices()) == pytest.approx(11 * 8)
        assert area(make_path(outer).flattening(1e-4)) == pytest.approx(960 + 40 + 16 * 8 - 2 * FILLET, rel=1e-5)
        fillets = [piece.dxf.center.y for piece in outer.virtual_entities() if piece.dxftype() == "ARC"]
        assert {y > island[0][1] for y in fillets} == {step_is_at_the_top}


def test_two_faces_as_flat_as_asked_leave_a_gap_within_the_tolerance():
    sizes = 10 ** np.random.default_rng(1).uniform((-4, -1), (0, 2.5), (20, 2))
    for tolerance, height in product([None, 0.01, *sizes[:, 0]], sizes[:, 1]):
        allowed = min(tolerance or math.inf, height / 200)
        assert 0.7 * allowed < 2 * joint_flatness(tolerance, height) <= allowed * (1 + 1e-6)
