"""The failures of a call, under ``ServiceError``, and of a job, under ``JobError``."""

from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import status_pb2

from unpop import wire
from unpop.errors import UnpopError, Violation, refusal
from unpop.model.result import Found, Progress, Rival
from unpop_client.records import JobStatus


class ServiceError(UnpopError):
    """A call failed. That says nothing about the job, which may well be running."""

    code: str = "UNKNOWN"
    """The name of the gRPC status code."""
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
    """The server's queue, store or watchers are full. A later try may succeed."""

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
_BROKEN_CONNECTION = ("stream removed", "rst_stream", "socket closed")
"""gRPC reports some lost connections as UNKNOWN or INTERNAL, with these words."""


def translate(error: grpc.RpcError, address: str) -> UnpopError:
    """The typed error for a failed call."""
    code, details = error.code().name, error.details() or ""
    if refused := wire.decode_error(_status(error)):
        return refused
    if code == "ALREADY_EXISTS":
        return refusal("request_id", details)
    if code == "RESOURCE_EXHAUSTED" and "larger than max" in details:
        return wire.TooLarge([Violation("", f"past the limit on message size: {details}")])
    lost = code == "CANCELLED" or any(words in details.lower() for words in _BROKEN_CONNECTION)
    if code == "UNAVAILABLE" or lost:
        return Unavailable(f"the service at {address} is unavailable: {details}")
    if code == "DEADLINE_EXCEEDED":
        return DeadlineExceeded(f"the timeout passed while waiting for the service at {address}")
    if code in _BY_CODE:
        return _BY_CODE[code](details)
    other = ServiceError(f"the service at {address} answered {code}: {details}")
    other.code = code
    return other


def _status(error: Any) -> Any:
    status = status_pb2.Status(code=error.code().value[0], message=error.details())
    for key, value in error.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            try:
                return status_pb2.Status.FromString(value)
            except DecodeError:
                break
    return status
