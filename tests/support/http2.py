"""A gRPC client by hand, which sends a request only as far as a test says."""

import socket
import struct
from collections import defaultdict
from contextlib import closing

from tests.support.stack import PATIENCE

DATA, HEADERS, RST_STREAM, SETTINGS = 0, 1, 3, 4
PING, GOAWAY, WINDOW_UPDATE, CONTINUATION = 6, 7, 8, 9
END_STREAM, ACK, END_HEADERS, PADDED = 1, 1, 4, 8
SERVICE = "/unpop.v1.UnpopService/"


def prefix(size, compressed=False):
    return struct.pack(">?I", compressed, size)


class Wire(closing):
    """One connection. It decodes no header, but gRPC sends a status's message as plain text."""

    def __init__(self, address):
        host, port = address.rsplit(":", 1)
        self.socket = socket.create_connection((host, int(port)), PATIENCE)
        super().__init__(self.socket)
        self._next, self.heard = 1, defaultdict(list)
        self.socket.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        self.frame(SETTINGS, 0, 0)
        self.wait(SETTINGS, 0)
        self.frame(SETTINGS, ACK, 0)

    def __enter__(self):
        return self

    def frame(self, kind, flags, stream, payload=b""):
        self.socket.sendall(struct.pack(">IBI", len(payload) << 8 | kind, flags, stream) + payload)

    def start(self, method, data=b"", token=None, padding=0, **more):
        """Open a call, with its headers in two frames, and return its stream."""
        fields = {":method": "POST", ":scheme": "http", ":authority": "localhost"}
        fields[":path"] = method if method.startswith("/") else SERVICE + method
        fields |= {"content-type": "application/grpc", "te": "trailers", **more}
        if token:
            fields["authorization"] = f"Bearer {token}"
        block = "".join(f"\0{len(k):c}{k}{len(v):c}{v}" for k, v in fields.items()).encode()
        stream, self._next = self._next, self._next + 2
        first = bytes([padding]) + block[:20] + bytes(padding) if padding else block[:20]
        self.frame(HEADERS, PADDED if padding else 0, stream, first)
        self.frame(CONTINUATION, END_HEADERS, stream, block[20:])
        self.send(stream, data)
        return stream

    def send(self, stream, data, end=False):
        for at in range(0, len(data), 1 << 14):
            self.frame(DATA, 0, stream, data[at : at + (1 << 14)])
        if end:
            self.frame(DATA, END_STREAM, stream)

    def cancel(self, stream):
        self.frame(RST_STREAM, 0, stream, (8).to_bytes(4))

    def _read(self, size):
        data = b""
        while len(data) < size:
            if not (more := self.socket.recv(size - len(data))):
                raise ConnectionResetError
            data += more
        return data

    def wait(self, kind, stream, flags=0):
        """The payload of the first such frame, once there is one."""
        while True:
            for had, payload in self.heard[kind, stream]:
                if had & flags == flags:
                    return payload
            both, had, on = struct.unpack(">IBI", self._read(9))
            self.heard[both & 0xFF, on].append((had, self._read(both >> 8)))

    def wait_for_turn(self, stream):
        self.wait(WINDOW_UPDATE, stream)

    def has_turn(self, stream):
        """After a whole other call, by when the server has dealt with all that was sent."""
        self.ending(self.start("/grpc.health.v1.Health/Check", prefix(0)))
        return bool(self.heard[WINDOW_UPDATE, stream])

    def ending(self, stream):
        """The call's trailers."""
        return self.wait(HEADERS, stream, END_STREAM)

    def answer(self, stream):
        """The call's first response."""
        return self.wait(DATA, stream)[5:]
