"""The files of a finished folder that are gone or cut short, and what to do about them."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cavitas.errors import InputError
from cavitas.files import MARKER, OWN_SPEC, read_object, read_text
from cavitas.reports.endings import is_cut
from cavitas.reports.status import STATUS, read_status

PAGE = "report.html"
SPARE_SUMMARY = "summary.new.csv"  # written while summary.csv cannot be replaced

_MISSING, _CUT = "is missing", "is cut short or damaged"
_VERDICTS = {"tune": "tuning.json", "batch": "batch.json"}
_OF_A_DESIGN = ("matrix.json", "dimensions.csv", "part.json", "air.step", "history.csv", "sizing.csv", "workshop.json")
_OF_THE_METAL = ("cad/drawing.svg", "cad/cut.dxf")
_SWEEPS = re.compile(r"(response|lossy|fem|openems|fit|data|loaded)\.s\d+p")
_OURS = re.compile(
    r"(extracted|cavities|sensitivities|screws|target|matrix|curves)\.json|(stopband|elements)\.csv|(tuning|check)\.png"
    r"|cad/((body|lid|assembly|(half|plate)-\d+)\.(step|stl)|drawing\.pdf|holes\.csv)"
)
_MOST_NAMED = 6


@dataclass(frozen=True)
class Damage:
    """What is wrong with each file of a folder, by its path from there. `is_serious` if results are affected."""

    faults: Mapping[str, str] = field(default_factory=dict)
    remedy: str = ""
    is_serious: bool = False

    def __str__(self) -> str:
        named = [f"{name} {fault}" for name, fault in self.faults.items()]
        more = f", and {len(named) - _MOST_NAMED} more files are missing or damaged" * (len(named) > _MOST_NAMED)
        return f"{', '.join(named[:_MOST_NAMED])}{more}. {self.remedy}" if named else ""


def damage_in(folder: Path, purpose: str | None, *, is_finished: bool = False) -> Damage:
    """Check a folder that the command `purpose` finished. Unless `is_finished`, the folder must show that it was."""
    marker, verdict = _content(folder / MARKER), _VERDICTS.get(purpose or "", "result.json")
    state, sizes = (read_status(folder) or {}).get("state"), _recorded(marker)
    is_finished = is_finished or bool(sizes) or state in ("met", "not met") or os.path.lexists(folder / verdict)
    if state == "running" or not is_finished:
        return Damage()
    expected = sizes or dict.fromkeys([verdict, *_usual_files(folder, purpose, state)], 0)
    faults = {name: fault for name, size in expected.items() if (fault := _fault(folder / name, size))}
    if not sizes and not faults and purpose == "design" and (folder / OWN_SPEC).exists():
        faults = _shorter_response(folder)
    if not (results := sorted(faults.keys() - {PAGE, STATUS}, key=lambda name: (name != verdict, "/" in name, name))):
        return Damage(faults, "`cavitas report` writes the page again." if PAGE in faults else "The results are whole.")
    # The command would refuse a folder without its true spec, and would change dimensions that were for a vacuum.
    for_vacuum = purpose == "design" and marker.get("format") == 1
    lost_spec = faults.get("spec.toml") == _CUT or any(name.startswith((OWN_SPEC, "given/")) for name in faults)
    where = " with a new folder" * (for_vacuum or lost_spec)
    # Such a design may have been thinned to its verdict, for an archive.
    thinned = for_vacuum and verdict not in faults and not any((folder / n).exists() for n in (PAGE, *_OF_A_DESIGN))
    command = "batch" if _content(folder.absolute().parent / MARKER).get("purpose") == "batch" else purpose
    remedy = f"Restore the folder from a copy, or give the same `cavitas {command}` command again{where}."
    return Damage({name: faults[name] for name in results}, remedy, not thinned)


def refuse_damaged(run: Path, *needed: str) -> None:
    """Refuse a design's folder in which one of the `needed` files is gone or cut short."""
    if (damage := damage_in(run, "design")).faults.keys() & needed:
        raise InputError(f"{run}: {damage}")


def _content(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        return read_object(path)
    return {}


def recorded_sizes(folder: Path) -> dict[str, int]:
    """Read from a folder's marker the files that its command wrote, each with its least size in bytes."""
    return _recorded(_content(folder / MARKER))


def _recorded(marker: Mapping[str, Any]) -> dict[str, int]:
    sizes = marker.get("files")
    if not isinstance(sizes, dict):
        return {}
    inside = (name for name in sizes if name.isprintable() and not re.search(r"^$|^/|[\\:]|(^|/)\.\.(/|$)", name))
    return {name: sizes[name] for name in inside if isinstance(sizes[name], int)}


def _usual_files(folder: Path, purpose: str | None, state: str | None) -> list[str]:
    """List what a folder should hold whose marker has no record of it, as those of earlier releases have not."""
    names = sorted(path.relative_to(folder).as_posix() for path in (*folder.glob("*"), *folder.glob("cad/*")))
    usual = [name for name in names if _SWEEPS.fullmatch(name)]
    if OWN_SPEC not in names:  # a batch, a block, or a copy of some of the files
        return usual
    usual += [name for name in names if _OURS.fullmatch(name)]
    result = _content(folder / "result.json")
    if purpose == "design" and state not in ("failed", "bad input") and not result.get("failure"):
        usual += ["spec.toml", *_OF_A_DESIGN]
        usual += [f"{stem}.sNp" for stem in ("response", "lossy") if not any(folder.glob(f"{stem}.s*p"))]
        if result and "CAD files were not written" not in str(result.get("notes")):
            pieces = [name.rpartition(".")[0] for name in usual if re.fullmatch(r"cad/(?!assembly).*\.st(ep|l)", name)]
            usual += [*_OF_THE_METAL, *(piece + suffix for piece in pieces for suffix in (".step", ".stl"))]
    return usual


def _fault(path: Path, size: int) -> str | None:
    try:
        if not path.is_file():
            return _MISSING
        if path.name == "spec.toml":
            return _CUT if _is_start_of_own(path) else None
        return _CUT if path.stat().st_size < size or is_cut(path) else None
    except OSError:  # another program may hold it
        return None


def _is_start_of_own(spec: Path) -> bool:
    """Tell whether spec.toml breaks off within a line of our copy. Any other difference is its user's edit."""
    with suppress(InputError):
        shown, own = read_text(spec), read_text(spec.with_name(OWN_SPEC))
        return not shown or (own.startswith(shown) and "\n" not in (shown[-1], f"{own}\n"[len(shown)]))
    return False


def _shorter_response(folder: Path) -> dict[str, str]:
    """Find a response that was cut between two lines. A design's two responses have the same frequencies."""
    with suppress(OSError):
        paths = [
            path
            for stem in ("response", "lossy")
            for path in folder.glob(f"{stem}.s*p")
            if _SWEEPS.fullmatch(path.name)
        ]
        rows = {path.name: path.read_bytes().count(b"\n") for path in paths}
        return {name: _CUT for name, count in rows.items() if count < max(rows.values())}
    return {}
