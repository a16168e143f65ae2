"""The server's side of the store, on asyncio. Errors are those of redis-py."""

import json
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, TypeAlias

import redis
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry

from unpop.errors import UnpopError
from unpop_store.connections import connection_options
from unpop_store.direct import ScriptCaller
from unpop_store.records import (
    NO_CHANNEL,
    PIECE_BYTES,
    SCRIPT,
    SCRIPT_NEEDING_ROOM,
    Record,
    Snapshot,
    chunk_name,
    key,
)

Room: TypeAlias = Mapping[str, int]
"""The limits on what jobs take up, by the names of their settings. One left out does not apply."""

_TIMEOUT = 4.0
_CONNECTIONS = 32
_STAGING_MILLISECONDS = 120_000
"""How long the pieces of a request outlast a server that died while sending them."""


class QueueFullError(UnpopError):
    """Its argument is the name of the setting that was reached."""


class JobNotFoundError(UnpopError):
    """The job never existed, expired, was deleted, or is another caller's."""


class FrontStore:
    def __init__(self, url: str) -> None:
        options = connection_options(Retry, _TIMEOUT)
        pool = BlockingConnectionPool.from_url(
            url, max_connections=_CONNECTIONS, timeout=_TIMEOUT, **options
        )
        self.redis = Redis.from_pool(pool)
        self._caller = ScriptCaller(url, _TIMEOUT)

    async def _run(self, operation: str, **arguments: object) -> Any:
        return await self._caller.call(SCRIPT, operation, json.dumps(arguments))

    async def _run_needing_room(
        self, operation: str, *values: memoryview, **arguments: object
    ) -> Any:
        return await self._caller.call(
            SCRIPT_NEEDING_ROOM, operation, json.dumps(arguments), *values
        )

    async def check_room(self) -> None:
        """Raise what a submit would if Redis is down or full."""
        await self._run_needing_room("ping")

    async def check_access(self) -> str | None:
        """Raise what Redis's ACL would deny a server. May return a warning."""
        return None if await self._run("check_access", listens=True) else NO_CHANNEL

    async def forecast(self, owner: str, request_id: str, size: int, room: Room) -> None:
        """Raise what a submit of ``size`` bytes would for want of room, before it is read."""
        job = {"owner": owner, "request_id": request_id, "bytes": size}
        try:
            if limit := await self._run_needing_room("forecast", job=job, limits=room):
                raise QueueFullError(limit.decode())
        except redis.OutOfMemoryError:
            if not await self._run("recall", job=job):
                raise

    async def submit(self, job: Record, request: bytes, room: Room) -> Snapshot:
        """Store and queue a job in one step. A known request id returns its first job instead."""
        view, fields = memoryview(request), job.to_dict()
        *staged, last = (view[at : at + PIECE_BYTES] for at in range(0, len(view), PIECE_BYTES))
        try:
            for index, piece in enumerate(staged):
                await self._run_needing_room(
                    "stage_request", piece, id=job.id, index=index, lifetime=_STAGING_MILLISECONDS
                )
            reply = await self._run_needing_room(
                "submit", last, job=fields, staged=len(staged), limits=room
            )
        except redis.OutOfMemoryError:
            if staged:
                await self._run("unstage", id=job.id)
            if not (reply := await self._run("recall", job=fields)):
                raise
        else:
            if staged:
                await self._run("unstage", id=job.id)
        if reply == b"incomplete":
            raise redis.ConnectionError("Redis restarted while the request was being stored")
        if isinstance(reply, bytes):
            raise QueueFullError(reply.decode())
        return Snapshot.from_reply(reply)

    async def get(self, job_id: str, owner: str) -> Snapshot:
        reply = await self._run("read", id=job_id)
        if reply[0] is None or (snapshot := Snapshot.from_reply(reply)).record.owner != owner:
            raise JobNotFoundError
        return snapshot

    async def follow(self, job_id: str, after_step: int) -> tuple[Snapshot, list[bytes]]:
        """Anyone's job, and its steps since ``after_step``."""
        reply = await self._run("read", id=job_id, after_step=after_step)
        if reply[0] is None:
            raise JobNotFoundError
        return Snapshot.from_reply(reply), reply[3:]

    async def revisions(self, job_ids: Sequence[str]) -> list[int]:
        """Each job's revision, or 0 if it is gone."""
        return list(await self._run("revisions", ids=job_ids))

    async def chunk(self, job_id: str, part: int, index: int) -> bytes | None:
        """A stored chunk of a result, or None past the last."""
        exists, chunk = await self._run("chunk", id=job_id, chunk=chunk_name(part, index))
        if not exists:
            raise JobNotFoundError
        return bytes(chunk) if chunk else None

    async def page(self, owner: str, before: int | None, count: int) -> tuple[list[Snapshot], int]:
        """Newest first, with brief results; and the next page's ``before``, or 0."""
        start = {} if before is None else {"before": before}
        following, *replies = await self._run("list", owner=owner, count=count, **start)
        return [Snapshot.from_reply(reply) for reply in replies], following

    async def cancel(self, job_id: str, owner: str) -> Snapshot:
        if not (reply := await self._run("cancel", id=job_id, owner=owner)):
            raise JobNotFoundError
        return Snapshot.from_reply(reply)

    async def delete(self, job_id: str, owner: str) -> None:
        if not await self._run("delete", id=job_id, owner=owner):
            raise JobNotFoundError

    async def sweep(self, outage_seconds: float) -> list[str]:
        """Do what time has made due, and return the jobs taken from silent workers.

        A gap between sweeps of over ``outage_seconds`` is taken for an outage of Redis.
        """
        recovered = await self._run("sweep", outage=round(outage_seconds * 1000))
        return [job_id.decode() for job_id in recovered]

    async def has_unfinished(self) -> bool:
        return int(await self.redis.hget(key("totals"), "jobs") or 0) > 0

    async def changes(self) -> AsyncIterator[str | None]:
        """The id of each job that changes; None whenever changes may have been missed."""
        async with self.redis.pubsub() as subscription:
            departures = self._caller.departures
            await subscription.subscribe(key("changes"))
            while departures == self._caller.departures:  # A former primary may hear no more.
                message = await subscription.get_message(timeout=_TIMEOUT / 2)
                if message is None:  # A dead connection is as silent as an idle one.
                    await subscription.ping()
                    if (message := await subscription.get_message(timeout=_TIMEOUT)) is None:
                        raise redis.TimeoutError("Redis did not answer a ping")
                if message["type"] == "message":
                    yield message["data"].decode()
                elif message["type"] == "subscribe":
                    yield None

    async def close(self) -> None:
        await self._caller.close()
        await self.redis.aclose()
