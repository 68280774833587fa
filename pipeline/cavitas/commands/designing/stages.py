"""Sizing and tuning a part or a block, with its progress shown and its files kept."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from cavitas.commands.designing.running import Run, figures, reported
from cavitas.commands.folders.guard import claim_folder
from cavitas.commands.folders.run import RunFolder
from cavitas.devices.choice import Choice
from cavitas.devices.device import Device
from cavitas.devices.forecast import Forecast
from cavitas.errors import InputError, OutOfTimeError
from cavitas.files import write_json
from cavitas.geometry.corners import radius_fault
from cavitas.geometry.size import length_checks
from cavitas.loop.design_point import DesignPoint
from cavitas.loop.flanged import flanged
from cavitas.loop.flat import confirm, tune_flat
from cavitas.loop.screwed import screwed
from cavitas.loop.sizing.first_dimensions import Sizing, size
from cavitas.loop.state import Trial, best, full_runs
from cavitas.loop.task import Task
from cavitas.loop.tuning import Centring, tune_layout
from cavitas.network.matrix_file import write_matrix
from cavitas.spec.verdict import Check

Option = tuple[Choice, Task]
_FOLLOWS = "The windows grow as the radius shrinks, so choose well under that, or set {}."


class _Tried(NamedTuple):
    """A flat part at its optimum."""

    choice: Choice
    task: Task
    sizing: Sizing
    point: DesignPoint

    @property
    def failures(self) -> list[Check]:
        checks = (*self.point.verdict.checks, *length_checks(self.task.spec, self.point.simulated.part))
        return [check for check in checks if not check.met]

    @property
    def violation(self) -> float:
        lengths = length_checks(self.task.spec, self.point.simulated.part)
        return max([self.point.violation, *(check.achieved / check.required for check in lengths)])


@dataclass
class Stages:
    """The sizing and tuning stages of a design, for its blocks and for the whole part."""

    spec: Device
    run: Run
    cost: Forecast
    notes: list[str] = field(default_factory=list)

    def whole(self, tasks: Iterable[Option], centring: Centring | None) -> tuple[Choice, Task, list[Trial]]:
        """Tune the blocks, if there are any, and then size and tune the whole. Of a flat part, try each of `tasks`."""
        choice, task = next(tasks := iter(tasks))
        folder, blocks = self.run.folder, self.spec.blocks(task)
        if not (blocks or folder.finished):
            write_matrix(folder.path / "matrix.json", task.target)
        if task.not_flat or blocks:
            tuned = {name: self._block(name, one) for name, one in blocks.items()}
            task, sizing = flanged(*self.spec.joined(task, tuned, self._size), self.run.flat_solver)
            loop = self._loop(task, sizing, "", centring)
        elif self.spec.build.tuning_screws:
            choice, task, sizing, point = self._best_of(chain([(choice, task)], tasks), None)
            self.run.stage("sizing", "the tuning screws", self.cost.seconds - self.cost.sizing_seconds / 2)
            flat = next(confirm(task, point, None))
            task, sizing = screwed(task, sizing, flat, self.run.solver, self.run.flat_solver)
            loop = tune_layout(task, sizing, self.run.solver)
        else:
            choice, task, sizing, point = self._best_of(chain([(choice, task)], tasks), centring)
            loop = confirm(task, point, self.run.solver if self.run.jobs else None)
        write_matrix(folder.path / "matrix.json", task.target)
        return choice, task, self._follow(loop, sizing, folder, "")

    def _best_of(self, tasks: Iterable[Option], centring: Centring | None) -> _Tried:
        """Tune one choice after another until one is met. A family is left once a larger part does no better."""
        attempts: list[_Tried] = []
        given_up: set[str] = set()
        errors: list[InputError] = []
        for choice, task in tasks:
            if choice.family in given_up:
                continue
            if attempts or errors:
                self.run.stage("synthesis", f"trying {choice.words} instead", self.cost.seconds)
            try:
                task, sizing = flanged(*self.spec.joined(task, {}, self._size), self.run.flat_solver)
                if not self.run.folder.finished:
                    self.run.folder.write_sizing(sizing.samples)
                attempt = _Tried(choice, task, sizing, self._tune_flat(task, sizing, "", centring))
            except InputError as error:
                errors.append(error)
                continue
            except OutOfTimeError:
                self.run.stop(has_design=bool(attempts))
                break
            before = [one.violation for one in attempts if one.choice.family == choice.family]
            attempts.append(attempt)
            if not attempt.failures:
                break
            if attempt.violation >= min(before, default=np.inf):
                given_up.add(choice.family)
        if not attempts:
            raise errors[0]
        kept = min(attempts, key=lambda one: (bool(one.failures), one.violation))
        others = (one for one in attempts if one is not kept)
        self.notes += [f"also tried: {one.choice.words}, whose {one.failures[0].shortfall}" for one in others]
        if not kept.failures and kept is not attempts[0]:
            return kept._replace(choice=replace(kept.choice, reason=f"{attempts[0].choice.words} fell short"))
        return kept

    def _block(self, name: str, task: Task) -> tuple[Sizing, Trial]:
        with claim_folder(self.run.folder.path / "blocks" / name, "design") as path, reported(path, self.run.progress):
            folder, sizing = RunFolder(path), self._size(task, f"{name} ")
            if task.layout.cavities:
                write_matrix(folder.path / "matrix.json", task.target)
            trials = self._follow(self._loop(task, sizing, f"{name} ", None), sizing, folder, f"{name} ")
            kept = best(trials)
            folder.write_part(kept, task.layout)
            write_json(
                folder.path / "result.json",
                kept.verdict.as_dict()
                | {
                    "full_runs": full_runs(trials),
                    "stopped": self.run.stopped,
                    "medium": task.spec.build.medium,
                    "solvers": kept.solvers,
                },
            )
        self.notes += [f"the {name} block: {check.shortfall}" for check in kept.verdict.checks if check.margin < 0]
        return sizing, kept

    def _size(self, task: Task, prefix: str = "") -> Sizing:
        layout, cost = task.layout, self.cost
        if not layout.apertures:
            return size(task, self.run.solver)
        self.run.stage(f"{prefix}sizing", f"{len(layout.apertures)} apertures", cost.seconds)
        sizing = size(task, self.run.solver)
        done = f"done in {len(sizing.samples)} small simulations"
        self.run.stage(f"{prefix}sizing", done, cost.seconds - cost.sizing_seconds)
        if fault := radius_fault(layout.build(sizing.dimensions)):
            raise self.spec.refuse(
                "build.corner_radius", f"after sizing, {fault} {_FOLLOWS.format(self.spec.FOR_MORE_ROOM)}"
            )
        if collisions := layout.collisions(sizing.dimensions):
            remedy = f"Narrow the band, or set {self.spec.FOR_MORE_ROOM}."
            raise self.spec.refuse("passband", f"after sizing, the layout has no room: {collisions[0]}. {remedy}")
        return sizing

    def _tune_flat(self, task: Task, sizing: Sizing, prefix: str, centring: Centring | None) -> DesignPoint:
        def on_round(number: int, point: DesignPoint) -> None:
            self.run.progress(f"{prefix}finite elements, round {number}: {figures(point.verdict)}")

        self.run.tracker.update(stage=f"{prefix}tuning", iteration=1)
        return tune_flat(task, sizing, self.run.flat_solver, centring, on_round)

    def _loop(self, task: Task, sizing: Sizing, prefix: str, centring: Centring | None) -> Iterator[Trial]:
        if task.not_flat:
            return tune_layout(task, sizing, self.run.solver, centring)
        # Only a block is flat here, and it needs no second opinion, as the whole is simulated.
        return confirm(task, self._tune_flat(task, sizing, prefix, centring), None)

    def _follow(self, loop: Iterator[Trial], sizing: Sizing, folder: RunFolder, prefix: str) -> list[Trial]:
        folder.write_sizing(sizing.samples)
        for trials in self.run.follow(loop, prefix, self.cost.seconds if prefix else 0):
            folder.write_history(trials)
        return trials
