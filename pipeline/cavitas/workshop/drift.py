"""Temperature. A part of one metal grows alike in every direction, so its whole response moves down in proportion."""

import numpy as np

from cavitas.spec.fields import COLDEST, HOTTEST
from cavitas.spec.material import REFERENCE_CELSIUS
from cavitas.spec.model import Spec
from cavitas.spec.requirements import requirements
from cavitas.spec.verdict import Verdict
from cavitas.workshop.loss import Lossy, Simulated, judge_with_loss, needs_loss
from cavitas.workshop.record import Drift, Extreme


def drift(spec: Spec, simulated: Simulated) -> Drift:
    metal, required = spec.build.metal, requirements(spec)

    def growth(celsius: float) -> float:
        return 1 + metal.expansion * (celsius - REFERENCE_CELSIUS)

    def verdict(celsius: float) -> Verdict:
        s = simulated.s
        lossy = Lossy.of(spec, simulated, metal.at(celsius)).s if any(map(needs_loss, required)) else s
        return judge_with_loss(required, simulated.frequency / growth(celsius), s, lossy)

    def last_met(bound: float) -> float:
        """To a whole degree, by bisection."""
        good, bad = REFERENCE_CELSIUS, bound + np.sign(bound - REFERENCE_CELSIUS)
        while abs(bad - good) > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if verdict(middle).met else (good, middle)
        return float(good)

    centre = spec.band.centre
    return Drift(
        hz_per_k=-metal.expansion * centre,
        reference_c=REFERENCE_CELSIUS,
        holds_c=(last_met(COLDEST), last_met(HOTTEST)) if required and verdict(REFERENCE_CELSIUS).met else None,
        extremes=tuple(
            Extreme(celsius=celsius, shift_hz=centre / growth(celsius) - centre, **verdict(celsius).as_dict())
            for celsius in spec.build.temperature or ()
        ),
    )
