"""Spectra of records that stop long before the ringing does: the rest is continued by its fitted poles."""

from dataclasses import dataclass

import numpy as np

from cavitas.arrays import Complexes, Reals

_COLUMNS = 240  # delayed copies of the channels; bounds the number of poles
_NOISE = 1e-6  # of the largest singular value; openEMS computes in single precision


@dataclass(frozen=True, eq=False)
class Ringing:
    """Sample n of each channel is the sum of amplitudes[pole, channel] * poles[pole]**n."""

    poles: Complexes
    amplitudes: Complexes
    residual: float


def fit_ringing(tail: Reals) -> Ringing:
    """ESPRIT on tail[sample, channel], with the poles shared between the channels."""
    scale = np.maximum(tail.std(axis=0), 1e-4 * tail.std() + 1e-300)
    # Delays spread over a third of the record tell close poles apart; uneven ones cannot alias two together.
    reach = len(tail) // 3
    golden = np.arange(max(_COLUMNS // tail.shape[1], 6)) * (np.sqrt(5) - 1) / 2 % 1
    delayed = np.hstack(
        [tail[delay : delay + len(tail) - reach] / scale for delay in np.unique((golden * reach).astype(int))]
    )
    vectors, values, _ = np.linalg.svd(delayed, full_matrices=False)
    basis = vectors[:, : min(int((values > _NOISE * values[0]).sum()), len(delayed) // 2)]
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(complex)
    # A pole of the noise may grow a little; one that grows much would swamp the fit.
    poles = poles[abs(poles) < np.exp(3 / len(tail))]
    powers = poles ** np.arange(len(tail))[:, None]
    amplitudes = np.linalg.lstsq(powers, tail)[0]
    return Ringing(
        poles, amplitudes, float(np.linalg.norm(powers @ amplitudes - tail) / (np.linalg.norm(tail) + 1e-300))
    )


def spectrum(record: Reals, quiet: int, cycles: Reals, channels: int) -> Complexes:
    """[frequency, channel] for the first `channels`, at `cycles` per sample. The pulse has ended by `quiet`."""
    ringing = fit_ringing(record[quiet:])
    turn = np.exp(-2j * np.pi * cycles)[:, None]
    continued = ringing.poles ** (len(record) - quiet) / (1 - turn * ringing.poles) @ ringing.amplitudes[:, :channels]
    return _transform(record[:, :channels], cycles) + turn ** len(record) * continued


def _transform(record: Reals, cycles: Reals, block: int = 128) -> Complexes:
    within = np.exp(-2j * np.pi * np.outer(cycles, np.arange(block)))
    total = np.zeros((len(cycles), record.shape[1]), complex)
    for start in range(0, len(record), block):
        piece = record[start : start + block]
        total += np.exp(-2j * np.pi * cycles * start)[:, None] * (within[:, : len(piece)] @ piece)
    return total
