"""The time to write the CAD files, as processor seconds of cavitas and gmsh together, each in a fresh process."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from cavitas.geometry.cad.export import write_air_step, write_workshop_files
from cavitas.geometry.cad.particulars import Particulars
from cavitas.geometry.part import Part, Port, Screw, as_box
from cavitas.geometry.part_file import read_part
from cavitas.spec.flange import flanges_for
from measuring import FULLWAVE


def stacked_guides(guides: int = 4, branches: int = 20) -> Part:
    """Guides of stepped height, one above another, with branches between them."""
    air, ports, length = [], [], 12 * branches
    for z in range(0, 20 * guides, 20):
        for x, way in ((-25, -1), (length + 25, 1)):
            air.append(as_box((x, -11.43, z), (x - 25 * way, 11.43, z + 10.16)))
            ports.append(Port((x, 0, z + 5.08), (way, 0, 0), (0, 0, 1), 22.86, 10.16))
        for n, x in enumerate(range(0, length, 12)):
            air.append(as_box((x, -11.43, z - 1.1 * (n % 3)), (x + 12, 11.43, z + 10.16)))
            if z:
                air.append(as_box((x + 4 - n / 10, -11.43, z - 9.84), (x + 7 + n / 10, 11.43, z)))
    return Part(tuple(air), tuple(ports), corner_radius=1, cutter_axis=1)


def screwed_filter(cavities: int = 16) -> Part:
    """A row of cavities, with a tuning screw in each and in each iris."""
    length = 20 * cavities + 2
    air = [as_box((x, -11.43, 0), (x + 25, 11.43, 10.16)) for x in (-25, length)]
    air += [as_box((x, -4, 0), (x + 2, 4, 10.16)) for x in range(0, length, 20)]
    air += [as_box((x, -11.43, 0), (x + 18, 11.43, 10.16)) for x in range(2, length, 20)]
    ports = [Port((x, 0, 5.08), (way, 0, 0), (0, 0, 1), 22.86, 10.16) for x, way in ((-25, -1), (length + 25, 1))]
    screws = [Screw(f"at {x}", (x, 0, 10.16), (0, 0, -1), 3, 1.2, 0.5) for x in range(1, length, 10)]
    return Part(tuple(air), tuple(ports), corner_radius=2, screws=tuple(screws))


def parts() -> dict[str, Part]:
    return {
        "Four-pole filter, 3 mm corners, flanges": read_part(FULLWAVE / "iris-4pole-rounded.json"),
        "Sixteen cavities, 2 mm corners, flanges, 33 tuning screws": screwed_filter(),
        "90 degree hybrid, 1.5 mm corners": replace(read_part(FULLWAVE / "hybrid-90.json"), corner_radius=1.5),
        "Four stacked guides with branches, 1 mm corners": stacked_guides(),
    }


def measure(name: str) -> None:
    part = parts()[name]
    with tempfile.TemporaryDirectory() as folder:
        start = sum(os.times()[:4])
        write_air_step(f"{folder}/air.step", part)
        middle = sum(os.times()[:4])
        write_workshop_files(folder, part, Particulars(name), flange=flanges_for(part.ports[0].guide)[0])
        holes = len(Path(folder, "holes.csv").read_text().splitlines()) - 1
        rest = sum(os.times()[:4]) - middle
        print(f"| {name} | {len(part.air)} | {holes} | {middle - start:.1f} s | {rest:.1f} s |")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    else:
        print("| Part | Boxes | Holes | `air.step` | Workshop files |\n|---|---|---|---|---|", flush=True)
        for title in parts():
            subprocess.run([sys.executable, __file__, title], check=True)
