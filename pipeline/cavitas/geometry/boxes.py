"""Boxes as arrays indexed [lower or upper, axis]: growing them, and testing whether they overlap."""

import numpy as np

from cavitas.arrays import Flags, Reals

FAR = 1e5  # mm; beyond any part
TOUCH = 1e-4  # mm; boxes that overlap by less only touch


def meets(boxes: Reals, box: Reals, by: float = TOUCH) -> Flags:
    """Flag the boxes that overlap `box` by more than this much along every axis."""
    return ((boxes[..., 0, :] < box[1] - by) & (boxes[..., 1, :] > box[0] + by)).all(axis=-1)


def grown(boxes: Reals, by: float | Reals) -> Reals:
    """Move every face of the boxes outward, by one distance or by one for each axis."""
    return boxes + np.array([[-1], [1]]) * by


def opened(box: Reals, axis: int, side: int) -> Reals:
    """Extend a box without end, up an axis (side 1), down it (-1) or both ways (0)."""
    box = box.copy()
    box[:, axis] = box[0, axis] if side > 0 else -FAR, box[1, axis] if side < 0 else FAR
    return box
