"""How every part connects to Redis."""

from typing import Any

import redis
from redis.backoff import NoBackoff

OUTAGES = (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError)
"""The errors that may pass by themselves."""


def connection_options(retry_class: Any, timeout: float) -> dict[str, Any]:
    """Fail fast, but try a second time: the first may only have met a stale connection."""
    stale = (redis.ConnectionError, redis.ReadOnlyError)
    return {
        "protocol": 2,
        "socket_timeout": timeout,
        "socket_connect_timeout": min(timeout, 2),
        "retry": retry_class(NoBackoff(), 1, supported_errors=stale),
    }
