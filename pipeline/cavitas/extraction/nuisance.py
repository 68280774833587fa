"""Nuisance parameters of a real multiport: a slope for each coupling, and faint strays between nearby nodes.

No sweep tells all of these from the tuning, since a change of basis trades one for another and leaves the response as
it is. They are fitted all the same, so that the entries' sigmas say so. What a sweep does tell is how far each entry is
from the value that would give the target's response, for that is the same in every basis.
"""

from dataclasses import replace

import numpy as np

from cavitas.arrays import Reals
from cavitas.extraction.channels import entry_scales
from cavitas.extraction.departures import with_sampled_blocks
from cavitas.extraction.descent import Prior, descend, normal_equations
from cavitas.extraction.model import Fit, Iterate, Nuisance, Unknowns, shared_dispersion, with_values
from cavitas.extraction.prior import nominal_width, spreads
from cavitas.extraction.refine import refine_on
from cavitas.extraction.sweep import Sweep
from cavitas.extraction.topology import adjustable, hops, skeleton
from cavitas.extraction.uncertainty import covariance
from cavitas.network.matrix import CouplingMatrix, Entry

_STRAYS = {2: 0.03, 3: 0.01}  # the standard deviation of one between nodes so many couplings apart
_SCATTER = 0.5  # of the shared a: one sigma reaches a port coupling with no slope, or with a whole one
_LEAST_DISPERSION = 0.1  # of the fractional bandwidth, which is about what an iris gives
_FITTED_POINTS, _POINTS, _PHASE_TERMS = 200, 41, 3
_NOISE, _PINNED, _ANY_LINE = 1e-3, 1e-6, 10


def is_dispersive(iterate: Iterate, target: CouplingMatrix) -> bool:
    """Tell whether the fit's shared dispersion is over three sigma, and large enough to matter."""
    shared = iterate.unknowns.dispersion
    least = max(
        3 * np.sqrt(covariance(iterate, target)[shared, shared].item()), _LEAST_DISPERSION * nominal_width(target)
    )
    return bool(abs(iterate.x[shared].item()) > least)


def with_nuisance(iterate: Iterate, target: CouplingMatrix) -> Iterate:
    """Refit with a slope for each coupling and with faint strays between nearby nodes.

    The strays that the target has are freed too, about its values.
    """
    entries, resonant = iterate.unknowns.entries, set(target.resonators)
    wiring = set(target.entries) - set(adjustable(target))
    steps = hops(skeleton(target, [*entries, *wiring]))
    near = [(i, j) for i, j in np.argwhere(np.triu(np.isin(steps, list(_STRAYS)))).tolist() if {i, j} & resonant]
    absent = [entry for entry in dict.fromkeys(near + adjustable(target)) if entry not in entries]
    usual = [_STRAYS.get(steps[entry], min(_STRAYS.values())) for entry in absent]
    faint = dict(zip(absent, (entry_scales(target, absent) * usual).tolist(), strict=True))
    sloped = tuple((i, j) for i, j in entries if i != j and {i, j} & resonant and target.m[i, j])
    # Inductive and capacitive couplings may cancel in the shared factor.
    scatter = _SCATTER * max(abs(shared_dispersion(iterate.fit.matrix)), nominal_width(target) / 2)
    start = replace(iterate.fit, nuisance=Nuisance(sloped, scatter, faint))
    return refine_on(
        iterate.sweep.thinned(_FITTED_POINTS),
        start,
        entries + absent,
        lossy=True,
        target=target,
        steps=20,
        tolerance=0.5,
    )


def tuned_position(iterate: Iterate, target: CouplingMatrix) -> tuple[CouplingMatrix, Reals, Reals]:
    """Retune the fitted matrix for the target's passband, and return it with two covariances of the changes.

    The first of them is what the data leave open. The second spans the settings that do as well, where none is exact.
    Both responses have the part's losses and blocks, so the screws make up only for slopes and strays.
    """
    fitted, nuisance = iterate.unknowns, iterate.fit.nuisance
    assert nuisance
    frequency = target.frequency(np.linspace(-1, 1, _POINTS))
    found = with_sampled_blocks(iterate.fit.matrix, frequency)
    wanted = replace(found, m=target.m, slope=target.slope).response(frequency)
    screws = [entry for entry in fitted.entries if _has_screw(entry, target, nuisance)]
    start = with_values(found, screws, target.values(screws))
    unknowns = Unknowns(
        Fit(start, np.zeros((target.ports, _PHASE_TERMS)), nuisance=nuisance), fitted.entries, lossy=False
    )
    turned = [fitted.entries.index(entry) for entry in screws]
    spread = np.full(len(unknowns.first), _PINNED)
    spread[turned], spread[unknowns.phases] = spreads(target, screws), _ANY_LINE
    first = Iterate(unknowns, unknowns.first, Sweep.of(frequency, wanted, reciprocal=found.reciprocal))
    tuned = descend(first, Prior(np.diag(1 / spread), unknowns.first / spread), noise=_NOISE, steps=20, tolerance=0.1)

    curvature, free = normal_equations(tuned)[0], spread > _PINNED
    stiffness = curvature[np.ix_(free, free)] + np.diag((_NOISE / spread[free]) ** 2)
    inverse = np.linalg.inv(stiffness)[: len(turned)]
    shifts = inverse @ curvature[free]
    rates = np.zeros((len(fitted.entries), len(iterate.x)))
    for part in ("values", "dispersion", "slopes"):
        rates[turned, getattr(fitted, part)] = shifts[:, getattr(unknowns, part)]
    rates[np.ix_(turned, turned)] = np.eye(len(turned))
    slack = np.zeros((len(rates),) * 2)
    slack[np.ix_(turned, turned)] = tuned.rms**2 * tuned.correlation / 2 * inverse[:, : len(turned)]
    return tuned.fit.matrix, rates @ covariance(iterate, target) @ rates.T, slack


def _has_screw(entry: Entry, target: CouplingMatrix, nuisance: Nuisance) -> bool:
    return entry[0] == entry[1] or (bool(target.m[entry]) and entry not in nuisance.faint)
