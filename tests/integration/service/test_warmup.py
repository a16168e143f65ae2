"""Workers that start together say that they are compiling, and only one of them does."""

import sys

from tests.support.stack import PATIENCE

WORKER = """
import pathlib, sys, time
from unpop.solver import fast, find
from unpop_store import logs, settings
from unpop_worker import warmup

folder = pathlib.Path(sys.argv[1])

def is_compiled():
    (folder / f"arrived-{sys.argv[2]}").touch()
    return False

def compile_unless_cached():
    if not (folder / "cache").exists():
        (folder / f"compiled-{sys.argv[2]}").touch()
        while len(list(folder.glob("arrived-*"))) < 2:
            time.sleep(0.02)
        time.sleep(0.3)
        (folder / "cache").touch()

fast.is_compiled, fast.warm_up, find.warm_up = is_compiled, compile_unless_cached, lambda: None
logs.configure("worker", settings.Settings())
warmup.warm_up()
"""


def test_one_of_two_workers_compiles(stack):
    environment = {"NUMBA_CACHE_DIR": str(stack.folder / "numba")}
    workers = [
        stack.run(sys.executable, "-c", WORKER, stack.folder, name, environment=environment)
        for name in "ab"
    ]
    for worker in workers:
        assert worker.process.wait(PATIENCE) == 0, worker.errors
        assert worker.logs(level="warning")[0]["message"].startswith("compiling")
    assert len(list(stack.folder.glob("compiled-*"))) == 1
