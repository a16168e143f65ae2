"""The asyncio client. The blocking client runs these same coroutines."""

import asyncio
import uuid
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, TypeVar, cast

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from unpop import wire
from unpop.errors import InputError, quote, refusal
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs
from unpop.model.result import Found, Progress, Result, Rival
from unpop.surveying import reworded, surveyed, surveyed_find
from unpop.v1 import job_pb2, result_pb2
from unpop.v1 import service_pb2 as pb
from unpop_client.connection import DEFAULT_TIMEOUT, Connection, Deadline, seconds
from unpop_client.errors import JobCancelled, JobFailed, JobTimedOut, ServiceError
from unpop_client.records import JobStatus, Validation, is_final, status_of
from unpop_client.security import Tls
from unpop_client.transport import AsyncioTransport, Transport
from unpop_client.withdrawal import withdraw

if TYPE_CHECKING:
    from unpop import Verified

Answer = TypeVar("Answer", bound=Result | Found, covariant=True)
_Task: TypeAlias = wire.AuditTask | wire.FindTask
_INTERRUPTS = (KeyboardInterrupt, asyncio.CancelledError)
_QUICK_JOB = Duration(seconds=1)
_QUICK_TO_ENCODE = 2_000
"""Names and entries. Handing so few to a thread would take longer than encoding them."""


class AsyncJob(Generic[Answer]):
    """:class:`Job` for asyncio."""

    def __init__(self, connection: Connection, job_id: str, task: _Task | None = None) -> None:
        self._connection, self._id = connection, _checked_id("job_id", job_id)
        self._task, self._is_new = task, task is not None

    @property
    def id(self) -> str:
        return self._id

    async def status(self) -> JobStatus:
        response = await self._connection.call("GetJob", pb.GetJobRequest(job_id=self.id))
        return status_of(response.job)

    async def watch(self, timeout: float | None = None) -> AsyncGenerator[Progress, None]:
        last = None
        async with aclosing(self._updates(Deadline(seconds("timeout", timeout)))) as updates:
            async for update in updates:
                latest = [update.job.progress] if update.job.HasField("progress") else []
                for step in [*update.steps, *latest]:
                    if news := _news(last, wire.decode_progress(step)):
                        yield (last := news)

    async def result(self, timeout: float | None = None) -> Answer:
        deadline = Deadline(seconds("timeout", timeout))
        job = await self._final(deadline)
        answer = await self._whole_result(job, deadline)
        # The handle that submitted has the market, so its answer can compute what was not sent.
        if isinstance(answer, Result) and isinstance(task := self._task, wire.AuditTask):
            answer = reworded(surveyed(answer, task.matching))
        elif isinstance(answer, Found) and self._task:
            answer = surveyed_find(answer, self._task.instance, self._task.matching, fetched=True)
        if job.state == job_pb2.JOB_STATE_SUCCEEDED:
            return cast(Answer, answer)
        status = status_of(job)
        kind = {"cancelled": JobCancelled, "timed-out": JobTimedOut}.get(status.state, JobFailed)
        raise kind(
            status,
            rival=answer if isinstance(answer, Rival) else None,
            found=answer if isinstance(answer, Found) else None,
        )

    async def unmatched(self, timeout: float | None = None) -> list[str] | None:
        deadline = Deadline(seconds("timeout", timeout))
        await self._final(deadline)
        try:
            chunks = await self._fetch([result_pb2.PART_UNMATCHED], deadline)
        except InputError:  # An earlier server knows no such part.
            return None
        return [name for chunk in chunks for name in chunk.unmatched] if chunks else None

    async def cancel(self) -> JobStatus:
        response = await self._connection.call("CancelJob", pb.CancelJobRequest(job_id=self.id))
        return status_of(response.job)

    async def delete(self) -> None:
        await self._connection.call("DeleteJob", pb.DeleteJobRequest(job_id=self.id))

    async def _final(self, deadline: Deadline) -> job_pb2.Job:
        """A job that was just submitted may well be quick, and then needs no stream."""
        if self._is_new:
            self._is_new = False
            request = pb.WaitJobRequest(job_id=self.id, timeout=_QUICK_JOB)
            response = await self._connection.attempt("WaitJob", request, deadline)
            if response and is_final(response.job):
                return cast(job_pb2.Job, response.job)
        async for update in self._updates(deadline):
            job = update.job
        return job

    async def _updates(self, deadline: Deadline) -> AsyncGenerator[pb.WatchJobResponse, None]:
        """Every change, up to and including the final state."""
        request = pb.WatchJobRequest(job_id=self.id)
        stream = self._connection.follow("WatchJob", lambda: request, deadline, endless=True)
        async with aclosing(stream):
            async for update in stream:
                request.after_step = update.job.progress.step
                yield update
                if is_final(update.job):
                    return

    async def _whole_result(
        self, job: job_pb2.Job, deadline: Deadline
    ) -> Result | Found | Rival | None:
        if not job.result.omitted:
            return wire.decode_result(job.result, [])
        chunks = await self._fetch(job.result.omitted, deadline)
        if {chunk.part for chunk in chunks} != set(job.result.omitted):
            raise ServiceError(f"the service sent only some of the result of job {self.id}")
        transport = self._connection.transport
        return await transport.compute(lambda: wire.decode_result(job.result, chunks))

    async def _fetch(
        self, parts: Sequence[result_pb2.Part.ValueType], deadline: Deadline
    ) -> list[result_pb2.ResultChunk]:
        chunks: list[result_pb2.ResultChunk] = []

        def from_the_start() -> pb.FetchResultRequest:
            chunks.clear()
            return pb.FetchResultRequest(job_id=self.id, parts=parts)

        async for response in self._connection.follow("FetchResult", from_the_start, deadline):
            chunks.append(response.chunk)
        return chunks

    def __repr__(self) -> str:
        return f"<AsyncJob {self.id}>"


