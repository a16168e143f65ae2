"""A time limit that reaches inside kernels."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from unpop.model.stop import Stop, Stopped

_POLL_SECONDS = 0.02


@contextmanager
def time_limit(seconds: float, stop: Stop) -> Iterator[Stop]:
    """Yield a stop that is set when time runs out, or when the caller's own is.

    The block is left quietly in the first case. In the second, ``Stopped`` goes on up.
    """
    deadline, done, end = Stop(), threading.Event(), time.monotonic() + seconds
    if seconds <= 0 or stop.is_set():
        deadline.set()

    def watch() -> None:
        while (left := end - time.monotonic()) > 0 and not stop.is_set():
            if done.wait(min(_POLL_SECONDS, left)):
                return
        deadline.set()

    watcher = threading.Thread(target=watch, name="unpop-deadline", daemon=True)
    watcher.start()
    try:
        yield deadline
    except Stopped:
        if stop.is_set():
            raise
    finally:
        done.set()
        watcher.join()
