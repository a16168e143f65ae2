"""One attempt at a job: solve on this thread, while a second thread minds the lease.

The minder flushes progress, renews the lease, and stops the solver when the job is cancelled, runs
out of time, goes to another worker, or must be handed back. If the solver does not return soon
after, or what it returned is too long to store in time, the minder ends the job itself with the
bracket alone, and then this process, which Celery replaces.
"""

import logging
import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Literal, TypeAlias

import redis

from unpop import wire
from unpop.errors import InputError
from unpop.model.result import Found, Progress, Result, Rival
from unpop.model.stop import Stop, Stopped
from unpop.v1 import result_pb2, service_pb2
from unpop_store.back import BackStore, Claim, Ending, Slot, Steps
from unpop_store.logs import log
from unpop_store.records import Reason, State, chunk_name
from unpop_store.troubles import cause_of
from unpop_worker.board import Board
from unpop_worker.patience import RETRY_DELAY, patiently

_Interruption: TypeAlias = Literal["cancelled", "timed_out", "lost", "handed_back"]

_TICK = 0.05
_PATIENCE_WITH_NOTHING_TO_KEEP = 0.5
_PATIENCE = 3.0
"""How long a stopped solver may take to return the best that it had."""
_PATIENCE_WITH_STORING = 0.6
"""How long storing that may then take, while Redis answers."""
_MAX_MESSAGE = 2_000


class Attempt:
    def __init__(self, store: BackStore, claim: Claim, board: Board, slot: Slot) -> None:
        self._store, self._claim, self._job = store, claim, claim.record
        self._board, self._minder = board, _minder_of(os.getpid())
        self._slot = slot
        self._next: Claim | None = None
        self._next_in_doubt = False
        """Whether the store may have started a next job, in a call whose reply was lost."""
        self._began = time.monotonic()
        self._stop, self._over = Stop(), threading.Event()
        self._interruption: _Interruption | None = None
        self._interrupted_at = self._storing_since = math.inf
        self._earlier = self._latest = _decoded(claim.progress)
        self._steps: list[tuple[int, bytes]] = []
        self._hindered_at = 0.0
        """When Redis last failed or stalled, which must not cost a job its result."""
        self._trouble, self._next_beat = "", 0.0
        self._flushed = 0
        self._announced = self._solved = False

    def run(self) -> Claim | None:
        """Returns the job to run next, if ending this one started another."""
        job = self._job
        level = logging.DEBUG if (job.lane, job.attempts) == ("small", 1) else logging.INFO
        log.log(level, "job started", extra={"job": job.id, "attempt": job.attempts})
        self._minder.attempt = self
        try:
            self._end(self._solve())
        finally:
            self._minder.attempt = None
            self._over.set()
        if self._next_in_doubt:
            return patiently(lambda: self._store.reclaim(self._slot), self._on_trouble)
        return self._next

    def _solve(self) -> Ending | None:
        """How the job ends; None if that is not for this attempt to say."""
        try:
            if (task := self._load()) is None:
                return None
            try:
                answer = task.run(self._on_progress, self._stop)
            except Stopped as stopped:
                self._storing_since = time.monotonic()
                return self._interrupted(stopped.found or stopped.rival)
            self._solved, self._storing_since = True, time.monotonic()
            if isinstance(task, wire.AuditTask):
                return _ending("succeeded", answer, wire.encode_unmatched(task.matching))
            return _ending("succeeded", answer)
        except redis.RedisError:  # No fault of the job's, which will be tried again.
            raise
        except InputError as error:
            return _failure("invalid_input", str(error))
        except MemoryError:
            return _failure("resource_exhausted", "the worker ran out of memory")
        except Exception as error:
            log.exception("the solver raised an error", extra={"job": self._job.id})
            return _failure("internal", f"{type(error).__name__}: {error}")

    def _load(self) -> "wire.AuditTask | wire.FindTask | None":
        request = patiently(lambda: self._store.request(self._claim), self._on_trouble)
        if request is None:
            return None
        message = service_pb2.SubmitJobRequest.FromString(request)
        del request  # It may be half a gigabyte.
        return wire.decode_task(message.task)

    def _on_progress(self, progress: Progress) -> None:
        """Carry on from earlier attempts, so that watchers see one bracket that never widens."""
        if self._earlier and self._latest:
            progress = replace(
                progress,
                step=self._earlier.step + progress.step,
                seconds=self._earlier.seconds + progress.seconds,
                lower=max(progress.lower, self._latest.lower),
                upper=min(progress.upper, self._latest.upper),
            )
        self._latest = progress
        self._steps.append((progress.step, wire.encode_progress(progress).SerializeToString()))
        if time.monotonic() - self._began >= _TICK:
            self._minder.wake.set()

    def _interrupted(self, best: Found | Rival | None) -> Ending | None:
        if self._interruption == "cancelled" or self._interruption == "timed_out":
            return _ending(self._interruption, best)
        return None

    def _end(self, ending: Ending | None) -> None:
        """Record the ending, or hand the job back. The store ignores an attempt that lost it."""
        job, steps = self._job, self._unflushed()
        fields = {"job": job.id, "attempt": job.attempts}
        if ending is None:
            if patiently(lambda: self._store.hand_back(job, steps), self._on_trouble):
                log.info("job handed back", extra=fields)
                return
        else:
            try:
                kept = patiently(lambda: self._finish(steps, ending), self._on_trouble)
            except redis.OutOfMemoryError:
                self._end(_failure("resource_exhausted", "Redis had no room for the result"))
                return
            if kept:
                seconds = round(time.monotonic() - self._began, 3)
                log.info("job ended", extra=fields | {"state": ending.state, "seconds": seconds})
                return
        log.info("job no longer belongs to this attempt", extra=fields)

    def _finish(self, steps: Steps, ending: Ending) -> bool:
        while True:
            # After an interruption the minder may be about to end this process.
            refill = None if self._interruption or self._board.draining else self._slot
            if refill:
                self._next_in_doubt = True
            if reply := self._store.finish(self._job, steps, ending, refill):
                self._next_in_doubt = False
                if isinstance(reply, Claim):
                    self._next = reply
                return True
            if not self._store.resume(self._job):
                return False

    def _on_trouble(self, cause: str) -> None:
        self._hindered_at = time.monotonic()
        self._board.children.make(cause)
        if cause != self._trouble:
            self._trouble = cause
            log.warning("job is waiting for Redis", extra={"job": self._job.id, "cause": cause})

    def _unflushed(self) -> Steps:
        return self._steps[self._flushed :]

    def mind(self) -> None:
        """One tick of the minder."""
        seconds = time.monotonic() - self._began
        if seconds < _TICK:  # A quick job reports once, as it ends.
            return
        if time.monotonic() >= self._next_beat:
            self._beat()
        if seconds * 1000 >= self._job.time_limit:
            self._interrupt("timed_out")
        if self._board.must_hand_back:
            self._interrupt("handed_back")
        if time.monotonic() > self._deadline():
            self._abandon()

    def _beat(self) -> None:
        asked = time.monotonic()
        try:
            steps = self._unflushed()
            order = self._store.beat(self._job, steps, first=not self._announced)
            if order != "lost":
                self._announced, self._flushed = True, self._flushed + len(steps)
            elif self._interruption is None and self._store.resume(self._job):
                order = "running"
            if order != "running":
                self._interrupt(order)
            if time.monotonic() - asked > _PATIENCE_WITH_STORING:
                self._hindered_at = time.monotonic()
        except redis.RedisError as error:  # Solve on: Redis may be back in time.
            self._on_trouble(cause_of(error))
            self._next_beat = time.monotonic() + RETRY_DELAY

    def _deadline(self) -> float:
        """When to stop waiting for the solver's thread. Never, unless it was interrupted."""
        if self._storing_since == math.inf:
            patience = _PATIENCE if self._steps else _PATIENCE_WITH_NOTHING_TO_KEEP
            return self._interrupted_at + patience
        if self._solved and self._interruption == "handed_back":
            return math.inf
        since = max(self._interrupted_at, self._storing_since, self._hindered_at)
        return since + _PATIENCE_WITH_STORING

    def _interrupt(self, cause: _Interruption) -> None:
        if self._interruption is None:
            self._interruption, self._interrupted_at = cause, time.monotonic()
        self._stop.set()

    def _abandon(self) -> None:
        with suppress(redis.RedisError):
            self._end(self._interrupted(None))
        if not self._over.wait(_TICK):
            log.info("ending a process whose solver did not stop", extra={"job": self._job.id})
            os._exit(1)


