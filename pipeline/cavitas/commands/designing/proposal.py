"""What `design` would build and what that would cost, as a dry run gives it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Self

from cavitas.amounts import show_bytes, show_seconds
from cavitas.devices.choice import Choice
from cavitas.devices.device import Device
from cavitas.devices.forecast import Forecast
from cavitas.geometry.size import air_size
from cavitas.spec.units import show_frequency


@dataclass(frozen=True)
class Proposal:
    """The part that `design` would try first. Its figures are estimates, as nothing has been simulated.

    Attributes:
        choice: The structure, and why it is that one.
        order: The number of poles in each path, or of slots in a corrugated filter.
        zeros_hz: The transmission zeros that the design chose.
        size_mm: The three sides of the air, longest first.
        insertion_loss_db: The loss at its worst over the passband.
        jobs: The number of openEMS jobs.
        seconds: The time that the design would take here.
        memory_bytes: The memory of its largest simulation.
        disk_bytes: The size of its run folder.
        notes: Warnings and remarks for the engineer.
    """

    choice: str
    order: int
    zeros_hz: tuple[float, ...]
    size_mm: tuple[float, ...]
    insertion_loss_db: float
    jobs: int
    seconds: int
    memory_bytes: int
    disk_bytes: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, spec: Device, choice: Choice, cost: Forecast, cores: int) -> Self:
        return cls(
            choice=choice.explained,
            order=choice.order,
            zeros_hz=choice.target.zeros_hz,
            size_mm=air_size(choice.expected_part),
            insertion_loss_db=round(choice.loss, 3),
            jobs=cost.jobs,
            seconds=round(cost.seconds / cores),
            memory_bytes=round(cost.memory),
            disk_bytes=round(cost.disk),
            notes=(*spec.warnings, *choice.warnings, *spec.advice_on(choice)),
        )

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import proposal_html

        return proposal_html(described(self))


def described(plan: Proposal) -> Iterator[tuple[str, str]]:
    """Put a proposal into words, as lines with a label each."""
    yield "choice", plan.choice
    if plan.zeros_hz:
        yield "zeros", ", ".join(show_frequency(float(f"{zero:.5g}")) for zero in plan.zeros_hz)
    yield "size", f"about {' x '.join(f'{side:.4g}' for side in plan.size_mm)} mm of air"
    yield "insertion loss", f"about {plan.insertion_loss_db:.2g} dB at worst"
    memory, disk = show_bytes(plan.memory_bytes), show_bytes(plan.disk_bytes)
    yield "cost", f"{plan.jobs} openEMS jobs, {show_seconds(plan.seconds)}, {memory} of memory, {disk} of disk"
    yield from (("note", note) for note in plan.notes)
