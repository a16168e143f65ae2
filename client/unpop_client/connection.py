"""Deadlines and retries, over either transport."""

import math
import random
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any

from unpop.errors import quote, refusal
from unpop_client.errors import DeadlineExceeded, LimitExceeded, ServiceError, Unavailable
from unpop_client.transport import Transport

_BRIEF_SECONDS = 2.0
"""How long a call is retried, and a stream too if the server has never answered."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_FOR_EVER = 1e8
"""A timeout longer than this, about three years, is sent to gRPC as none."""


def seconds(field: str, value: float | None) -> float:
    """A caller's timeout, with None as infinity."""
    if value is None:
        return math.inf
    if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
        raise refusal(field, f"must be None or a number of seconds from 0, not {quote(value)}")
    return value


class Deadline:
    """A moment on the monotonic clock."""

    def __init__(self, after: float) -> None:
        self._at = time.monotonic() + after

    @property
    def left(self) -> float:
        return max(0.0, self._at - time.monotonic())

    @property
    def timeout(self) -> float | None:
        return None if self.left > _FOR_EVER else self.left


class _Outage:
    """Paces the retries since a failure, with jitter so that many clients do not return at once."""

    def __init__(self, transport: Transport, patience: float) -> None:
        self._transport, self._patience, self._pause = transport, Deadline(patience), _FIRST_PAUSE

    async def wait(self, error: ServiceError, deadline: Deadline) -> None:
        """Pause before the next try, or raise if time is up."""
        pause = min(self._pause * random.uniform(0.5, 1), self._patience.left)
        if not pause:
            raise error
        if pause >= deadline.left:
            await self._transport.sleep(deadline.left)
            raise DeadlineExceeded(f"the timeout passed: {error}")
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        await self._transport.sleep(pause)


class Connection:
    """Makes calls that are all safe to repeat, and repeats them when the service is unavailable."""

    def __init__(
        self, transport: Transport, timeout: float | None, reconnect_timeout: float | None
    ) -> None:
        self.transport = transport
        self._timeout = seconds("timeout", timeout)
        self._reconnect_timeout = seconds("reconnect_timeout", reconnect_timeout)
        self._has_answered = False

    async def call(self, method: str, request: object, deadline: Deadline | None = None) -> Any:
        deadline, outage = deadline or Deadline(self._timeout), None
        while True:
            try:
                response = await self.transport.call(method, request, deadline.timeout)
            except Unavailable as error:
                outage = outage or _Outage(self.transport, min(_BRIEF_SECONDS, deadline.left / 2))
                await outage.wait(error, deadline)
            else:
                self._has_answered = True
                return response

    async def follow(
        self,
        method: str,
        request: Callable[[], object],
        deadline: Deadline,
        endless: bool = False,
    ) -> AsyncGenerator[Any, None]:
        """A stream's responses, calling again with a fresh ``request()`` whenever it breaks.

        An ``endless`` stream is one that the caller ends, so its ending is a break too.
        """
        outage, resuming = None, False
        while True:
            try:
                stream = self.transport.stream(method, request(), deadline.timeout)
                async with aclosing(stream):
                    async for response in stream:
                        self._has_answered, resuming, outage = True, True, None
                        yield response
                if not endless:
                    return
                raise Unavailable(f"the service at {self.transport.address} ended the stream early")
            except (Unavailable, LimitExceeded) as error:
                # A server may count a broken stream against its limit for a while yet.
                if isinstance(error, LimitExceeded) and not resuming:
                    raise
                patience = self._reconnect_timeout
                if not self._has_answered:
                    patience = min(patience, _BRIEF_SECONDS)
                outage = outage or _Outage(self.transport, patience)
                await outage.wait(error, deadline)
