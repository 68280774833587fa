"""What `design` returns, for a design just made or for one that an earlier release left."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import skrf

from cavitas.commands.folders.guard import purpose_of
from cavitas.commands.folders.own_spec import require_same_spec
from cavitas.commands.folders.run import RunFolder
from cavitas.errors import InputError
from cavitas.files import OWN_SPEC, read_json, read_text
from cavitas.network.reader import read_network
from cavitas.network.writer import as_network
from cavitas.reports.damage import refuse_damaged
from cavitas.reports.status import vacuum_note
from cavitas.spec.fields import Band
from cavitas.spec.model import Spec
from cavitas.spec.verdict import Check, Verdict


@dataclass(frozen=True)
class Design(Verdict):
    """The best design found, with the verdict on it.

    Attributes:
        checks: A check for each requirement, with its margin and mesh error.
        met: Whether every check is met.
        full_runs: The number of geometries of the whole part that openEMS solved.
        order: The number of poles in each path, or of slots in a corrugated filter.
        dimensions: The tuned dimensions by name, in millimetres.
        network: `lossy` without the loss.
        folder: The run folder.
        notes: Warnings and remarks for the engineer.
        versions: The versions of "cavitas", "gmsh", "scikit-fem" and, if it ran, "openems".
        stopped: Whether the time limit cut the design short.
        lossy: What an analyser would read at the port faces, at 20 C: the response that the verdict rests on.
        medium: What may fill the part; `lossy` is for the first. Empty for a design that an earlier release made.
        may_move_hz: How far the response may move "down" and "up" before a check fails.
        weather_hz: How far the weather moves it, either way.
        solvers: Those that the verdict rests on, of "fem" and "openems". The first gave its figures.
        agreement: Where there are two, whether they "agree", their "difference" in S, and what was "allowed".
        choice: The structure that was built, and why.
        size_mm: The outer size of the metal along x, y and z, flanges included. None if cad/ was not written.
        mass_g: The mass of the pieces, without screws or plating. None likewise.
        flange: The name of the ports' flange, or None if they have none.
        screws: For each tuning screw, its "name", "thread", "depth_mm" and "turns" from flush, and what a turn in does
            there: "mhz_per_turn" and, in an aperture, "coupling_per_turn".
        yield_after_trimming: The share of parts that can be trimmed to meet the spec. None without tuning screws.
    """

    full_runs: int
    order: int
    dimensions: dict[str, float]
    network: skrf.Network
    folder: Path
    notes: tuple[str, ...]
    versions: dict[str, str]
    stopped: bool
    lossy: skrf.Network
    medium: tuple[str, ...] = ()
    may_move_hz: dict[str, float] | None = None
    weather_hz: float = 0
    solvers: tuple[str, ...] = ("openems",)
    agreement: dict[str, Any] | None = None
    choice: str = ""
    size_mm: tuple[float, float, float] | None = None
    mass_g: float | None = None
    flange: str | None = None
    screws: tuple[dict[str, Any], ...] = ()
    yield_after_trimming: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {
            "full_runs": self.full_runs,
            "stopped": self.stopped,
            "order": self.order,
            "choice": self.choice,
            "solvers": list(self.solvers),
            "agreement": self.agreement,
            "medium": list(self.medium),
            "may_move_hz": self.may_move_hz,
            "weather_hz": self.weather_hz,
            "dimensions_mm": self.dimensions,
            "size_mm": self.size_mm and list(self.size_mm),
            "mass_g": self.mass_g,
            "flange": self.flange,
            "screws": list(self.screws),
            "yield_after_trimming": self.yield_after_trimming,
            "notes": list(self.notes),
            "versions": self.versions,
        }

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import design_html

        spec = ""
        with suppress(InputError):  # without it, the traces are only grouped less well
            spec = read_text(self.folder / OWN_SPEC)
        shown = self.lossy if self.medium else self.network
        return design_html(self, shown.f, shown.s, spec)


def vacuum_design(folder: Path, spec: Spec) -> Design | None:
    """Read a finished design that was made for a vacuum between perfect conductors, or give None if there is none.

    Metal may have been cut from its dimensions, so it is never designed again in place.
    """
    if purpose_of(folder) != "design" or not RunFolder(folder).finished or not vacuum_note(folder):
        return None
    require_same_spec(folder, spec)
    refuse_damaged(folder, *(f"{name}.s{spec.ports.count}p" for name in ("response", "lossy")))
    stored = read_json(path := folder / "result.json")
    response, lossy = (
        read_network(folder / f"{name}.s{spec.ports.count}p", keep_copies=True) for name in ("response", "lossy")
    )
    try:
        checks = [Check(**{key: one[key] for key in one.keys() - {"met"}}) for one in stored["checks"]]
        return Design(
            checks=tuple(replace(one, band_hz=Band(*one.band_hz)) for one in checks),
            full_runs=stored["full_runs"],
            order=stored["order"],
            dimensions=stored["dimensions_mm"],
            network=as_network(response.frequency, response.s, Path(spec.source).stem),
            folder=folder,
            notes=(vacuum_note(folder), *stored["notes"]),
            versions=stored["versions"],
            stopped=False,
            lossy=as_network(lossy.frequency, lossy.s, Path(spec.source).stem),
        )
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged. Choose a new folder for {spec.source}.") from None
