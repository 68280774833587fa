"""One picture of a design: its metal, opened, beside its response over the masks. With no cad/, the air.

python benchmarks/pictures.py RUN_FOLDER picture.png
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from cavitas.errors import InputError
from cavitas.network.reading import Reading
from cavitas.reports.page.charts import decibels, frequency_axis
from cavitas.reports.page.limits import limits
from cavitas.reports.page.metal import Meshes, meshes
from cavitas.reports.page.part import scene
from cavitas.reports.page.paths import OTHER, grouped_paths, plan_of
from cavitas.reports.page.source import Source
from cavitas.spec.requirements import ISOLATION, REFLECTION, TRANSMISSION
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

COLOURS = {REFLECTION: "#c8500a", TRANSMISSION: "#0b5cad", ISOLATION: "#14805a"}
PAINT = {"air": (205, 214, 226), "cavity": (134, 183, 232), "port": (255, 176, 80)}
METALS = (196, 204, 214), (226, 216, 192)
SHADE, OUTLINE = (0.8, 0.9, 1), (40, 50, 66)
TURN, TILT = -0.55, 0.9  # radians
TOWARD = np.array([np.sin(TURN) * np.cos(TILT), -np.cos(TURN) * np.cos(TILT), np.sin(TILT)])
RIGHT = np.array([np.cos(TURN), np.sin(TURN), 0])
SCREEN = np.array([RIGHT, np.cross(TOWARD, RIGHT)])
PIXELS = 1000
LARGEST = 60_000  # bytes


def draw_air(axes: Axes, source: Source) -> None:
    """A ray for each pixel meets the nearest box."""
    drawn = scene(source)
    boxes = np.reshape([solid["box"] for solid in drawn["solids"]], (-1, 2, 3))
    corners = np.stack([boxes[:, list(ends), [0, 1, 2]] for ends in np.ndindex(2, 2, 2)], axis=1) @ SCREEN.T
    pixel = np.ptp(corners, axis=(0, 1)).max() / PIXELS
    low, high = corners.min(axis=(0, 1)) - 3 * pixel, corners.max(axis=(0, 1)) + 3 * pixel
    origins = np.stack(np.meshgrid(*map(np.arange, low, high, [pixel] * 2)), axis=-1) @ SCREEN
    depth, plane = np.full(origins.shape[:2], -np.inf), np.zeros(origins.shape[:2])
    image = np.full(origins.shape, 255.0)
    for solid, box, own in zip(drawn["solids"], boxes, (corners - low) / pixel, strict=True):
        window = tuple(slice(int(own[:, k].min()), int(own[:, k].max()) + 2) for k in (1, 0))
        crossings = (box[:, None, None] - origins[window]) / TOWARD
        front, back = crossings.max(axis=0), crossings.min(axis=0).max(axis=-1)
        near, axis = front.min(axis=-1), front.argmin(axis=-1)
        hit = (near >= back) & (near > depth[window] - 1e-6)
        depth[window][hit] = near[hit]
        level = box[(TOWARD > 0).astype(int), [0, 1, 2]]
        plane[window][hit] = (level + 1e6 * np.arange(1, 4) + 1e7 * list(PAINT).index(solid["role"]))[axis[hit]]
        image[window][hit] = np.outer(np.take(SHADE, axis[hit]), PAINT[solid["role"]])
    show(axes, image, plane, low, high)
    for label in drawn["labels"]:
        if label["port"]:
            axes.text(*SCREEN @ label["at"], label["words"], ha="center", va="center", color="#9a4a00", weight="bold")
    axes.set(xlim=(low[0] - 40 * pixel, high[0] + 40 * pixel), ylim=(low[1] - 30 * pixel, high[1] + 30 * pixel))


def draw_metal(axes: Axes, found: Meshes) -> None:
    """Each triangle paints the pixels in which it is the nearest. The cutter's axis is upward."""
    along, up = np.eye(3)[[int(found.axis == 0), found.axis]]
    turned = np.array([along, np.cross(up, along), up]).T
    lifted = [
        ((points + n * found.gap * up) @ turned)[triangles]
        for n, (points, triangles) in enumerate(found.pieces.values())
    ]
    flat = np.concatenate(lifted) @ SCREEN.T
    pixel = np.ptp(flat, axis=(0, 1)).max() / PIXELS
    low, high = flat.min(axis=(0, 1)) - 3 * pixel, flat.max(axis=(0, 1)) + 3 * pixel
    shape = np.ceil((high - low) / pixel).astype(int)[::-1]
    depth, plane, image = np.full(shape, -np.inf), np.zeros(shape), np.full((*shape, 3), 255.0)
    for n, corners in ((n, corners) for n, piece in enumerate(lifted) for corners in piece):
        normal, own = np.cross(*(corners[1:] - corners[0])), (corners @ SCREEN.T - low) / pixel
        if normal @ TOWARD < 1e-9:
            continue
        window = tuple(slice(int(own[:, k].min()), int(own[:, k].max()) + 2) for k in (1, 0))
        shares = (np.moveaxis(np.mgrid[window][::-1], 0, -1) - own[0]) @ np.linalg.inv(own[1:] - own[0])
        near = corners[0] @ TOWARD + shares @ ((corners[1:] - corners[0]) @ TOWARD)
        hit = (shares.min(axis=-1) > -1e-6) & (shares.sum(axis=-1) < 1 + 1e-6) & (near > depth[window])
        axis, is_round = np.abs(normal).argmax(), np.count_nonzero(normal) > 1
        depth[window][hit] = near[hit]
        plane[window][hit] = 1e7 * (n + 1) + (0 if is_round else corners[0, axis] + 1e6 * (axis + 1))
        image[window][hit] = np.multiply(METALS[n % 2], 0.65 if is_round else SHADE[axis])
    show(axes, image, plane, low, high)


