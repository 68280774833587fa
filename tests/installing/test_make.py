"""The Makefile and its scripts, on a machine whose apt, sudo and cavitas are stand-ins."""

import os
import shutil
import subprocess

import pytest
from solvers.jobs.stand_ins import script
from support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make") or not shutil.which("dpkg-deb"), reason="needs make and dpkg")

REAL = "sh make cat chmod dirname dpkg env find grep head ln mkdir mktemp rm sed touch true"
STAND_INS = {
    "id": "echo $USER_ID",
    "dpkg-query": 'case " $ABSENT " in *" $4 "*) ;; *) echo install ok installed ;; esac',
    "dpkg-deb": 'mkdir -p "$3/usr/lib/any-linux-gnu"; touch "$3/usr/lib/any-linux-gnu/libGLU.so.1"',
    "apt-cache": 'case " $OFFERED " in *" $2 "*) echo "  Candidate: 1" ;; *) echo "  Candidate: (none)" ;; esac',
    "apt-get": """[ $1 = indextargets ] && { echo stable http://mirror.invalid/debian/; exit; }
        echo "apt-get $*" >> "$CALLS"
        [ $1 = --config-file ] && cat "$2" "${2%/*}/sources.list" >> "$CALLS" 2>/dev/null
        case "$*" in *openems*) [ $1 = install ] && touch "$OPENEMS" && chmod +x "$OPENEMS" ;; esac
        [ -z "$OFFLINE" ]""",
    "python3": 'case "$2" in *version_info*) [ -z "$OLD_PYTHON" ] ;; esac',
}


@pytest.fixture
def machine(tmp_path):
    """Run a command in a copy of the checkout, and give its result with the calls that the stand-ins noted."""
    checkout, programs, calls = tmp_path / "my checkout", tmp_path / "bin", tmp_path / "calls"
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy2(ROOT / name, checkout)
    (checkout / ".venv" / "bin").mkdir(parents=True)
    (checkout / ".venv" / ".installed").touch()
    programs.mkdir()
    for name in REAL.split():
        (programs / name).symlink_to(shutil.which(name))
    for name, body in STAND_INS.items():
        script(programs / name, f"#!/bin/sh\n{body}\n")
    for name in ("cavitas", "python"):
        script(checkout / ".venv" / "bin" / name, f'#!/bin/sh\necho "{name} $*" >> "$CALLS"\n')
    usual = {"PATH": str(programs), "CALLS": str(calls), "OPENEMS": str(programs / "openEMS"), "USER_ID": "0"}
    usual |= {"ABSENT": "openems python3-openems chromium", "DEBIAN_KEYRING": os.devnull, "TMPDIR": str(tmp_path)}

    def run(*command, sudo=None, **variables):
        if sudo is not None:
            script(programs / "sudo", '#!/bin/sh\n[ $1 = -n ] && shift\necho "sudo $*" >> "$CALLS"\n' + sudo)
        calls.write_text("")
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        result = subprocess.run(command, cwd=checkout, env=usual | variables, timeout=60, **options)
        return result.returncode, result.stdout, calls.read_text()

    return run


@pytest.mark.parametrize(("user", "prefix"), [("0", "\n"), ("1000", "sudo env DEBIAN_FRONTEND=noninteractive ")])
def test_a_system_that_offers_openems_gets_its_package_once(machine, user, prefix):
    code, output, calls = machine("make", "run", OFFERED="openems", USER_ID=user, sudo='exec "$@"')
    assert code == 0, output
    assert f"{prefix}apt-get install -y -qq --no-install-recommends openems\n" in calls
    assert calls.endswith("--out runs/iris-4pole-milled\n")
    assert "apt-get" not in machine("make", "run", OFFERED="openems")[2]


def test_without_any_openems_the_design_uses_the_finite_elements(machine):
    code, output, calls = machine("make", "run", OFFLINE="yes")
    assert code == 0, output
    assert output.count("note: there is no openEMS, so this design uses --solver fem.\n") == 1
    assert calls.endswith("--out runs/iris-4pole-milled --solver fem\n")
    assert "apt-get install" not in output + calls


def test_a_named_openems_is_neither_fetched_nor_passed_over(machine):
    calls = machine("make", "run", OFFERED="openems", CAVITAS_OPENEMS="absent")[2]
    assert "apt-get" not in calls
    assert "--solver" not in calls


def test_debian_12_is_fetched_only_under_its_signatures(machine):
    code, output, calls = machine("sh", "scripts/unpack-openems.sh", "new", OFFLINE="yes", DEBIAN_MIRROR="file:/mine")
    assert code == 3
    assert output.splitlines()[-1].startswith("openEMS was not unpacked: apt could not fetch and verify")
    assert f"signed-by={os.devnull}] file:/mine bookworm main" in calls
    assert 'AllowInsecureRepositories "false"' in calls
    assert 'AllowUnauthenticated "false"' in calls


def test_another_openems_is_not_overwritten(machine, tmp_path):
    (tmp_path / "bin" / "openEMS").write_text("mine")
    code, output, _ = machine("sh", "scripts/unpack-openems.sh", tmp_path)
    assert (code, (tmp_path / "bin" / "openEMS").read_text()) == (3, "mine")
    assert "is another openEMS" in output


@pytest.mark.parametrize("offered", ["chromium", "python3-openems chromium", ""])
def test_the_tests_get_the_tools_that_the_system_offers(machine, offered):
    code, output, calls = machine("make", "test", OFFERED=offered, CAVITAS_OPENEMS="mine")
    assert code == 0, output
    assert (f"--no-install-recommends {offered}\n" in calls) == ("apt-get" in calls) == bool(offered)
    assert "python -m pytest" in calls


@pytest.mark.parametrize("sudo", [None, "exit 1"])
def test_a_user_without_root_gets_the_libraries_unpacked_once(machine, tmp_path, sudo):
    user = {"USER_ID": "1000", "ABSENT": "libglu1-mesa", "sudo": sudo}
    code, output, calls = machine("make", "system", **user)
    assert code == 0, output
    assert "install --download-only --no-install-recommends libglu1-mesa\n" in calls
    assert (tmp_path / "my checkout/.venv/system/libraries/libGLU.so.1").is_file()
    assert "apt-get" not in machine("make", "system", **user)[2]


def test_an_old_python_is_refused_before_anything_is_installed(machine):
    code, output, calls = machine("make", "run", OLD_PYTHON="yes", OFFERED="openems")
    assert (code, calls) == (2, "")
    assert output.startswith("error: python3 is not Python 3.11 or later.")
