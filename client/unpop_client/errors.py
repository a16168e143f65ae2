"""The failures of a call, under ``ServiceError``, and of a job, under ``JobError``."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import status_pb2

from unpop import wire
from unpop.errors import InputError, UnpopError, Violation, refusal
from unpop.model.result import Found, Progress, Rival
from unpop_client.records import JobStatus


class ServiceError(UnpopError):
    """A call failed. That says nothing about the job, which may well be running."""

    code: str = "UNKNOWN"
    """The name of the gRPC status code."""
    reason: str | None = None
    """The cause, for programs, such as ``QUEUE_FULL``. None unless the server gave one."""
    metadata: Mapping[str, str] = MappingProxyType({})
    """The reason's particulars, such as the limit that was reached."""
    retry_after: float | None = None
    """Seconds to wait before trying again, if the server said that the refusal may pass."""
    request_id: str | None = None
    """If a submit failed, its request id: submitting with it again cannot make a second job."""


class Unavailable(ServiceError):
    """The server could not be reached, or its store is down."""

    code = "UNAVAILABLE"


class DeadlineExceeded(ServiceError, TimeoutError):
    """The timeout passed first."""

    code = "DEADLINE_EXCEEDED"


class Unauthenticated(ServiceError):
    """The token is missing or was refused."""

    code = "UNAUTHENTICATED"


class NotFound(ServiceError):
    """The job never existed, expired, was deleted, or is another caller's."""

    code = "NOT_FOUND"


class LimitExceeded(ServiceError):
    """The server has no room. If ``retry_after`` is set, a later try may succeed."""

    code = "RESOURCE_EXHAUSTED"


class JobError(UnpopError):
    """A job ended without its answer. One that was stopped keeps the best that it had."""

    def __init__(
        self, status: JobStatus, rival: Rival | None = None, found: Found | None = None
    ) -> None:
        super().__init__(status, rival, found)
        self.status, self.rival, self.found = status, rival, found

    @property
    def progress(self) -> Progress | None:
        """The last bracket."""
        return self.status.progress

    def __str__(self) -> str:
        endings = {"cancelled": "was cancelled", "timed-out": "reached its time limit"}
        ending = endings.get(self.status.state, f"failed: {self.status.error}")
        if self.status.timed_out_in_queue:
            ending = "reached its time limit in the queue: no worker was free to run it"
        return f"job {self.status.id} {ending}"


class JobFailed(JobError):
    """The job could not be carried out. ``status.error`` says why."""


class JobCancelled(JobError):
    """The job was cancelled."""


class JobTimedOut(JobError):
    """The job ran too long or, if ``status.timed_out_in_queue``, waited too long for a worker."""


_BY_CODE = {kind.code: kind for kind in ServiceError.__subclasses__()}
_BROKEN_CONNECTION = re.compile("stream removed|rst_stream|socket closed", re.IGNORECASE)
"""gRPC reports some lost connections as UNKNOWN or INTERNAL, with these words."""


def translate(error: grpc.RpcError, address: str) -> UnpopError:
    """The typed error for a failed call."""
    status = _status(error)
    if refused := wire.decode_error(status):
        return refused
    code, details, advice = error.code().name, error.details() or "", wire.decode_advice(status)
    if advice.reason is None:  # Only gRPC's own statuses need their words read.
        if code == "RESOURCE_EXHAUSTED" and "larger than max" in details:
            return _past_message_size(details)
        is_vague = code in ("UNKNOWN", "INTERNAL")
        if code == "CANCELLED" or (is_vague and _BROKEN_CONNECTION.search(details)):
            code = "UNAVAILABLE"
    typed = _typed(code, details, address)
    typed.reason, typed.metadata, typed.retry_after = advice
    return typed


def timed_out(address: str) -> DeadlineExceeded:
    return DeadlineExceeded(f"the timeout passed while waiting for the service at {address}")


def _typed(code: str, details: str, address: str) -> ServiceError | InputError:
    if code == "ALREADY_EXISTS":
        return refusal("request_id", details)
    if code == "UNAVAILABLE":
        return Unavailable(f"the service at {address} is unavailable: {details}")
    if code == "DEADLINE_EXCEEDED":
        return timed_out(address)
    if code in _BY_CODE:
        return _BY_CODE[code](details)
    other = ServiceError(f"the service at {address} answered {code}: {details}")
    other.code = code
    return other


def _past_message_size(details: str) -> InputError:
    """An earlier server leaves this refusal to gRPC. It is given the form of today's."""
    error = wire.TooLarge([Violation("", f"past the limit on message size: {details}")])
    error.reason, sizes = "TASK_TOO_LARGE", re.search(r"vs\. (\d+)", details)
    return error.past(("max_message_bytes", int(sizes[1])) if sizes else None)


def _status(error: Any) -> Any:
    status = status_pb2.Status(code=error.code().value[0], message=error.details())
    for key, value in error.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            try:
                return status_pb2.Status.FromString(value)
            except DecodeError:
                break
    return status
