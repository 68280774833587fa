"""A layout with a tuning screw through the lid of each cavity and each aperture, and the choice of their thread."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from math import dist

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.fasteners import nut_room
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.measure import flat_axis
from cavitas.geometry.part import Box, Part, Screw, as_point
from cavitas.geometry.screws import screw_fault
from cavitas.spec.model import Spec
from cavitas.spec.threads import METRIC_COARSE, Thread

_USUAL = 1 / 7.5  # of the broad wall: the largest screw that is chosen unasked
_CLEARANCE = 0.1  # diameters, between a screw and a wall


def windows_of(layout: Layout, dimensions: Dimensions) -> dict[str, tuple[int, int]]:
    """Find each aperture's box among the air's, and the axis along which its opening is measured."""
    growth = {name: np.diff(moves, axis=1)[:, 0] for name, moves in layout.moves(dimensions).items()}
    found = {}
    for aperture in layout.apertures:
        box, axis = np.argwhere(growth[aperture.opening.name] > 0.5)[0].tolist()
        found[aperture.name] = box, axis
    return found


def with_screws(layout: Layout, dimensions: Dimensions, thread: Thread, depths: Mapping[str, float]) -> Layout:
    """Add the screws, at depths that go by their names, and fix the lengths that set no entry at `dimensions`."""
    frozen, windows = {one.name: dimensions[one.name] for one in layout.lengths}, windows_of(layout, dimensions)

    def build(values: Dimensions) -> Part:
        part, own, places = layout.build({**values, **frozen}), layout.volumes({**values, **frozen}), {}
        for cavity in layout.cavities:
            places[cavity.name] = _crest(own[cavity.tuner.entry[0]], cavity.half_waves or 1)
        places |= {name: part.boxes[box].mean(axis=0) for name, (box, _) in windows.items()}
        screws = [
            Screw(name, as_point((x, y, part.bounds[1, 2])), (0, 0, -1), thread.diameter, depths[name], thread.pitch)
            for name, (x, y, _) in places.items()
        ]
        return replace(part, screws=tuple(screws))

    return replace(
        layout,
        build=build,
        volumes=lambda values: layout.volumes({**values, **frozen}),
        collisions=lambda values: [*layout.collisions({**values, **frozen}), *_faults(build(values), thread)],
        lengths=(),
        fixed={**layout.fixed, **frozen},
    )


def flush_screws(layout: Layout, dimensions: Dimensions, thread: Thread) -> Layout:
    """Add the screws, level with the lid."""
    names = [one.name for one in layout.cavities] + [one.name for one in layout.apertures]
    return with_screws(layout, dimensions, thread, dict.fromkeys(names, 0))


def thread_for(spec: Spec, layout: Layout, dimensions: Dimensions) -> Thread:
    """Give the thread that the spec names, or choose one. Refuse screws for which the part has no room."""
    asked, field = spec.build.tuning_screws, "build.tuning_screws"
    if not layout.cavities:
        raise spec.refuse(field, "this part has no cavities to tune. Remove this key.")
    if flat_axis(layout.build(dimensions)) != 2:
        raise spec.refuse(
            field, "go through a lid, and this part's cavities do not all lie under one. Remove this key."
        )
    part = flush_screws(layout, dimensions, METRIC_COARSE[0]).build(dimensions)

    def fault(thread: Thread) -> str | None:
        screws = tuple(replace(one, diameter=thread.diameter) for one in part.screws)
        return next(_faults(replace(part, screws=screws), thread), None)

    if isinstance(asked, Thread) and not fault(asked):
        return asked
    fitting = [thread for thread in METRIC_COARSE if not fault(thread)]
    if fitting and not isinstance(asked, Thread):
        return [fitting[0], *(one for one in fitting if one.diameter <= _USUAL * layout.guide.a)][-1]
    tried = asked if isinstance(asked, Thread) else METRIC_COARSE[0]
    remedy = f"These fit: {', '.join(one.name for one in fitting)}." if fitting else "None fits: remove this key."
    raise spec.refuse(field, f"{tried.name} is too large: {fault(tried)}. {remedy}")


def _crest(volume: Sequence[Box], half_waves: int) -> Reals:
    """Find where a cavity's field is strongest, as a TE102 cavity has a null in its middle."""
    low, high = Part(tuple(volume)).bounds
    return low + (high - low) * np.where(np.arange(3) == (high - low).argmax(), 0.5 / half_waves, 0.5)


def _faults(part: Part, thread: Thread) -> Iterator[str]:
    bare = replace(part, screws=())
    for screw in part.screws:
        if screw_fault(bare, screw, _CLEARANCE * thread.diameter):
            yield f"the screw of {screw.name} would touch its walls"
    for one, other in combinations(part.screws, 2):
        if (apart := dist(one.base, other.base)) < 2 * nut_room(thread):
            yield f"the screws of {one.name} and {other.name} are {apart:.1f} mm apart, too close for their lock nuts"
