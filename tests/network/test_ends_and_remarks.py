"""The Ctrl-Z that ends an old Touchstone file, and the remark on the reference in those that we write."""

import json

import numpy as np
import pytest
import skrf
from cavitas.commands.folders.run import run_folder
from cavitas.network.reader import read_network
from cavitas.network.writer import as_network, write_network
from support import DATA, read_spec

TEXT = "# GHz S RI R 50\r\n9 0.11 0.12\r\n10 0.21 0.22\r\n11 0.31 0.32"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\x1a", "\r\n\x1a", "\r\n\x1a\r\n", "\r\n" + "\x1a" * 99, "\n\x1a\0\0\0", b"\x1a"])
def test_a_file_that_ends_in_ctrl_z_is_read(tmp_path, encoding, end):
    (tmp_path / "a.s1p").write_bytes(TEXT.encode(encoding) + end if end == b"\x1a" else (TEXT + end).encode(encoding))
    reading = read_network(tmp_path / "a.s1p")
    assert (reading.s.ravel().tolist(), list(reading.notes)) == ([0.11 + 0.12j, 0.21 + 0.22j, 0.31 + 0.32j], [])


def test_our_files_say_that_their_reference_is_nominal(tmp_path):
    frequency, s = np.array([9e9, 10e9]), np.full((2, 1, 1), 0.5j)
    write_network(tmp_path / "a.s1p", frequency, s)
    as_network(frequency, s, "b").write_touchstone(dir=tmp_path)
    for name in ("a.s1p", "b.s1p"):
        network = skrf.Network(str(tmp_path / name))
        assert "50 ohms is nominal" in network.comments
        assert (network.z0 == 50).all()
        assert network.s == pytest.approx(s)


def test_a_design_resumes_whose_blocks_were_copied_without_that_remark(tmp_path):
    matrix = json.dumps(str(DATA / "format-1" / "six-port" / "matrix.json"))
    (spec := tmp_path / "a.toml").write_text(
        f'kind = "six-port"\npassband = ["9.9 GHz", "10.1 GHz"]\nmatrix = {matrix}'
    )
    with run_folder(tmp_path / "run", read_spec(spec), spec.read_text()) as run:
        (run.path / "sizing.csv").touch()
    (block, _) = (run.path / "given").glob("*.s4p")
    block.write_text(block.read_text().partition("\n")[2])
    with run_folder(run.path, read_spec(spec), spec.read_text()):
        assert "nominal" in block.read_text()
