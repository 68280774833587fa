"""The commands that run openEMS in an image, through docker, podman or apptainer."""

import os
import shutil
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Self

from platformdirs import user_cache_path

from cavitas.errors import InputError, SolverError
from cavitas.solvers.jobs.engine import Engine, bind_mount
from cavitas.solvers.openems.process import LOG
from cavitas.watchdog import with_watchdog

_ENGINES, _APPTAINERS = ("docker", "podman"), ("apptainer", "singularity")
_ENGINE_FAILED = 125  # the exit code of docker and podman for a fault of their own


@dataclass(frozen=True)
class Container:
    """An image that holds openEMS, and the engine that runs it."""

    engine: str
    image: str

    @classmethod
    def of(cls, image: str) -> Self:
        """Pair an image with the engine that CAVITAS_ENGINE names, or else the first installed that can run it."""
        if not image.strip() or image.startswith("-") or not image.isprintable():
            raise InputError(f"--container: {image!r} is no image. Name one, as in --container cavitas:0.1.0.")
        names = _APPTAINERS if image.endswith(".sif") or "://" in image else _ENGINES + _APPTAINERS
        engine = os.environ.get("CAVITAS_ENGINE") or next(filter(shutil.which, names), names[0])
        found = shutil.which(engine)
        on_disk = _is_apptainer(engine) and (image.endswith(".sif") or Path(image).is_file()) and "://" not in image
        return cls(str(Path(found).absolute()) if found else engine, str(Path(image).absolute()) if on_disk else image)

    def place_for_scratch(self) -> Path | None:
        """Make a folder for temporary jobs that the engine can mount. None stands for the system's own.

        Colima's virtual machine sees only the home folder, and the user's cache lies in that.
        """
        if not _is_apptainer(self.engine):
            with suppress(OSError):
                (place := user_cache_path("cavitas", appauthor=False) / "scratch").mkdir(parents=True, exist_ok=True)
                return place if os.access(place, os.W_OK) else None
        return None

    @contextmanager
    def launch(self, arguments: list[str], scratch: Path, output: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
        """Start openEMS in the image, under a watchdog. Only the job's folder is mounted.

        Without arguments openEMS only prints its version, so nothing is mounted.
        """
        folder, inside = scratch.parent.resolve(), f"/job/{scratch.name}"
        if _is_apptainer(self.engine):
            image = self.image if "://" in self.image or Path(self.image).is_absolute() else f"docker://{self.image}"
            job = [*bind_mount(folder, "/job"), "--pwd", inside] if arguments else []
            command, clean_up = [self.engine, "--quiet", "exec", "--containall", *job, image, "openEMS"], []
        else:
            # These containers belong to a daemon, and would outlive the command that asked for them.
            name = f"cavitas-{uuid.uuid4().hex[:12]}"
            job = [*self._setup.mount(folder, "/job"), "--workdir", inside] if arguments else []
            command = [self.engine, "run", "--rm", "--name", name, "--network", "none", *self._setup.user(), *job]
            command, clean_up = [*command, "--entrypoint", "openEMS", self.image], [self.engine, "rm", "--force", name]
        with with_watchdog([*command, *arguments], clean_up, stdout=output, stderr=output) as process:
            yield process
            if arguments and process.poll() == _ENGINE_FAILED:
                raise SolverError(
                    f"{Path(self.engine).name} could not run the job's container. If the engine is in a virtual "
                    f"machine, as with Colima, work inside your home folder, which it shares. The log is {folder / LOG}"
                )

    @cached_property
    def _setup(self) -> Engine:
        return Engine.asked(self.engine)


def _is_apptainer(engine: str) -> bool:
    return Path(engine).stem in _APPTAINERS
