"""The little of HTTP/2 (RFC 9113) that the relay needs: where frames end, and how to write some."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

DATA, HEADERS, RST_STREAM, GOAWAY, WINDOW_UPDATE, CONTINUATION = 0, 1, 3, 7, 8, 9
END_STREAM, END_HEADERS, PADDED = 1, 4, 8

PREFACE_BYTES = 24
DEFAULT_WINDOW = 65_535
DEFAULT_FRAME_BYTES, MOST_FRAME_BYTES = 1 << 14, 1 << 24
_LAST_STREAM = 2**31 - 1
_HEAD = struct.Struct(">IBI")
"""The length and the kind together, the flags, and the stream."""


class ProtocolError(Exception):
    """The peer does not speak HTTP/2, or broke its rules."""


class Frame(NamedTuple):
    kind: int
    flags: int
    stream: int
    payload: bytes | memoryview = b""

    def encode(self) -> bytes:
        head = _HEAD.pack(len(self.payload) << 8 | self.kind, self.flags, self.stream)
        return head + self.payload

    def unpadded(self) -> bytes | memoryview:
        """The content of a DATA or HEADERS frame."""
        if not self.flags & PADDED:
            return self.payload
        if not self.payload or self.payload[0] >= len(self.payload):
            raise ProtocolError
        return self.payload[1 : len(self.payload) - self.payload[0]]


def window_update(stream: int, more: int) -> Frame:
    return Frame(WINDOW_UPDATE, 0, stream, more.to_bytes(4))


def last_header(stream: int, name: str, value: str) -> Frame:
    """End a block of headers with one more: a short literal, which leaves HPACK's table alone."""
    return Frame(
        CONTINUATION, END_HEADERS, stream, f"\0{len(name):c}{name}{len(value):c}{value}".encode()
    )


GO_AWAY = Frame(GOAWAY, 0, 0, _LAST_STREAM.to_bytes(4) + bytes(4))
"""Start no more calls on this connection. All that are on their way will be served."""


class Splitter:
    """Cuts one direction of a connection into frames."""

    def __init__(self, longest: int) -> None:
        self._longest = longest
        self._rest, self._needed = bytearray(), 0

    def split(self, data: bytes | memoryview) -> Iterator[Frame]:
        """The frames that ``data`` completes. Their payloads may be views of it."""
        if self._rest:
            self._rest += data
            if len(self._rest) < self._needed:
                return
            view = memoryview(self._rest)
        else:
            view = memoryview(data)
        at = 0
        while True:
            end = start = at + _HEAD.size
            if start > len(view):
                break
            length_and_kind, flags, stream = _HEAD.unpack_from(view, at)
            if (length := length_and_kind >> 8) > self._longest:
                raise ProtocolError
            if (end := start + length) > len(view):
                break
            yield Frame(length_and_kind & 0xFF, flags, stream & _LAST_STREAM, view[start:end])
            at = end
        self._rest, self._needed = bytearray(view[at:]), end - at
