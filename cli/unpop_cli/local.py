"""Running a search in this process, so that Ctrl-C stops it even inside compiled code."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

from unpop.collector import collector_paused
from unpop_cli.bracket import bounds, show_bracket
from unpop_cli.terminal import note

if TYPE_CHECKING:
    from concurrent.futures import Future

    from unpop.model.result import Progress
    from unpop.model.stop import Stop, Stopped

_Answer = TypeVar("_Answer")
_STOP_SECONDS = 2.0
"""A search stops within milliseconds. The compiler cannot be stopped, and is not waited for."""


def announce_compile(*others: ModuleType) -> None:
    """Compile the audit's kernels, and those of any other solvers, if need be, and say so."""
    with without_garbage_collection():
        from unpop.solver import fast

    if cold := [solver for solver in (fast, *others) if not solver.is_compiled()]:
        note("Compiling the solver. This happens once per install and takes up to a minute.")
        for solver in cold:
            _in_background(solver.warm_up).result()


def search(
    solve: Callable[[Callable[[Progress], None], Stop], _Answer],
    subject: str = "factor",
    on_stopped: Callable[[Stopped], None] | None = None,
) -> _Answer:
    """Return ``solve(on_progress, stop)``, showing its bracket.

    On an interrupt, ``on_stopped`` is given what the search had by then.
    """
    from concurrent.futures import wait

    from unpop.model.stop import Stop, Stopped

    stop = Stop()
    with show_bracket(subject) as show:
        outcome = _in_background(lambda: solve(show, stop))
        try:
            return outcome.result()
        except KeyboardInterrupt as error:
            interrupt = error
            stop.set()
            wait([outcome], _STOP_SECONDS)
    if outcome.done() and isinstance(stopped := outcome.exception(), Stopped):
        if stopped.progress:
            note(f"Known so far: {bounds(stopped.progress, subject)}")
        if on_stopped:
            on_stopped(stopped)
    raise interrupt


def without_garbage_collection() -> AbstractContextManager[None]:
    """For reading a market or loading the solver, whose objects last as long as the command."""
    return collector_paused(freeze=True)


def _in_background(work: Callable[[], _Answer]) -> Future[_Answer]:
    """Python handles signals on the main thread alone, so keep that one out of compiled code.

    An executor's thread would not do: the interpreter waits for those before it exits.
    """
    from concurrent.futures import Future

    outcome: Future[_Answer] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
