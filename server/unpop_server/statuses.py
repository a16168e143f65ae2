"""The status that each error becomes."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable

import grpc
import redis
from grpc import StatusCode
from grpc_status import rpc_status

from unpop import wire
from unpop.errors import InputError, UnpopError
from unpop_server.access import Context
from unpop_server.feeds import ShuttingDownError, TooManyWatchersError
from unpop_server.inspection import RefusedError
from unpop_server.settings import ServerSettings
from unpop_store.front import JobNotFoundError, QueueFullError
from unpop_store.logs import log
from unpop_store.records import UnknownVersionError
from unpop_store.settings import flag

_Handler = Callable[[bytes, Context], Awaitable[bytes | None]]


class RequestIdTakenError(UnpopError):
    """The request id belongs to a job with a different task."""


class NotFinalError(UnpopError):
    """The job has no result yet."""


class Statuses:
    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self.counts: Counter[tuple[str, str]] = Counter()
        """How many calls of each RPC ended with each code."""

    def guard(self, rpc: str, handler: _Handler) -> _Handler:
        """Make a handler end with a status, whatever it raises."""

        async def guarded(raw: bytes, context: Context) -> bytes | None:
            code = StatusCode.OK
            try:
                return await handler(raw, context)
            except (asyncio.CancelledError, grpc.aio.InternalError):  # The caller has gone.
                code = StatusCode.CANCELLED
                raise asyncio.CancelledError from None
            except Exception as error:
                code, details, metadata = self._status(rpc, error)
            finally:
                self.counts[rpc, code.name] += 1
            # Setting the status, unlike aborting, leaves no traceback to hold a large request.
            context.set_code(code)
            context.set_details(details)
            context.set_trailing_metadata(metadata)
            return None

        return guarded

    def _status(
        self, rpc: str, error: Exception
    ) -> tuple[StatusCode, str, tuple[tuple[str, str | bytes], ...]]:
        if isinstance(error, RefusedError | InputError):
            detailed = error.status if isinstance(error, RefusedError) else wire.encode_error(error)
            status = rpc_status.to_status(detailed)
            return status.code, status.details, tuple(status.trailing_metadata)
        code, details = self._plain_status(error)
        if code is StatusCode.INTERNAL:
            log.error("a call failed", extra={"rpc": rpc}, exc_info=error)
        return code, details, ()

    def _plain_status(self, error: Exception) -> tuple[StatusCode, str]:
        match error:
            case JobNotFoundError():
                return StatusCode.NOT_FOUND, "no such job: it may have expired or been deleted"
            case RequestIdTakenError():
                return StatusCode.ALREADY_EXISTS, "the request_id belongs to a different task"
            case NotFinalError():
                return StatusCode.FAILED_PRECONDITION, "the job has not ended yet"
            case UnknownVersionError():
                return StatusCode.FAILED_PRECONDITION, str(error)
            case QueueFullError():
                return StatusCode.RESOURCE_EXHAUSTED, f"the queue is full {self._limit(str(error))}"
            case TooManyWatchersError():
                return (
                    StatusCode.RESOURCE_EXHAUSTED,
                    f"too many watchers {self._limit('max_watchers')}",
                )
            case redis.OutOfMemoryError():
                return StatusCode.RESOURCE_EXHAUSTED, "the store is full: Redis is at its maxmemory"
            case MemoryError():
                return StatusCode.RESOURCE_EXHAUSTED, "the server has no memory for this request"
            case ShuttingDownError():
                return StatusCode.UNAVAILABLE, "the server is shutting down"
            case redis.RedisError():
                return StatusCode.UNAVAILABLE, "the store is unavailable: Redis is down or failing"
        return StatusCode.INTERNAL, "the server met an unexpected error, which it has logged"

    def _limit(self, name: str) -> str:
        return f"(the server's {flag(name)} is {getattr(self._settings, name):,})"
