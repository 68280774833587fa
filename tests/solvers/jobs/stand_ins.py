"""Scripts that play openEMS and the container engines, and ways to watch processes."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import psutil
from cavitas.solvers.openems.job import Job

# The "model" is a line of shell that sets the amplitude. Each start is noted with its process id.
_OPENEMS = """#!/bin/sh
[ $# -eq 0 ] && {{ echo " | openEMS 64bit -- version v{version}"; exit 255; }}
echo $$ >> "{folder}/starts"
here="{folder}"
{body}
echo "the log of $amplitude"
awk -v a="$amplitude" 'BEGIN {{ for (n = 0; n < 50; n++) print n * 2e-12, a * 0.9 ^ n }}' > v0
"""

# It runs the command as the engine would see it through the mount, and notes every call.
_ENGINE = """#!{python} -IS
import csv, json, os, subprocess, sys
words = sys.argv[1:]
with open({calls!r}, "a") as calls:
    print(json.dumps(words), file=calls)
def after(flag):
    return words[words.index(flag) + 1]
if words[0] == "rm":
    os.kill(int(open({calls!r} + words[-1]).read()), 9)
    sys.exit()
if words[0] == "info":
    print({info!r})
    sys.exit()
daemon, inside, source = words[0] == "run", "/", None
if "--volume" in words:
    source, target, _ = after("--volume").split(":")
elif "--mount" in words:
    mount = dict(item.split("=", 1) for item in next(csv.reader([after("--mount")])))
    source, target = mount["source"], mount["target"]
if source:
    inside = after("--workdir" if daemon else "--pwd").replace(target, source, 1)
    if not source.startswith({shared!r}):
        print("bind source path does not exist", file=sys.stderr)
        sys.exit(125)
if words[-1] == "absent":
    sys.exit("no such image")
arguments = words[words.index("openEMS") + 1 + daemon :]
process = subprocess.Popen([{openems!r}, *arguments], cwd=inside, start_new_session=daemon)
if daemon:
    open({calls!r} + after("--name"), "w").write(str(process.pid))
code = process.wait()
sys.exit(128 - code if code < 0 else code)
"""


def script(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return str(path)


def fake_openems(folder, body='. "$1"', version="0.0.35"):
    return script(folder / "openEMS", _OPENEMS.format(folder=folder, body=body, version=version))


def fake_engine(folder, name, info=None, shared="/"):
    """An engine that describes itself by `info`, and can mount only what lies in `shared`."""
    paths = {"calls": str(folder / "calls"), "openems": str(folder / "openEMS"), "shared": str(shared)}
    return script(folder / name, _ENGINE.format(python=sys.executable, info=json.dumps(info) if info else "", **paths))


def job(amplitude, does="", cells=1000):
    return Job(f"amplitude={amplitude}; {does}\n", 1, cells, 100, 1e-12)


def is_record_of(amplitude, record):
    return np.allclose(record.voltages[:, 0], amplitude * 0.9 ** np.arange(50), rtol=1e-5)


def starts(folder):
    return [int(word) for word in (folder / "starts").read_text().split()] if (folder / "starts").exists() else []


def eventually(condition, seconds=300):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return value


def gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def started(*arguments, **options):
    """Python with these arguments, killed at the end of the block."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with psutil.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@contextmanager
def dask_workers(folder, count, allowed_failures=3):
    """A scheduler in this process and workers in their own, all on loopback."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, "processes": False}
    scheduler = {"dashboard": False, "allowed_failures": allowed_failures}
    with (
        LocalCluster(n_workers=0, protocol="tcp", scheduler_kwargs=scheduler, **local) as cluster,
        ExitStack() as stack,
    ):
        command = ["-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1", "--no-nanny"]
        command += ["--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = []
        for number in range(count):
            (own := folder / f"worker {number}").mkdir()
            workers.append(stack.enter_context(started(*command, "--local-directory", own, cwd=own)))
        eventually(lambda: len(cluster.scheduler.workers) == count)
        yield cluster.scheduler_address, workers
