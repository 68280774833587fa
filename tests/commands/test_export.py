"""What a design hands to the workshop, and what its result says of the metal."""

import json
import re

import cavitas
import numpy as np
import pytest
from cavitas.spec.fields import Band
from cavitas.spec.verdict import Check
from pypdf import PdfReader

SPEC = """kind = "filter"
waveguide = "WR-90"
passband = "9.95-10.05 GHz"
order = 2
[require]
return_loss = "15 dB"
[build]
"""


def designed(folder, *lines):
    (folder / "two.toml").write_text(SPEC + "\n".join(lines))
    said = []
    result = cavitas.design(folder / "two.toml", folder / "run", solver="fem", progress=said.append)
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(folder / "run/cad/drawing.pdf").pages]
    return result, pages, "\n".join(said)


def test_a_milled_design_has_its_size_mass_flange_and_the_tolerance_of_its_yield_study(tmp_path):
    result, pages, said = designed(tmp_path, 'corner_radius = "2 mm"', 'material = "brass"', 'plating = "5 um Ag"')
    facets = [np.frombuffer(path.read_bytes()[84:], "3<f4, (3,3)<f4, <u2") for path in result.folder.glob("cad/*.stl")]
    corners = np.concatenate(facets)["f1"].astype(float)
    assert result.mass_g == pytest.approx(8.5e-3 * np.linalg.det(corners).sum() / 6, rel=1e-3)
    assert result.size_mm == pytest.approx(np.ptp(corners, axis=(0, 1)), abs=1e-4)
    stored, study = (json.loads((result.folder / f"{name}.json").read_text()) for name in ("result", "workshop"))
    assert [stored[key] for key in ("size_mm", "mass_g", "flange")] == [list(result.size_mm), result.mass_g, "UBR100"]
    assert study["material"]["conductivity_s_per_m"] == 6.173e7
    assert re.search(rf"±{study['yield']['tolerance_for_95_mm']} mm on every size [^.]* yield study", pages[0])
    assert all("brass" in page and "silver, at least 5 µm" in page and "NOT MET" not in page for page in pages)
    assert not re.search("cannot be milled|no flanges", said)
    page = (result.folder / "report.html").read_text()
    assert f"{result.mass_g:g} g, with UBR100 flanges" in page
    assert all(f'href="cad/{path.name}"' in page for path in (result.folder / "cad").iterdir())


def test_a_design_that_is_too_long_is_stamped_and_says_what_else_it_lacks(tmp_path, monkeypatch):
    # A part that is known to be too long is refused, so this one has to grow after it is laid out.
    grown = Check("max_length", 60, 63, 0, -3, "mm", Band(9.95e9, 10.05e9), 1e10)
    monkeypatch.setattr("cavitas.commands.design.length_checks", lambda *_: (grown,))
    result, pages, said = designed(tmp_path, 'flange = "none"', 'material = "20 MS/m"')
    assert [check.name for check in result.checks if not check.met] == ["max_length"]
    assert all("DESIGN NOT MET max_length fails by" in page for page in pages)
    assert "DESIGN NOT MET" in (result.folder / "cad" / "cut.dxf").read_text()
    assert result.flange is None
    for note in ("cannot be milled. Give the cutter's radius", "no flanges: the spec says", "mass is for aluminium"):
        assert note in said
