"""Whether a worker can work, as its log, its ready file and the count of live workers tell it."""

import time
import uuid
from contextlib import suppress

import redis

from unpop.errors import UnpopError
from unpop_store.back import BackStore
from unpop_store.lifetime import mark_ready
from unpop_store.logs import log
from unpop_store.settings import WorkerSettings
from unpop_store.troubles import cause_of, code_of
from unpop_store.vetting import vet, vet_failure
from unpop_worker.board import Board

STARTING = "starting"
"""A Celery worker's trouble before its first report, which is not worth a line in the log."""

_INTERVAL = 2.0
_INTERVAL_IN_TROUBLE = 0.5
_CONSUMER_SILENCE = 10.0
_CHILD_SILENCE = 3.0
"""A child that has not repeated its trouble for this long is over it, or gone."""


class Readiness:
    def __init__(self, settings: WorkerSettings, store: BackStore, board: Board) -> None:
        self._settings, self._store, self._board = settings, store, board
        self._id = uuid.uuid4().hex
        self._vetted = self._listed = False
        self._trouble, self._own_trouble = STARTING, STARTING
        self._warning: str | None = None
        self._next_check = 0.0

    def vet_redis(self) -> None:
        """Raises ``UnpopError`` for a Redis that waiting would not mend."""
        try:
            vet(self._store.redis.info())
            self._vetted = True
        except redis.RedisError as error:
            self._vetted = vet_failure(error)

    def update(self) -> None:
        """Call it often: it asks Redis only when that is due, or something has changed."""
        own = self._find_own_trouble()
        if own == self._own_trouble and time.monotonic() < self._next_check:
            return
        self._own_trouble = own
        trouble = self._ask_redis(able=not own) or own
        mark_ready(self._settings.ready_file, not trouble)
        if trouble != self._trouble and not trouble:
            log.info("worker ready", extra={"concurrency": self._settings.concurrency})
        elif trouble not in (self._trouble, STARTING):
            log.warning("worker not ready", extra={"cause": trouble})
        self._trouble = trouble
        self._next_check = time.monotonic() + (_INTERVAL_IN_TROUBLE if trouble else _INTERVAL)

    def withdraw(self) -> None:
        mark_ready(self._settings.ready_file, False)
        if not self._trouble:
            with suppress(redis.RedisError):  # The listing then runs out by itself.
                self._check_out()

    def _find_own_trouble(self) -> str:
        for report in self._board.consumers:
            if report.trouble:
                return report.trouble
            if report.age > _CONSUMER_SILENCE:
                return "a Celery worker has stalled"
        children = self._board.children
        return children.trouble if children.age < _CHILD_SILENCE else ""

    def _ask_redis(self, able: bool) -> str:
        """Be listed as live if able, and return what is wrong with Redis, if anything."""
        try:
            if not self._vetted:
                self.vet_redis()
            if able:
                warning, self._listed = self._store.check_in(self._id), True
            else:
                self._check_out()
                warning = self._store.check_access()
        except UnpopError as error:
            return str(error)
        except redis.RedisError as error:
            if code_of(error) == "NOPERM":  # Of all troubles, only this may let a write through.
                with suppress(redis.RedisError):
                    self._check_out()
            return cause_of(error)
        if warning and warning != self._warning:
            log.warning(warning)
        self._warning = warning
        return ""

    def _check_out(self) -> None:
        if self._listed:
            self._store.check_out(self._id)
            self._listed = False
