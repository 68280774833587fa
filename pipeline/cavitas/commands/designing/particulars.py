"""What a design's drawing says in words, from its spec and its yield study."""

from collections.abc import Sequence

from cavitas.analysis.record import Assessment
from cavitas.commands.folders.run import drawn_sizes
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.cad.pockets import named_air
from cavitas.geometry.layout import Layout
from cavitas.loop.state import Trial
from cavitas.spec.build import Build
from cavitas.spec.material import PLATED_INVAR
from cavitas.spec.model import Spec
from cavitas.spec.surface import Plating


def particulars_of(
    spec: Spec, layout: Layout, trial: Trial, title: str, found: Assessment, shortfalls: Sequence[str]
) -> Particulars:
    """Collect the drawing's particulars. The tolerance is the spec's, or else the one that the study found."""
    build, study = spec.build, found.yield_
    plating = build.plating or (Plating("silver") if build.material == PLATED_INVAR else None)
    tolerance = build.tolerance or (study and study.tolerance_for_95_mm) or None
    return Particulars(
        title,
        drawn_sizes(trial, layout),
        guide=layout.guide.standard_name,
        material=material_words(build),
        plating=plating.words(spec.band.low) if plating else "",
        finish=finish_words(build),
        tolerance=tolerance,
        tolerance_basis=_basis(build, tolerance),
        names=named_air(layout, trial.dimensions),
        shortfalls=shortfalls,
        screw_slopes={screw.name: screw.slope_in_words for screw in found.screws},
    )


def material_words(build: Build) -> str:
    """Name the metal to cut, with what the design assumed of it."""
    walls = f"{build.metal.conductivity / 1e6:.4g} MS/m"
    if build.material == PLATED_INVAR:
        return "Invar 36"
    if build.plating:
        return build.material or "aluminium alloy (assumed by the design)"
    if build.conductivity:
        return f"{build.material or 'a metal'} of {walls}"
    if not build.material:
        return f"aluminium (assumed by the design: pure, {walls}; an alloy loses more)"
    return build.material + " aluminium" * build.material[0].isdigit() + " brass" * (build.material == "C360")


def finish_words(build: Build) -> str:
    """Give the finish, with the roughness that was simulated."""
    rms = build.metal.roughness * 1e3
    inside = f"at most {rms:.3g} µm rms (Rq) in the guide" if rms else "the design assumed smooth walls"
    return f"{build.finish or 'as machined'}; {inside}"


def _basis(build: Build, tolerance: float | None) -> str:
    if build.tolerance:
        return "as the spec asks"
    if tolerance:
        return "as the yield study found for 95 % of parts to pass; the spec gives none"
    return "as the spec gives none and no yield study found one. Agree one before cutting"
