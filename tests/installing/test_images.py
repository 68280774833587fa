"""What can be told of the images without an engine."""

import re

from support import ROOT

WHOLE, SOLVER = ((ROOT / "docker" / name).read_text() for name in ("Dockerfile", "solver.Dockerfile"))


def test_both_images_hold_the_same_openems():
    (pinned,) = re.findall(r"ARG OPENEMS_VERSION=.*\n", WHOLE)
    assert pinned in SOLVER


def test_the_solver_image_needs_nothing_that_arm_lacks():
    lines = (SOLVER + (ROOT / "docker" / "gather.sh").read_text()).splitlines()
    assert not [line for line in lines if re.search(r"^[^#]*(\bpip\b|x86|amd64|lib64)", line)]
