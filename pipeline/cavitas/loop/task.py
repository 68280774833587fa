"""A part or a block to be designed: what it is held to, and how the loop treats it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from cavitas.analysis.loss import Simulated
from cavitas.arrays import Flags, Reals
from cavitas.extraction.model import Fit
from cavitas.extraction.refine import refine
from cavitas.geometry.layout import Dimensions, Layout
from cavitas.geometry.measure import why_not_flat
from cavitas.loop.sweep import FITTED, passband_scales, poles_per_path
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.trimmers import Trimmer
from cavitas.solvers.field_solver import COARSER, Resolution, SolverCosts
from cavitas.sparameters import SParameters
from cavitas.spec.conditions import INDICES
from cavitas.spec.model import Spec
from cavitas.spec.requirements import Requirement
from cavitas.spec.waveguide import CUTOFF_CLEARANCE
from cavitas.synthesis.wall_loss import cavity_q

USUAL_RUNS = 4
_NARROW = 0.01  # a fractional bandwidth below which the first mesh is made finer
_MOST_FITTED = 1000
_ROUND_A_MASK = 0.002  # of its frequency


@dataclass(frozen=True)
class Policy:
    """The limits on how much the loop spends on a part."""

    polishing: int = USUAL_RUNS  # up to this many runs, a design that is met goes on while its margin can be doubled
    refinements: int = 3  # of the mesh
    # For a part whose every run takes minutes: it starts on a coarser mesh, and its strays are held by a prior.
    frugal: bool = False


# It is the whole that must be proven, so a block gets no finer mesh. The whole is too costly to polish.
BLOCK, OF_BLOCKS = Policy(refinements=0), Policy(polishing=1, frugal=True)


@dataclass(frozen=True, eq=False)
class Task:
    """A part or block to design, with its layout, target, requirements, sweep and loop policy."""

    JUDGED_BY_MATRIX: ClassVar[bool] = False  # whether `requirements_of` needs the fitted matrix

    spec: Spec
    layout: Layout
    target: CouplingMatrix
    requirements: Sequence[Requirement]
    frequency: Reals
    policy: Policy = BLOCK
    order: int = 0  # where the target does not tell it: the slots of a corrugated filter, or the longest channel's
    trimmers: tuple[Trimmer, ...] = ()  # the curves of the layout's tuning screws

    @property
    def poles(self) -> int:
        """The number of ripples that a path can have in its passband."""
        return self.order or poles_per_path(self.target)

    @property
    def is_cascade(self) -> bool:
        """Whether it is a filter with more than one cross coupling."""
        return self.target.ports == 2 and len(self.layout.apertures) > len(self.layout.cavities) + 2

    @property
    def is_held(self) -> bool:
        """Whether a prior holds what S leaves open. Sections whose zeros lie close can trade their couplings."""
        return self.policy.frugal or self.is_cascade

    @cached_property
    def not_flat(self) -> str | None:
        """Why the part is not flat, or None if it is."""
        return why_not_flat(self.layout.build(self.layout.starts))

    @property
    def timed(self) -> Reals:
        """The sweep for a solver that works in time: clear of cut-off, and past the second mode only the masks."""
        frequency, guide = self.frequency, self.layout.guide
        masks = [one.band.widened(1 - _ROUND_A_MASK, 1 + _ROUND_A_MASK) for one in self.requirements if one.in_stopband]
        wanted = np.any(
            [frequency < guide.second_cutoff, *((frequency >= low) & (frequency <= high) for low, high in masks)], 0
        )
        return frequency[wanted & (frequency >= min(CUTOFF_CLEARANCE * guide.cutoff, self.spec.band.low))]

    @property
    def in_vacuum(self) -> Reals:
        """`timed` in a vacuum, as a medium only rescales frequency. That takes no sweep past the second mode."""
        scaled, second = self.timed * INDICES[self.spec.build.medium[0]], self.layout.guide.second_cutoff
        return scaled if self.spec.span.high >= second else np.minimum(scaled, (1 - 1e-6) * second)

    @property
    def ringing(self) -> float:
        """A first guess at the time to settle: the delay through the resonators, and more where their poles crowd."""
        count = poles_per_path(self.target)
        return count / (np.pi * self.target.bandwidth_hz) * max(count / 4, 1)

    @property
    def sized_target(self) -> CouplingMatrix:
        """The target as a solver sees it: in a vacuum between perfect conductors, where it lies a little higher."""
        scale = INDICES[self.spec.build.medium[0]] * (1 + 0.5 / cavity_q(self.spec))
        return replace(
            self.target, centre_hz=self.target.centre_hz * scale, bandwidth_hz=self.target.bandwidth_hz * scale
        )

    def first_resolution(self, costs: SolverCosts) -> Resolution:
        """Choose the mesh of the first full run. That of a flat part only confirms it, and so may be coarse.

        In three dimensions, its error in frequency goes as the square of the cell, and counts by bandwidth.
        """
        usual = costs.resolution_for(self.layout.build(self.layout.starts))
        if not self.not_flat:
            return usual.scaled(COARSER)
        narrowness = float(np.clip(self.target.fractional_bandwidth / _NARROW, 0.25, 1))
        return usual.scaled(narrowness**0.5 * (COARSER if self.policy.frugal else 1))

    def sizing_passes(self, costs: SolverCosts) -> list[Resolution]:
        """Plan the mesh of each pass of sizing. One is enough for a flat part, whose model mends the rest.

        Otherwise a quick pass comes first, as a cavity's other windows draw its field. The usual mesh costs much, and
        is better than the adding of loads can make use of.
        """
        coarse = costs.resolution_for(self.layout.build(self.layout.starts)).scaled(COARSER)
        passes = [coarse.scaled(COARSER), coarse][: 1 + bool(self.not_flat or self.JUDGED_BY_MATRIX)]
        return passes if self.layout.cavities else []

    def is_fitted(self, frequency: Reals, reach: float = FITTED) -> Flags:
        """Flag the frequencies at which a matrix describes the part: near each passband, in a single mode."""
        near = np.any(
            [abs(scale.lowpass(frequency)) <= reach for scale, _ in passband_scales(self.spec, self.target)], axis=0
        )
        return near & (frequency < self.layout.guide.second_cutoff)

    def expected_at(self, dimensions: Dimensions) -> CouplingMatrix:
        """Give the matrix from which to start an extraction, once the part is tuned."""
        return self.target

    def extracted(self, response: SParameters, expected: CouplingMatrix) -> Fit:
        """Fit the layout's matrix, strays included, to a lossless response near the band, from `expected`."""
        # Between the channels too, or the ports' phases could not be followed from one to the next.
        first, last = np.flatnonzero(self.is_fitted(response.frequency))[[0, -1]]
        near = np.arange(first, last + 1)
        near, entries = near[:: 1 + len(near) // _MOST_FITTED], [control.entry for control in self.layout.controls]
        entries += self.layout.strays
        return refine(response.frequency[near], response.s[near], expected, entries, held=self.is_held)

    def requirements_of(self, simulated: Simulated) -> Sequence[Requirement]:
        """List what one simulated geometry is held to."""
        return self.requirements
