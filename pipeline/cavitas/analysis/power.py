"""Stored energy and voltage at the worst frequency and drive, and the power at which they strike a discharge."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import c, electron_mass, elementary_charge, mu_0

from cavitas.analysis.loss import Simulated
from cavitas.analysis.record import PowerHandling, PowerLimit, VoltageStress
from cavitas.arrays import Reals
from cavitas.network.matrix import CouplingMatrix
from cavitas.spec.model import Spec

_AIR = 3000.0  # V/mm peak, dry and at sea level
_CROSSOVER = 20.0  # eV: the least impact that frees more than one electron, for a metal that has stood in air
# V/mm per hertz. An electron between plates lands at up to 2eE/(m omega).
_PLATES = 2e-3 * np.pi * np.sqrt(electron_mass * _CROSSOVER / (2 * elementary_charge))
_TRACKED = 27e3 / 10.16 / 10e9  # the lowest that Tornielli di Crestvolant (2015) tracked, in silver WR-90 at 10 GHz

# The threshold field in V/mm at a frequency, and how far it can be trusted.
_THRESHOLDS: dict[str, tuple[Callable[[Reals], Reals], str]] = {
    "air_breakdown": (
        lambda frequency: np.full_like(frequency, _AIR),
        "For dry air at sea level, smooth walls and matched loads; good to about 3 dB. The power falls as the square "
        "of the pressure, and burrs or steps in height lower it further.",
    ),
    "multipactor": (
        lambda frequency: _PLATES * frequency,
        "In vacuum only. A parallel-plate bound for an untreated surface, which is pessimistic for a cavity: "
        "published particle tracking in WR-90 gave about 15 dB more. A margin of 9 dB is customary.",
    ),
    "multipactor_tracked": (
        lambda frequency: _TRACKED * frequency,
        "In vacuum only. Scaled by frequency times gap from one published particle simulation of silver WR-90 "
        "cavities. It shows what tracking may find, and qualifies nothing.",
    ),
}


@dataclass(frozen=True, eq=False)
class Place:
    """A gap, with its peak voltage and stored energy for 1 W at each input."""

    name: str
    title: str
    gap: float
    frequency: Reals
    volts: Reals
    energy: Reals | None = None
    peaking: float = 1  # the strongest field over the mean across the gap


def stored_energy(matrix: CouplingMatrix, frequency: Reals, inputs: Sequence[int]) -> Reals:
    """Compute the energy in joules [frequency, node] for 1 W at each input, phased to add up in that node."""
    amplitude = 2 * abs(matrix.voltages(frequency)[:, :, list(inputs)]).sum(axis=2)
    return amplitude**2 / (2 * np.pi * matrix.bandwidth_hz)


def driven_ports(spec: Spec) -> list[int]:
    """List the inputs, which are all driven together."""
    return sorted({source for _, source in spec.ports.shares})


def power_handling(spec: Spec, simulated: Simulated, inside: Sequence[Place]) -> PowerHandling:
    """Compute the peak voltages and the discharge limits, in the leads and at the places `inside`.

    Loss is left out, as it would only lower the fields.
    """
    inputs = driven_ports(spec)
    leads = [_with_other_carriers(spec, place) for place in _leads(simulated, inputs)]
    inside = [_with_other_carriers(spec, place) for place in inside]
    return PowerHandling(
        watts=spec.power or 1.0,
        given=spec.power is not None,
        inputs=tuple(port + 1 for port in inputs),
        cavities=tuple(_stress(spec, place) for place in inside if place.energy is not None),
        leads=max((_stress(spec, place) for place in leads), key=lambda stress: stress.peak_volts),
        limits=tuple(
            min((_limit(spec, name, place) for place in (*leads, *inside)), key=lambda limit: limit.threshold_watts)
            for name in _THRESHOLDS
        ),
    )


def _with_other_carriers(spec: Spec, place: Place) -> Place:
    """Add to a carrier's voltage that of every other channel's, each at its worst in its own band and all in phase."""
    if not spec.channels:
        return place
    gaps = np.array([np.maximum(low - place.frequency, place.frequency - high) for low, high in spec.passbands])
    peaks = np.where(gaps <= 0, place.volts, 0).max(axis=1)
    volts = place.volts + peaks.sum() - peaks[gaps.argmin(axis=0)]
    return replace(
        place,
        volts=volts,
        energy=None if place.energy is None else place.energy * (volts / place.volts.clip(1e-12)) ** 2,
    )


def _leads(simulated: Simulated, inputs: Sequence[int]) -> Iterator[Place]:
    """Yield the voltage at the crest of the standing wave in each port's guide."""
    frequency = simulated.frequency
    for k, port in enumerate(simulated.part.ports):
        amplitude = (k in inputs) + abs(simulated.s[:, k, list(inputs)]).sum(axis=1)
        impedance = mu_0 * c / np.sqrt(1 - (port.guide.cutoff / frequency) ** 2)
        volts = amplitude * np.sqrt(4 * impedance * port.b / port.a)
        yield Place(f"port {k + 1}", f"the lead of port {k + 1}", port.b, frequency, volts)


def _stress(spec: Spec, place: Place) -> VoltageStress:
    watts, worst = spec.power or 1.0, place.volts.argmax()
    volts = place.volts * np.sqrt(watts)
    inside = np.any([(place.frequency > low) & (place.frequency < high) for low, high in spec.passbands], axis=0)
    return VoltageStress(
        name=place.name,
        worst_hz=place.frequency[worst],
        energy_j=None if place.energy is None else watts * place.energy[worst],
        peak_volts=volts[worst],
        peak_volts_in_band=np.r_[volts[inside], np.interp(np.ravel(spec.passbands), place.frequency, volts)].max(),
        gap_mm=place.gap,
        peak_volts_per_mm=volts[worst] / place.gap,
    )


def _limit(spec: Spec, name: str, place: Place) -> PowerLimit:
    field, trust = _THRESHOLDS[name]
    # Air breaks down where the field is strongest, whereas multipactor needs the whole gap.
    threshold = field(place.frequency) * place.gap / (place.peaking if name == "air_breakdown" else 1)
    worst = (place.volts / threshold).argmax()
    watts = (threshold[worst] / max(place.volts[worst], 1e-9)) ** 2
    return PowerLimit(
        name=name,
        where=place.title,
        worst_hz=place.frequency[worst],
        threshold_volts=threshold[worst],
        threshold_watts=watts,
        margin_db=10 * np.log10(watts / spec.power) if spec.power else None,
        trust=trust,
    )
