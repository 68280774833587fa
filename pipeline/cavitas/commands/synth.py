"""The `synth` function: from a spec to a coupling matrix or a circuit, and its response, with no solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from cavitas.arrays import Complexes, Reals
from cavitas.commands.folders.synthesis import synth_folder
from cavitas.devices.choice import OutOfReachError
from cavitas.devices.device import Device
from cavitas.devices.filter.device import Filter
from cavitas.devices.table import parse_any_spec
from cavitas.errors import InputError
from cavitas.files import PathLike, write_csv, write_json
from cavitas.geometry.size import length_checks
from cavitas.network.matrix import CouplingMatrix
from cavitas.network.matrix_file import write_matrix
from cavitas.network.writer import NOMINAL_OHMS, as_network, write_network
from cavitas.sparameters import SParameters
from cavitas.spec.base import BaseSpec
from cavitas.spec.circuits.base import CircuitSpec
from cavitas.spec.conditions import Condition
from cavitas.spec.given import SpecLike, spec_text
from cavitas.spec.model import Spec
from cavitas.spec.verdict import Check, Verdict, judge, worst_over
from cavitas.synthesis.sweep import sweep
from cavitas.synthesis.wall_loss import cavity_q

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True, eq=False)
class Outcome(Verdict):
    """The result of `synth`, for any kind.

    Attributes:
        checks: A check for each requirement that the spec states.
        met: Whether every check is met.
        matrix: The coupling matrix, or None for a circuit that has none.
        zeros_hz: The transmission zeros, in hertz.
        frequency: The frequencies of the response, in hertz.
        s: The response, as S[frequency, to, from].
        network: The same response as a `skrf.Network`.
        estimated_q: The unloaded Q that was assumed for insertion loss, if the spec gave a guide and no Q.
        figures: The method's own figures, by name.
        elements: The element values, each with a "name", a "value" and a "unit".
        modes: S of each mode, where a circuit is analysed by modes.
        impedance: The reference impedance of the ports, in ohms.
        notes: Warnings, and what `design` would make of the spec where that differs.
    """

    matrix: CouplingMatrix | None
    zeros_hz: tuple[float, ...]
    frequency: Reals
    s: Complexes
    estimated_q: float | None = None
    figures: Mapping[str, Any] = field(default_factory=dict)
    elements: tuple[Mapping[str, Any], ...] = ()
    modes: Mapping[str, Complexes] = field(default_factory=dict)
    impedance: float = NOMINAL_OHMS
    notes: tuple[str, ...] = ()
    _spec: str = field(default="", repr=False)

    @property
    def network(self) -> "skrf.Network":
        network = as_network(self.frequency, self.s, "response")
        network.z0 = self.impedance
        return network

    def as_dict(self) -> dict[str, Any]:
        resonators = len(self.matrix.resonators) if self.matrix else 0
        found = {"full_runs": 0, "resonators": resonators, "zeros_hz": list(self.zeros_hz)}
        estimate = {"estimated_q": self.estimated_q} if self.estimated_q else {}
        values = {"figures": _plain(self.figures), "elements": _plain(self.elements)}
        return super().as_dict() | found | estimate | values | ({"notes": list(self.notes)} if self.notes else {})

    def _repr_html_(self) -> str:
        from cavitas.reports.notebook.views import synthesis_html

        return synthesis_html(self, self.matrix, self.frequency, self.s, self._spec)


@dataclass(frozen=True, eq=False)
class Synthesis(Outcome):
    """The result for a kind that always has a coupling matrix.

    Attributes:
        matrix: The coupling matrix, never None. The other attributes are those of `Outcome`.
    """

    matrix: CouplingMatrix


def synth(spec: SpecLike, out: PathLike | None = None) -> Outcome:
    """Synthesise a spec's coupling matrix or circuit, and judge its response. No solver is needed.

    Args:
        spec: The path of the spec file, or a dictionary of its keys.
        out: A folder for spec.toml, response.sNp, result.json and report.html, and for matrix.json, elements.csv and
            modes/ where the method gives them. It must be new, empty or one that `synth` made.

    Returns:
        The matrix or the element values, the response and the checks. A spec that is not met raises nothing.

    Raises:
        InputError: The spec is invalid or cannot be realised, or the folder cannot be used.
    """
    text, source = spec_text(spec)
    parsed = parse_any_spec(text, source)
    with threadpool_limits(1):
        result = synthesise(parsed) if isinstance(parsed, Device) else _synthesise_circuit(parsed)
        result = replace(result, checks=parsed.with_settled(result), notes=tuple(parsed.warnings), _spec=text)
        result = _against_design(parsed, result) if isinstance(parsed, Device) else result
    if out is not None:
        with synth_folder(out, parsed, text) as folder:
            _write(folder, result)
    return result


def synthesise(spec: Device) -> Synthesis:
    """Synthesise and judge a device's coupling matrix, estimating its Q if insertion loss needs one."""
    target, estimated_q = spec.widened().target(), None
    if any(one.needs_loss for one in spec.requirements()) and _lacks_loss(spec, target.matrix):
        if not spec.waveguide:
            key = next(one.name for one in spec.requirements() if one.needs_loss)
            raise spec.refuse(f"require.{key}", "cannot be judged without loss. Add unloaded_q, or a waveguide.")
        estimated_q = round(cavity_q(spec))
        target = spec.widened().model_copy(update={"unloaded_q": estimated_q}).target()
    matrix, frequency = target.matrix, sweep(spec, target.matrix)
    lossless = matrix.with_losses(0 * matrix.losses).response if matrix.losses.any() else None
    try:
        checks = _checks(spec, SParameters(frequency, s := matrix.response(frequency)), lossless, spec.conditions())
    except np.linalg.LinAlgError:
        raise spec.refuse("matrix", "has a node or mode that no port reaches. Couple it or remove it.") from None
    return Synthesis(checks, matrix, target.zeros_hz, frequency, s, estimated_q, target.figures, target.elements)


