"""The coupling matrix that a spec stands for."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cavitas.circuit.matrix import CouplingMatrix
from cavitas.circuit.matrix_file import read_matrix
from cavitas.spec.model import Spec
from cavitas.spec.ports import port_plan
from cavitas.synthesis.branch_guide import branch_guide_aim
from cavitas.synthesis.family import Synthesised, aimed_matrix, exact_matrix
from cavitas.synthesis.lossy.methods import lossy_aim
from cavitas.synthesis.outcome import Aim
from cavitas.synthesis.quadrature import quadrature_matrix
from cavitas.synthesis.refusal import naming

_NOT_SYNTHESISED = {
    "six-port": "joins its resonators to hybrids that only a simulation describes",
    "diplexer": "needs its two channels optimised together, which is not offered",
}


def target_matrix(spec: Spec) -> CouplingMatrix:
    """The textbook matrix: equiripple at exactly the spec's return loss, with its zeros, whatever its masks say."""
    return _synthesise(spec, exact_matrix).matrix


def aim(spec: Spec) -> Aim:
    """A matrix that meets the spec with as much margin as its masks leave. Masks out of reach are refused."""
    return _synthesise(spec, aimed_matrix)


def _synthesise(spec: Spec, chebyshev: Callable[[Spec], Synthesised]) -> Aim:
    if spec.matrix is not None:
        return Aim(_with_q(spec, _given(spec, spec.matrix)))
    if spec.method:
        return lossy_aim(spec)
    if spec.kind == "branch-guide":
        return branch_guide_aim(spec)
    if reason := _NOT_SYNTHESISED.get(spec.kind):
        remedy = 'Give a matrix beside the spec, as in matrix = "target.json".'
        raise spec.refuse("kind", f"no coupling matrix is synthesised for a {spec.kind}, as it {reason}. {remedy}")
    with naming(spec):
        m, zeros = Synthesised(quadrature_matrix(spec)) if spec.kind == "hybrid-90" else chebyshev(spec)
    matrix = CouplingMatrix.of(spec.band.centre, spec.band.width, m, ports=port_plan(spec).count)
    return Aim(_with_q(spec, matrix), tuple(float(matrix.frequency(zero.real)) for zero in zeros if not zero.imag))


def _given(spec: Spec, name: str) -> CouplingMatrix:
    path = Path(spec.source).parent / name
    if "\0" in name or not path.is_file():
        raise spec.refuse("matrix", f"there is no file {path}. Put it beside the spec, or remove this key.")
    matrix, ports = read_matrix(path), port_plan(spec).count
    if matrix.ports != ports:
        message = f"{name} has {matrix.ports} ports, and a {spec.kind} has {ports}. Change the kind or the matrix."
        raise spec.refuse("matrix", message)
    return matrix


def _with_q(spec: Spec, matrix: CouplingMatrix) -> CouplingMatrix:
    if spec.unloaded_q is None:
        return matrix
    count = len(matrix.resonators)
    each = spec.unloaded_q if isinstance(spec.unloaded_q, tuple) else (spec.unloaded_q,) * count
    if len(each) != count:
        message = f"lists {len(each)} values for {count} resonators. Give one for each, or a single number."
        raise spec.refuse("unloaded_q", message)
    q = dict(zip(matrix.resonators, each, strict=True))
    return replace(matrix, nodes=tuple(replace(node, q=q.get(i, node.q)) for i, node in enumerate(matrix.nodes)))
