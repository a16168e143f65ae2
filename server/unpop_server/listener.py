"""The server's port. Each connection to it is relayed to gRPC, which listens in private."""

import asyncio
import errno
import os
import secrets
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import grpc

from unpop.errors import InputError, refusal
from unpop_server.relay import Relay
from unpop_server.settings import Address
from unpop_store.logs import log

_ACCEPTS_AT_ONCE = 100
_PAUSE_SECONDS = 1.0
_DEAF_MILLISECONDS = 120_000
"""How long a client may take no byte. gRPC's pings cannot tell: they wait behind those bytes."""
_WILDCARDS = "0.0.0.0", "::"


class Listener:
    def __init__(self, address: Address, tls: Callable[[], ssl.SSLContext | None]) -> None:
        """Bind the port, and take no connection yet. Raises ``InputError``."""
        self._tls = tls
        self._sockets = _bind(address)
        self.address = address._replace(port=self._sockets[0].getsockname()[1])
        self._relays: dict[Relay, asyncio.Task[None]] = {}
        self._inner: tuple[socket.AddressFamily, Any]

    async def start(self, server: grpc.aio.Server) -> None:
        """Other programs could reach gRPC's own socket, but no call of theirs would have a body."""
        if sys.platform == "linux":  # An abstract socket needs no folder to write in.
            name = f"unpop-{secrets.token_hex(16)}"
            server.add_insecure_port(f"unix-abstract:{name}")
            self._inner = socket.AF_UNIX, f"\0{name}"
        else:
            self._inner = socket.AF_INET, ("127.0.0.1", server.add_insecure_port("127.0.0.1:0"))
        await server.start()
        for listening in self._sockets:
            try:
                listening.listen(socket.SOMAXCONN)
            except OSError as error:
                raise _cannot_listen(self.address, error) from None
            self._resume(listening)

    @property
    def connections(self) -> int:
        return len(self._relays)

    def turn_away(self) -> None:
        """Free the port, and send every client elsewhere for its next call."""
        while self._sockets:
            with self._sockets.pop() as listening:
                self._accept(listening, socket.SOMAXCONN)  # Closing would reset these.
                asyncio.get_running_loop().remove_reader(listening)
        for relay in self._relays:
            relay.go_away()

    def renew(self, grace: float) -> None:
        """Have every client connect again, and close the present connections after ``grace``."""
        for relay in self._relays:
            relay.go_away()
            asyncio.get_running_loop().call_later(grace, relay.close)

    async def close(self) -> None:
        """Once gRPC has stopped, let its last words out."""
        while self._sockets:
            with self._sockets.pop() as listening:
                asyncio.get_running_loop().remove_reader(listening)
        if self._relays:
            await asyncio.wait(self._relays.values(), timeout=_PAUSE_SECONDS)
        for task in self._relays.values():
            task.cancel()

    def _resume(self, listening: socket.socket) -> None:
        if listening in self._sockets:
            asyncio.get_running_loop().add_reader(listening, self._accept, listening)

    def _accept(self, listening: socket.socket, most: int = _ACCEPTS_AT_ONCE) -> None:
        loop = asyncio.get_running_loop()
        for _ in range(most):
            try:
                client = listening.accept()[0]
            except BlockingIOError:
                return
            except ConnectionError:
                continue
            except OSError as error:  # Such as no descriptor left, which would recur at once.
                log.warning("cannot accept a connection", extra={"cause": error.strerror})
                loop.remove_reader(listening)
                loop.call_later(_PAUSE_SECONDS, self._resume, listening)
                return
            relay = Relay(self._tls())
            self._relays[relay] = loop.create_task(self._serve(relay, client))

    async def _serve(self, relay: Relay, client: socket.socket) -> None:
        family, place = self._inner
        try:
            with client, suppress(OSError), socket.socket(family) as inner:
                for end in (client, inner):
                    end.setblocking(False)
                    if end.family != socket.AF_UNIX:
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if sys.platform == "linux":
                    client.setsockopt(
                        socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _DEAF_MILLISECONDS
                    )
                await asyncio.get_running_loop().sock_connect(inner, place)
                await relay.run(client, inner)
        finally:
            del self._relays[relay]


def resolve(address: Address) -> list[tuple[socket.AddressFamily, Any]]:
    """The family and socket address of everything that ``--listen`` names."""
    try:
        found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise refusal("--listen", f"the host {address.host} is unknown") from None
    return [*dict.fromkeys((family, place) for family, _, _, _, place in found)]


def _bind(address: Address) -> list[socket.socket]:
    """A socket for each of the host's addresses that this machine has, all on one port."""
    places, port = resolve(address), address.port
    if places[0][1][0] in _WILDCARDS and socket.has_dualstack_ipv6():  # Either stands for both.
        places = [(socket.AF_INET6, ("::", port))]
    bound: list[socket.socket] = []
    failure = None
    for family, (host, _, *rest) in places:
        try:
            bound.append(_bound(family, (host, port, *rest)))
            port = bound[0].getsockname()[1]
        except OSError as error:
            failure = _cannot_listen(address, error)
            if error.errno in (errno.EADDRINUSE, errno.EACCES):
                while bound:
                    bound.pop().close()
                break
    if failure and not bound:
        raise failure
    return bound


def _bound(family: socket.AddressFamily, place: Any) -> socket.socket:
    listening = socket.socket(family)
    try:
        listening.setblocking(False)
        listening.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            listening.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        listening.bind(place)
    except OSError:
        listening.close()
        raise
    return listening


def _cannot_listen(address: Address, error: OSError) -> InputError:
    cause = os.strerror(error.errno or errno.EINVAL).lower()
    return refusal("--listen", f"cannot listen on {address}: {cause}")
