"""Seconds, to and from ``google.protobuf.Duration``."""

from numbers import Real

from google.protobuf.duration_pb2 import Duration

from unpop.errors import quote, refusal

_MAX_SECONDS = 1_000_000_000
"""About 30 years. Anything longer, infinity included, is cut to this, which any timer can hold."""


def put_duration(duration: Duration, seconds: float) -> None:
    duration.seconds, duration.nanos = divmod(round(min(float(seconds), _MAX_SECONDS) * 1e9), 10**9)


def decode_duration(duration: Duration) -> float:
    return min(duration.ToNanoseconds() / 1e9, _MAX_SECONDS)


def check_limit(field: str, seconds: object) -> None:
    """Refuse a time limit that is neither None nor a positive number."""
    if seconds is None:
        return
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise refusal(field, f"must be a positive number of seconds, not {quote(seconds)}")