class _Minder:
    """A thread that ticks the attempt in progress, if there is one."""

    def __init__(self) -> None:
        self.attempt: Attempt | None = None
        self.wake = threading.Event()
        threading.Thread(target=self._run, name="minder", daemon=True).start()

    def _run(self) -> None:
        while True:
            self.wake.wait(_TICK)
            self.wake.clear()
            if attempt := self.attempt:
                try:
                    attempt.mind()
                except Exception:
                    log.exception("the minder failed")
                del attempt  # Its request must not linger in memory.


@cache
def _minder_of(_process: int) -> _Minder:
    """One per process, since threads do not survive a fork."""
    return _Minder()


def _decoded(progress: bytes | None) -> Progress | None:
    return wire.decode_progress(result_pb2.Progress.FromString(progress)) if progress else None


def _ending(
    state: State, answer: Result | Found | Rival | None, more: Sequence[result_pb2.ResultChunk] = ()
) -> Ending:
    if answer is None:
        return Ending(state)
    result, chunks = wire.encode_result(answer)
    whole = result.SerializeToString()
    wire.omit_parts(result)
    counts: dict[int, int] = {}
    named = {}
    for chunk in (*chunks, *more):
        index = counts[chunk.part] = counts.get(chunk.part, -1) + 1
        named[chunk_name(chunk.part, index)] = chunk.SerializeToString()
    return Ending(state, whole, result.SerializeToString(), named)


def _failure(reason: Reason, message: str) -> Ending:
    printable = message[:_MAX_MESSAGE].encode(errors="backslashreplace").decode()
    return Ending("failed", reason=reason, message=printable)
