import gmsh
import numpy as np
import pytest
from cavitas.cad.export import write_air_step
from cavitas.geometry.part_file import read_part
from support import FULLWAVE


@pytest.mark.parametrize("name", ["iris-4pole", "stubs-electric"])
def test_the_step_file_is_one_solid_with_the_air_s_volume_and_place(tmp_path, capfd, name):
    part, path = read_part(FULLWAVE / f"{name}.json"), tmp_path / "größe 'a'" / "air.step"
    write_air_step(path, part)
    assert capfd.readouterr().out == ""
    gmsh.initialize(interruptible=False)
    try:
        (solid,) = gmsh.model.occ.importShapes(str(path))
        assert gmsh.model.occ.getMass(*solid) == pytest.approx(np.diff(part.boxes, axis=1).prod(axis=2).sum())
        assert gmsh.model.occ.getBoundingBox(*solid) == pytest.approx(part.bounds.ravel(), abs=1e-5)
    finally:
        gmsh.finalize()
