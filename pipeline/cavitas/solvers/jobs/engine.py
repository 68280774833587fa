"""How docker or podman is set up, and the flags with which its containers can write to a folder of the user's."""

import json
import os
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from cavitas.errors import InputError

_INFO_SECONDS = 60


@dataclass(frozen=True)
class Engine:
    """The set-up of docker or podman: which it is, whether it runs without root, and whether mounts need a label."""

    podman: bool
    rootless: bool
    selinux: bool = False

    @classmethod
    def asked(cls, program: str) -> Self:
        """Ask the engine itself, as a program called docker may be podman. Without an answer, go by its name."""
        with suppress(OSError, subprocess.SubprocessError, ValueError, LookupError, TypeError, AttributeError):
            command = [program, "info", "--format", "{{json .}}"]
            answer = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_INFO_SECONDS)
            info = json.loads(answer.stdout)
            if host := info.get("host"):
                # The folders that podman's virtual machine shares cannot take a label, and need none.
                labelled = host["security"]["selinuxEnabled"] and not host.get("serviceIsRemote")
                return cls(True, bool(host["security"]["rootless"]), bool(labelled))
            options = {option.split(",")[0] for option in info["SecurityOptions"]}
            return cls(False, "name=rootless" in options, "name=selinux" in options)
        podman = "podman" in Path(program).name
        return cls(podman, podman and hasattr(os, "getuid") and os.getuid() != 0)

    def user(self) -> list[str]:
        """Give the flags that make the files in a mount belong to whoever runs cavitas."""
        if self.rootless and not self.podman:
            return ["--user", "0:0"]  # rootless Docker maps this id, and no other, to its user
        if not hasattr(os, "getuid"):
            return []
        return ["--user", f"{os.getuid()}:{os.getgid()}", *["--userns=keep-id"] * self.rootless]

    def mount(self, folder: Path, target: str) -> list[str]:
        """Give the flags that mount a folder. Under SELinux they label it for this container alone."""
        if self.podman or not self.selinux:
            return bind_mount(folder, target, *["relabel=private"] * self.selinux)
        # Docker sets a label only through --volume, which has no way to quote a colon.
        if ":" in str(folder):
            raise InputError(
                f"{folder}: under SELinux, Docker cannot mount a path with a colon. Choose another folder."
            )
        return ["--volume", f"{folder}:{target}:Z"]


def bind_mount(folder: Path, target: str, *options: str) -> list[str]:
    """Give the --mount flag for a folder. Its value is a line of CSV, so in quotes a path may hold any character."""
    source = str(folder).replace('"', '""')
    return ["--mount", ",".join(["type=bind", f'"source={source}"', f"target={target}", *options])]
