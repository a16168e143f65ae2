"""One client's connection, passed on to gRPC frame by frame, all but the requests themselves.

gRPC for Python tells a message's size only once it holds the message, three times over, and has one
limit for all methods. Nor can it send GOAWAY and still serve the calls that cross it. So the relay
stands in front. It keeps each DATA frame for the call's ``Body``, and does the flow control of that
direction. It decodes no header: gRPC still checks and answers everything else.
"""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from unpop_server import bodies, frames
from unpop_server.bodies import Body
from unpop_server.frames import END_HEADERS, END_STREAM, Frame, ProtocolError, Splitter
from unpop_server.tls import Session

_CONNECTION_WINDOW = 16 << 20
"""It costs no memory here, as each call's own window bounds what is kept."""
_FLUSH_SECONDS = 10.0
_OF_HEADERS = frames.HEADERS, frames.CONTINUATION
_INBOX = memoryview(bytearray(256 << 10))
"""Shared by all connections: each read is dealt with before the next."""


class _End(asyncio.BufferedProtocol):
    """One of a relay's two sockets. Neither is read while the other cannot be written."""

    other: "_End"

    def __init__(self, receive: Callable[[memoryview], None], relay: "Relay") -> None:
        self._receive, self._relay = receive, relay
        self.closed = asyncio.Event()
        self.transport: asyncio.Transport | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def get_buffer(self, _size: int) -> memoryview:
        return _INBOX

    def buffer_updated(self, size: int) -> None:
        self._receive(_INBOX[:size])

    def connection_lost(self, _error: Exception | None) -> None:
        self.transport = None
        self.closed.set()
        self._relay.close()

    def write(self, data: bytes) -> None:
        if data and self.transport and not self.transport.is_closing():
            self.transport.write(data)

    def pause_writing(self) -> None:
        if self.other.transport:
            self.other.transport.pause_reading()

    def resume_writing(self) -> None:
        if self.other.transport:
            self.other.transport.resume_reading()


class Relay:
    def __init__(self, tls: ssl.SSLContext | None) -> None:
        self._session = Session(tls) if tls else None
        self._closing = asyncio.Event()
        self._client, self._grpc = _End(self._from_client, self), _End(self._from_grpc, self)
        self._client.other, self._grpc.other = self._grpc, self._client
        self._inbound = Splitter(frames.DEFAULT_FRAME_BYTES)
        self._outbound = Splitter(frames.MOST_FRAME_BYTES)
        self._preface_left = frames.PREFACE_BYTES
        self._secret = secrets.token_hex(16)
        self._bodies: dict[int, Body] = {}
        self._newest = self._opening = self._uncredited = 0
        self._own = [frames.window_update(0, _CONNECTION_WINDOW)]
        self._unsent: list[bytes] = []
        self._going = self._may_interject = False

    async def run(self, client: socket.socket, inner: socket.socket) -> None:
        """Serve until either side closes. ``inner`` is connected to gRPC."""
        loop = asyncio.get_running_loop()
        try:
            await loop.connect_accepted_socket(lambda: self._grpc, inner)
            await loop.connect_accepted_socket(lambda: self._client, client)
            self._flush()
            await self._closing.wait()
            if self._client.transport:
                self._client.transport.close()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._client.closed.wait(), _FLUSH_SECONDS)
        finally:
            for end in (self._client, self._grpc):
                if end.transport:
                    end.transport.abort()
            for stream in [*self._bodies]:
                self._forget(stream)

    def close(self) -> None:
        self._closing.set()

    def go_away(self) -> None:
        """Tell the client to make its next calls on a new connection."""
        if not self._going:
            self._going = True
            self._interject(frames.GO_AWAY)

    def _from_client(self, data: memoryview) -> None:
        if self._closing.is_set():
            return
        try:
            if self._session:
                data = memoryview(self._session.decrypt(data))
            passed = [bytes(data[: self._preface_left])]
            self._preface_left -= len(passed[0])
            for frame in self._inbound.split(data[len(passed[0]) :]):
                passed.append(self._keep(frame) if frame.kind == frames.DATA else self._pass(frame))
            self._grpc.write(b"".join(passed))
        except (ProtocolError, ssl.SSLError):
            self.close()
        self._flush()

    def _keep(self, frame: Frame) -> bytes:
        """Take a DATA frame, and return what gRPC must hear of it."""
        if not 0 < frame.stream <= self._newest:
            raise ProtocolError
        self._uncredited += len(frame.payload)
        if self._uncredited >= _CONNECTION_WINDOW // 16:
            self._grant(0, self._uncredited)
            self._uncredited = 0
        if (body := self._bodies.get(frame.stream)) is None:
            return b""
        body.feed(frame.unpadded(), len(frame.payload))
        if not frame.flags & END_STREAM:
            return b""
        body.end()
        return Frame(frames.DATA, END_STREAM, frame.stream).encode()

    def _pass(self, frame: Frame) -> bytes:
        """Any other frame of the client's, with its key if it ends the headers of a new call."""
        if frame.kind == frames.HEADERS:  # gRPC would read padding as headers.
            frame = frame._replace(flags=frame.flags & ~frames.PADDED, payload=frame.unpadded())
        kind, flags, stream, payload = frame
        if kind == frames.RST_STREAM:
            self._forget(stream)
        elif kind == frames.HEADERS:
            if stream > self._newest and stream % 2:
                self._newest = self._opening = stream
                certified = self._session.certified if self._session else b""
                body = Body(certified, partial(self._grant, stream))
                self._bodies[stream] = bodies.OPEN[self._key(stream)] = body
            if flags & END_STREAM and stream in self._bodies:
                self._bodies[stream].end()
        if kind in _OF_HEADERS and flags & END_HEADERS and stream == self._opening:
            self._opening = 0
            key = frames.last_header(stream, bodies.KEY_HEADER, self._key(stream))
            return Frame(kind, flags ^ END_HEADERS, stream, payload).encode() + key.encode()
        return frame.encode()

    def _from_grpc(self, data: memoryview) -> None:
        for frame in self._outbound.split(data):
            kind, flags, stream, _ = frame
            if kind == frames.RST_STREAM or (kind == frames.HEADERS and flags & END_STREAM):
                self._forget(stream)
            self._going |= kind == frames.GOAWAY
            self._may_interject = kind not in _OF_HEADERS or bool(flags & END_HEADERS)
            self._unsent.append(frame.encode())
        self._flush()

    def _key(self, stream: int) -> str:
        return f"{self._secret}{stream}"

    def _forget(self, stream: int) -> None:
        if body := self._bodies.pop(stream, None):
            del bodies.OPEN[self._key(stream)]
            body.abandon()

    def _grant(self, stream: int, more: int) -> None:
        self._interject(frames.window_update(stream, more))

    def _interject(self, frame: Frame) -> None:
        self._own.append(frame)
        self._flush()

    def _flush(self) -> None:
        if self._client.transport is None:
            return
        if self._own and self._may_interject:  # After gRPC's first frame, and not amid headers.
            self._unsent += [frame.encode() for frame in self._own]
            self._own.clear()
        data = b"".join(self._unsent)
        self._unsent.clear()
        self._client.write(self._session.encrypt(data) if self._session else data)
