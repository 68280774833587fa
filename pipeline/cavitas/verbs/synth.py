"""From a spec to a coupling matrix and its response, with no solver."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.circuit.matrix import CouplingMatrix
from cavitas.circuit.matrix_file import write_matrix
from cavitas.files import PathLike, write_json
from cavitas.networks.writer import as_network, write_network
from cavitas.runs.claim import claim_folder
from cavitas.spec.model import Spec
from cavitas.spec.reader import read_spec
from cavitas.spec.requirements import requirements
from cavitas.spec.verdict import Verdict
from cavitas.synthesis.circuit_checks import circuit_verdict, sweep
from cavitas.synthesis.target import aim
from cavitas.synthesis.wall_loss import cavity_q

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True, eq=False)
class Synthesis(Verdict):
    matrix: CouplingMatrix
    zeros_hz: tuple[float, ...]
    frequency: Reals
    s: Complexes
    estimated_q: float | None = None  # set when the spec gave a metal and no unloaded Q

    @property
    def network(self) -> "skrf.Network":
        return as_network(self.frequency, self.s, "response")

    def as_dict(self) -> dict[str, Any]:
        found = {"full_runs": 0, "resonators": len(self.matrix.resonators), "zeros_hz": list(self.zeros_hz)}
        estimate = {"estimated_q": self.estimated_q} if self.estimated_q else {}
        return super().as_dict() | found | estimate


def synth(spec: PathLike, out: PathLike | None = None) -> Synthesis:
    """Synthesise the spec's coupling matrix and judge its response.

    With `out`, write matrix.json, response.sNp and result.json to that folder.
    """
    parsed = read_spec(spec)
    result = _synthesise(parsed)
    if out is not None:
        with claim_folder(out, "synth") as folder:
            if parsed.matrix and (folder / "matrix.json").resolve() == (Path(spec).parent / parsed.matrix).resolve():
                raise parsed.refuse("matrix", f"the result in {out} would replace it. Choose another output folder.")
            _write(folder, result)
    return result


def _synthesise(spec: Spec) -> Synthesis:
    needs_loss = any(requirement.name == "insertion_loss" for requirement in requirements(spec))
    aimed, estimated_q = aim(spec), None
    has_loss = aimed.matrix.losses.any() or aimed.matrix.blocks or np.iscomplexobj(aimed.matrix.m)
    if needs_loss and not has_loss:
        estimated_q = round(cavity_q(spec))
        aimed = aim(spec.model_copy(update={"unloaded_q": estimated_q}))
    frequency = sweep(spec, aimed.matrix)
    try:
        s = aimed.matrix.response(frequency)
        verdict = circuit_verdict(spec, aimed.matrix, frequency, s)
    except np.linalg.LinAlgError:
        raise spec.refuse("matrix", "has a node or mode that no port reaches. Couple it or remove it.") from None
    return Synthesis(verdict.checks, aimed.matrix, aimed.zeros_hz, frequency, s, estimated_q)


def _write(folder: Path, result: Synthesis) -> None:
    # An earlier verdict goes first and the new one comes last, so that none stands beside another spec's matrix.
    (folder / "result.json").unlink(missing_ok=True)
    for earlier in folder.iterdir():
        if re.fullmatch(r"response\.s\d+p", earlier.name):
            earlier.unlink()
    write_matrix(folder / "matrix.json", result.matrix)
    comment = "The response of the coupling matrix in matrix.json"
    write_network(folder / f"response.s{result.matrix.ports}p", result.frequency, result.s, comment)
    write_json(folder / "result.json", result.as_dict())
