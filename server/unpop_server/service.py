"""The RPCs of ``unpop.v1.UnpopService``. The schema's comments are their specification.

Handlers deal in bytes: a request is measured before it is read or parsed, is stored as it arrived,
and a job is serialized once for all its watchers.
"""

import math
import re
import time
import uuid
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from itertools import count
from typing import Any, cast

import grpc

from unpop import wire
from unpop.errors import refusal
from unpop.v1 import result_pb2
from unpop.v1 import service_pb2 as pb
from unpop.wire.durations import check_limit, decode_duration
from unpop_server.access import Access
from unpop_server.bodies import Context, body_of
from unpop_server.feeds import Feeds, ShuttingDownError
from unpop_server.inspection import Inspector, Operation
from unpop_server.intake import Intake, Raw
from unpop_server.messages import job_message, page_start, page_token
from unpop_server.settings import ServerSettings
from unpop_server.statuses import NotFinalError, RequestIdTakenError, Statuses, seeking_room
from unpop_store.front import FrontStore, JobNotFoundError
from unpop_store.logs import log
from unpop_store.records import PIECE_BYTES, Record, Snapshot

DESCRIPTOR = pb.DESCRIPTOR.services_by_name["UnpopService"]

_UPLOADS = "SubmitJob", "SubmitAndWatchJob", "ValidateTask", "VerifyCertificate"
_DEFAULT_PAGE, _MAX_PAGE, _MAX_PAGE_BYTES = 100, 1_000, 2 << 20


