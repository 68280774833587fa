"""Loss, drift, yield and power of one simulated part."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.interpolate import CubicSpline

from cavitas.analysis.drift import drift
from cavitas.analysis.inspection import Inspection, unit_errors
from cavitas.analysis.loss import Simulated, line_q
from cavitas.analysis.monte_carlo import DRAWS, estimate_yield
from cavitas.analysis.power import driven_ports, power_handling
from cavitas.analysis.record import Assessment, Drift, Loss, Metal, Passband, ResonatorQ, Spread, Yield
from cavitas.analysis.service import InService
from cavitas.analysis.trimming import screw_settings
from cavitas.arrays import Complexes, Reals
from cavitas.spec.fields import Band
from cavitas.spec.material import DEFAULT_METAL, REFERENCE_CELSIUS
from cavitas.spec.model import Spec
from cavitas.spec.ports import Path

_POINTS = 401


def inspection_of(service: InService) -> Inspection | None:
    """Set up the judging of drawn parts with their loss, over bands wide enough for every condition of the spec."""
    requirements = service.spec.widened().requirements()
    if not requirements or not (bench := service.drawn_at(REFERENCE_CELSIUS)):
        return None
    lossiest = service.drawn_at(service.warmest) if any(one.needs_loss for one in requirements) else None
    return Inspection(bench, requirements, lossiest)


def assess(service: InService, draws: int = DRAWS) -> Assessment:
    """Work out a simulated part's loss, drift, yield and power handling. There is no yield without `draws`."""
    spec, simulated = service.spec, service.simulated
    metal, drifting, yielded = spec.build.metal, drift(service), None
    if draws and (inspection := inspection_of(service)):
        yielded = estimate_yield(inspection, spec.build.tolerance, draws=draws)
    if yielded and service.trimmers and (as_cut := inspection_of(service.untrimmed())):
        passed = as_cut.passed(yielded.tolerance_mm * unit_errors(yielded.draws, len(as_cut.names)))
        yielded = yielded.model_copy(update={"passed_untrimmed": passed})
    return Assessment(
        material=Metal(
            name=metal.name,
            assumed=not spec.build.names_metal,
            conductivity_s_per_m=metal.conductivity,
            roughness_mm=metal.roughness,
            expansion_per_k=metal.expansion,
            skin_depth_mm=float(metal.skin_depth(spec.band.centre)),
        ),
        loss=_loss(service),
        drift=drifting,
        yield_=yielded,
        power=power_handling(spec, simulated, service.places(driven_ports(spec))),
        notes=tuple(_notes(spec, simulated, drifting, yielded)),
        screws=tuple(screw_settings(service)),
    )


def _loss(service: InService) -> Loss:
    spec, simulated, lossy, plan = service.spec, service.simulated, service.lossy, service.spec.ports
    nodes = simulated.fit.matrix.nodes if simulated.fit else ()
    channels = [(channel.passband, split) for channel, split in zip(spec.channels.values(), plan.splits, strict=False)]
    return Loss(
        resonators=tuple(ResonatorQ(name=nodes[node].name, q=q) for node, q in service.unloaded_q().items()),
        q_from="spec" if spec.unloaded_q else "shape",
        line_q=float(np.interp(spec.band.centre, simulated.frequency, line_q(simulated, spec.build.metal))),
        bands=tuple(_passband(simulated.frequency, lossy.s, *each) for each in channels or [(spec.band, plan.shares)]),
    )


def _passband(frequency: Reals, s: Complexes, band: Band, shares: Mapping[Path, float]) -> Passband:
    to, source = np.transpose(list(shares))
    paths, points = CubicSpline(frequency, s[:, to, source]), np.r_[band.centre, np.linspace(*band, _POINTS)]
    loss = 10 * np.log10(list(shares.values()) / abs(paths(points)) ** 2)
    delay = -(paths(points, 1) / paths(points)).imag / (2 * np.pi)
    losses, delays = (Spread(centre=each[0].max(), least=each.min(), most=each.max()) for each in (loss, delay))
    return Passband(band_hz=band, insertion_loss_db=losses, group_delay_s=delays)


def _notes(spec: Spec, simulated: Simulated, drifting: Drift, yielded: Yield | None) -> Iterator[str]:
    build = spec.build
    if not build.names_metal:
        what = "the walls' inductance, the drift and the loss of the leads" if spec.unloaded_q else "the walls"
        yield f"no material is given: {DEFAULT_METAL} is assumed for {what}"
    elif not build.material and build.expansion is None:
        yield f"no expansion is given: that of {DEFAULT_METAL} is assumed for the drift"
    if not (build.roughness or spec.unloaded_q):
        yield "the walls are taken as smooth and without joints: a machined part loses more; give roughness"
    if simulated.part.screws:
        yield "the loss leaves out that of the screws' threads: plate the screws, and keep their lock nuts tight"
    if not simulated.volumes:
        yield "the power figures are for the fields across the gaps: sharp edges raise them further"
    if build.tolerance and not yielded:
        yield "the tolerance goes on the drawing, but no yield is estimated for this design"
    if yielded and simulated.fit and simulated.fit.matrix.blocks and not spec.channels:
        yield "the yield draws only the cavities and their apertures: errors in the hybrids and arms lower it further"
    for extreme in drifting.extremes:
        if extreme.met is False:
            yield f"the spec is not met at {extreme.celsius:g} C: the band moves {extreme.shift_hz / 1e6:+.3g} MHz"
