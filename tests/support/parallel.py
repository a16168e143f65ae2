"""A pytest plugin for runs with `-n`: compile the kernels once, and keep every core busy meanwhile.

One process compiles while the tests that need no kernel run. The others then load its cache.
"""

import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest

NEEDING_NO_KERNEL = (
    "tests/acceptance/test_convert.py",
    "tests/integration/service/test_access.py",
    "tests/integration/service/test_interrupts.py",
    "tests/integration/test_client_faults.py",
    "tests/unit/benchmarks/",
    "tests/unit/formats/",
    "tests/unit/model/",
    "tests/unit/paper/",
    "tests/unit/test_wire_fuzz.py",
    "tests/unit/test_wire_rules.py",
)
"""A test that is wrongly counted here compiles for itself, which costs only time."""
SLOWEST = ("tests/integration/", "tests/acceptance/")
"""These go next, so that the run ends on short tests and no core is left idle."""

_COMPILE = "from unpop.solver import fast, find; fast.warm_up(); find.warm_up()"


def _lock():
    folder = Path(os.environ["NUMBA_CACHE_DIR"])
    folder.mkdir(parents=True, exist_ok=True)
    return (folder / "compiling").open("w")


def _is_worker(config):
    return hasattr(config, "workerinput")


def pytest_configure(config):
    if _is_worker(config) or not config.getoption("numprocesses", None):
        return
    with _lock() as lock:  # The compiler inherits the lock, and so holds it until it ends.
        fcntl.flock(lock, fcntl.LOCK_EX)
        compiler = subprocess.Popen([sys.executable, "-c", _COMPILE], pass_fds=[lock.fileno()])
    config.add_cleanup(compiler.wait)
    config.add_cleanup(compiler.kill)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not _is_worker(config):
        return
    items.sort(key=lambda item: (_needs_kernels(item), not item.nodeid.startswith(SLOWEST)))
    for item in items:
        definitions = [each[-1] for each in item._fixtureinfo.name2fixturedefs.values()]
        if any(definition.scope == "module" for definition in definitions):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))  # One service serves them all.


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _is_worker(item.config) and _needs_kernels(item):
        with _lock() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)


def _needs_kernels(item):
    return not item.nodeid.startswith(NEEDING_NO_KERNEL)
