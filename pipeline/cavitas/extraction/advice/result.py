"""The result of `tune`, in the shape of tuning.json."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from cavitas.arrays import Complexes, Flags, Reals
from cavitas.network.coverage import Covered
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.writer import as_network

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True)
class Resonator:
    """The fitted frequency and Q of one resonator. Each sigma is one standard deviation.

    Attributes:
        name: The node's name in the matrix.
        frequency_hz: Its resonant frequency, with its neighbours shorted.
        offset_hz: Found minus target. Where the target is itself a fit to a good part, it equals `detuning_hz`.
        sigma_hz: The sigma of `offset_hz`.
        detuning_hz: Found minus the frequency that gives the target's response, with the part's own slopes and
            strays.
        detuning_sigma_hz: The sigma of `detuning_hz`.
        q: The unloaded Q, or None where the data show no loss.
        q_sigma: The sigma of `q`, or None with it.
        group: The name of its group in a multiport, such as "lower coupler", or None.
    """

    name: str
    frequency_hz: float
    offset_hz: float
    sigma_hz: float
    detuning_hz: float
    detuning_sigma_hz: float
    q: float | None
    q_sigma: float | None
    group: str | None


@dataclass(frozen=True)
class Coupling:
    """The fitted value of one coupling. Each sigma is one standard deviation.

    Attributes:
        nodes: The names of its two nodes. They are the same for the susceptance of a port or a junction.
        target: The normalised value of M that is wanted.
        found: The normalised value of M that was fitted.
        sigma: The sigma of `found - target`.
        stray: Whether no screw was meant for it. A stray gets no step.
        held: Whether it was left at the target's value, since the data did not demand another.
        k: The coupling coefficient, with the sign of `found`. None unless both nodes are resonators.
        k_sigma: The sigma of `k`, or None with it.
        qe: The external Q. None unless it joins a port to a resonator and is no stray.
        qe_sigma: The sigma of `qe`, or None with it.
        group: The group of its nodes, as "a to b" if they differ, or None.
    """

    nodes: tuple[str, str]
    target: float
    found: float
    sigma: float
    stray: bool
    held: bool
    k: float | None = None
    k_sigma: float | None = None
    qe: float | None = None
    qe_sigma: float | None = None
    group: str | None = None


@dataclass(frozen=True)
class Step:
    """One correction of a resonator or a coupling.

    Attributes:
        advice: The correction in words.
        return_loss: The return loss in dB to expect once this and all earlier steps are made.
        nodes: The names of the entry's two nodes, which are the same for a resonator.
        change: What to add to that entry of M.
        change_hz: How far to raise the resonator. None for a coupling.
    """

    advice: str
    return_loss: float
    nodes: tuple[str, str] = ("", "")
    change: float = 0
    change_hz: float | None = None


@dataclass(frozen=True)
class Move:
    """One change of a design's dimension.

    Attributes:
        dimension: The dimension's name.
        change_mm: The correction to make. A positive one increases the dimension.
        sigma_mm: The standard deviation of `change_mm`.
        return_loss: The return loss in dB to expect once this and all earlier moves are made.
    """

    dimension: str
    change_mm: float
    sigma_mm: float
    return_loss: float

    @property
    def adds_metal(self) -> bool:
        """Whether metal must be put back. Each dimension is one of the air, so cutting can only increase it."""
        return self.change_mm < 0


@dataclass(frozen=True)
class Turn:
    """One turn of a design's tuning screw.

    Attributes:
        name: The name of its cavity or aperture.
        turns: How far to turn it. A positive one goes in.
        depth_mm: The depth that it then has, if it stood at the design's.
        return_loss: The return loss in dB to expect once this and all earlier turns are made.
    """

    name: str
    turns: float
    depth_mm: float
    return_loss: float


@dataclass(frozen=True, eq=False)
class Traces:
    """The data and the fitted response over the band that was fitted, in the file's own phase convention.

    Attributes:
        frequency: The fitted points, in hertz.
        data: The measured S[frequency, to, from].
        fit: The model's S[frequency, to, from], port lines included.
        measured: Flags [to, from] of the parameters that were measured. Elsewhere `data` is 0.
    """

    frequency: Reals
    data: Complexes
    fit: Complexes
    measured: Flags


@dataclass(frozen=True, eq=False)
class Advice:
    """The result of `tune`: the fitted matrix, how it differs from the target, and what to correct.

    Attributes:
        source: The name of the file, files or network that was fitted.
        rms: The rms difference in complex S between the model and the measured parameters, over the fitted band.
        matrix: The fitted coupling matrix, with its Qs and slopes.
        target: The matrix that is tuned towards. Without a passband it is `matrix` itself.
        return_loss: The worst return loss of the fitted matrix in the passbands, in dB. None without a passband.
        resonators: The frequency, offset and Q of each resonator.
        couplings: The value of each coupling, with its k or Qe.
        steps: The fewest corrections of resonators and couplings that meet the spec, or come nearest to it, in the
            order in which to make them. A part that meets it has none.
        moves: The changes of dimensions, in order, which are an alternative to the steps. None without a design's
            sensitivities.
        notes: Remarks on the files and on the choices that the fit made.
        doubts: The reasons why the advice is not to be trusted, if any.
        traces: The data and the fitted response.
        verdict: The data against each requirement that they cover. None if nothing is required.
        after_steps: How the fitted part stands against the spec after the steps, in words.
        after_moves: The same after the moves.
        screws: The turns of a design's tuning screws, in order, which stand in place of the steps.
        after_screws: The same as `after_steps`, after those turns.
    """

    source: str
    rms: float
    matrix: CouplingMatrix
    target: CouplingMatrix
    return_loss: float | None
    resonators: tuple[Resonator, ...]
    couplings: tuple[Coupling, ...]
    steps: tuple[Step, ...]
    moves: tuple[Move, ...] | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    traces: Traces
    verdict: Covered | None = None
    after_steps: str = ""
    after_moves: str = ""
    screws: tuple[Turn, ...] = ()
    after_screws: str = ""

    @property
    def met(self) -> bool | None:
        """Whether the data meet each requirement that they cover. None if they cover none."""
        return self.verdict.met if self.verdict and self.verdict.checks else None

    @property
    def trusted(self) -> bool:
        """Whether the advice can be trusted, which it can if there are no `doubts`."""
        return not self.doubts

    @property
    def network(self) -> "skrf.Network":
        """The fitted model as a scikit-rf Network, port phases included."""
        return as_network(self.traces.frequency, self.traces.fit, "fit")

    def as_dict(self) -> dict[str, Any]:
        """Return the contents of tuning.json."""
        couplings = [{key: value for key, value in asdict(c).items() if value is not None} for c in self.couplings]
        return {
            "source": self.source,
            "met": self.met,
            "checks": [check.as_dict() for check in self.verdict.checks] if self.verdict else [],
            "unjudged": self.verdict.unjudged if self.verdict else (),
            "trusted": self.trusted,
            "rms": self.rms,
            "band_hz": self.traces.frequency[[0, -1]].tolist(),
            "return_loss": self.return_loss,
            "resonators": [asdict(resonator) for resonator in self.resonators],
            "couplings": couplings,
            "steps": [asdict(step) for step in self.steps],
            "after_steps": self.after_steps,
            "moves": [asdict(move) | {"adds_metal": move.adds_metal} for move in self.moves or ()],
            "after_moves": self.after_moves,
            "screws": [asdict(turn) for turn in self.screws],
            "after_screws": self.after_screws,
            "notes": self.notes,
            "doubts": self.doubts,
        }
