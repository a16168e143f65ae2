"""``unpop worker``: compile once, then fork and keep alive two Celery workers.

One runs jobs of any size. The other has a single slot for small jobs alone, so that they never wait
behind large ones. Both inherit the loaded kernels, and so does any child that replaces a dead one.
"""

import gc
import os
import signal
import time
from importlib import import_module
from typing import NamedTuple, NoReturn

from unpop.collector import collector_paused
from unpop.errors import UnpopError, refusal
from unpop.kernels import load_kernels
from unpop_store import logs
from unpop_store.back import BackStore
from unpop_store.lifetime import HAND_BACK_SECONDS, end_with_parent
from unpop_store.logs import log
from unpop_store.records import LANES, Lane
from unpop_store.settings import WorkerSettings
from unpop_worker import app
from unpop_worker.board import Board, Report
from unpop_worker.readiness import STARTING, Readiness

_TICK = 0.1
_RESTART_DELAY = 1.0


class _Pool(NamedTuple):
    lanes: tuple[Lane, ...]
    slots: int
    report: Report


class Unfit(UnpopError):
    """This install has no solver that can run, or this host no place for the pool's files."""


def work(settings: WorkerSettings) -> None:
    """Run jobs until SIGTERM or SIGINT, then drain. A second signal cuts the drain short."""
    if settings.redis_url is None:
        raise refusal("--redis-url", "missing: give the Redis that the servers use")
    logs.configure("worker", settings)
    board = Board.shared()
    readiness = Readiness(settings, BackStore(settings.redis_url), board)
    readiness.vet_redis()
    warm_up()
    gc.freeze()  # Keeps the collector from copying inherited pages into every child.
    _Supervisor(settings, settings.redis_url, board, readiness).run()


def warm_up() -> None:
    """Load every solver before any job is taken, so that the pool's children inherit them."""
    with collector_paused(freeze=True):
        for solver in ("fast", "find", "paper", "size", "wishes"):
            import_module(f"unpop.solver.{solver}")
        try:
            app.check_host()
            load_kernels()
        except UnpopError as error:
            raise Unfit(str(error)) from None


class _Supervisor:
    def __init__(
        self, settings: WorkerSettings, url: str, board: Board, readiness: Readiness
    ) -> None:
        self._settings, self._url, self._board, self._readiness = settings, url, board, readiness
        self._pools = (
            _Pool(LANES, settings.concurrency, board.consumers[0]),
            _Pool(("small",), 1, board.consumers[1]),
        )
        self._running: dict[int, _Pool] = {}
        self._signals = 0

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._count_signal)
        for pool in self._pools:
            pool.report.make(STARTING)
        try:
            self._supervise()
            self._drain()
        finally:
            for process in self._running:
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
        log.info("worker stopped")

    def _count_signal(self, *_: object) -> None:
        self._signals += 1

    def _supervise(self) -> None:
        next_start = 0.0
        while not self._signals:
            if self._reap():
                log.warning("restarting a Celery worker that ended")
            missing = [pool for pool in self._pools if pool not in self._running.values()]
            if missing and time.monotonic() >= next_start:
                self._running |= {os.fork() or self._consume(pool): pool for pool in missing}
                next_start = time.monotonic() + _RESTART_DELAY
            self._readiness.update()
            time.sleep(_TICK)

    def _consume(self, pool: _Pool) -> NoReturn:
        """Run in the forked process, which must never return to its parent's code."""
        try:
            end_with_parent(os.getppid())
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints as it shuts down.
            app.consume(self._url, pool.lanes, pool.slots, self._board, pool.report)
        except Exception:
            log.exception("a Celery worker crashed")
        finally:
            os._exit(0)

    def _reap(self) -> bool:
        ended = [process for process in self._running if os.waitpid(process, os.WNOHANG)[0]]
        for process in ended:
            self._running.pop(process).report.make("a Celery worker ended")
        return bool(ended)

    def _drain(self) -> None:
        log.info("draining", extra={"seconds": self._settings.drain_seconds})
        began, self._board.draining = time.monotonic(), True
        for process in self._running:
            os.kill(process, signal.SIGTERM)
        self._readiness.withdraw()
        self._wait(self._settings.drain_seconds - (time.monotonic() - began), until_signal=2)
        self._board.must_hand_back = True
        self._wait(HAND_BACK_SECONDS, until_signal=3)

    def _wait(self, seconds: float, until_signal: int) -> None:
        deadline = time.monotonic() + seconds
        while self._running and time.monotonic() < deadline and self._signals < until_signal:
            time.sleep(_TICK / 5)
            self._reap()
