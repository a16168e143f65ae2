"""Fanning each change of a job out to its watchers.

One subscription hears which jobs change, and one read per change serves every watcher of that job.
A notice carries no state, so one that is lost costs only time: a slow poll finds what changed. That
also serves where notices never come, as under an ACL that denies the channel.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncGenerator, Awaitable, Iterator
from contextlib import contextmanager, suppress

import redis

from unpop.errors import UnpopError
from unpop.v1 import result_pb2
from unpop.v1.service_pb2 import WatchJobResponse
from unpop_server.messages import job_message
from unpop_server.settings import ServerSettings
from unpop_store.front import FrontStore, JobNotFoundError
from unpop_store.records import Record, Snapshot

_MAX_STEPS = 1_000
_MAX_UNCHANGED = 1_000
_RETRY_DELAY = 0.25
_POLL_INTERVAL, _POLL_BATCH = 2.0, 500
_OUTAGE_PATIENCE = 30.0
"""How long an open watch waits for Redis to come back."""


class TooManyWatchersError(UnpopError):
    """Its argument is the name of the setting that was reached."""


class ShuttingDownError(UnpopError):
    """The server is draining."""


class _Feed:
    """One job's latest state, serialized once, when it is first asked for.

    Serialized messages merge when joined, so a response is the job followed by some of the steps.
    """

    def __init__(self, store: FrontStore, job_id: str) -> None:
        self._store, self._job_id = store, job_id
        self.watchers = 0
        self.record: Record | None = None
        self._snapshot: Snapshot
        self._job = b""
        self._steps: deque[tuple[int, bytes]] = deque(maxlen=_MAX_STEPS)
        self._new_steps: deque[bytes] = deque(maxlen=_MAX_STEPS)
        self._error: Exception | None = None
        self._changed = asyncio.Event()
        self._stale = False
        self._reader: asyncio.Task[None] | None = None

    @property
    def is_gone(self) -> bool:
        return isinstance(self._error, JobNotFoundError)

    async def newer_than(self, revision: int, owner: str) -> Record:
        """A final record always counts: a Redis that forgot its last moments reuses revisions."""
        while self.record is None or not (self.record.revision > revision or self.record.is_final):
            if self._error:
                raise self._error.with_traceback(None)
            await self._changed.wait()
        if self.record.owner != owner:
            raise JobNotFoundError
        return self.record

    @property
    def job(self) -> bytes:
        if not self._job:
            self._job = WatchJobResponse(job=job_message(self._snapshot)).SerializeToString()
        return self._job

    def response(self, after_step: int) -> bytes:
        while self._new_steps:
            step = result_pb2.Progress.FromString(self._new_steps.popleft())
            self._steps.append((step.step, WatchJobResponse(steps=[step]).SerializeToString()))
        return b"".join([self.job, *(step for number, step in self._steps if number > after_step)])

    def refresh(self) -> None:
        self._stale = True
        if self._reader is None or self._reader.done():
            self._reader = asyncio.create_task(self._read_while_stale())

    def fail(self, error: Exception) -> None:
        self._error = error
        self._wake()

    def close(self) -> None:
        self._stale = False

    async def _read_while_stale(self) -> None:
        give_up = time.monotonic() + _OUTAGE_PATIENCE
        while self._stale:
            self._stale = False
            try:
                after_step = self.record.step if self.record else 0
                self.update(*await self._store.follow(self._job_id, after_step))
                give_up = time.monotonic() + _OUTAGE_PATIENCE
            except Exception as error:
                may_pass = isinstance(error, redis.RedisError) and time.monotonic() < give_up
                if may_pass and self.record and self.watchers:
                    self._stale = True
                    await asyncio.sleep(_RETRY_DELAY)
                else:
                    self.fail(error)

    def update(self, snapshot: Snapshot, steps: list[bytes]) -> None:
        self._new_steps += steps
        self._snapshot, self.record, self._job, self._error = snapshot, snapshot.record, b"", None
        self._wake()

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()


class Feeds:
    def __init__(self, store: FrontStore, settings: ServerSettings) -> None:
        self._store, self._settings = store, settings
        self._seated: Counter[str] = Counter()
        self._feeds: dict[str, _Feed] = {}
        self._unchanged: dict[str, Snapshot | None] = {}
        """New jobs with no notice yet. A watch of one, the usual next call, needs no read."""
        self._closed = False
        self.watchers = 0

    async def remember(self, job_id: str, submitting: Awaitable[Snapshot]) -> Snapshot:
        """Await a submit, and keep its answer for as long as it is known to be current."""
        if len(self._unchanged) >= _MAX_UNCHANGED:
            self._unchanged.clear()
        self._unchanged[job_id] = None
        snapshot = await submitting
        if snapshot.record.id in self._unchanged and snapshot.record.revision == 1:
            self._unchanged[snapshot.record.id] = snapshot
        return snapshot

    @contextmanager
    def seat(self, owner: str) -> Iterator[None]:
        """Count a watcher against the limits."""
        if self._seated[owner] == self._settings.max_watchers_per_caller:
            raise TooManyWatchersError("max_watchers_per_caller")
        if self.watchers == self._settings.max_watchers:
            raise TooManyWatchersError("max_watchers")
        self.watchers += 1
        self._seated[owner] += 1
        try:
            yield
        finally:
            self.watchers -= 1
            self._seated[owner] -= 1
            if not self._seated[owner]:
                del self._seated[owner]

    async def watch(
        self, job_id: str, owner: str, after_step: int, after_revision: int = 0
    ) -> AsyncGenerator[bytes]:
        """Serialized responses, up to the final one. A slow watcher skips states, but no step."""
        with self._following(job_id) as feed:
            while True:
                record = await feed.newer_than(after_revision, owner)
                yield feed.response(after_step)
                if record.is_final:
                    return
                after_step, after_revision = max(after_step, record.step), record.revision

    async def wait(self, job_id: str, owner: str, seconds: float | None) -> bytes:
        """A serialized response without steps, once the job is final or the time has passed."""
        with self._following(job_id) as feed:
            record = await feed.newer_than(0, owner)
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while not record.is_final:
                        record = await feed.newer_than(record.revision, owner)
            return feed.job

    @contextmanager
    def _following(self, job_id: str) -> Iterator[_Feed]:
        if self._closed:
            raise ShuttingDownError
        if (feed := self._feeds.get(job_id)) is None:
            feed = self._feeds[job_id] = _Feed(self._store, job_id)
            if known := self._unchanged.pop(job_id, None):
                feed.update(known, [])
            else:
                feed.refresh()
        elif feed.is_gone:  # A slow watcher is keeping the feed of a deleted job.
            raise JobNotFoundError
        feed.watchers += 1
        try:
            yield feed
        finally:
            feed.watchers -= 1
            if not feed.watchers:
                self._feeds.pop(job_id).close()

    async def listen(self) -> None:
        """Keep every feed current, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._poll())
            await self._hear_notices()

    async def _hear_notices(self) -> None:
        while True:
            with suppress(redis.RedisError, OSError):
                async for job_id in self._store.changes():
                    if job_id is None:
                        self._refresh_all()
                    elif job_id in self._feeds:
                        self._feeds[job_id].refresh()
                    else:
                        self._unchanged.pop(job_id, None)
            await self._catch_up()
            await asyncio.sleep(_RETRY_DELAY)

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL_INTERVAL)
            await self._catch_up()

    async def _catch_up(self) -> None:
        """Read again each job whose revision is not its feed's."""
        self._unchanged.clear()
        job_ids = list(self._feeds)
        try:
            for at in range(0, len(job_ids), _POLL_BATCH):
                batch = job_ids[at : at + _POLL_BATCH]
                for job_id, revision in zip(batch, await self._store.revisions(batch), strict=True):
                    feed = self._feeds.get(job_id)
                    if feed and feed.record and feed.record.revision != revision:
                        feed.refresh()
        except (redis.RedisError, OSError):  # Each feed then waits out the outage, or gives up.
            self._refresh_all()

    def _refresh_all(self) -> None:
        self._unchanged.clear()
        for feed in self._feeds.values():
            feed.refresh()

    def any_running(self) -> bool:
        """Whether someone is watching a job that a worker has started."""
        return any(feed.record and feed.record.state != "queued" for feed in self._feeds.values())

    def close(self) -> None:
        """End every watch, so that its client reconnects to another server or a later one."""
        self._closed = True
        for feed in self._feeds.values():
            feed.fail(ShuttingDownError())
