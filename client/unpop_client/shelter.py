"""Running gRPC's blocking calls where no interrupt can land.

Python raises KeyboardInterrupt on the main thread, between almost any two steps, and gRPC's Python
layer does not survive that. It registers a stream and only then starts the thread that drains it,
so an interrupt in between leaves ``Channel.close`` waiting for ever. Its conditions can be left
locked, too. So the caller's thread runs none of that code, nor any of ``threading``'s: it only
starts a bare thread and reads a ``SimpleQueue``, each of which is one step.

gRPC's objects are also released on the other thread, since an interrupt that lands in a finalizer
is lost.
"""

import _thread
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

_END = object()
_POLL_SECONDS = 0.2
"""A signal that comes just as a wait begins does not end the wait."""


class Relay:
    """The values that a thread of its own produces, and then its exception, if any."""

    def __init__(self, patience: Callable[[], float | None] = lambda: None) -> None:
        """Each wait for a value raises ``TimeoutError`` after ``patience()`` seconds."""
        self._patience = patience
        self._values: SimpleQueue[Any] = SimpleQueue()
        self._cancel: Callable[[], object] | None = None
        self._abandoned = False

    def run(self, produce: Callable[[], Iterable[Any]]) -> Iterator[Any]:
        _spawn(lambda: self._forward(produce))
        return iter(self._take, _END)

    def hold(self, call: Any) -> Any:
        """From the producer: cancel this call if the caller has left, or when it does."""
        self._cancel = call.cancel
        if self._abandoned:
            call.cancel()
        return call

    def abandon(self) -> None:
        """From the caller, which wants no more values. Does not wait."""
        self._abandoned = True
        if self._cancel:
            _spawn(lambda: (cancel := self._cancel) and cancel())

    def _forward(self, produce: Callable[[], Iterable[Any]]) -> None:
        last: object = _END
        try:
            for value in produce():
                self._values.put(value)
        except BaseException as error:
            _release(error)
            last = error
        self._cancel = None
        self._values.put(last)

    def _take(self) -> Any:
        patience = self._patience()
        end = math.inf if patience is None else time.monotonic() + patience
        while True:
            with suppress(Empty):
                value = self._values.get(timeout=_POLL_SECONDS)
                break
            if time.monotonic() > end:
                raise TimeoutError
        if isinstance(value, BaseException):
            raise value
        return value


def sheltered(work: Callable[[], object]) -> None:
    """Do work on another thread and wait. An interrupt ends the wait, and not the work."""
    list(Relay().run(lambda: [work()]))


def _release(error: BaseException) -> None:
    """Make an error let go of the objects in its frames, and of the one that it replaced."""
    traceback.clear_frames(error.__traceback__)
    if error.__context__ is not None:
        error.__context__.__traceback__ = None
        error.__context__ = None


def _spawn(work: Callable[[], object]) -> None:
    """The bare thread starts a proper one: ``threading`` never forgets a bare one that it meets."""

    def start() -> None:
        try:
            threading.Thread(target=work, name="unpop-client", daemon=True).start()
        except RuntimeError:
            work()

    with suppress(RuntimeError):  # No thread can start while the interpreter exits.
        if not sys.is_finalizing():
            _thread.start_new_thread(start, ())
            return
    work()
