"""Diplexers and multiplexers as devices. Port 1 is common, and the channels' ports follow in order of frequency."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import combinations, islice, pairwise
from typing import ClassVar

import numpy as np

from cavitas.devices.choice import Choice
from cavitas.devices.device import USE_SYNTH, Device, Tuned
from cavitas.devices.forecast import Forecast, forecast
from cavitas.devices.multiplexer.assembly import Assembly
from cavitas.devices.multiplexer.filters import channel_options
from cavitas.devices.multiplexer.joining import ChannelsTask
from cavitas.devices.multiplexer.target import star_target
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.task import Task
from cavitas.solvers.fem.solver import Fem
from cavitas.solvers.field_solver import SolverCosts, Work
from cavitas.spec.model import Channel
from cavitas.spec.ports import PortPlan
from cavitas.spec.requirements import Requirement
from cavitas.synthesis.target import Target, with_q

_MOST_TRIES = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelsChoice(Choice):
    """A choice of filter for each channel, on their junction."""

    assembly: Assembly
    filters: tuple[Choice, ...]

    @property
    def loss(self) -> float:
        return max(one.loss for one in self.filters)

    @property
    def explained(self) -> str:
        return f"{self.words}, as {self.reason}" if self.reason else self.words


class Multiplexer(Device):
    """Three to eight channel filters on a shorted manifold."""

    KIND = "multiplexer"
    COUNTS: ClassVar[tuple[int, int]] = (3, 8)
    COUNTED: ClassVar[str] = "three to eight"

    channel: tuple[Channel, ...] = ()

    @property
    def ports(self) -> PortPlan:
        outputs = range(1, len(self.channel) + 1)
        isolated = tuple((to, source) for source, to in combinations(outputs, 2))
        return PortPlan(len(outputs) + 1, (0,), tuple({(port, 0): 1.0} for port in outputs), isolated)

    @property
    def channels(self) -> dict[str, Channel]:
        return {f"channel {number}": one for number, one in enumerate(self.channel, 1)}

    def check_keys(self) -> None:
        if not self.COUNTS[0] <= len(self.channel) <= self.COUNTS[1] or self.passband:
            kind = "diplexer" if len(self.channel) == 2 else "multiplexer"
            other = f' For {len(self.channel)}, use kind = "{kind}".' * (
                kind != self.KIND and 2 <= len(self.channel) <= 8
            )
            raise ValueError(
                f"channel: a {self.KIND} takes {self.COUNTED} [[channel]] tables, each with its own passband.{other}"
            )
        for number, (below, above) in enumerate(pairwise(self.passbands), 2):
            if below.high >= above.low:
                fault, remedy = ("overlaps", "Part them") if below.meets(above) else ("lies below", "List them rising")
                raise ValueError(f"channel[{number}].passband: {above} {fault} the one before, {below}. {remedy}.")
        super().check_keys()

    def requirements(self) -> list[Requirement]:
        found = self.requirements_over([], self.ports, self.require)
        for port, (channel, split) in enumerate(zip(self.channel, self.ports.splits, strict=True), 1):
            own = tuple(pair for pair in self.ports.isolated if port in pair)
            ports = replace(self.ports, splits=(split,), isolated=own)
            found += self.requirements_over([channel.passband], ports, channel.require_within(self))
        return found

    def synthesised(self, exact: bool) -> Target:
        return star_target(self)

    def stated_resonators(self) -> dict[str, int]:
        orders = [channel.order or self.order or 0 for channel in self.channel]
        return {"channel[1].order" if self.channel[0].order else "order": sum(orders)} if all(orders) else {}

    def refuse_other_forms(self) -> None:
        self.refuse_given(
            self.FILE_KEYS, f"a {self.kind} is built only from its channels. Remove this key. {USE_SYNTH}"
        )
        self.refuse_given(("zeros", "equaliser_zeros"), "belong to one channel. Move them into its [[channel]] table.")
        if self.build.structure == "corrugated":
            raise self.refuse("build.structure", f"a {self.kind}'s channels are iris filters. Remove this key.")
        self.requirements()

    def refuse_figures(self) -> None:
        """Refuse a missing guide. Each channel's filter refuses its own figures."""
        self.require_waveguide()

    def choices(self) -> Iterator[Choice]:
        """Yield the simplest filter of each channel, and then the next of every channel that has another."""
        options = [channel_options(self, index) for index in range(len(self.channel))]
        chosen = [next(each) for each in options]
        for _ in range(_MOST_TRIES):
            filters, assembly = tuple(choice for choice, _ in chosen), Assembly.of(self, [task for _, task in chosen])
            # Until it is simulated, the junction is an ideal one in shunt.
            ideal = 2 / self.ports.count - np.eye(self.ports.count) + 0j
            target = assembly.matrix(
                [one.target for one in assembly.channels], np.array([self.band.centre]), ideal[None]
            )
            words = "; ".join(f"{name}: {one.words}" for name, one in zip(self.channels, filters, strict=True))
            words = f"{'a tee' if len(filters) == 2 else 'a manifold'} ({words})"
            order, zeros = max(one.order for one in filters), tuple(z for one in filters for z in one.target.zeros_hz)
            yield ChannelsChoice(
                self, Target(target, zeros), assembly.layout, order, words, assembly=assembly, filters=filters
            )
            following = [next(islice(each, 1), now) for each, now in zip(options, chosen, strict=True)]
            if following == chosen:
                return
            chosen = following

    def task_of(self, choice: Choice) -> Task:
        assert isinstance(choice, ChannelsChoice)
        task, q = (
            super().task_of(choice),
            [node.q for node in with_q(self, choice.target.matrix).nodes if node.kind == "resonator"],
        )
        if any(q) and not all(q):
            raise self.refuse("unloaded_q", "is given for only some channels. Give it for all, or for none.")
        task = replace(task, spec=self.model_copy(update={"unloaded_q": tuple(q) if all(q) else None}))
        return ChannelsTask(
            **{one.name: getattr(task, one.name) for one in fields(Task)}, assembly=choice.assembly, solver=Fem()
        )

    def joined(self, whole: Task, blocks: Tuned, size: Callable[[Task], Sizing]) -> tuple[Task, Sizing]:
        assert isinstance(whole, ChannelsTask)
        return whole.joined(size)

    def sized_alone(self, whole: Task) -> list[tuple[Task, Callable[[str], str]]]:
        assert isinstance(whole, ChannelsTask)
        return [(task, partial(whole.assembly.name, k)) for k, task in enumerate(whole.assembly.channels)]

    def cost(self, whole: Task, costs: SolverCosts) -> Forecast:
        assert isinstance(whole, ChannelsTask)
        return forecast(whole, whole.assembly.channels, Work(), costs)


class Diplexer(Multiplexer):
    """Two channel filters on a tee."""

    KIND = "diplexer"
    COUNTS, COUNTED = (2, 2), "two"

    @property
    def channels(self) -> dict[str, Channel]:
        return dict(zip(("lower channel", "upper channel"), self.channel, strict=False))
