"""The resonant frequency of a closed cavity."""

import numpy as np

from cavitas.errors import SolverError
from cavitas.geometry.part import Part
from cavitas.solver.domain import reduced
from cavitas.solver.job import Solver
from cavitas.solver.medium import corrected_medium
from cavitas.solver.mesh import build_mesh
from cavitas.solver.model import Model
from cavitas.solver.pulse import Pulse
from cavitas.solver.resolution import Resolution
from cavitas.solver.section import Section
from cavitas.solver.signals import fit_ringing
from cavitas.spec.fields import Band

_CYCLES = 20


def resonance(part: Part, near: float, resolution: Resolution, solver: Solver, like: Part | None = None) -> float:
    """The strongest resonance around `near`.

    The part's one port is no opening here: it marks the cross-section where TE10 is driven and watched.
    """
    domain = reduced(part)
    mesh = build_mesh(domain, resolution, like and reduced(like))
    (site,) = domain.ports
    line = mesh.line_at(site.axis, site.center[site.axis])
    section = Section.of(mesh, site, line)
    model = Model(mesh, corrected_medium(mesh), Pulse.covering(Band(0.7 * near, 1.3 * near)), section.probes(line))
    (record,) = solver.run([model.job(section, line, _CYCLES / near)])

    quiet = int(np.ceil(model.pulse.length / record.interval))
    ringing = fit_ringing(record.voltages[quiet:] @ section.weights[:, None])
    pole = ringing.poles[abs(ringing.amplitudes).argmax()] if len(ringing.poles) else 0j
    if ringing.residual > 1e-3 or abs(abs(pole) - 1) > 1e-5:
        raise SolverError(f"openEMS gave no steady resonance in a closed cavity. Its log is {record.log}")
    on_mesh = frequency = abs(np.angle(pole)) / (2 * np.pi * record.interval)
    for _ in range(4):
        carried = max(frequency, 1.001 * site.guide.cutoff)
        frequency = on_mesh * carried / section.mesh_frequency(np.array(carried), model.medium.time_step)
    return float(frequency)