def show(axes: Axes, image: np.ndarray, plane: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """A line is drawn where two pixels show different planes."""
    for shift in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        image[plane != np.roll(plane, shift, (0, 1))] = OUTLINE
    axes.imshow(image / 255, origin="lower", extent=(low[0], high[0], low[1], high[1]))
    axes.set_axis_off()


def draw_response(axes: Axes, source: Source, reading: Reading) -> None:
    across, size = frequency_axis(reading.frequency)
    x = reading.frequency / size
    for group, paths in grouped_paths(reading, plan_of(source, reading.ports)).items():
        if group != OTHER:
            curves = decibels(reading.s[:, *np.transpose(paths)])
            axes.plot(x, curves, color=COLOURS[group], linewidth=1.2 if len(paths) < 5 else 0.7)[0].set_label(group)
    masks = [limit for limit in limits(source) if limit.kind.traces and limit.band]
    for limit in masks:
        band, colour = np.divide(limit.band, size), COLOURS[limit.kind.traces]
        axes.fill_between(band, -limit.required, 3, color=colour, alpha=0.1, linewidth=0)
        axes.hlines(-limit.required, *band, color=colour, linewidth=2)
    deepest = max((limit.required for limit in masks), default=35) + 25
    axes.set(xlim=x[[0, -1]], ylim=(-deepest, 3), xlabel=f"Frequency, {across.unit}", ylabel="|S|, dB")
    axes.grid(color="#e8ebf0")
    axes.set_axisbelow(True)
    axes.legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 0.99))


def draw(folder: Path, out: Path) -> None:
    source = Source(folder)
    reading = source.network("response")
    if reading is None or not source.json("part.json"):
        raise InputError(f"{folder}: lacks a readable part.json or response.sNp. Give a finished design's folder.")
    figure = Figure(figsize=(10, 3.6), dpi=120, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(4, 5))
    if found := meshes(source):
        draw_metal(left, found)
    else:
        draw_air(left, source)
    draw_response(right, source, reading)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    for colours in (256, 128, 64, 32):
        picture.quantize(colours, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(out, "PNG", optimize=True)
        if out.stat().st_size < LARGEST:
            break


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a finished design")
    parser.add_argument("out", type=Path, help="the PNG file to write")
    arguments = parser.parse_args()
    try:
        draw(arguments.folder, arguments.out)
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"{arguments.out}: {arguments.out.stat().st_size / 1e3:.0f} kB")
