"""Export of S-parameters as a Touchstone file or a scikit-rf Network."""

from typing import TYPE_CHECKING

import numpy as np

from cavitas.arrays import Complexes, Reals
from cavitas.files import PathLike, replacing

if TYPE_CHECKING:
    import skrf

NOMINAL_OHMS = 50
_PAIRS_PER_LINE = 4
_NOMINAL = "The reference of {:.12g} ohms is nominal in waveguide, where S relates TE10 power waves. Do not renormalise"


def write_network(
    path: PathLike, frequency: Reals, s: Complexes, comment: str = "", ohms: float = NOMINAL_OHMS
) -> None:
    """Write `s[f, to, from]` as Touchstone 1, in hertz and real-imaginary pairs, to exactly this path."""
    frequency, s = _as_arrays(frequency, s)
    ports = s.shape[1]
    # Touchstone 1 lists a two-port by columns and everything else by rows.
    ordered = s.transpose(0, 2, 1) if ports == 2 else s
    pairs = np.ascontiguousarray(ordered).reshape(len(frequency), ports * ports).view(float)
    record = _record_template(ports)
    with replacing(path) as partial, partial.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        # Readers take "! Port Impedance" and "! Gamma" for data; a second mark keeps such a line a comment.
        file.writelines(f"{_comment_mark(line)} {line}".rstrip() + "\n" for line in comment.splitlines())
        file.write(f"! {_NOMINAL.format(ohms)}\n# Hz S RI R {ohms:.12g}\n")
        file.writelines(record % (hertz, *row.tolist()) for hertz, row in zip(frequency.tolist(), pairs, strict=True))


def as_network(frequency: Reals, s: Complexes, name: str = "") -> "skrf.Network":
    """Wrap `s[f, to, from]` on frequencies in hertz as a scikit-rf Network with a nominal 50 ohm reference."""
    import skrf

    frequency, s = _as_arrays(frequency, s)
    axis, remark = skrf.Frequency.from_f(frequency, unit="Hz"), _NOMINAL.format(NOMINAL_OHMS)
    return skrf.Network(frequency=axis, s=s, z0=NOMINAL_OHMS, name=name, comments=remark)


def _as_arrays(frequency: Reals, s: Complexes) -> tuple[Reals, Complexes]:
    frequency, s = np.asarray(frequency, dtype=float), np.asarray(s, dtype=complex)
    if s.ndim != 3 or s.shape[1] != s.shape[2] or frequency.shape != s.shape[:1]:
        raise ValueError(f"s has the shape {s.shape}, which is not a square matrix for each of {frequency.size} points")
    return frequency, s


def _comment_mark(line: str) -> str:
    return "!!" if line.lstrip().lower().startswith(("port", "gamma")) else "!"


def _record_template(ports: int) -> str:
    row = [min(_PAIRS_PER_LINE, ports - start) for start in range(0, ports, _PAIRS_PER_LINE)]
    pairs_by_line = [4] if ports == 2 else row * ports
    return "%r" + "\n ".join(" % .12e" * 2 * pairs for pairs in pairs_by_line) + "\n"
