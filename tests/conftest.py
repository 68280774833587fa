import signal

import pytest
from cavitas.solvers.jobs.program import openems_path
from cavitas.solvers.jobs.runners import chosen_runner
from cavitas.solvers.openems.solver import Fdtd
from hypothesis import settings
from threadpoolctl import threadpool_limits

NO_OPENEMS = "openEMS was not found"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if not openems_path():
        for item in items:
            if item.get_closest_marker("solver"):
                item.add_marker(pytest.mark.skip(reason=NO_OPENEMS))


def pytest_terminal_summary(terminalreporter):
    if count := sum(NO_OPENEMS in str(report.longrepr) for report in terminalreporter.stats.get("skipped", [])):
        terminalreporter.line(f"{NO_OPENEMS}. Tests skipped for that: {count}", yellow=True)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """On small matrices more threads only wait for each other, badly so on a busy machine."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def session_cache(tmp_path_factory):
    """Tests share their simulations with each other, and with nothing else."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CAVITAS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def no_cache(monkeypatch):
    monkeypatch.setenv("CAVITAS_CACHE", "off")


@pytest.fixture(scope="session")
def jobs(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture
def solver(jobs):
    with chosen_runner(jobs) as running:
        yield Fdtd(running)
