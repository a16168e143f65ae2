"""Reading requests within a budget of memory.

A message begins with its size, so each is refused, read at once or made to wait before the client
has sent more than a window of it. Requests wait in lanes by size, so that none waits behind much
larger ones. A compressed request has lanes of its own: it keeps its share there while it waits for
another, of its inflated size.
"""

import asyncio
import mmap
import struct
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from typing import TypeAlias, TypeVar, cast

from google.protobuf.message import DecodeError, Message

from unpop import wire
from unpop.errors import InputError, UnpopError, Violation, refusal
from unpop_server import memory
from unpop_server.bodies import UNSTARTED, WINDOW, Body
from unpop_server.settings import ServerSettings
from unpop_server.turns import Turns

Raw: TypeAlias = bytes | mmap.mmap
_Request = TypeVar("_Request", bound=Message)

MOST_MIDDLING, MOST_LARGE = 2 << 20, 32 << 20
_SIXTEENTHS = 1, 3, 12
"""The part of the budget for middling, large and larger requests."""
_MOST_PLAIN = 64 << 10
_MOST_PROTOBUF = 2**31 - 1
_PREFIX = struct.Struct(">?I")
"""Whether a message is compressed, and its size."""
_STEP_BYTES = 256 << 10
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS

UPLOAD_SECONDS = 120
"""While others wait, an upload must keep a pace that would bring all of it in this time."""
_PACE_SECONDS, _TICK = 5, 0.5
_BURST, _BURST_TICKS = 100, 10


class SlowUploadError(UnpopError):
    """An upload fell behind the pace while others waited for its turn."""


class NoRequestError(InputError):
    """The client ended its side of the call without a whole message."""


