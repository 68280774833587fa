"""Seeded parts of many shapes, in guides that have a standard flange."""

import numpy as np
from cavitas.geometry.part import Part, Port, as_box, as_point
from cavitas.spec.flange import flanges_for
from cavitas.spec.waveguide import standard_waveguide


def manifold(seed):
    """A box with up to four arms, each a row of cavities that ends in a port. Return it and its guide's flange."""
    random = np.random.default_rng(seed)
    guide = standard_waveguide(f"WR-{random.choice([112, 90, 75, 62, 51, 42, 34, 28, 22, 15, 10])}")
    flange, a, b = flanges_for(guide)[0], guide.a, guide.b
    hub = np.array([*random.uniform(a, 2.5 * flange.width, 2), random.choice([b, b, a, 3 * b])]).round(2)
    air, ports = [as_box((0, 0, 0), hub)], []
    for _ in range(random.integers(1, 5)):
        axis = random.choice(3, p=[0.45, 0.4, 0.15])
        way, outward = random.choice([-1, 1]), np.eye(3)[axis]
        narrow = 2 if axis < 2 and (hub[2] < a or random.random() < 0.5) else 1 - axis % 2
        half = np.where(np.arange(3) == narrow, b, a) * (1 - outward) / 2
        at = (half + random.choice([0, 1, random.random()], 3) * np.maximum(hub - 2 * half, 0)).round(4)
        at[axis] = hub[axis] * (way > 0)
        window = half * np.where(np.arange(3) == narrow, 1, 0.5)
        cavities = random.integers(0, 4) * (axis < 2)
        for length, section in [(a / 10, window), (0.8 * a, half)] * cavities + [(random.uniform(0.5, 4) * a, half)]:
            end = at + way * round(length, 2) * outward
            air.append(as_box(at - section, end + section))
            at = end
        ports.append(Port(as_point(at), as_point(way * outward), as_point(np.eye(3)[narrow]), a, b))
    return Part(tuple(air), tuple(ports), cutter_axis=int(random.choice([2, 2, 2, 1]))), flange
