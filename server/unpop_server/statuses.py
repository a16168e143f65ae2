"""The status that each error becomes. The schema's comment on the service lists the reasons."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import grpc
import redis
from google.rpc import status_pb2
from google.rpc.code_pb2 import (
    ALREADY_EXISTS,
    FAILED_PRECONDITION,
    INTERNAL,
    NOT_FOUND,
    RESOURCE_EXHAUSTED,
    UNAUTHENTICATED,
    UNAVAILABLE,
)
from grpc import StatusCode
from grpc_status import rpc_status

from unpop import wire
from unpop.errors import InputError, UnpopError
from unpop_server.bodies import Context
from unpop_server.feeds import ShuttingDownError, TooManyWatchersError
from unpop_server.inspection import RefusedError
from unpop_server.intake import UPLOAD_SECONDS, SlowUploadError
from unpop_server.settings import ServerSettings
from unpop_store.front import JobNotFoundError, QueueFullError
from unpop_store.logs import log
from unpop_store.records import UnknownVersionError
from unpop_store.settings import flag
from unpop_store.troubles import code_of

_Handler: TypeAlias = Callable[[object, Context], Awaitable[bytes | None]]


class BadTokenError(UnpopError):
    """The token is missing or unknown."""


class RequestIdTakenError(UnpopError):
    """The request id belongs to a job with a different task."""


class NotFinalError(UnpopError):
    """The job has no result yet."""


class NeverFitsError(UnpopError):
    """The request alone is past a limit on the queue's bytes. Its argument is that setting."""


class _Case(NamedTuple):
    code: int
    reason: str
    retry_after: float | None
    """Seconds, for a refusal that may pass. None says that the same call will never succeed."""
    message: str
    """Empty for an error whose own text is safe to send."""


# An error takes the row of the setting that its argument names, or else of its nearest class.
# The setting and its value are added to the message and to the metadata.
# fmt: off
_CASES: dict[type[Exception] | str, _Case] = {
    BadTokenError: _Case(UNAUTHENTICATED, "BAD_TOKEN", None,
        "the token is missing or unknown: send the metadata 'authorization: Bearer TOKEN'"),
    JobNotFoundError: _Case(NOT_FOUND, "JOB_NOT_FOUND", None,
        "no such job: it may have expired or been deleted"),
    RequestIdTakenError: _Case(ALREADY_EXISTS, "REQUEST_ID_TAKEN", None,
        "the request_id belongs to a different task"),
    NotFinalError: _Case(FAILED_PRECONDITION, "JOB_NOT_FINAL", 1, "the job has not ended yet"),
    UnknownVersionError: _Case(FAILED_PRECONDITION, "JOB_FORMAT_UNKNOWN", None, ""),
    NeverFitsError: _Case(RESOURCE_EXHAUSTED, "LARGER_THAN_QUEUE", None,
        "the request would not fit even in an empty queue"),
    QueueFullError: _Case(RESOURCE_EXHAUSTED, "QUEUE_FULL", 1, "the queue is full"),
    "max_kept_bytes": _Case(RESOURCE_EXHAUSTED, "RESULTS_FULL", 30,
        "the kept results fill their budget: delete jobs, or let them expire"),
    "max_kept_bytes_per_caller": _Case(RESOURCE_EXHAUSTED, "RESULTS_FULL", 30,
        "this caller's kept results fill their budget: delete jobs, or let them expire"),
    TooManyWatchersError: _Case(RESOURCE_EXHAUSTED, "TOO_MANY_WATCHERS", 1, "too many watchers"),
    redis.OutOfMemoryError: _Case(RESOURCE_EXHAUSTED, "STORE_FULL", 2,
        "the store is full: Redis is at its maxmemory"),
    MemoryError: _Case(RESOURCE_EXHAUSTED, "SERVER_OUT_OF_MEMORY", 5,
        "the server has no memory for this request"),
    SlowUploadError: _Case(UNAVAILABLE, "UPLOAD_TOO_SLOW", 1,
        f"the upload was too slow to end within {UPLOAD_SECONDS} s, and others were waiting"),
    ShuttingDownError: _Case(UNAVAILABLE, "SHUTTING_DOWN", 0.1, "the server is shutting down"),
    redis.RedisError: _Case(UNAVAILABLE, "STORE_UNAVAILABLE", 0.5,
        "the store is unavailable: Redis is down or failing"),
    Exception: _Case(INTERNAL, "INTERNAL", None,
        "the server met an unexpected error, which it has logged"),
}
# fmt: on
_QUEUE_BYTES = ("max_queued_bytes", "max_queued_bytes_per_caller")


def status_of(error: Exception, settings: ServerSettings | None = None) -> status_pb2.Status:
    """Only an error that names a setting needs ``settings``."""
    if isinstance(error, RefusedError):
        return error.status
    if isinstance(error, InputError):
        return wire.encode_error(error)
    case = next(_CASES[kind] for kind in type(error).__mro__ if kind in _CASES)
    metadata, more = {}, ""
    if isinstance(error, redis.RedisError):
        metadata = {"redis_error": code_of(error) or type(error).__name__}
    elif isinstance(error, UnpopError) and settings and (setting := str(error)) in vars(settings):
        case, value = _CASES.get(setting, case), getattr(settings, setting)
        metadata = {"limit": setting, "limit_value": str(value)}
        more = f" (the server's {flag(setting)} is {value:,})"
    advice = wire.Advice(case.reason, metadata, case.retry_after)
    return wire.encode_status(case.code, (case.message or str(error)) + more, advice)


def end_call(context: Context, detailed: status_pb2.Status) -> StatusCode:
    """Setting the status, unlike aborting, leaves no traceback to hold a large request."""
    status = rpc_status.to_status(detailed)
    context.set_code(status.code)
    context.set_details(status.details)
    context.set_trailing_metadata(tuple(status.trailing_metadata))
    return status.code


@contextmanager
def seeking_room(size: int, settings: ServerSettings) -> Iterator[None]:
    """Keep a request of ``size`` bytes from being told to wait for room that can never be."""
    try:
        yield
    except QueueFullError:
        for setting in _QUEUE_BYTES:
            if (most := settings.room.get(setting)) and size > most:
                raise NeverFitsError(setting) from None
        raise


class Statuses:
    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self.counts: Counter[tuple[str, str]] = Counter()
        """How many calls of each RPC ended with each code."""

    def guard(self, rpc: str, handler: _Handler) -> _Handler:
        """Make a handler end with a status, whatever it raises."""

        async def guarded(requests: object, context: Context) -> bytes | None:
            code = StatusCode.OK
            try:
                return await handler(requests, context)
            except (asyncio.CancelledError, grpc.aio.InternalError):  # The caller has gone.
                code = StatusCode.CANCELLED
                raise asyncio.CancelledError from None
            except Exception as error:
                code = end_call(context, status_of(error, self._settings))
                if code is StatusCode.INTERNAL:
                    log.error("a call failed", extra={"rpc": rpc}, exc_info=error)
                return None
            finally:
                self.counts[rpc, code.name] += 1

        return guarded
