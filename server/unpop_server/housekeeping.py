"""What a server does unasked: recover lost jobs, report health, and restart its children."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

import redis
from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckResponse

from unpop.errors import UnpopError
from unpop_server.children import Child
from unpop_server.service import DESCRIPTOR
from unpop_server.settings import ServerSettings
from unpop_store.front import FrontStore
from unpop_store.lifetime import mark_ready
from unpop_store.logs import log
from unpop_store.troubles import cause_of
from unpop_store.vetting import vet, vet_failure

_INTERVAL = 0.5
_OUTAGE_SECONDS = 3.0
_SCRUB_INTERVAL = 60.0


class Housekeeper:
    def __init__(self, settings: ServerSettings, store: FrontStore) -> None:
        self._settings, self._store = settings, store
        self.health = health.aio.HealthServicer()
        self._trouble: str | None = None
        self._serving: bool | None = None
        self._warning: str | None = None
        self._vetted = self._full = self._draining = False
        self._deletions = self._scrubbed = 0
        self._next_scrub = 0.0

    async def check_redis(self) -> None:
        """Refuse a Redis that cannot work, and warn of one that could lose jobs."""
        try:
            vet(await self._store.redis.info())
            self._vetted = True
        except redis.RedisError as error:  # It may come up later: the health check says so.
            self._vetted = vet_failure(error)
        if self._settings.data_dir:  # The last server may have stopped just after a delete.
            with suppress(redis.RedisError):
                await self._store.redis.bgrewriteaof()

    def note_deletion(self) -> None:
        if self._settings.redis_url is None:
            self._deletions += 1

    async def run(self, children: Sequence[Child]) -> None:
        """Keep house until cancelled."""
        while True:
            await asyncio.sleep(_INTERVAL)
            try:
                for child in children:
                    child.revive()
                await self.tidy()
            except Exception:
                log.exception("housekeeping failed")

    async def tidy(self) -> None:
        trouble = None
        try:
            if not self._vetted:
                await self.check_redis()
            warning = await self._store.check_access()
            if warning and warning != self._warning:
                log.warning(warning)
            self._warning = warning
            for job_id in await self._store.sweep(_OUTAGE_SECONDS):
                log.warning("job lost its worker", extra={"job": job_id})
            await self._scrub()
            await self._check_room()
        except UnpopError as error:
            trouble = str(error)
        except redis.RedisError as error:
            trouble = cause_of(error)
        if trouble and trouble != self._trouble:
            log.warning("not serving", extra={"cause": trouble})
        elif trouble != self._trouble:
            log.warning("serving again")
        self._trouble = trouble
        await self._report_health()

    async def _check_room(self) -> None:
        """A full Redis leaves the server healthy, since its callers' deletes are what frees it."""
        try:
            await self._store.check_room()
        except redis.OutOfMemoryError as error:
            if not self._full:
                log.warning("Redis is full: refusing new jobs", extra={"cause": cause_of(error)})
            self._full = True
        else:
            if self._full:
                log.warning("Redis has room again")
            self._full = False

    async def begin_drain(self) -> None:
        self._draining = True
        await self._report_health()

    async def _report_health(self) -> None:
        serving = not (self._trouble or self._draining)
        mark_ready(self._settings.ready_file, serving)
        if serving != self._serving:
            self._serving = serving
            status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
            for service in ("", DESCRIPTOR.full_name):
                await self.health.set(service, status)

    async def _scrub(self) -> None:
        """Rewrite our own Redis's append-only file, which still holds what was deleted."""
        deletions = self._deletions  # One that lands during the call needs a rewrite of its own.
        if deletions > self._scrubbed and time.monotonic() >= self._next_scrub:
            with suppress(redis.ResponseError):  # A rewrite is under way: ask again next time.
                await self._store.redis.bgrewriteaof()
                self._scrubbed, self._next_scrub = deletions, time.monotonic() + _SCRUB_INTERVAL
