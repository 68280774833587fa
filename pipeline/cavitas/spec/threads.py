"""Stock screw threads: metric coarse and fine (ISO 261), and unified (ASME B1.1)."""

import re
from dataclasses import dataclass
from typing import Any

_INCH = 25.4


@dataclass(frozen=True)
class Thread:
    """A screw thread, with its major diameter and its pitch in millimetres."""

    name: str
    diameter: float
    pitch: float


_COARSE = {1: 0.25, 1.2: 0.25, 1.4: 0.3, 1.6: 0.35, 2: 0.4, 2.5: 0.45, 3: 0.5, 4: 0.7, 5: 0.8, 6: 1, 8: 1.25}
_COARSE |= {10: 1.5, 12: 1.75, 16: 2, 20: 2.5}
_FINE = {1: [0.2], 1.2: [0.2], 1.4: [0.2], 1.6: [0.2], 2: [0.25], 2.5: [0.35], 3: [0.35], 4: [0.5], 5: [0.5], 6: [0.75]}
_FINE |= {8: [1, 0.75], 10: [1.25, 1, 0.75], 12: [1.5, 1.25, 1], 16: [1.5, 1], 20: [2, 1.5, 1]}
# By gauge, the threads to an inch. A gauge's diameter is 0.060 in, and 0.013 in more for each number.
_NUMBERED = {0: [80], 1: [64, 72], 2: [56, 64], 3: [48, 56], 4: [40, 48], 6: [32, 40], 8: [32, 36], 10: [24, 32]}
_FRACTIONAL = {(1, 4): [20, 28], (5, 16): [18, 24], (3, 8): [16, 24]}

METRIC_COARSE = tuple(Thread(f"M{size:g}", size, pitch) for size, pitch in _COARSE.items())
THREADS = {
    thread.name: thread
    for thread in (
        *METRIC_COARSE,
        *(Thread(f"M{size:g}x{pitch:g}", size, pitch) for size, pitches in _FINE.items() for pitch in pitches),
        *(
            Thread(f"{gauge}-{count}", round(_INCH * (0.06 + 0.013 * gauge), 4), round(_INCH / count, 6))
            for gauge, counts in _NUMBERED.items()
            for count in counts
        ),
        *(
            Thread(f"{top}/{bottom}-{count}", _INCH * top / bottom, round(_INCH / count, 6))
            for (top, bottom), counts in _FRACTIONAL.items()
            for count in counts
        ),
    )
}
_METRIC = re.compile(r"m(\d{1,2}(?:\.\d{1,3})?)(?:[x*\N{MULTIPLICATION SIGN}-](\d(?:\.\d{1,3})?)(?:mm)?|(fine))?")


def parse_thread(value: Any) -> Thread:
    """Read a thread's name in any of its usual spellings, such as "M3", "M3 x 0.35", "M3 fine" or "#4-40 UNC"."""
    text = re.sub(r'[\s#"]|un[cf]?$', "", str(value).strip().lower()).replace(",", ".")
    if metric := _METRIC.fullmatch(text):
        size = float(metric[1])
        pitch = _FINE.get(size, [0])[0] if metric[3] else float(metric[2] or _COARSE.get(size, 0))
        text = f"M{size:g}" + f"x{pitch:g}" * (pitch != _COARSE.get(size))
    if text not in THREADS:
        raise ValueError(
            f"{str(value)[:40]!r} is no stock thread. Name one from M1 to M20, a fine one like "
            '"M3x0.35", or a unified one like "4-40".'
        )
    return THREADS[text]


def thread_of(diameter: float, pitch: float) -> Thread:
    """Find the stock thread of this size, or else name one by its figures."""
    stock = (t for t in THREADS.values() if abs(t.diameter - diameter) < 5e-3 and abs(t.pitch - pitch) < 1e-3)
    return next(stock, Thread(f"M{diameter:g}x{pitch:g}", diameter, pitch))
