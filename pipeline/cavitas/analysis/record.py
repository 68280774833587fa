"""The records that make up workshop.json, and its writer."""

from typing import Any, Literal

from pydantic import AliasChoices, Field

from cavitas.files import PathLike, write_json
from cavitas.schema import Table

Range = tuple[float, float]


class Metal(Table):
    """The wall material, with its skin depth at the band's centre."""

    name: str
    assumed: bool
    conductivity_s_per_m: float
    roughness_mm: float
    expansion_per_k: float
    skin_depth_mm: float


class ResonatorQ(Table):
    name: str
    q: float


class Spread(Table):
    """A figure's value at the centre of a band, and its extremes over the band."""

    centre: float
    least: float
    most: float


class Passband(Table):
    """The insertion loss and the group delay over one passband."""

    band_hz: Range
    insertion_loss_db: Spread
    group_delay_s: Spread


class Loss(Table):
    """The unloaded Qs, and the loss that they give in each passband."""

    resonators: tuple[ResonatorQ, ...]
    q_from: Literal["shape", "spec"]
    line_q: float
    bands: tuple[Passband, ...]


class Extreme(Table):
    """The frequency shift and the verdict at one end of the temperature range."""

    celsius: float
    shift_hz: float
    met: bool | None  # None if nothing is required
    checks: tuple[dict[str, Any], ...]


class Drift(Table):
    """The frequency drift with temperature, and the range in which the spec holds."""

    hz_per_k: float
    reference_c: float
    holds_c: Range | None
    extremes: tuple[Extreme, ...]


class Scatter(Table):
    """The statistics of one requirement over the drawn parts."""

    name: str
    band_hz: Range
    unit: str
    required: float
    nominal: float
    median: float
    worst_5_percent: float
    passed: float


class Influence(Table):
    """The margin that one dimension uses at its tolerance limit, and its share among all dimensions."""

    name: str
    margin_used: float
    check: str
    share: float


class YieldPoint(Table):
    """The yield at one tolerance."""

    tolerance_mm: float
    passed: float


class Yield(Table):
    """The result of the Monte Carlo yield analysis."""

    tolerance_mm: float
    tolerance_given: bool
    distribution: Literal["uniform"] = "uniform"
    draws: int
    seed: int
    passed: float
    standard_error: float
    tolerance_for_95_mm: float | None
    checks: tuple[Scatter, ...]
    dimensions: tuple[Influence, ...]
    curve: tuple[YieldPoint, ...]
    passed_untrimmed: float | None = None  # with tuning screws, every other figure is after trimming


class ScrewSetting(Table):
    """A tuning screw's depth, in millimetres and in turns from flush, and what a turn in does there."""

    name: str
    thread: str
    depth_mm: float
    turns: float
    mhz_per_turn: float  # of its cavity, or of each beside its aperture
    coupling_per_turn: float | None  # as a share of its aperture's coupling

    @property
    def slope_in_words(self) -> str:
        coupling = "" if self.coupling_per_turn is None else f"{100 * self.coupling_per_turn:+.1f} % coupling, "
        return f"{coupling}{self.mhz_per_turn:+z.3g} MHz"


class VoltageStress(Table):
    """The peak voltage and field in one cavity or lead."""

    name: str
    worst_hz: float
    energy_j: float | None
    peak_volts: float
    peak_volts_in_band: float
    gap_mm: float
    peak_volts_per_mm: float


class PowerLimit(Table):
    """The input power at which one kind of discharge starts, and where."""

    name: str
    where: str
    worst_hz: float
    threshold_volts: float
    threshold_watts: float
    margin_db: float | None
    trust: str


class PowerHandling(Table):
    """The voltages in a part and its discharge limits."""

    watts: float
    given: bool
    inputs: tuple[int, ...]
    cavities: tuple[VoltageStress, ...]
    leads: VoltageStress
    limits: tuple[PowerLimit, ...]


class Assessment(Table):
    """The whole content of workshop.json."""

    format: Literal[1] = 1
    material: Metal
    loss: Loss
    drift: Drift
    yield_: Yield | None = Field(validation_alias=AliasChoices("yield", "yield_"), serialization_alias="yield")
    power: PowerHandling
    notes: tuple[str, ...]
    screws: tuple[ScrewSetting, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)


def write_workshop(path: PathLike, assessment: Assessment) -> None:
    write_json(path, assessment.as_dict())
