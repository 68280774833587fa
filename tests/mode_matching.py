"""An independent solver for tests: centred, full-height sections in line, by matching their odd TEm0 modes."""

from itertools import pairwise

import numpy as np

MODES = 80  # in the widest section; narrower ones get their share, as the edge condition demands


def inline_response(part, frequency):
    sections = [(box[3] - box[0], box[4] - box[1]) for box in part["air"]]
    widest = max(width for _, width in sections)
    cutoffs = [(2 * np.arange(round(MODES * width / widest)) + 1) * np.pi / width for _, width in sections]
    overlaps = [overlap(*pair) for pair in pairwise(cutoffs)]
    return np.array([solve(2 * np.pi * f / 299.792458e9, sections, cutoffs, overlaps) for f in frequency])


def overlap(left, right):
    """Between the modes of both sides and those of their common opening."""
    opening = max(left, right, key=lambda cutoffs: cutoffs[0])

    def onto(side):
        terms = sum(np.sinc((side[:, None] + sign * opening) / (2 * opening[0])) for sign in (1, -1))
        return terms * np.sqrt(side[0] / opening[0])

    return onto(left), onto(right)


def solve(k, sections, cutoffs, overlaps):
    """Nodal analysis, with the field in each opening as the unknown."""
    gammas = [np.sqrt(kc**2 - k**2 + 0j) for kc in cutoffs]
    ends = np.cumsum([0, *(pair[0].shape[1] for pair in overlaps)])
    at = [slice(*pair) for pair in pairwise(ends)]
    y, drive = np.zeros((ends[-1], ends[-1]), complex), np.zeros((ends[-1], 2), complex)
    for i in range(1, len(sections) - 1):
        gamma, near, far = gammas[i][:, None], overlaps[i - 1][1], overlaps[i][0]
        decay = np.exp(-gamma * sections[i][0])
        own, across = gamma * (1 + decay**2) / (1 - decay**2), -2 * gamma * decay / (1 - decay**2)
        y[at[i - 1], at[i - 1]] += near.T @ (own * near)
        y[at[i], at[i]] += far.T @ (own * far)
        y[at[i - 1], at[i]] += near.T @ (across * far)
        y[at[i], at[i - 1]] += far.T @ (across * near)
    for end in (0, -1):
        modes = overlaps[end][end]
        y[at[end], at[end]] += modes.T @ (gammas[end][:, None] * modes)
        drive[at[end], end] = modes[0] * np.sqrt(gammas[end][0])
    leads = np.array([np.exp(-gammas[end][0] * sections[end][0]) for end in (0, -1)])
    return (2 * drive.T @ np.linalg.solve(y, drive) - np.eye(2)) * np.outer(leads, leads)
