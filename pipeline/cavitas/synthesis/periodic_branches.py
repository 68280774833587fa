"""A branch-guide hybrid whose main lines are plain guide, for where steps have no room."""

import numpy as np
from scipy.optimize import least_squares

from cavitas.arrays import Reals
from cavitas.spec.model import Spec
from cavitas.synthesis.branch_guide import BranchGuide, branch_guide_response

_COUNTS = range(4, 9)
_POINTS = 9


def periodic_lines(spec: Spec) -> BranchGuide:
    """The fewest branches whose leakage is under half of what the spec's return loss allows, or else the most."""
    frequency, allowed = np.linspace(*spec.band, _POINTS), 10 ** (-(spec.require.return_loss or 0) / 20)

    def lines(ends_and_inner: Reals, count: int) -> BranchGuide:
        return BranchGuide(
            np.pad(np.full(count - 2, ends_and_inner[1]), 1, constant_values=ends_and_inner[0]), np.ones(count - 1)
        )

    def faults(x: Reals, count: int) -> Reals:
        s = branch_guide_response(spec, lines(x, count), frequency)[:, :, 0]
        return np.r_[s[:, [0, 3]].ravel().view(float), abs(s[:, 1]) - abs(s[:, 2])]

    for count in _COUNTS:
        # In all, the branches of a hybrid add up to about pi/2.
        found = least_squares(faults, np.array([0.5, 1]) * np.pi / 2 / (count - 1), args=(count,))
        if abs(found.fun[: 4 * _POINTS]).max() < allowed / 2:
            break
    return lines(found.x, count)
