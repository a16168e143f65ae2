"""Refusals, to and from ``google.rpc.Status``."""

from bisect import bisect_right
from urllib.parse import quote

from google.rpc import code_pb2, error_details_pb2, status_pb2

from unpop.errors import InputError, Violation
from unpop.wire.sizes import TooLarge

MAX_TRAILER_BYTES = 7_000
"""Past 8 kB of metadata, gRPC clients replace a status with RESOURCE_EXHAUSTED at random."""
_MAX_FIELD_BYTES, _MAX_DESCRIPTION_BYTES, _MAX_MESSAGE_BYTES = 300, 900, 600
_PRINTABLE = "".join(map(chr, range(0x20, 0x7F))).replace("%", "")


def encode_error(error: InputError) -> status_pb2.Status:
    """The status of a refused call, with as many violations as fit in its trailers."""
    counts = range(1, len(error.violations) + 1)
    fitting = bisect_right(counts, MAX_TRAILER_BYTES, key=lambda n: _size(_status(error, n)))
    return _status(error, fitting)


def _status(error: InputError, count: int) -> status_pb2.Status:
    shown, total = error.violations[:count], len(error.violations) + error.omitted
    too_large = isinstance(error, TooLarge)
    message = _clipped(str(shown[0]), _MAX_MESSAGE_BYTES) if shown else "the input was refused"
    status = status_pb2.Status(
        code=code_pb2.RESOURCE_EXHAUSTED if too_large else code_pb2.INVALID_ARGUMENT,
        message=message + (f" (and {total - 1:,} more)" if total > 1 else ""),
    )
    details = error_details_pb2.BadRequest()
    for violation in shown:
        details.field_violations.add(
            field=_clipped(violation.field, _MAX_FIELD_BYTES),
            description=_clipped(violation.description, _MAX_DESCRIPTION_BYTES),
        )
    status.details.add().Pack(details)
    if total > count:
        info = error_details_pb2.ErrorInfo(
            reason="VIOLATIONS_OMITTED", domain="unpop", metadata={"omitted": str(total - count)}
        )
        status.details.add().Pack(info)
    return status


def _size(status: status_pb2.Status) -> int:
    """The trailers hold the message, percent-encoded, and the whole status in base 64."""
    return len(quote(status.message, safe=_PRINTABLE)) + int(status.ByteSize()) * 4 // 3


def _clipped(text: str, most: int) -> str:
    encoded = text.encode(errors="backslashreplace")
    return encoded[:most].decode(errors="ignore") + ("..." if len(encoded) > most else "")


def decode_error(status: status_pb2.Status) -> InputError | None:
    """The refusal that a status describes, or None if it is about something else."""
    details, info = error_details_pb2.BadRequest(), error_details_pb2.ErrorInfo()
    for packed in status.details:
        for message in (details, info):
            packed.Unpack(message)
    violations = [Violation(each.field, each.description) for each in details.field_violations]
    omitted = int(info.metadata.get("omitted", 0))
    if status.code == code_pb2.INVALID_ARGUMENT:
        return InputError(violations or status.message, omitted)
    if status.code == code_pb2.RESOURCE_EXHAUSTED and violations:
        return TooLarge(violations, omitted)
    return None