def _against_design(spec: Device, found: Outcome) -> Outcome:
    """Add the expected length, and say where the part that `design` would build differs from the circuit."""
    notes, lengths = list(found.notes), cast(tuple[Check, ...], ())
    resonators = len(found.matrix.resonators) if found.matrix else 0
    if spec.waveguide and resonators and spec.span.high >= spec.waveguide.second_cutoff:
        notes.append("a mask lies above the guide's second mode, where cavities pass again and this circuit does not")
    if spec.waveguide and (spec.build.max_length or (isinstance(spec, Filter) and spec.require.return_loss)):
        try:
            choice = next(spec.tasks())[0]
        except InputError as error:
            notes.append(f"design would refuse this spec: {str(error).removeprefix(f'{spec.source}: ')}")
            lengths = (error.check,) if isinstance(error, OutOfReachError) and error.check.unit == "mm" else ()
        else:
            lengths = length_checks(spec, choice.expected_part)
            if len(choice.target.matrix.resonators) != resonators:
                notes.append(f"design would build {choice.words}, as a real guide is not this ideal circuit")
            elif not found.met:
                notes.append(f"design may still meet this spec, with {choice.words}, as it may widen the passband")
            notes += choice.doubts_in_words
    if spec.build.max_length:
        notes.append("the length is an estimate" if lengths else "max_length is not judged, as no part was laid out")
    return replace(found, checks=(*found.checks, *lengths), notes=tuple(notes))


def _write(folder: Path, result: Outcome) -> None:
    """Write the results, with result.json after the other data, so that its presence shows them to be complete."""
    from cavitas.reports.page.page import write_report

    if result.matrix:
        write_matrix(folder / "matrix.json", result.matrix)
    for name, s in {"response": result.s, **{f"modes/mode-{key}": s for key, s in result.modes.items()}}.items():
        path = folder / f"{name}.s{s.shape[1]}p"
        write_network(path, result.frequency, s, "Of the ideal circuit for spec.toml", result.impedance)
    if rows := [{key: one[key] for key in ("name", "value", "unit")} for one in _plain(result.elements)]:
        write_csv(folder / "elements.csv", rows, form="")
    write_json(folder / "result.json", result.as_dict())
    write_report(folder)


def _lacks_loss(spec: Spec, matrix: CouplingMatrix) -> bool:
    """Tell whether insertion loss would be judged through lossless resonators. A block's loss does not count."""
    if np.iscomplexobj(matrix.m) or (matrix.blocks and not len(matrix.resonators)):
        return False
    if spec.channels and spec.matrix is None and spec.unloaded_q is None:
        unknown = (one.require_within(spec) for one in spec.channels.values() if not one.unloaded_q)
        return any(require.insertion_loss or require.flatness for require in unknown)
    return not matrix.losses.any()


def _synthesise_circuit(spec: CircuitSpec) -> Outcome:
    from cavitas.circuits import methods  # which needs scikit-rf, and that is slow to load

    model = methods.circuit_model(spec)
    frequency = methods.sweep(spec, model)
    s = model.response(frequency)
    checks = _checks(spec, SParameters(frequency, s), model.lossless, [Condition()])
    values = model.figures, tuple(model.elements), model.modes(frequency), model.impedance
    return Outcome(checks, model.matrix, model.zeros_hz, frequency, s, None, *values)


def _checks(
    spec: BaseSpec, response: SParameters, lossless: Callable[[Reals], Complexes] | None, conditions: list[Condition]
) -> tuple[Check, ...]:
    """Judge a circuit. Where it has a `lossless` form, its loss counts only for the requirements that need it."""
    required, plain = spec.stated_requirements(), response
    if lossless and not all(one.needs_loss for one in required):
        plain = SParameters(response.frequency, lossless(response.frequency))
    return worst_over(
        conditions, lambda one: judge(required, plain.lowered(one.scale), lossy=response.lowered(one.scale))
    ).checks


def _plain(value: Any) -> Any:
    """Convert a value to what JSON can hold: no numpy types, and None for what is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
