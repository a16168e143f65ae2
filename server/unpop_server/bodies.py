"""What a client sends in a call after its headers, kept from gRPC and read only on demand.

A client may send ``WINDOW`` bytes unasked. HTTP/2's flow control holds back the rest, in the
client's memory, until a read asks for it.
"""

import asyncio
from collections.abc import Callable
from typing import TypeAlias

import grpc

from unpop_server.frames import DEFAULT_WINDOW, ProtocolError

Context: TypeAlias = "grpc.aio.ServicerContext[bytes, bytes]"

WINDOW = 16 << 10
KEY_HEADER = "unpop-body"
"""The relay adds it to each call. Its value cannot be guessed, so it cannot be forged."""
_MOST_CREDIT = 1 << 30

OPEN: dict[str, "Body"] = {}
"""The bodies of this process's open calls, by key."""
UNSTARTED: set["Body"] = set()
"""Those of calls that gRPC has yet to hand to a handler."""


class Body:
    def __init__(self, certified: bytes, grant: Callable[[int], None]) -> None:
        self.certified = certified
        """The names in the client's certificate, under mutual TLS."""
        self.received = 0
        self._grant, self._credit = grant, WINDOW
        self._early = bytearray()
        self._unfilled: memoryview | None = None
        self._ended = self._abandoned = False
        self._reader: asyncio.Future[None] | None = None
        UNSTARTED.add(self)

    def feed(self, data: bytes | memoryview, cost: int) -> None:
        """Take a frame's content. Its ``cost`` in flow control includes its padding."""
        self._credit -= cost
        if self._credit < WINDOW - DEFAULT_WINDOW:  # The default holds until it hears of ours.
            raise ProtocolError
        self.received += len(data)
        if self._unfilled:
            taken = min(len(data), len(self._unfilled))
            self._unfilled[:taken] = data[:taken]
            self._unfilled, data = self._unfilled[taken:], data[taken:]
            self._ask()
        self._early += data

    def end(self) -> None:
        self._ended = True
        self._wake()

    def abandon(self) -> None:
        """The call is over, so a read is cancelled, as gRPC is about to cancel its handler."""
        self._abandoned = True
        UNSTARTED.discard(self)
        if self._reader:
            self._reader.cancel()

    async def read(self, size: int) -> bytes:
        """Raises ``EOFError`` if the body ends first."""
        buffer = bytearray(size)
        await self.read_into(memoryview(buffer))
        return bytes(buffer)

    async def read_into(self, target: memoryview) -> None:
        """Raises ``EOFError`` if the body ends first."""
        if self._abandoned:
            raise asyncio.CancelledError
        taken = min(len(target), len(self._early))
        target[:taken] = self._early[:taken]
        del self._early[:taken]
        if taken == len(target):
            return
        self._unfilled = target[taken:]
        try:
            if not self._ended:
                self._reader = asyncio.get_running_loop().create_future()
                self._ask()
                await self._reader
            if self._unfilled:
                raise EOFError
        finally:
            self._unfilled = self._reader = None

    def _ask(self) -> None:
        if not self._unfilled:
            self._wake()
        elif self._credit < (wanted := min(len(self._unfilled), _MOST_CREDIT)):
            self._grant(wanted + WINDOW - self._credit)
            self._credit = wanted + WINDOW

    def _wake(self) -> None:
        if self._reader and not self._reader.done():
            self._reader.set_result(None)


def body_of(context: Context) -> Body:
    """Cancels a call that is over, or did not come through the relay."""
    keys = [value for name, value in context.invocation_metadata() or () if name == KEY_HEADER]
    if keys and (body := OPEN.get(str(keys[-1]))):
        UNSTARTED.discard(body)
        return body
    raise asyncio.CancelledError
