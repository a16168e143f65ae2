"""The only code that differs between the blocking and the asyncio client.

Everything above this is written once, as coroutines. On a :class:`BlockingTransport` they never
suspend, so :func:`finish` can run them to the end with no event loop.
"""

import asyncio
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import grpc

from unpop.errors import quote, refusal
from unpop.v1.service_pb2_grpc import UnpopServiceStub
from unpop_client.errors import ServiceError, timed_out, translate
from unpop_client.security import Tls, credentials, is_local, token_metadata
from unpop_client.shelter import Relay, sheltered

T = TypeVar("T")

_OPTIONS: dict[str, int | str] = {
    # Notice a peer that vanished without closing, and keep idle watches alive through proxies.
    "grpc.keepalive_time_ms": 20_000,
    "grpc.http2.max_pings_without_data": 0,
    # By default gRPC would wait up to two minutes before trying a restarted server again.
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1_000,
    "grpc.use_local_subchannel_pool": 1,
}
_GRACE_SECONDS = 0.1


def _backstop(timeout: float | None) -> Callable[[], float | None]:
    """How long each wait for a response may last, from when it begins.

    gRPC does not end a call at its deadline while a write to the socket is stuck.
    """
    if timeout is None:
        return lambda: None
    end = time.monotonic() + timeout
    return lambda: max(0.0, end - time.monotonic()) + _GRACE_SECONDS


class Transport(ABC):
    """One channel. Its calls raise typed errors, and are never retried here."""

    def __init__(self, address: str, token: str | None, tls: Tls | bool | None) -> None:
        if not (isinstance(address, str) and address.strip() and address.isprintable()):
            raise refusal("address", f"must be HOST:PORT, not {quote(address)}")
        if not isinstance(tls, Tls | bool | None):
            raise refusal("tls", "must be True or a Tls")
        tls = Tls() if tls is True else tls
        self.address = address
        self._metadata = token_metadata(token)
        self._credentials = credentials(tls) if tls else None
        self._options = dict(_OPTIONS)
        if tls and tls.server_name:
            self._options["grpc.ssl_target_name_override"] = tls.server_name
        if is_local(address):
            self._options["grpc.enable_http_proxy"] = 0
        elif token and not tls:
            warnings.warn(f"the token travels to {address} unencrypted: use TLS", stacklevel=3)
        self._channel: Any = None
        self._stub: Any = None
        self._closed = False

    def _open(self, library: Any) -> None:
        options = list(self._options.items())
        if self._credentials is None:
            self._channel = library.insecure_channel(self.address, options)
        else:
            self._channel = library.secure_channel(self.address, self._credentials, options)
        self._stub = UnpopServiceStub(self._channel)

    def _method(self, name: str) -> Any:
        stub = self._stub  # Another thread may be closing.
        if self._closed:
            raise ServiceError("the client is closed")
        return getattr(stub, name)

    @contextmanager
    def _typed_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            raise translate(error, self.address) from None
        except TimeoutError:
            raise timed_out(self.address) from None

    @abstractmethod
    async def call(self, method: str, request: object, timeout: float | None) -> Any: ...

    @abstractmethod
    def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        """The call's responses. Closing the generator ends the call."""

    @abstractmethod
    async def sleep(self, seconds: float) -> None: ...

    @abstractmethod
    async def compute(self, work: Callable[[], T]) -> T:
        """Do work that may take seconds, without holding up an event loop."""

    @abstractmethod
    async def close(self) -> None: ...


class BlockingTransport(Transport):
    """Each call is made on a thread of its own, for the reason that ``shelter`` gives."""

    def __init__(self, address: str, token: str | None, tls: Tls | bool | None) -> None:
        super().__init__(address, token, tls)
        sheltered(lambda: self._open(grpc))

    def _responses(
        self, relay: Relay, method: str, request: object, timeout: float | None
    ) -> Iterator[Any]:
        with self._typed_errors():
            start = self._method(method)
            options: dict[str, Any] = {"timeout": timeout, "metadata": self._metadata}
            if isinstance(start, grpc.UnaryUnaryMultiCallable):
                yield relay.hold(start.future(request, **options)).result()
            else:
                yield from relay.hold(start(request, **options))

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        relay = Relay(_backstop(timeout))
        try:
            with self._typed_errors():
                [response] = relay.run(lambda: self._responses(relay, method, request, timeout))
        finally:
            relay.abandon()
        return response

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        relay = Relay(_backstop(timeout))
        try:
            with self._typed_errors():
                for response in relay.run(lambda: self._responses(relay, method, request, timeout)):
                    yield response
        finally:
            relay.abandon()

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def compute(self, work: Callable[[], T]) -> T:
        return work()

    async def close(self) -> None:
        def release() -> None:
            channel, self._channel, self._stub = self._channel, None, None
            if channel is not None:
                channel.close()

        self._closed = True
        sheltered(release)


class AsyncioTransport(Transport):
    def _start(self, method: str, request: object, timeout: float | None) -> Any:
        if self._channel is None:  # Opened late, because it belongs to the loop that is running.
            self._open(grpc.aio)
        return self._method(method)(request, timeout=timeout, metadata=self._metadata)

    async def call(self, method: str, request: object, timeout: float | None) -> Any:
        with self._typed_errors():
            async with asyncio.timeout(_backstop(timeout)()):
                return await self._start(method, request, timeout)

    async def stream(
        self, method: str, request: object, timeout: float | None
    ) -> AsyncGenerator[Any, None]:
        with self._typed_errors():
            call, patience = self._start(method, request, timeout), _backstop(timeout)
            responses = aiter(call)  # Unlike ``read``, it drops nothing once the status has come.
            try:
                while True:
                    async with asyncio.timeout(patience()):
                        response = await anext(responses, None)
                    if response is None:
                        return
                    yield response
            finally:
                call.cancel()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def compute(self, work: Callable[[], T]) -> T:
        return await asyncio.to_thread(work)

    async def close(self) -> None:
        self._closed = True
        if self._channel is not None:
            await self._channel.close()


def finish(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that never suspends."""
    try:
        coroutine.send(None)
    except StopIteration as finished:
        result: T = finished.value
        return result
    raise AssertionError("a coroutine suspended on a blocking transport")


def iterate(generator: AsyncGenerator[T, None]) -> Generator[T, None, None]:
    """Iterate over an asynchronous generator that never suspends."""
    try:
        while True:
            yield finish(generator.asend(None))
    except StopAsyncIteration:
        return
    finally:
        finish(generator.aclose())
