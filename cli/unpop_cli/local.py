"""Running a search in this process, so that Ctrl-C stops it even inside compiled code."""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from unpop_cli.bracket import bounds, show_bracket
from unpop_cli.terminal import note

if TYPE_CHECKING:
    from unpop.model.result import Progress
    from unpop.model.stop import Stop, Stopped

_Answer = TypeVar("_Answer")
_STOP_SECONDS = 2.0
"""A search stops within milliseconds. The compiler cannot be stopped, and is not waited for."""


def announce_compile() -> None:
    """Compile the audit's kernels if this install has not yet, and say so."""
    from unpop.solver import fast

    if not fast.is_compiled():
        note("Compiling the solver. This happens once per install and takes up to a minute.")
        fast.warm_up()


def search(
    solve: Callable[[Callable[[Progress], None], Stop], _Answer],
    subject: str = "factor",
    on_stopped: Callable[[Stopped], None] | None = None,
) -> _Answer:
    """Return ``solve(on_progress, stop)``, showing its bracket.

    Python handles signals only on the main thread and between bytecodes, so the search runs on
    another. On an interrupt, ``on_stopped`` is given what the search had by then.
    """
    from concurrent.futures import Future, wait

    from unpop.model.stop import Stop, Stopped

    stop = Stop()
    outcome: Future[_Answer] = Future()

    def work(show: Callable[[Progress], None]) -> None:
        try:
            outcome.set_result(solve(show, stop))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        with show_bracket(subject) as show:
            threading.Thread(target=work, args=[show], daemon=True).start()
            return outcome.result()
    except KeyboardInterrupt:
        stop.set()
        wait([outcome], _STOP_SECONDS)
        if outcome.done() and isinstance(stopped := outcome.exception(), Stopped):
            if stopped.progress:
                note(f"Known so far: {bounds(stopped.progress, subject)}")
            if on_stopped:
                on_stopped(stopped)
        raise


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Reading a market and loading the solver make millions of objects and no garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.freeze()  # Otherwise the next allocation would set off the walk that was put off.
            gc.enable()