class AsyncClient:
    """:class:`Client` for asyncio, with the same arguments and methods. Use it on one loop."""

    _transport_type: Callable[..., Transport] = AsyncioTransport

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        timeout: float | None = DEFAULT_TIMEOUT,
        reconnect_timeout: float | None = 300.0,
        cancel_on_interrupt: bool = False,
    ) -> None:
        self._transport = self._transport_type(address, token, tls)
        self._connection = Connection(self._transport, timeout, reconnect_timeout)
        self._cancel_on_interrupt = cancel_on_interrupt
        self._submitted: dict[str, str | None] = {}
        """What an interrupt would cancel: each request id, with its job's id once that is known."""

    async def submit(
        self,
        instance: Instance,
        matching: Pairs,
        margin: bool = False,
        method: str = "fast",
        *,
        certificate: bool = False,
        request_id: str | None = None,
        time_limit: float | None = None,
        standing: bool = False,
        queue_time_limit: float | None = None,
    ) -> AsyncJob[Result]:
        def task() -> wire.AuditTask:
            checked = Matching.from_pairs(instance, matching)
            options = margin, method, certificate, time_limit, standing, queue_time_limit
            return wire.AuditTask(instance, checked, *options)

        return await self._submit(instance, task, request_id)

    async def submit_find(
        self,
        instance: Instance,
        goal: str = "popular",
        matching: "Pairs | None" = None,
        *,
        proposing: str = "left",
        seed: int = 0,
        time_limit: float = 60.0,
        request_id: str | None = None,
        job_time_limit: float | None = None,
        standing: bool = False,
        queue_time_limit: float | None = None,
    ) -> AsyncJob[Found]:
        def task() -> wire.FindTask:
            given = None if matching is None else Matching.from_pairs(instance, matching)
            options = goal, proposing, seed, time_limit, job_time_limit, standing, queue_time_limit
            return wire.FindTask(instance, given, *options)

        return await self._submit(instance, task, request_id)

    async def _submit(
        self, instance: Instance, task: Callable[[], _Task], request_id: str | None
    ) -> AsyncJob[Any]:
        chosen = str(uuid.uuid4()) if request_id is None else _checked_id("request_id", request_id)
        request = pb.SubmitJobRequest(request_id=chosen)

        def encoded() -> tuple[_Task, float]:
            wire.encode_task(checked := task(), request.task)
            return checked, self._connection.timeout_for(request, checked.instance)

        is_quick = (
            isinstance(instance, Instance)
            and len(instance.names) + len(instance.partners) <= _QUICK_TO_ENCODE
        )
        checked, timeout = encoded() if is_quick else await self._transport.compute(encoded)
        # A caller who chose the request id can find the job again, and it may be an earlier one.
        is_ours = request_id is None
        submitted = self._submitted if is_ours and self._cancel_on_interrupt else {}
        try:
            submitted[chosen] = None
            response = await self._connection.call("SubmitJob", request, Deadline(timeout))
            submitted[chosen] = response.job.id
        except ServiceError as error:
            error.request_id = chosen
            raise
        except _INTERRUPTS:
            if is_ours:
                await withdraw(self._connection, {chosen: submitted.pop(chosen, None)})
            raise
        return AsyncJob(self._connection, response.job.id, checked)

    def job(self, job_id: str) -> AsyncJob[Result | Found]:
        return AsyncJob(self._connection, job_id)

    async def jobs(self) -> AsyncGenerator[JobStatus, None]:
        request = pb.ListJobsRequest()
        while True:
            page = await self._connection.call("ListJobs", request)
            for job in page.jobs:
                yield status_of(job)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def validate(
        self, instance: Instance, matching: Pairs = (), method: str = "fast"
    ) -> Validation:
        response = await self._ask(
            "ValidateTask", instance, lambda: wire.encode_validation(instance, matching, method)
        )
        return Validation(
            people=response.people,
            acceptable_pairs=response.acceptable_pairs,
            warnings=list(response.warnings),
        )

    async def verify(
        self, instance: Instance, matching: Pairs, certificate: Mapping[str, Any]
    ) -> "Verified":
        checked = await self._transport.compute(lambda: Matching.from_pairs(instance, matching))

        async def ask(may_number: bool) -> "Verified":
            encode = partial(wire.encode_verification, checked, certificate, may_number)
            return wire.decode_verdict(await self._ask("VerifyCertificate", instance, encode))

        try:
            return await ask(may_number=True)
        except InputError as error:
            if not wire.refuses_numbered_names(error):
                raise
        return await ask(may_number=False)

    async def _ask(self, method: str, instance: Instance, encode: Callable[[], Message]) -> Any:
        request, timeout = await self._transport.compute(
            lambda: (message := encode(), self._connection.timeout_for(message, instance))
        )
        return await self._connection.call(method, request, Deadline(timeout))

    async def close(self) -> None:
        await self._transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        try:
            if isinstance(exception[1], _INTERRUPTS):
                await withdraw(self._connection, dict(self._submitted))
        finally:
            await self.close()


def _checked_id(field: str, value: object) -> str:
    if not (isinstance(value, str) and value and value.isprintable()):
        raise refusal(field, f"must be one line of text, not {quote(value)}")
    return value


def _news(last: Progress | None, step: Progress) -> Progress | None:
    """A step as the watcher should see it, or None if it says nothing new.

    A store that restarts may have lost its last moments, and then repeats steps or sends a wider
    bracket. Every bracket is true, so their intersection is too.
    """
    if last is None:
        return step
    lower, upper = max(last.lower, step.lower), min(last.upper, step.upper)
    if step.step <= last.step and (lower, upper) == (last.lower, last.upper):
        return None
    return replace(step, step=max(step.step, last.step + 1), lower=lower, upper=upper)
