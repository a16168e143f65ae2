"""Refusals, to and from ``google.rpc.Status``."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple, TypeVar
from urllib.parse import quote

from google.protobuf.message import DecodeError, Message
from google.rpc import code_pb2, status_pb2
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo

from unpop.errors import InputError, Violation
from unpop.wire.durations import decode_duration
from unpop.wire.sizes import TooLarge

MAX_TRAILER_BYTES = 7_000
"""Past 8 kB of metadata, gRPC clients replace a status with RESOURCE_EXHAUSTED at random."""
_MAX_FIELD_BYTES, _MAX_DESCRIPTION_BYTES, _MAX_MESSAGE_BYTES = 300, 900, 600
_PRINTABLE = "".join(map(chr, range(0x20, 0x7F))).replace("%", "")
_DOMAIN = "unpop"
_Detail = TypeVar("_Detail", bound=Message)


class Advice(NamedTuple):
    """What a status tells a program: its ``ErrorInfo`` and its ``RetryInfo``."""

    reason: str | None
    metadata: Mapping[str, str]
    retry_after: float | None
    """Seconds, if the same call may succeed later."""


def encode_status(
    code: int, message: str, advice: Advice, offenders: BadRequest | None = None
) -> status_pb2.Status:
    status = status_pb2.Status(code=code, message=message)
    if offenders is not None:  # First, where programs look for it.
        status.details.add().Pack(offenders)
    info = ErrorInfo(reason=advice.reason, domain=_DOMAIN, metadata=advice.metadata)
    status.details.add().Pack(info)
    if advice.retry_after is not None:
        status.details.add().Pack(RetryInfo(retry_delay=timedelta(seconds=advice.retry_after)))
    return status


def encode_error(error: InputError) -> status_pb2.Status:
    """The status of refused input, with as many violations as fit in its trailers."""
    counts = range(1, len(error.violations) + 1)
    fitting = bisect_right(counts, MAX_TRAILER_BYTES, key=lambda n: _size(_status(error, n)))
    return _status(error, fitting)


def _status(error: InputError, count: int) -> status_pb2.Status:
    shown, total = error.violations[:count], len(error.violations) + error.omitted
    message = _clipped(str(shown[0]), _MAX_MESSAGE_BYTES) if shown else "the input was refused"
    message += f" (and {total - 1:,} more)" if total > 1 else ""
    offenders = BadRequest()
    for violation in shown:
        offenders.field_violations.add(
            field=_clipped(violation.field, _MAX_FIELD_BYTES),
            description=_clipped(violation.description, _MAX_DESCRIPTION_BYTES),
        )
    code, reason = code_pb2.INVALID_ARGUMENT, "INVALID_INPUT"
    if isinstance(error, TooLarge):
        code, reason = code_pb2.RESOURCE_EXHAUSTED, "TASK_TOO_LARGE"
    # Programs read ``omitted`` from any ErrorInfo beside violations, so a count of 0 is sent too.
    metadata = {**error.metadata, "omitted": str(total - count)}
    advice = Advice("VIOLATIONS_OMITTED" if total > count else reason, metadata, None)
    return encode_status(code, message, advice, offenders)


def _size(status: status_pb2.Status) -> int:
    """The trailers hold the message, percent-encoded, and the whole status in base 64."""
    return len(quote(status.message, safe=_PRINTABLE)) + int(status.ByteSize()) * 4 // 3


def _clipped(text: str, most: int) -> str:
    encoded = text.encode(errors="backslashreplace")
    return encoded[:most].decode(errors="ignore") + ("..." if len(encoded) > most else "")


def decode_advice(status: status_pb2.Status) -> Advice:
    """A status from gRPC itself, a proxy or an earlier release may have no reason."""
    ours = (info for info in _details(status, ErrorInfo) if info.domain == _DOMAIN)
    info, retry = next(ours, ErrorInfo()), next(_details(status, RetryInfo), None)
    delay = None if retry is None else max(0.0, decode_duration(retry.retry_delay))
    return Advice(info.reason or None, dict(info.metadata), delay)


def decode_error(status: status_pb2.Status) -> InputError | None:
    """The refusal of input that a status describes, or None if it is about something else."""
    offenders = next(_details(status, BadRequest), BadRequest()).field_violations
    violations = [Violation(each.field, each.description) for each in offenders]
    advice = decode_advice(status)
    omitted = int(advice.metadata.get("omitted", 0))
    if status.code == code_pb2.INVALID_ARGUMENT:
        error = InputError(violations or status.message, omitted)
    elif status.code == code_pb2.RESOURCE_EXHAUSTED and violations:
        error = TooLarge(violations, omitted)
    else:
        return None
    error.reason, error.metadata = advice.reason, advice.metadata
    return error


def _details(status: status_pb2.Status, kind: type[_Detail]) -> Iterator[_Detail]:
    for packed in status.details:
        with suppress(DecodeError):
            if packed.Unpack(detail := kind()):
                yield detail
