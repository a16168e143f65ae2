"""Deadlines and retries, over either transport."""

import math
import random
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any

from google.protobuf.message import Message

from unpop.errors import quote, refusal
from unpop.model.instance import Instance
from unpop_client.errors import DeadlineExceeded, LimitExceeded, ServiceError, Unavailable
from unpop_client.transport import Transport

_BRIEF_SECONDS = 2.0
"""How long a call is retried, and a stream too if the server has never answered."""
_TOLD_SECONDS = 15.0
"""The same, once the server has said that its refusal may pass: a failover or a restart fits."""
_LAST_TRY_SECONDS = 2.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_FOR_EVER = 1e8
"""A timeout longer than this, about three years, is sent to gRPC as none."""
_SECONDS_A_BYTE = 60 / 2**20
"""Far more than a request's own work: it may wait its turn behind many that are larger. Keepalive
pings, not the timeout, are what notices a dead server."""


class _DefaultTimeout(float):
    """Tells the default, which grows with the request, from the same number given by a caller."""


DEFAULT_TIMEOUT: float = _DefaultTimeout(120)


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


class _Retries:
    """Paces the tries since a failure, with jitter so that many clients do not return at once."""

    def __init__(self, transport: Transport, deadline: Deadline) -> None:
        self._transport, self._deadline, self._pause = transport, deadline, _FIRST_PAUSE
        self._began, self._was_told = time.monotonic(), False
        self.spare = max(deadline.left / 2, deadline.left - _LAST_TRY_SECONDS)
        """A patience that leaves the last try time to be answered before the deadline."""

    def usual_patience(self, error: ServiceError) -> float:
        """A server that said to come back is waited for even when it then goes silent."""
        self._was_told |= error.retry_after is not None
        return _TOLD_SECONDS if self._was_told else _BRIEF_SECONDS

    async def wait(self, error: ServiceError, patience: float) -> None:
        """Pause before the next try, or raise if that could not begin within ``patience``."""
        left, told = self._began + patience - time.monotonic(), error.retry_after or 0
        if left <= told:
            raise error
        pause = min(max(self._pause * random.uniform(0.5, 1), told * random.uniform(1, 1.5)), left)
        if pause >= self._deadline.left:
            await self._transport.sleep(self._deadline.left)
            raise DeadlineExceeded(f"the timeout passed: {error}") from error
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        await self._transport.sleep(pause)


def _may_pass(error: ServiceError) -> bool:
    return isinstance(error, Unavailable) or error.retry_after is not None


class Connection:
    """Makes calls that are all safe to repeat, and repeats them after a failure that may pass."""

    def __init__(
        self, transport: Transport, timeout: float | None, reconnect_timeout: float | None
    ) -> None:
        self.transport = transport
        self._timeout = seconds("timeout", timeout)
        self._reconnect_timeout = seconds("reconnect_timeout", reconnect_timeout)
        self._has_answered = False
        self._unknown: set[str] = set()

    def timeout_for(self, request: Message, instance: Instance) -> float:
        """For a request that carries a market. This may take as long as serializing it."""
        if not isinstance(self._timeout, _DefaultTimeout):
            return self._timeout
        # Under ``unlisted``, a small request stands for long lists.
        size = max(request.ByteSize(), instance.partners.nbytes)
        return self._timeout + size * _SECONDS_A_BYTE

    async def call(self, method: str, request: object, deadline: Deadline | None = None) -> Any:
        deadline, retries = deadline or Deadline(self._timeout), None
        while True:
            try:
                response = await self.transport.call(method, request, deadline.timeout)
            except ServiceError as error:
                if not _may_pass(error):
                    raise
                if error.reason is None and not deadline.left:  # The deadline may be what cut it.
                    raise DeadlineExceeded(f"the timeout passed: {error}") from error
                retries = retries or _Retries(self.transport, deadline)
                await retries.wait(error, min(retries.usual_patience(error), retries.spare))
            else:
                self._has_answered = True
                return response

    async def attempt(self, method: str, request: object, deadline: Deadline) -> Any:
        """One try at a call that the caller can do without: None if it fails, or is unknown."""
        if method not in self._unknown:
            try:
                return await self.transport.call(method, request, deadline.timeout)
            except ServiceError as error:
                if error.code == "UNIMPLEMENTED":
                    self._unknown.add(method)
                await self.transport.sleep(min(error.retry_after or 0, deadline.left / 2))
        return None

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
        retries, resuming = None, False
        while True:
            try:
                stream = self.transport.stream(method, request(), deadline.timeout)
                async with aclosing(stream):
                    async for response in stream:
                        self._has_answered, resuming, retries = True, True, None
                        yield response
                if not endless:
                    return
                raise Unavailable(f"the service at {self.transport.address} ended the stream early")
            except ServiceError as error:
                # A server may count a broken stream against its limit for a while yet.
                lost_seat = resuming and isinstance(error, LimitExceeded)
                if not (lost_seat or _may_pass(error)):
                    raise
                retries = retries or _Retries(self.transport, deadline)
                patience = retries.usual_patience(error)
                if lost_seat or (self._has_answered and isinstance(error, Unavailable)):
                    patience = math.inf
                elif not isinstance(error, Unavailable):
                    patience = min(patience, retries.spare)
                await retries.wait(error, min(patience, self._reconnect_timeout))
