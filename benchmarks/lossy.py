"""How long each lossy and complex-load synthesis takes, up to order 12.

Run as `python benchmarks/lossy.py`. Times are CPU seconds on one thread, with the sweep and the verdict, and each is
the worst of an all-pole filter and one with three zeros. It exits with 1 if a method is over its limit.
"""

import sys
import time

from cavitas import lossy
from threadpoolctl import threadpool_limits

PASSBAND = (1.94e9, 2.06e9)
ZEROS = ((), (1.92e9, 2.085e9, 2.1e9))
ORDERS = (4, 8, 12)
DIRECT, OPTIMISED = 2.0, 20.0  # the limits, in seconds


def cases(order: int) -> dict[str, tuple]:
    mixed = [1500, *[4000] * (order - 2), 1500]
    return {
        "predistortion": (lossy.predistortion, {"unloaded_q": 3000}, DIRECT),
        "prescribed-q": (lossy.prescribed_q, {"unloaded_q": mixed}, DIRECT),
        "scaled": (lossy.scaled, {"unloaded_q": 3000}, DIRECT),
        "proportional": (lossy.proportional, {"flat_loss": 1, "reflection_ratio": 0.9}, DIRECT),
        "transversal": (lossy.transversal, {"unloaded_q": 5000}, OPTIMISED),
        "parallel": (lossy.parallel, {"unloaded_q": 5000}, OPTIMISED),
        "resonant-ends": (lossy.resonant_ends, {"unloaded_q": 5000}, OPTIMISED),
        "complex-load, exact": (lossy.complex_load, {"load": "0.5 + 0.8j + 0.3 s"}, DIRECT),
        "complex-load, iterated": (lossy.complex_load, {"load": "(4 + exp(-s)) / (4 - exp(-s))"}, DIRECT),
    }


def seconds(name: str, order: int, zeros: tuple[float, ...]) -> float:
    method, keys, _ = cases(order)[name]
    start = time.process_time()
    method(passband=PASSBAND, order=order, zeros=zeros, return_loss=20, **keys)
    return time.process_time() - start


def main() -> int:
    print("| Method |", *(f"Order {order} |" for order in ORDERS), "Limit |")
    print("|---" * (len(ORDERS) + 2) + "|")
    over = False
    for name, (_, _, limit) in cases(ORDERS[0]).items():
        times = [max(seconds(name, order, zeros) for zeros in ZEROS) for order in ORDERS]
        print(f"| {name} |", *(f"{one:.2f} |" for one in times), f"{limit:g} |", flush=True)
        over |= max(times) > limit
    return int(over)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
