import os
import re
import socket
import sys
import time
from unittest.mock import MagicMock

import cavitas
import dask
import pytest
from cavitas.solvers.jobs.options import Options
from cavitas.solvers.jobs.runners import chosen_runner
from solvers.jobs.stand_ins import dask_workers, eventually, gone, is_record_of, job, starts
from support import ROOT


def solve(folder, address, jobs, **options):
    with chosen_runner(folder, Options(scheduler=address, **options), print) as solver:
        return solver.run(jobs)


def test_a_cluster_through_thick_and_thin(tmp_path, fake, monkeypatch):
    """One test, as starting workers takes longer than all the rest."""
    with dask_workers(tmp_path, 2, allowed_failures=1) as (address, workers):
        monkeypatch.setenv("CAVITAS_OPENEMS", "absent")
        jobs = tmp_path / "jobs"
        first, second = solve(jobs, address, [job(1, "pwd"), job(2)])
        assert is_record_of(2, second)
        assert first.log.is_relative_to(jobs)
        assert "/worker " in first.log.read_text()

        with pytest.raises(cavitas.SolverError, match=r"on the Dask worker .*exit code 7") as failure:
            solve(jobs, address, [job(3, "echo on fire; exit 7")])
        assert (jobs / str(failure.value).split("log is ")[1]).read_text() == "on fire\n"
        with pytest.raises(cavitas.InputError, match="the worker allows"):
            solve(jobs, address, [job(4, cells=10**12)])

        with pytest.raises(cavitas.OutOfTimeError):
            solve(jobs, address, [job(5, "exec sleep 600")], deadline=time.time() + 1.5)
        eventually(lambda: all(map(gone, starts(fake))))

        # A solver's parent is its worker.
        assert is_record_of(6, *solve(jobs, address, [job(6, 'mkdir "$here/once" && { kill -9 $PPID; sleep 600; }')]))
        assert sorted(gone(worker.pid) for worker in workers) == [False, True]
        eventually(lambda: all(map(gone, starts(fake))))


def test_a_job_that_kills_its_workers_is_given_up(tmp_path, fake):
    with dask_workers(tmp_path, 1, allowed_failures=0) as (address, _), pytest.raises(cavitas.SolverError) as failure:
        solve(tmp_path / "jobs", address, [job(1, "kill -9 $PPID; sleep 600")])
    assert "was given up" in str(failure.value)


def test_a_worker_lost_between_a_job_and_the_fetching_of_its_result(tmp_path, fake, monkeypatch):
    from distributed import Client

    def doom(dask_worker, sign=str(fake / "doomed")):
        hand_over = dask_worker.handlers["get_data"]

        async def get_data(comm, **request):
            if os.path.isdir(sign):  # noqa: PTH112
                os.rmdir(sign)  # noqa: PTH106
                os._exit(1)
            return await hand_over(comm, **request)

        dask_worker.handlers["get_data"] = get_data

    with dask_workers(tmp_path, 2) as (address, workers):
        with Client(address, set_as_default=False) as client:
            client.run(doom)
        assert is_record_of(1, *solve(tmp_path, address, [job(1, 'mkdir "$here/once" && mkdir "$here/doomed"')]))
        assert len(starts(fake)) == 2

        # The time is up once the last worker has gone.
        monkeypatch.setattr(Options, "out_of_time", property(lambda _: all(gone(one.pid) for one in workers)))
        with pytest.raises(cavitas.OutOfTimeError):
            solve(tmp_path, address, [job(2, 'mkdir "$here/doomed"')])


def test_the_manual_s_slurm_example_keeps_every_dashboard_on_loopback(monkeypatch):
    from distributed.cli.dask_worker import main
    from distributed.utils import clean_dashboard_address

    (example,) = re.findall(r"```python\n([^`]*SLURMCluster[^`]*)```", (ROOT / "docs/containers.md").read_text())
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue := MagicMock())
    monkeypatch.setitem(sys.modules, "cavitas", MagicMock())
    exec(example, {})
    given = jobqueue.SLURMCluster.call_args.kwargs
    # dask-jobqueue adds these words to each worker's command line.
    worker = main.make_context("worker", list(given["worker_extra_args"])).params
    for options in (worker, given["scheduler_options"]):
        assert [one["address"] for one in clean_dashboard_address(options["dashboard_address"])] == ["127.0.0.1"]


def test_a_silent_scheduler_is_told(tmp_path):
    with socket.socket() as unanswering, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unanswering.bind(("127.0.0.1", 0))
        with pytest.raises(cavitas.SolverError, match="no Dask scheduler answers"):
            solve(tmp_path, f"tcp://127.0.0.1:{unanswering.getsockname()[1]}", [])


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(cavitas.InputError, match="is no address"):
        Options.checked(None, address, None)
