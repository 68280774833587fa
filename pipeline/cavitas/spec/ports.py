"""What each port does in each kind of device. Ports count from 0 here, and from 1 in every message."""

from dataclasses import dataclass
from itertools import combinations

from cavitas.spec.model import Spec

Path = tuple[int, int]  # (to, from), as in S[to, from]


@dataclass(frozen=True)
class PhaseRule:
    """The phase of one path over another should be `degrees`, or that plus a multiple of `modulo`."""

    path: Path
    reference: Path
    degrees: float
    modulo: float = 360


@dataclass(frozen=True)
class PortPlan:
    count: int
    matched: tuple[int, ...]
    # For each input, its paths with the share of the power that each should carry.
    splits: tuple[dict[Path, float], ...]
    isolated: tuple[Path, ...] = ()
    # The device must follow one of these sets of rules.
    phases: tuple[tuple[PhaseRule, ...], ...] = ()
    loads: int = 0  # how many of the last ports are terminated in use, so that a measurement may lack them

    @property
    def shares(self) -> dict[Path, float]:
        return {path: share for split in self.splits for path, share in split.items()}

    @property
    def compared(self) -> set[int]:
        """The ports whose lines must be equally long for the phases to hold."""
        return {port for rules in self.phases for rule in rules for port in {*rule.path} ^ {*rule.reference}}


def port_plan(spec: Spec) -> PortPlan:
    match spec.kind:
        case "filter":
            return PortPlan(2, (0, 1), ({(1, 0): 1.0},))
        case "diplexer":
            return PortPlan(3, (0,), ({(1, 0): 1.0}, {(2, 0): 1.0}), ((2, 1),))
        case "hybrid-180":
            rules = (PhaseRule((2, 0), (3, 0), 0), PhaseRule((2, 1), (3, 1), 180))
            return PortPlan(4, (0, 1, 2, 3), _equal(range(2), range(2, 4)), ((1, 0), (3, 2)), (rules,))
        case "hybrid-90" | "branch-guide":
            coupled = 10 ** (-spec.coupling / 10) if spec.coupling else 0.5
            splits = ({(1, 0): 1 - coupled, (2, 0): coupled}, {(2, 3): 1 - coupled, (1, 3): coupled})
            either = tuple((PhaseRule((1, 0), (2, 0), turn), PhaseRule((2, 3), (1, 3), turn)) for turn in (90, -90))
            return PortPlan(4, (0, 1, 2, 3), splits, ((3, 0), (2, 1)), either)
        case "six-port":
            quadrants = tuple(PhaseRule((i, 0), (i, 1), turn) for i, turn in enumerate((0, 180, 90, 270), 2))
            return PortPlan(8, (0, 1), _equal(range(2), range(2, 6)), ((1, 0),), (quadrants,), loads=2)
        case "butler":
            size = spec.size or 0
            inputs, outputs = range(size), range(size, 2 * size)
            isolated = tuple((j, i) for side in (inputs, outputs) for i, j in combinations(side, 2))
            signs = tuple(PhaseRule((j, i), (size, i), 0, 180) for i in inputs for j in outputs[1:])
            return PortPlan(2 * size, (*inputs, *outputs), _equal(inputs, outputs), isolated, (signs,))


def _equal(inputs: range, outputs: range) -> tuple[dict[Path, float], ...]:
    return tuple({(j, i): 1 / len(outputs) for j in outputs} for i in inputs)
