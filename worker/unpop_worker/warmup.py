"""Compiling the kernels, or loading them from the cache, before any job is taken."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from unpop.collector import collector_paused
from unpop_store.logs import log


def warm_up() -> None:
    """Load every solver. Of several workers on one install, one compiles and the rest wait."""
    with collector_paused(freeze=True):
        from unpop.solver import fast, find, paper

        del paper  # Imported only so that the pool's children inherit it.
        if fast.is_compiled() and find.is_compiled():
            fast.warm_up()
            find.warm_up()
            return
    log.warning("compiling the solver, once per install: jobs wait for it, about a minute")
    began = time.monotonic()
    with _one_at_a_time(Path(os.environ.get("NUMBA_CACHE_DIR") or Path(fast.__file__).parent)):
        fast.warm_up()
        find.warm_up()
    log.info("compiled the solver", extra={"seconds": round(time.monotonic() - began)})


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Lock the folder itself, which needs no right to write in it."""
    descriptor = None
    with suppress(OSError):  # Without the lock, workers merely repeat each other's work.
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
