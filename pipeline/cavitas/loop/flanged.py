"""A sized part, brought out to the flanges that its spec asks for."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from cavitas.geometry.bends import bend_alone
from cavitas.geometry.lead_out import brought_out, lead_out_of
from cavitas.loop.sizing.first_dimensions import Sizing
from cavitas.loop.task import Task
from cavitas.solvers.field_solver import FieldSolver
from cavitas.spec.flange_key import flange_of

_POINTS = 5  # in each passband


def flanged(task: Task, sizing: Sizing, solver: FieldSolver) -> tuple[Task, Sizing]:
    """Add the leads and bends, with their mitre matched alone. In a flat part it is then tuned with the rest."""
    spec, layout, flange = task.spec, task.layout, flange_of(task.spec)
    if not (flange and spec.build.asks_flange):
        return task, sizing
    plan = lead_out_of(spec, part := layout.led_out(layout.build(sizing.dimensions)))
    if mitre := plan.mitre:
        port, turn = next((port, turn) for port, turn in zip(part.ports, plan.turns, strict=True) if turn)
        frequency = np.concatenate([np.linspace(*band, _POINTS) for band in spec.passbands])

        def reflection(length: float) -> float:
            bend = bend_alone(port, turn, round(length, layout.decimals), plan.steps)
            bend = replace(bend, corner_radius=part.corner_radius, cutter_axis=part.cutter_axis)
            return float(abs(solver.scattering(bend, frequency, solver.resolution_for(bend)).s[:, 0, 0]).max() ** 2)

        best = minimize_scalar(reflection, bounds=(mitre.low, mitre.high), options={"xatol": 1e-4 * mitre.high}).x
        plan = replace(plan, mitre=replace(mitre, start=round(float(best), layout.decimals)))
    whole = brought_out(layout, plan, flange, tuned=not task.not_flat)
    return replace(task, layout=whole), replace(sizing, dimensions=whole.settled(whole.starts | {**sizing.dimensions}))
