"""A time limit that reaches inside kernels."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from unpop.model.stop import Stop, Stopped

_POLL_SECONDS = 0.02


class Deadline(Stop):
    """A stop that is set when time runs out, or when the caller's own stop is."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._end = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())


@contextmanager
def time_limit(seconds: float, stop: Stop) -> Iterator[Deadline]:
    """Leave the block quietly when time runs out. If ``stop`` was set, ``Stopped`` goes on up."""
    deadline, done = Deadline(seconds), threading.Event()

    def watch() -> None:
        while deadline.seconds_left and not stop.is_set():
            if done.wait(min(_POLL_SECONDS, deadline.seconds_left)):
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
