"""The `tune` function: from measured or simulated S-parameters to tuning advice, with no solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cavitas.commands.folders.guard import claim_folder
from cavitas.commands.folders.tuning import refuse_overwriting, write_advice
from cavitas.commands.tuning.folder_watch import saved_files, sweep_files
from cavitas.commands.tuning.goals import goal_of_run, goal_of_spec
from cavitas.commands.tuning.readings import Ports, piece_for, reading_for
from cavitas.commands.tuning.result import Tuning
from cavitas.errors import InputError
from cavitas.extraction.advice.advise import advise
from cavitas.extraction.advice.goal import Goal, goal_of_golden
from cavitas.extraction.advice.result import Advice
from cavitas.extraction.resonators import MOST_RESONATORS
from cavitas.files import PathLike
from cavitas.network.merge import merge_readings
from cavitas.network.reader import read_network
from cavitas.network.reading import Reading
from cavitas.progress import Progress, silent
from cavitas.reports.page.page import write_report
from cavitas.spec.given import SpecLike

if TYPE_CHECKING:
    import skrf

Measurement: TypeAlias = "PathLike | skrf.Network"
Measurements: TypeAlias = "Measurement | Sequence[Measurement]"


def tune(
    network: Measurements,
    spec: SpecLike | None = None,
    *,
    run: PathLike | None = None,
    golden: "Measurements | None" = None,
    out: PathLike | None = None,
    ports: Ports = (),
    solution: int = 1,
    resonators: int | None = None,
) -> Advice:
    """Extract the coupling matrix of a file or network, and say what to correct.

    Give exactly one of `spec`, `run` and `resonators`.

    Args:
        network: The path of a Touchstone or CSV file, or a network. A multiport may come as a list of several.
        spec: The path of a spec file, or a dictionary of its keys. Its matrix is the target.
        run: The folder of a finished design, whose simulated matrix is the target. It adds moves in millimetres.
        golden: The measurement of a good unit, in the same forms as `network`. Its values replace the target's.
        out: A folder for tuning.json, matrix.json, fit.sNp, report.html and the files that the page shows. It must be
            new, empty or one that `tune` made.
        ports: For each file, the device's ports that it holds, counted from 1, like (1, 3) or "1,3".
        solution: Which of several matrices that fit equally well to take, from 1. With `golden`, it applies to the good
            unit.
        resonators: The number of resonators, 1 or 2, of a test piece that has no target.

    Returns:
        The fitted `matrix`, each resonator's and coupling's error, and the `steps` that correct them. A fit that cannot
            be trusted raises nothing: it has `trusted` false, and the reasons in `doubts`.

    Raises:
        InputError: A file, the target or the folder cannot be used, or no matrix of the target's form can be fitted.
    """
    bench = Bench(spec, run, golden, ports, solution, resonators)
    sources = _listed(network)
    readings = [read_network(source) for source in sources]
    if out is None:
        return bench.advise(readings)
    refuse_overwriting(Path(out), [*sources, *_listed(golden), *bench.files])
    advice = bench.advise(readings)
    with claim_folder(out, "tune") as folder:
        bench.write(folder, advice)
    return advice


@dataclass
class Bench:
    """The target and settings of `tune`, which stay the same from one sweep of a part to the next."""

    spec: SpecLike | None
    run: PathLike | None
    golden: "Measurements | None"
    ports: Ports
    solution: int
    resonators: int | None
    _goals: dict[bool, Goal] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if [self.spec, self.run, self.resonators].count(None) != 2:
            raise InputError("tune needs one target. Give --spec SPEC, or --run DIR, or --resonators for a test piece.")
        if self.resonators is not None and not 1 <= self.resonators <= MOST_RESONATORS:
            raise InputError(f"--resonators: {self.resonators} is neither 1 nor 2. For a filter, give --spec.")
        if self.resonators and self.golden is not None:
            raise InputError("--golden: needs the passband and topology. Give --spec or --run with it.")
        self._given = None if self.spec is None else goal_of_spec(self.spec)
        self._given = self._given if self.run is None else goal_of_run(self.run)
        self.files, self._spec_text = (self._given.files, self._given.spec_text) if self._given else ((), None)
        self._golden = [read_network(source) for source in _listed(self.golden)]

    def write(self, folder: Path, advice: Advice) -> None:
        """Write the advice and its report page to a folder."""
        write_advice(folder, advice, self._spec_text)
        write_report(folder)

    def advise(self, readings: list[Reading]) -> Advice:
        """Merge the readings of one part, fit them, and compare the fit with the target."""
        return Tuning(**vars(self._fit(readings)), _spec_text=self._spec_text or "")

    def _fit(self, readings: list[Reading]) -> Advice:
        try:
            if self._given is None:
                piece = piece_for(readings, self.ports, self.resonators or 1)
                return advise(piece.reading, Goal(piece.matrix, notes=piece.notes))
            goal = self._goal(self._given, readings)
            return advise(reading_for(readings, self.ports, goal), goal, 1 if self._golden else self.solution)
        except np.linalg.LinAlgError:
            raise InputError(
                f"{readings[0].source}: no matrix of the target's form can be fitted to it. Check that the file "
                "shows the part's resonances, and that a port reaches every node of the target."
            ) from None

    def watch(
        self, folder: PathLike, out: PathLike, first: Sequence[PathLike], progress: Progress = silent
    ) -> Iterator[Advice]:
        """Yield advice for the files `first`, and then for each file saved to `folder`.

        `out` holds the latest advice, and a subfolder for each file. A bad file is reported and skipped.
        """
        watched = Path(folder)
        sweep_files(watched)
        if Path(out).resolve() == watched.resolve():
            raise InputError(
                f"{out}: --out: is the watched folder, where each fit would be a new file. Choose another."
            )
        refuse_overwriting(Path(out), [*first, *_listed(self.golden), *self.files])
        count, loads = (self._given.matrix.ports, self._given.loads) if self._given else (0, 0)
        if self._given and self._golden:
            self._goal(self._given, self._golden)  # a fault in it is no reason to skip files: it ends the watch
        with claim_folder(out, "tune") as results:
            progress(f"watching {folder}; Ctrl-C stops")
            for paths in chain([list(map(Path, first))] * bool(first), ([path] for path in saved_files(watched))):
                try:
                    readings = [read_network(path) for path in paths]
                    if len(paths) == 1 and 1 < readings[0].ports < count - loads and not self.ports:
                        readings = _with_other_pairs(readings[0], watched, count)
                    advice = self.advise(readings)
                except InputError as error:
                    progress(f"skipped: {error}")
                    continue
                write_advice(results / "files" / paths[0].name, advice, self._spec_text)
                self.write(results, advice)
                yield advice

    def _goal(self, given: Goal, readings: list[Reading]) -> Goal:
        one_port = given.is_test_piece and [reading.ports for reading in readings] == [1] and not self.ports
        if one_port not in self._goals:
            goal = given.without_port_2() if one_port else given
            if self._golden:
                # A good unit may come whole while the part comes in pairs of ports.
                ports = self.ports if len(self.ports) == len(self._golden) else ()
                goal = goal_of_golden(goal, reading_for(self._golden, ports, goal), self.solution)
            self._goals[one_port] = goal
        return self._goals[one_port]


def _with_other_pairs(newest: Reading, folder: Path, count: int) -> list[Reading]:
    """Collect `newest` and the latest file for each other set of ports that the names in a watched folder show."""
    latest = {merge_readings([newest], [None], count).measured.tobytes(): newest}
    for path in reversed(sweep_files(folder)):
        try:
            reading = read_network(path)
            if reading.ports < count:
                latest.setdefault(merge_readings([reading], [None], count).measured.tobytes(), reading)
        except InputError:
            continue  # it was reported when it came
    return list(latest.values())


def _listed(sources: "Measurements | None") -> list[Measurement]:
    return [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]
