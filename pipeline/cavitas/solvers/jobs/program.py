"""The search for openEMS, on this machine or in an image."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path
from typing import IO, NoReturn

from cavitas.errors import InputError, SolverError
from cavitas.files import write_bytes
from cavitas.solvers.jobs.container import Container
from cavitas.solvers.openems.process import Launch, OpenEMS, patience
from cavitas.watchdog import with_watchdog

_OTHER_WAYS = "or give --container. A flat part also takes --solver fem, which needs no openEMS."
_PACKAGED_IN = {"bullseye", "bookworm", "jammy"}  # Debian 11 and 12, and Ubuntu 22.04
_PULL_SECONDS = 1800


def openems_path() -> str | None:
    """Give the program that CAVITAS_OPENEMS names, or else the openEMS on PATH or among this Python's scripts."""
    if named := os.environ.get("CAVITAS_OPENEMS"):
        found = shutil.which(named)
    else:
        found = shutil.which("openEMS") or shutil.which("openEMS", path=sysconfig.get_path("scripts"))
    return found and str(Path(found).absolute())


def find_openems(log: Path, image: str | None = None) -> OpenEMS:
    """Find openEMS, on this machine or in `image`, and read its version. `log` is written only if that fails."""
    launch: Launch
    if image is None:
        if not (program := openems_path()):
            _fail(_absence(), f"PATH={os.environ.get('PATH', '')}", log)
        launch, identity, allowed = partial(_launch, program), program.encode(errors="replace"), patience()
        with suppress(OSError):
            identity = Path(program).read_bytes()
        fault = f"{program} does not start as openEMS does. Set CAVITAS_OPENEMS to one that does, {_OTHER_WAYS}"
    else:
        container = Container.of(image)
        if not shutil.which(container.engine):
            remedy = "Install docker, podman or apptainer, or set CAVITAS_ENGINE to its path."
            _fail(f"{container.engine} was not found. {remedy}", f"PATH={os.environ.get('PATH', '')}", log)
        program, launch, allowed = f"{image} through {container.engine}", container.launch, _PULL_SECONDS
        identity = container.image.encode(errors="replace")
        fault = f"openEMS does not start in {program}. Check the image's name, and that the engine is running."
    output = _banner(launch, allowed)
    if not (version := re.search(r"openEMS.*version\s+v?(\S+)", output)):
        _fail(fault, output, log)
    return OpenEMS(program, version[1], hashlib.sha256(identity).hexdigest()[:8], launch)


def _absence() -> str:
    how = _how_to_install()
    if named := os.environ.get("CAVITAS_OPENEMS"):
        remedy = f"Correct it, unset it and install openEMS ({how})"
        return f"{named} was not found, and CAVITAS_OPENEMS names it. {remedy}, {_OTHER_WAYS}"
    return f"openEMS was not found. Install it ({how}), set CAVITAS_OPENEMS to its path, {_OTHER_WAYS}"


def _how_to_install() -> str:
    """Name a way to openEMS that this system has."""
    if platform.system() == "Windows":
        return "unzip a build from https://github.com/thliebig/openEMS-Project/releases"
    release: dict[str, str] = {}
    with suppress(OSError):
        release = platform.freedesktop_os_release()
    if _PACKAGED_IN & {release.get("VERSION_CODENAME"), release.get("UBUNTU_CODENAME")}:
        return "sudo apt-get install openems"
    if {"debian", "ubuntu"} & {release.get("ID"), *release.get("ID_LIKE", "").split()}:
        folder = shlex.quote(sys.prefix) if sys.prefix != sys.base_prefix else "~/.local"
        return f"in cavitas's source: sh scripts/unpack-openems.sh {folder}"
    return "see https://docs.openems.de/install.html"


def _launch(
    program: str, arguments: list[str], scratch: Path, output: IO[bytes]
) -> AbstractContextManager[subprocess.Popen[bytes]]:
    return with_watchdog([program, *arguments], cwd=scratch, stdout=output, stderr=output)


def _banner(launch: Launch, allowed: float) -> str:
    """Start openEMS with no file and return what it prints, which is its version and usage."""
    try:
        with tempfile.TemporaryDirectory(prefix="cavitas-") as folder:
            scratch, log, end = Path(folder, "scratch"), Path(folder, "banner"), time.monotonic() + allowed
            scratch.mkdir()
            with log.open("wb") as output, launch([], scratch, output) as process:
                while process.poll() is None and time.monotonic() < end:
                    time.sleep(0.01)
            return log.read_text(errors="replace")
    except OSError as error:
        return str(error)


def _fail(message: str, output: str, log: Path) -> NoReturn:
    with suppress(InputError):
        write_bytes(log, f"{message}\n{output}\n".encode(errors="replace"))
    raise SolverError(f"{message} The log is {log}")
