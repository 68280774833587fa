"""The base class of all devices: what the pipeline asks of a kind of part."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

from cavitas.devices.choice import Choice, out_of_reach, passband_doubts
from cavitas.devices.forecast import Forecast, forecast
from cavitas.errors import InputError
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.layout import Layout
from cavitas.geometry.measure import HAS_SCREWS
from cavitas.geometry.screwed import thread_for
from cavitas.loop.sizing.first_dimensions import Sizing, sizing_work
from cavitas.loop.state import Trial
from cavitas.loop.sweep import design_sweep, poles_per_path
from cavitas.loop.task import Policy, Task
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.matrix_file import read_matrix
from cavitas.solvers.field_solver import SolverCosts
from cavitas.sparameters import SParameters
from cavitas.spec.model import Spec
from cavitas.spec.requirements import MagnitudeError
from cavitas.spec.units import show_frequency
from cavitas.spec.verdict import Check
from cavitas.spec.waveguide import covering_waveguide
from cavitas.synthesis.equiripple import chebyshev_target
from cavitas.synthesis.filters.shape import WIDEST
from cavitas.synthesis.multiports.polynomials import polynomial_target
from cavitas.synthesis.target import Target, given_matrix, with_q, without_loss

Tuned = Mapping[str, tuple[Sizing, Trial]]  # by name, each block's sizing and its best run
_HOPELESS = 3  # times its limit
USE_SYNTH = "Use `cavitas synth` for its matrix and response."


class Device(Spec):
    """The spec of one kind of part, with all that is special about that kind.

    A subclass gives `KIND`, its own keys as fields, `ports` and `layout`, and overrides what else differs.
    """

    # Narrower filters ring for too long to simulate, and wider ones are no longer made of separate resonators.
    BANDWIDTHS: ClassVar[tuple[float, float]] = (0.001, WIDEST)
    FOR_MORE_ROOM: ClassVar[str] = "a higher order"  # what to set when the layout's pieces collide
    FOR_MORE_WIDTH: ClassVar[str] = ""  # what else to say of a passband that is too wide
    HAS_STUB_LAYOUT: ClassVar[bool] = False
    TAKES_RADIUS: ClassVar[bool] = True
    STEERING_KEYS: ClassVar[tuple[str, ...]] = ()  # its own keys that mean nothing where a file stands in for synthesis

    def target(self, *, exact: bool = False, lossless: bool = False) -> Target:
        """Make the matrix that the spec stands for, with as much margin as its masks leave.

        If `exact`, it is the textbook one instead: equiripple at the spec's return loss, whatever the masks say.
        If `lossless`, `unloaded_q` is left out.
        """
        ignored, stated = "would be ignored, as {} the whole response. Remove this key.", self.stated_resonators()
        if self.matrix is not None:
            uncounted = (key for key in self.STEERING_KEYS if key not in stated)
            self.refuse_given(uncounted, ignored.format(f"{self.matrix} decides"))
            found = Target(given_matrix(self, stated))
        elif self.polynomials is not None:
            self.refuse_given(self.STEERING_KEYS, ignored.format("the polynomials decide"))
            found = polynomial_target(self)
        else:
            found = self.synthesised(exact)
        return found if lossless else replace(found, matrix=with_q(self, found.matrix))

    def synthesised(self, exact: bool) -> Target:
        """Synthesise the lossless target from the requirements."""
        return chebyshev_target(self, exact)

    def lossless_target(self) -> CouplingMatrix:
        """Make the lossless target matrix that a layout is sized to."""
        return without_loss(self, self.target(lossless=True).matrix)

    def designed_form(self) -> CouplingMatrix | None:
        """Give the textbook matrix in the form that `layout` builds, or None if that is the usual form."""
        return None

    def stated_resonators(self) -> dict[str, int]:
        """Count the resonators that each key means, for comparison with a given matrix."""
        return {"order": self.order * (self.ports.count // 2)} if self.order else {}

    @property
    def follows_matrix(self) -> bool:
        """Whether the target is itself a requirement: there is no return loss to meet, or it is shaped for its loss."""
        if not self.require.return_loss:
            return bool(self.decided_by)
        return bool(self.matrix and read_matrix(self.beside("matrix")).losses.any())

    def layout(self) -> tuple[CouplingMatrix, Layout]:
        """Lay the part out, and give the lossless matrix that it is sized to."""
        raise NotImplementedError

    @property
    def policy(self) -> Policy:
        """The limits on how much the design loop spends on the whole part."""
        return Policy()

    def blocks(self, whole: Task) -> dict[str, Task]:
        """List the blocks that are tuned alone before the whole, by name."""
        return {}

    def joined(self, whole: Task, blocks: Tuned, size: Callable[[Task], Sizing]) -> tuple[Task, Sizing]:
        """Find the first dimensions of the whole, from its tuned `blocks` and from `size`."""
        return whole, size(whole)

    def sized_alone(self, whole: Task) -> list[tuple[Task, Callable[[str], str]]]:
        """List the tasks in which the apertures are sized, each with what turns its names into the whole's."""
        return [(whole, str)]

    def cost(self, whole: Task, costs: SolverCosts) -> Forecast:
        """Forecast the time, memory and disk that the design will take."""
        return forecast(whole, self.blocks(whole).values(), sizing_work(whole, costs), costs)

    def choices(self) -> Iterator[Choice]:
        """Yield the parts that may be built, in the order in which to try them."""
        target, layout = self.layout()
        order = poles_per_path(target)
        words = f"order {order}" if order else "lines without resonators"
        yield Choice(self, Target(target), layout, order, words, doubts=passband_doubts(self, target))

    def advice_on(self, choice: Choice) -> list[str]:
        """List notes on a choice, and on what else the engineer might prefer to it."""
        return []

    def _is_hopeless(self, doubt: Check) -> bool:
        """Tell whether a loss is past reach. A wider band would cut it, unless masks or a matrix hold the band."""
        held = self.require.rejection or self.follows_matrix
        return bool(held) and doubt.name == "insertion_loss" and doubt.achieved > _HOPELESS * doubt.required

    def task(self) -> Task:
        """Prepare the design of the first choice."""
        return next(self.tasks())[1]

    def tasks(self) -> Iterator[tuple[Choice, Task]]:
        """Prepare the design of each choice. All that can be refused without a simulation is refused at the first."""
        self.refuse_other_forms()
        self.refuse_figures()
        refusal, found = None, False
        for choice in self.widened().choices():
            try:
                task = self.task_of(choice)
            except InputError as error:
                refusal = refusal or error
                continue
            found = True
            yield choice, task
        if refusal and not found:
            raise refusal

    def task_of(self, choice: Choice) -> Task:
        """Prepare the design of one choice, or refuse it."""
        target, layout = choice.target.matrix, choice.layout
        if collisions := layout.collisions(layout.starts):
            remedy = f"Narrow the band, or set {self.FOR_MORE_ROOM}."
            raise self.refuse("passband", f"the layout has no room: {collisions[0]}. {remedy}")
        if fault := radius_fault(layout.build(layout.starts)):
            raise self.refuse("build.corner_radius", fault)
        if misses := [*choice.misses, *(one for one in choice.doubts if self._is_hopeless(one))]:
            raise out_of_reach(self, misses[0], choice)
        self.each_q(self.unloaded_q, len(target.resonators))
        requirements, frequency = self.requirements(), design_sweep(self, target)
        if self.follows_matrix:
            requirements.insert(0, MagnitudeError.of(self.band, SParameters(frequency, target.response(frequency)).at))
        task = Task(self, layout, target, requirements, frequency, self.policy, choice.order)
        if self.build.tuning_screws:
            thread_for(self, layout, {**layout.starts, **layout.expected})
        if (reason := self.why_not_flat(task)) and self.span.high >= layout.guide.second_cutoff:
            limit = show_frequency(float(f"{layout.guide.second_cutoff:.4g}"))
            raise self.refuse(
                "require.rejection",
                f"reaches past the second mode at {limit}, where only flat parts are judged, and this {self.kind} is "
                f"not flat: {reason}. End the masks below that.",
            )
        return task

    def why_not_flat(self, task: Task) -> str | None:
        """Say why the finished part will not be flat. Its task is laid out without the tuning screws."""
        return task.not_flat or (HAS_SCREWS if self.build.tuning_screws else None)

    @property
    def bandwidths(self) -> tuple[float, float]:
        """The narrowest and the widest passband that can be designed, as shares of its centre."""
        return self.BANDWIDTHS

    def refuse_other_forms(self) -> None:
        """Refuse the keys that ask for a form which `layout` cannot build."""
        keys = ("zeros", "equaliser_zeros", "topology", *self.FILE_KEYS)
        self.refuse_given(keys, f"a {self.kind} is built only in its own form. Remove this key. {USE_SYNTH}")
        if self.build.structure:
            raise self.refuse("build.structure", f"a {self.kind} has only one structure. Remove this key.")
        if self.build.cavity != "plain" and not self.HAS_STUB_LAYOUT:
            raise self.refuse("build.cavity", f"a {self.kind} has no stub-loaded layout. Remove this key.")

    def require_waveguide(self) -> None:
        if not self.waveguide:
            guide = covering_waveguide(*self.span) or covering_waveguide(*self.band)
            raise self.refuse("waveguide", f'missing. Add it, as in waveguide = "{guide.name if guide else "WR-90"}".')

    def refuse_figures(self) -> None:
        """Refuse a spec that lacks a figure, or has one beyond what can be designed."""
        self.require_waveguide()
        assert self.waveguide
        if not (self.require.return_loss or self.decided_by):
            raise self.refuse("require.return_loss", 'missing. Add it under [require], as in return_loss = "20 dB".')
        narrowest, widest = self.bandwidths
        if not narrowest <= (fraction := self.band.width / self.band.centre) <= widest:
            limits = f"design takes {100 * narrowest:g} to {100 * widest:g} %"
            remedy = f"Check its edges and units.{self.FOR_MORE_WIDTH * (fraction > widest)}"
            raise self.refuse("passband", f"is {100 * fraction:.2g} % wide, and {limits}. {remedy}")
        for zero in self.zeros:
            if not self.waveguide.cutoff < zero < self.waveguide.second_cutoff:
                message = f"{show_frequency(zero)} is outside the single-mode range of {self.waveguide.name}."
                raise self.refuse("zeros", f"{message} Check its unit.")
