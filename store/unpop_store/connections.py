"""How every part connects to Redis.

After a failover the old primary keeps its connections open, and refuses their writes. So a refusal
of that kind counts as a broken connection: it is dropped, and the address is looked up anew.
"""

from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from unpop_store.troubles import calls_for_another_server, code_of


def connection_options(retry_class: Any, timeout: float) -> dict[str, Any]:
    """Fail fast, but try a second time: the first may only have met a stale connection."""
    return {
        "protocol": 2,
        "socket_timeout": timeout,
        "socket_connect_timeout": min(timeout, 2),
        "retry": retry_class(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
    }


class _Client(redis.Redis):
    def parse_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().parse_response(*arguments, **options)  # type: ignore[no-untyped-call]
        except redis.ResponseError as error:
            if calls_for_another_server(error):
                raise redis.ConnectionError(status_code=code_of(error)) from None
            raise


def connect(url: str, timeout: float, **options: object) -> redis.Redis:
    """A blocking client whose commands and scripts follow a failover. Its pipelines do not."""
    return _Client.from_url(url, **connection_options(Retry, timeout), **options)
