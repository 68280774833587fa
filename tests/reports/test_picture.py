import runpy

import numpy as np
from matplotlib.image import imread
from support import ROOT


def test_the_picture_is_small_and_shows_the_part_beside_its_response(run):
    script = runpy.run_path(str(ROOT / "benchmarks" / "pictures.py"))
    script["draw"](run, run / "picture.png")
    assert (run / "picture.png").stat().st_size < 60_000
    left, right = np.split(imread(run / "picture.png")[..., :3] * 255, [480], axis=1)
    assert (abs(left - script["PAINT"]["cavity"]).max(axis=2) < 8).mean() > 0.05
    assert (abs(right - (11, 92, 173)).max(axis=2) < 30).sum() > 500


def test_the_picture_shows_the_metal_where_there_is_any(run_with_metal):
    script = runpy.run_path(str(ROOT / "benchmarks" / "pictures.py"))
    script["draw"](run_with_metal, run_with_metal / "picture.png")
    left = imread(run_with_metal / "picture.png")[:, :480, :3] * 255
    assert all((abs(left - colour).max(axis=2) < 8).mean() > 0.01 for colour in script["METALS"])
