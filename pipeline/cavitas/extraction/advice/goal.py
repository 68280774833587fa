"""What a part is tuned towards: a spec's matrix, a finished design, or a good unit."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cavitas.arrays import Reals
from cavitas.extraction.extract import extract
from cavitas.extraction.resonators import MOST_RESONATORS, from_port_1
from cavitas.network.matrix import CouplingMatrix, Entry
from cavitas.network.reading import Reading
from cavitas.network.sensitivities import Sensitivities
from cavitas.network.trimmers import Trimmer
from cavitas.sparameters import attenuation
from cavitas.spec.fields import Band
from cavitas.spec.ports import TWO_PORT, PortPlan
from cavitas.spec.requirements import MagnitudeError, Rejection, Requirement, ReturnLoss

_BEYOND, _POINTS, _SLACK = 1.5, 100, 3  # the stopband of the zeros: its reach in w, its samples, and dB to spare


@dataclass(frozen=True, eq=False)
class Goal:
    """The matrix that a part is tuned towards, with the bands and ports at which its return loss is judged."""

    matrix: CouplingMatrix
    # Where return loss is judged, and at which ports. With no passband there is nothing to correct.
    passbands: tuple[Band, ...] = ()
    matched: tuple[int, ...] = (0,)
    requirements: tuple[Requirement, ...] = ()  # those that the data are judged by
    aims: tuple[Requirement, ...] = ()  # those that steps are planned for: in every condition, implied ones too
    follows_matrix: bool = False  # whether the response of `matrix` is itself wanted
    zeros: tuple[float, ...] = ()  # in hertz
    strays: tuple[Entry, ...] = ()  # entries that no screw was meant for
    sigmas: dict[Entry, float] = field(default_factory=dict)  # of the goal itself, where it was measured
    designed: CouplingMatrix | None = None  # another form of `matrix`, in which the part may have been built
    is_fitted: bool = False  # whether `matrix` is itself a fit to a good part
    is_golden: bool = False  # whether to be as good as that part is enough, though it may fail the spec
    sensitivities: Sensitivities | None = None
    trimmers: tuple[Trimmer, ...] = ()
    loads: int = 0  # how many of the last ports a whole measurement may lack
    files: tuple[Path, ...] = ()  # those that a spec names
    spec_text: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def is_test_piece(self) -> bool:
        """Whether the part has only one or two resonators, like those that are built to measure k and Qe."""
        count = len(self.matrix.resonators)
        return count <= MOST_RESONATORS and self.matrix.ports <= 2 and count + self.matrix.ports == len(self.matrix.m)

    def without_port_2(self) -> "Goal":
        """Return the goal for the same resonators measured as a one-port."""
        return Goal(from_port_1(self.matrix), self.passbands)

    def implied_by(self, target: CouplingMatrix, passband: Reals) -> list[Requirement]:
        """Take from the target what the spec leaves open, so that steps do not spend it.

        That is its whole response if that is wanted, and else its return loss and the rejection that its zeros give.
        """
        if self.follows_matrix:
            return [replace(MagnitudeError.of(band, target.response), stated=False) for band in self.passbands]
        implied: list[Requirement] = []
        if not any(isinstance(one, ReturnLoss) for one in self.aims):
            ports, plan = list(self.matched), PortPlan(target.ports, self.matched, ({},))
            level = float(attenuation(target.response(passband)[:, ports, ports]).min())
            implied += [ReturnLoss(level, band, plan, stated=False) for band in self.passbands]
        masks = target.lowpass([one.band.high for one in self.aims if one.in_stopband])
        zeros = target.lowpass(self.zeros)
        for side in {*np.sign(zeros)} - {*np.sign(masks)}:
            own = abs(zeros[zeros * side > 0])
            sweep = np.sort(target.frequency(side * np.geomspace(own.min(), _BEYOND * own.max(), _POINTS)))
            level = float(attenuation(target.response(sweep)[:, 1, 0]).min()) - _SLACK
            implied.append(Rejection(level, Band(*sweep[[0, -1]]), TWO_PORT, stated=False))
        return implied

    def require_covered_by(self, reading: Reading) -> None:
        """Refuse a reading that does not span the passbands. That of a test piece need only overlap them."""
        if self.passbands:
            low, high = self.passbands[0].low, self.passbands[-1].high
            # A test piece may be swept far more narrowly than the filter that it stands for.
            if not (self.is_test_piece and reading.frequency[0] < high and reading.frequency[-1] > low):
                reading.require_band(low, high)


def goal_of_golden(goal: Goal, golden: Reading, solution: int, name: str = "Golden unit") -> Goal:
    """Make a goal from the sweep of a golden unit. `goal` gives the topology, and the unit gives the values."""
    goal.require_covered_by(golden)
    found = extract(golden, goal.matrix, held=goal.strays, solution=solution, designed=goal.designed)
    strays = [entry for entry in found.entries if entry not in found.target.entries]
    return replace(
        goal,
        matrix=found.fit.matrix,
        strays=(*goal.strays, *strays),
        sigmas=dict(zip(found.entries, np.sqrt(found.tuning_covariance.diagonal()).tolist(), strict=True)),
        designed=None,
        is_fitted=True,
        is_golden=True,
        notes=(*goal.notes, *(f"{name}: {note}" for note in (*golden.notes, *found.notes))),
        doubts=(*goal.doubts, *(f"{name}: {doubt}" for doubt in found.doubts)),
    )