class Service:
    def __init__(
        self,
        settings: ServerSettings,
        access: Access,
        intake: Intake,
        store: FrontStore,
        feeds: Feeds,
        on_delete: Callable[[], None],
    ) -> None:
        self._settings, self._access, self._store, self._feeds = settings, access, store, feeds
        self._intake, self._on_delete = intake, on_delete
        self._inspector = Inspector(settings)
        self._room = settings.room
        self.accepting = True
        self.calls = self.watches = 0
        """How many calls are open, and how many of those are only watching."""
        self.last_delivery = -math.inf
        """When a watch or a fetch last ended. Its caller may be about to fetch more."""

    def add_to(self, server: grpc.aio.Server, statuses: Statuses) -> None:
        """Each RPC of the schema, bound to the method of the same name in snake case."""
        handlers: dict[str, grpc.RpcMethodHandler[bytes, Any]] = {}
        for rpc in DESCRIPTOR.methods:
            method = getattr(self, re.sub(r"(?<=[a-z])(?=[A-Z])", "_", rpc.name).lower())
            guarded = statuses.guard(rpc.name, self._counted(method))
            handlers[rpc.name] = (  # The same on the wire, and gRPC waits for no request.
                grpc.stream_stream_rpc_method_handler(guarded)
                if rpc.server_streaming
                else grpc.stream_unary_rpc_method_handler(guarded)
            )
        # Each registered method has a queue of its own, so other calls pass a burst of uploads.
        uploads = {name: handlers.pop(name) for name in _UPLOADS}
        server.add_registered_method_handlers(DESCRIPTOR.full_name, uploads)
        others = grpc.method_handlers_generic_handler(DESCRIPTOR.full_name, handlers)
        server.add_generic_rpc_handlers([others])

    def _counted(
        self, method: Callable[[Context], Awaitable[bytes | None]]
    ) -> Callable[[object, Context], Awaitable[bytes | None]]:
        async def counted(_requests: object, context: Context) -> bytes | None:
            self.calls += 1
            try:
                return await method(context)
            finally:
                self.calls -= 1

        return counted

    async def submit_job(self, context: Context) -> bytes:
        snapshot = await self._submit(context, self._access.owner(context))
        return pb.SubmitJobResponse(job=job_message(snapshot)).SerializeToString()

    async def submit_and_watch_job(self, context: Context) -> None:
        """Its request and response are laid out as those of ``SubmitJob`` and ``WatchJob``."""
        owner = self._access.owner(context)
        with self._feeds.seat(owner):
            snapshot = await self._submit(context, owner)
            job, sent = snapshot.record, 0
            if not job.attempts and not job.is_final:  # Tell the id before anything else can fail.
                response = pb.SubmitAndWatchJobResponse(job=job_message(snapshot))
                await context.write(response.SerializeToString())
                sent = job.revision
            await self._stream(self._feeds.watch(job.id, owner, 0, sent), context, owner)

    async def _submit(self, context: Context, owner: str) -> Snapshot:
        if not self.accepting:
            raise ShuttingDownError
        async with self._intake.upload(body_of(context), owner) as raw:
            self._access.confirm(context, owner)
            return await self._accept(raw, owner)

    async def _accept(self, request: Raw, owner: str) -> Snapshot:
        raw = cast(bytes, request)  # A map is indexed, sliced and viewed as bytes are.
        settings, room = self._settings, self._room
        if len(raw) > PIECE_BYTES and (request_id := wire.peek_request_id(raw)) is not None:
            with seeking_room(len(raw), settings):
                await self._store.forecast(owner, request_id, len(raw), room)
        task = await self._inspector.admit(raw, owner)
        job = Record(
            version=task.version,
            id=uuid.uuid4().hex,
            owner=owner,
            request_id=task.request_id,
            digest=task.digest,
            kind=task.kind,
            lane=task.lane,
            bytes=len(raw),
            time_limit=_milliseconds(min(task.time_limit or math.inf, settings.max_job_seconds)),
            queue_limit=_milliseconds(task.queue_time_limit) if task.queue_time_limit else None,
            lease=_milliseconds(settings.lease_seconds),
            retention=_milliseconds(settings.retention_seconds),
            max_attempts=settings.max_attempts,
        )
        with seeking_room(len(raw), settings):
            stored = await self._feeds.remember(job.id, self._store.submit(job, raw, room))
        if stored.record.digest != job.digest:
            raise RequestIdTakenError
        if stored.record.id == job.id:
            fields = {"job": job.id, "kind": job.kind, "lane": job.lane, "bytes": job.bytes}
            log.info("job accepted", extra=fields)
        return stored

    async def get_job(self, context: Context) -> bytes:
        request = await self._intake.plain(pb.GetJobRequest, body_of(context))
        job_id = _checked_id(request.job_id)
        snapshot = await self._store.get(job_id, self._access.owner(context))
        return pb.GetJobResponse(job=job_message(snapshot)).SerializeToString()

    async def wait_job(self, context: Context) -> bytes:
        """Its response is laid out as that of ``WatchJob``."""
        request = await self._intake.plain(pb.WaitJobRequest, body_of(context))
        job_id, owner = _checked_id(request.job_id), self._access.owner(context)
        seconds = decode_duration(request.timeout) if request.HasField("timeout") else None
        check_limit("timeout", seconds)
        with self._feeds.seat(owner), self._watching():
            async with self._access.revocable(context, owner):
                return await self._feeds.wait(job_id, owner, seconds)

    async def watch_job(self, context: Context) -> None:
        request = await self._intake.plain(pb.WatchJobRequest, body_of(context))
        job_id, owner = _checked_id(request.job_id), self._access.owner(context)
        with self._feeds.seat(owner):
            await self._stream(self._feeds.watch(job_id, owner, request.after_step), context, owner)

    async def fetch_result(self, context: Context) -> None:
        request = await self._intake.plain(pb.FetchResultRequest, body_of(context))
        job_id, parts = _checked_id(request.job_id), wire.decode_parts(request.parts)
        snapshot = await self._store.get(job_id, self._access.owner(context))
        if not snapshot.record.is_final:
            raise NotFinalError
        for part in sorted(parts):
            for index in count():
                if (response := await self._fetched(job_id, part, index)) is None:
                    break
                await context.write(response)
        self.last_delivery = time.monotonic()

    async def _fetched(self, job_id: str, part: int, index: int) -> bytes | None:
        """Apart, so that a slow reader keeps neither the stored chunk nor its parsed form alive."""
        if (chunk := await self._store.chunk(job_id, part, index)) is None:
            return None
        response = pb.FetchResultResponse(chunk=result_pb2.ResultChunk.FromString(chunk))
        return response.SerializeToString()

    async def list_jobs(self, context: Context) -> bytes:
        request = await self._intake.plain(pb.ListJobsRequest, body_of(context))
        if request.page_size < 0:
            raise refusal("page_size", "must not be negative")
        owner, start = self._access.owner(context), page_start(request.page_token)
        size = min(request.page_size or _DEFAULT_PAGE, _MAX_PAGE)
        while True:
            snapshots, following = await self._store.page(owner, start, size)
            page = pb.ListJobsResponse(
                jobs=map(job_message, snapshots), next_page_token=page_token(following)
            ).SerializeToString()
            if len(page) <= _MAX_PAGE_BYTES or size == 1:
                return page
            size //= 2

    async def cancel_job(self, context: Context) -> bytes:
        request = await self._intake.plain(pb.CancelJobRequest, body_of(context))
        job_id = _checked_id(request.job_id)
        snapshot = await self._store.cancel(job_id, self._access.owner(context))
        log.info("job asked to cancel", extra={"job": job_id, "state": snapshot.record.state})
        return pb.CancelJobResponse(job=job_message(snapshot)).SerializeToString()

    async def delete_job(self, context: Context) -> bytes:
        request = await self._intake.plain(pb.DeleteJobRequest, body_of(context))
        job_id = _checked_id(request.job_id)
        await self._store.delete(job_id, self._access.owner(context))
        self._on_delete()
        log.info("job deleted", extra={"job": job_id})
        return pb.DeleteJobResponse().SerializeToString()

    async def validate_task(self, context: Context) -> bytes:
        return await self._inspect("validate", context)

    async def verify_certificate(self, context: Context) -> bytes:
        return await self._inspect("verify", context)

    async def _inspect(self, operation: Operation, context: Context) -> bytes:
        body, owner = body_of(context), self._access.owner(context)
        async with self._intake.upload(body, owner, operation == "verify") as raw:
            return await self._inspector.run(operation, raw, owner)

    async def _stream(self, responses: AsyncGenerator[bytes], context: Context, owner: str) -> None:
        with self._watching():
            async with aclosing(responses):
                while True:
                    async with self._access.revocable(context, owner):
                        if (response := await anext(responses, None)) is None:
                            break
                    await context.write(response)

    @contextmanager
    def _watching(self) -> Iterator[None]:
        self.watches += 1
        try:
            yield
            self.last_delivery = time.monotonic()
        finally:
            self.watches -= 1


def _checked_id(job_id: str) -> str:
    """An id becomes part of a key, so nothing but an id may reach the store."""
    if not job_id:
        raise refusal("job_id", "missing: give the id that the submit returned")
    if not re.fullmatch(r"[0-9a-f]{32}", job_id):
        raise JobNotFoundError
    return job_id


def _milliseconds(seconds: float) -> int:
    return math.ceil(seconds * 1000)