class Intake:
    def __init__(self, settings: ServerSettings) -> None:
        self._most = most = settings.max_message_bytes
        allowed = settings.max_certificate_bytes or wire.CERTIFICATE_GROWTH * most
        self._for_certificate = min(allowed, _MOST_PROTOBUF - most)
        self._lanes, self._compressed_lanes = (
            [Turns(settings.max_upload_bytes * part // 16) for part in _SIXTEENTHS] for _ in "12"
        )
        self._unchecked_waits = 0
        self._promised: dict[Body, int] = {}
        """For each upload under way, what its body will have received by the end."""

    async def plain(self, kind: type[_Request], body: Body) -> _Request:
        """The next message of a call that carries no market."""
        raw = None
        with _expecting_more():
            compressed, size = await self._prefix(body)
            if size <= _MOST_PLAIN:
                raw = await body.read(size)
                raw = _inflated(raw, _MOST_PLAIN) if compressed else raw
        if raw is None:
            raise refusal("", f"this call's request may not exceed {_MOST_PLAIN:,} bytes")
        self._check_size(len(raw))
        try:
            return kind.FromString(raw)
        except DecodeError:
            raise refusal("", f"the request is not a valid {kind.DESCRIPTOR.name}") from None

    @asynccontextmanager
    async def upload(self, body: Body, caller: str, to_verify: bool = False) -> AsyncIterator[Raw]:
        """A request of any size, which counts against the budget, and lasts, within the block.

        In one ``to_verify``, the certificate may come on top of the limit on a message's size.
        """
        extra = self._for_certificate if to_verify else 0
        async with AsyncExitStack() as held:
            with _expecting_more():
                compressed, size = await self._prefix(body, extra)
                if compressed:
                    async with AsyncExitStack() as briefly:
                        raw = await self._read(body, caller, size, self._compressed_lanes, briefly)
                        raw = await self._inflate(raw, caller, held, extra)
                else:
                    raw = await self._read(body, caller, size, self._lanes, held)
            if to_verify:
                self._check_size(len(raw) - wire.peek_certificate_size(cast(bytes, raw)))
            yield raw

    async def _prefix(self, body: Body, extra: int = 0) -> tuple[bool, int]:
        compressed, size = _PREFIX.unpack(await body.read(_PREFIX.size))
        self._check_size(size, extra)
        return compressed, size

    def _check_size(self, size: int, extra: int = 0) -> None:
        if size > (most := self._most + extra):
            cause = f"message larger than max ({size} vs. {most})"  # In gRPC's own words.
            setting = "max_message_bytes", self._most
            if extra:
                cause += f", of which --max-certificate-bytes allows {extra}"
                setting = "max_certificate_bytes", extra
            violation = Violation("", f"past the limit on message size: {cause}")
            raise wire.TooLarge([violation]).past(setting)

    async def _read(
        self, body: Body, caller: str, size: int, lanes: list[Turns], held: AsyncExitStack
    ) -> Raw:
        if size <= WINDOW:
            return await body.read(size)
        lane = _lane(lanes, size)
        buffer = await self._buffer(lane, caller, size, held)
        self._promised[body] = body.received + size
        try:
            async with asyncio.timeout(None) as patience:
                pacer = asyncio.create_task(_keep_pace(body, size, lane, patience))
                try:
                    await body.read_into(memoryview(buffer))
                finally:
                    pacer.cancel()
        except TimeoutError:
            raise SlowUploadError from None
        finally:
            del self._promised[body]
        return buffer

    async def _buffer(self, lane: Turns, caller: str, size: int, held: AsyncExitStack) -> mmap.mmap:
        if lane.is_contended:
            self._require_room_to_wait()
        await held.enter_async_context(lane.share(caller, size))
        await _let_calls_start()
        memory.require_room(size, sum(end - body.received for body, end in self._promised.items()))
        buffer = memory.allocate(size)
        held.callback(_release, buffer)
        return buffer

    def _require_room_to_wait(self) -> None:
        """Waiting takes a little memory too: too little to look each time, until it is short."""
        if self._unchecked_waits >= _BURST:
            memory.require_room(0)
            self._unchecked_waits = 0
        self._unchecked_waits += 1

    async def _inflate(self, raw: Raw, caller: str, held: AsyncExitStack, extra: int) -> Raw:
        """Once to learn the size, and again to keep it. Other calls run between the steps."""
        if (whole := _inflated(raw, WINDOW)) is not None:
            self._check_size(len(whole), extra)
            return whole
        size = 0
        for piece in _pieces(raw, _STEP_BYTES):
            self._check_size(size := size + len(piece), extra)
            await asyncio.sleep(0)
        buffer = await self._buffer(_lane(self._lanes, size), caller, size, held)
        for piece in _pieces(raw, _STEP_BYTES):
            buffer.write(piece)
            await asyncio.sleep(0)
        return buffer


def _lane(lanes: list[Turns], size: int) -> Turns:
    return lanes[(size > MOST_MIDDLING) + (size > MOST_LARGE)]


def _release(buffer: mmap.mmap) -> None:
    with suppress(BufferError):  # A view of it remains, and it goes with that.
        buffer.close()


@contextmanager
def _expecting_more() -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise NoRequestError("the call ended before its request was whole") from None


async def _let_calls_start() -> None:
    """Hold an upload back, briefly, while a burst of calls waits inside gRPC.

    gRPC starts one call in every few rounds of the event loop, and rounds are slow while uploads
    are read and validated. A small call would wait behind the whole burst.
    """
    for _ in range(_BURST_TICKS):
        if len(UNSTARTED) <= _BURST:
            return
        waiting = set(UNSTARTED)
        await asyncio.sleep(_TICK)
        if waiting <= UNSTARTED:  # None has started, so they wait for their clients, not for gRPC.
            UNSTARTED.difference_update(waiting)


async def _keep_pace(body: Body, size: int, lane: Turns, patience: asyncio.Timeout) -> None:
    while True:
        due = body.received + size * _PACE_SECONDS / UPLOAD_SECONDS
        for _ in range(round(_PACE_SECONDS / _TICK)):  # A pause of this process is one tick.
            await asyncio.sleep(_TICK)
        if body.received < due and lane.is_contended:
            patience.reschedule(0)
            return


def _inflated(raw: Raw, most: int) -> bytes | None:
    """None if there is over ``most`` of it."""
    whole = b""
    for piece in _pieces(raw, most + 1):
        if len(whole := whole + piece) > most:
            return None
    return whole


def _pieces(raw: Raw, most: int) -> Iterator[bytes]:
    """What gzip or deflate data stands for, ``most`` bytes or fewer at a time."""
    inflater, at = zlib.decompressobj(_GZIP_OR_ZLIB), 0
    with suppress(zlib.error):
        while not inflater.eof:
            if not (data := inflater.unconsumed_tail):
                data, at = raw[at : at + WINDOW], at + WINDOW
            if not (piece := inflater.decompress(data, most)) and not data:
                break
            yield piece
    if not inflater.eof or inflater.unused_data or at < len(raw):
        raise refusal("", "the request is marked as compressed, but is not valid gzip or deflate")
