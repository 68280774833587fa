"""The sweep of one aperture's k or Qe, or of one cavity's frequency, against its size."""

from dataclasses import dataclass, replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.geometry.layout import Aperture, Cavity, FedCavity, Pair
from cavitas.loop.sizing.aperture import (
    Sample,
    SizedAperture,
    figures_in_part,
    sample_aperture,
    size_aperture,
    wanted_frequencies,
)
from cavitas.loop.sizing.curves_record import FREQUENCY, QE, Curve, CurvePoint, K
from cavitas.loop.sizing.fixtures import FixtureResult
from cavitas.network.matrix import CouplingMatrix
from cavitas.solvers.field_solver import COARSER, FieldSolver, Resolution

_SPAN = 2  # left to itself, a sweep takes the coupling this factor to each side of its target
_WIDEST_SPAN = 1.4  # but its opening no more than this factor
_STUB_SPAN = 0.15  # of a stub's range, to each side
_ASTRAY = 0.1  # of its frequency; a pair's cavity that is further off may have been taken for another mode
_ROUNDS, _ON_FREQUENCY = 6, 2e-4


@dataclass(frozen=True)
class Sweeper:
    """The sweeps of one layout's fixtures. Sizing finds their middle, on the `rough` mesh."""

    target: CouplingMatrix
    solver: FieldSolver
    resolution: Resolution
    rough: Resolution
    points: int

    def aperture(self, aperture: Aperture, openings: Reals | None = None, tuners: Reals | None = None) -> Curve:
        """Sweep an aperture. Left out, the `openings` bracket its target, and the `tuners` hold its frequencies."""
        entry = float(self.target.m[aperture.opening.entry].real)
        sign, sized = np.sign(entry), None
        if openings is None or tuners is None or isinstance(aperture.fixture, Pair):
            sized = size_aperture(aperture, self.target, self.rough, self.solver, rough=True)
            # A cavity's field may be counted either way up. Sizing has confirmed the product round every loop.
            sign *= np.sign(sized.samples[-1].reading.k or 1)
            openings = self._bracket(aperture, sized) if openings is None else openings

        def read(opening: float) -> Sample:
            if tuners is not None:
                return self._sample(aperture, np.r_[opening, tuners], self.resolution)
            assert sized
            return self._retuned(aperture, sized, opening)

        samples = self.solver.side_by_side(read, openings.tolist())
        points = tuple(self._point(aperture, one, float(sign)) for one in samples if one.reading.resonant)
        unread = tuple(size for size, one in zip(openings.tolist(), samples, strict=True) if not one.reading.resonant)
        curve = Curve(
            aperture.name,
            aperture.opening.name,
            quantity=QE if isinstance(aperture.fixture, FedCavity) else K,
            target=self._figure(aperture, entry),
            frequency=float(wanted_frequencies(aperture.tuners, self.target)[0]),
            points=points,
            unread=unread,
            tuner=aperture.tuners[0].name,
        )
        if not (middle := curve.nearest):
            return curve
        coarse = self._sample(aperture, np.r_[middle.size, middle.tuners], self.resolution.scaled(COARSER)).reading
        return replace(curve, mesh_change=abs(abs((coarse.qe or coarse.k or 0) / middle.value) - 1))

    def stubs(self, cavity: Cavity) -> Curve:
        """Sweep the frequency of a cavity, whose windows end blind, against the depth of its stubs."""
        tuner = cavity.tuner
        (wanted,) = wanted_frequencies([tuner], self.target).tolist()

        def read(depth: float, resolution: Resolution = self.resolution) -> CurvePoint:
            (mode,) = self.solver.resonances(cavity.closed(depth), wanted, resolution)
            return CurvePoint(depth, (), FixtureResult("closed cavity", mode.frequency), mode.frequency)

        reach = _STUB_SPAN * (tuner.high - tuner.low)
        depths = even_steps(max(tuner.start - reach, tuner.low), min(tuner.start + reach, tuner.high), self.points)
        points = tuple(self.solver.side_by_side(read, depths.tolist()))
        curve = Curve(cavity.name, tuner.name, FREQUENCY, wanted, wanted, points)
        assert curve.nearest
        coarse = read(curve.nearest.size, self.resolution.scaled(COARSER))
        return replace(curve, mesh_change=abs(coarse.value / curve.nearest.value - 1))

    def _bracket(self, aperture: Aperture, sized: SizedAperture) -> Reals:
        opening, middle = aperture.opening, float(sized.sizes[0])
        # 1/Qe goes as the square of its matrix entry.
        power = middle * sized.slopes[0, 0] * (2 if isinstance(aperture.fixture, FedCavity) else 1)
        ratio = min(_SPAN ** (1 / power), _WIDEST_SPAN)
        return even_steps(max(middle / ratio, opening.low), min(middle * ratio, opening.high), self.points)

    def _retuned(self, aperture: Aperture, sized: SizedAperture, opening: float) -> Sample:
        """Simulate one opening with its cavities brought onto frequency, by Broyden's method."""
        goal, slopes = np.log(wanted_frequencies(aperture.tuners, self.target)), sized.slopes[1:, 1:]
        low, high = np.transpose([(tuner.low, tuner.high) for tuner in aperture.tuners])
        # An aperture loads its cavities about as the square of its opening.
        guess = sized.sizes[1:] + sized.following * (opening**2 / sized.sizes[0] - sized.sizes[0]) / 2
        tried: list[tuple[Sample, Reals]] = []
        for _ in range(_ROUNDS):
            tuners = np.clip(guess, low, high).round(4)
            if any(np.array_equal(tuners, one.tuners) for one, _ in tried):
                break
            sample = self._sample(aperture, np.r_[opening, tuners], self.resolution)
            if not sample.reading.resonant:
                break
            miss = goal - np.log(figures_in_part(aperture, sample.reading, self.target)[1:])
            if tried:
                step, change = tuners - tried[-1][0].tuners, tried[-1][1] - miss
                slopes = slopes + np.outer(change - slopes @ step, step) / (step @ step)
            tried.append((sample, miss))
            if abs(miss).max() < _ON_FREQUENCY:
                break
            guess = tuners + np.linalg.lstsq(slopes, miss)[0]
        return min(tried, key=lambda one: abs(one[1]).max())[0] if tried else sample

    def _sample(self, aperture: Aperture, sizes: Reals, resolution: Resolution) -> Sample:
        near = float(wanted_frequencies(aperture.tuners, self.target).mean())
        sample = sample_aperture(aperture, sizes, near, resolution, self.solver)
        if isinstance(aperture.fixture, Pair) and self._detuning(aperture, sample.reading) > _ASTRAY:
            return replace(sample, reading=replace(sample.reading, resonant=False))
        return sample

    def _detuning(self, aperture: Aperture, reading: FixtureResult) -> float:
        found = figures_in_part(aperture, reading, self.target)[1:]
        return float(abs(found / wanted_frequencies(aperture.tuners, self.target) - 1).max())

    def _point(self, aperture: Aperture, sample: Sample, sign: float) -> CurvePoint:
        assert sample.opening
        reading, entry = sample.reading, figures_in_part(aperture, sample.reading, self.target)[0]
        reading = reading if reading.k is None else replace(reading, k=sign * float(reading.k))
        corrected = self._figure(aperture, float(np.copysign(entry, reading.k or 1)))
        tuners = tuple(map(float, sample.tuners))
        return CurvePoint(sample.opening, tuners, reading, corrected, self._detuning(aperture, reading))

    def _figure(self, aperture: Aperture, entry: float) -> float:
        """Convert a matrix entry to Qe or k."""
        width = self.target.fractional_bandwidth
        return 1 / (width * entry**2) if isinstance(aperture.fixture, FedCavity) else width * entry


def even_steps(low: float, high: float, count: int) -> Reals:
    """Space `count` sizes from `low` to `high`, rounded to two digits of their step and kept between the two."""
    places = 1 - int(np.floor(np.log10((high - low) / (count - 1))))
    first, last = np.ceil(low * 10.0**places), np.floor(high * 10.0**places)
    return (np.linspace(first, last, count).round() / 10.0**places).round(places)
