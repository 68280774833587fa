"""Letting the transmission zeros count.

Cross couplings show best where little is transmitted, and a plain least-squares fit hardly looks there. That is right
while noise is all that is left. An error of the model shrinks with the signal, though, so where it dominates, the
stopband can be read down to the noise.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from cavitas.arrays import Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.extraction.model import Trial
from cavitas.extraction.refine import refine_on
from cavitas.extraction.sweep import FINEST, Sweep

_KNEE = 0.02  # below this |S|, errors count relative to the signal
_EMPHASES = (30, 1e3, 3e4)
_MOST_HARM = 1.3  # to the rms of the plain fit
_SHOULDER = 0.1  # of w: a null is weighed like the signal this near it


def into_stopband(trial: Trial, target: CouplingMatrix) -> Trial:
    """The fit taken ever deeper into the stopband, for as long as the model holds there."""
    sweep, best = trial.sweep, trial
    wanted = _emphasis(sweep, target.lowpass(sweep.frequency), trial.rms)
    for reached, most in zip((2, *_EMPHASES), _EMPHASES, strict=False):
        if wanted.max() < reached:
            break
        view = replace(sweep, weights=sweep.weights * np.minimum(wanted, most))
        deeper = refine_on(view, best.fit, trial.unknowns.entries, lossy=True, target=target, steps=30)
        if deeper.rms > _MOST_HARM * trial.rms:
            break
        best = deeper
    return best


def _emphasis(sweep: Sweep, w: Reals, rms: float) -> Reals:
    reach = 2 * round(_SHOULDER * len(w) / (w[-1] - w[0])) + 1
    level = maximum_filter1d(abs(sweep.values), reach, axis=1)
    # A fourth difference leaves little but the noise, 70 times its power.
    ripple = np.pad(abs(np.diff(sweep.values, 4)) / np.sqrt(70), ((0, 0), (2, 2)), mode="edge")
    noise = median_filter(ripple, (1, 31))
    error = np.hypot(rms * level / _KNEE, 2 * noise) + FINEST**2
    return np.where(sweep.reflections[:, None], 1, np.maximum(rms / error, 1))
