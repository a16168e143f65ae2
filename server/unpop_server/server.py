"""``unpop serve``: start the parts in order, serve until a signal, then drain."""

import asyncio
import errno
import gc
import os
import resource
import signal
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress

import grpc
import redis
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from unpop.errors import UnpopError, refusal
from unpop.kernels import load_kernels
from unpop_server.access import TOKENS_VARIABLE, Access, resolve
from unpop_server.children import Child, python_module
from unpop_server.embedding import LISTENING
from unpop_server.feeds import Feeds
from unpop_server.housekeeping import Housekeeper
from unpop_server.service import DESCRIPTOR, Service
from unpop_server.settings import Address, ServerSettings
from unpop_server.statuses import Statuses
from unpop_server.valkey import find_program, own_valkey
from unpop_store import logs
from unpop_store.front import FrontStore
from unpop_store.lifetime import HAND_BACK_SECONDS, UNFIT
from unpop_store.logs import log
from unpop_store.settings import WorkerSettings, default_slots

_PENDING_CALLS = 100_000
_POLL = 0.05
_LAST_CALLS_SECONDS = 2.0


def serve(settings: ServerSettings) -> None:
    """Serve until SIGTERM or SIGINT, then drain. A second signal cuts the drain short."""
    if settings.redis_url and settings.data_dir:
        raise refusal(
            "--data-dir", "is for the server's own Redis, so not for use with --redis-url"
        )
    logs.configure("server", settings)
    access = Access(settings, os.environ)
    _check_free(settings.listen)
    with suppress(ValueError, OSError):  # Each connection takes a descriptor.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    load_kernels()  # Those that validate a job, so that no call waits for a compile.
    gc.freeze()  # Collections need not walk the loaded modules while calls wait.
    asyncio.run(_Server(settings, access).run())


class _Server:
    def __init__(self, settings: ServerSettings, access: Access) -> None:
        self._settings, self._access = settings, access
        self._temporary = settings.redis_url is None and settings.data_dir is None
        self._stopping, self._hurrying = asyncio.Event(), False
        self._children: list[Child] = []
        self._worker: Child | None = None

    async def run(self) -> None:
        settings = self._settings
        async with AsyncExitStack() as stack:
            url = settings.redis_url or self._start_redis(stack)
            store = FrontStore(url)
            stack.push_async_callback(store.close)
            housekeeper, feeds = Housekeeper(settings, store), Feeds(store, settings)
            await housekeeper.check_redis()
            self._start_worker(stack, url)
            service = Service(settings, self._access, store, feeds, housekeeper.note_deletion)
            statuses = Statuses(settings)
            if settings.metrics_listen:
                from unpop_server.metrics import serve_metrics

                stack.enter_context(serve_metrics(settings.metrics_listen, url, feeds, statuses))

            await housekeeper.tidy()
            for chore in (feeds.listen(), housekeeper.run(self._children), self._stop_if_unfit()):
                stack.push_async_callback(_cancel, asyncio.create_task(chore))
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:
                    asyncio.get_running_loop().add_signal_handler(number, self._on_signal)
            await self._listen(stack, service.handler(statuses), housekeeper)

            await self._stopping.wait()
            log.info("draining", extra={"seconds": settings.drain_seconds})
            service.accepting = False
            await housekeeper.begin_drain()
            await self._drain(store, feeds)
            feeds.close()
        if self._worker and self._worker.process.returncode == UNFIT:
            raise UnpopError("stopped, as its worker cannot work: the log above says why")
        log.info("stopped")

    async def _stop_if_unfit(self) -> None:
        """Rather than go on accepting jobs that would never run."""
        while self._worker:
            if self._worker.process.poll() == UNFIT:
                self._hurrying = True
                self._stopping.set()
            await asyncio.sleep(10 * _POLL)

    def _on_signal(self) -> None:
        self._hurrying = self._stopping.is_set()
        self._stopping.set()

    def _start_redis(self, stack: AsyncExitStack) -> str:
        settings = self._settings
        program = find_program(settings.redis_program)
        valkey = stack.enter_context(own_valkey(program, settings.data_dir, settings.redis_bytes))
        self._children.append(valkey.child)
        if self._temporary:
            log.info("jobs will end with this server: give --data-dir to keep them")
        return valkey.url

    def _start_worker(self, stack: AsyncExitStack, url: str) -> None:
        settings = self._settings
        slots = settings.workers
        if slots is None:
            slots = 0 if settings.redis_url else default_slots()
        if not slots:
            return
        theirs = WorkerSettings(
            redis_url=url,
            concurrency=slots,
            drain_seconds=settings.drain_seconds,
            log_level=settings.log_level,
            log_format=settings.log_format,
        )
        environment = os.environ | theirs.to_environment() | {TOKENS_VARIABLE: ""}
        self._worker = Child("worker", python_module("unpop_worker"), environment)
        self._children.append(self._worker)
        stack.callback(self._worker.stop, 0 if self._temporary else HAND_BACK_SECONDS)

    async def _listen(
        self, stack: AsyncExitStack, handler: grpc.GenericRpcHandler, housekeeper: Housekeeper
    ) -> None:
        wanted, credentials = self._settings.listen, self._access.credentials
        options = {
            "grpc.so_reuseport": 0,
            "grpc.max_receive_message_length": self._settings.max_message_bytes,
            # Watches open in bursts, as when many clients reconnect after a restart.
            "grpc.server.max_pending_requests": _PENDING_CALLS,
            "grpc.server.max_pending_requests_hard_limit": _PENDING_CALLS,
            # Let clients ping, and ping them in turn, so that neither waits on a dead peer.
            "grpc.http2.min_ping_interval_without_data_ms": 5_000,
            "grpc.http2.max_pings_without_data": 0,
            "grpc.keepalive_permit_without_calls": 1,
            "grpc.keepalive_time_ms": 120_000,
        }
        server = grpc.aio.server(
            handlers=[handler], interceptors=self._access.interceptors, options=[*options.items()]
        )
        health_pb2_grpc.add_HealthServicer_to_server(housekeeper.health, server)
        services = (DESCRIPTOR.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(services, server)
        try:
            if credentials is None:
                port = server.add_insecure_port(str(wanted))
            else:
                port = server.add_secure_port(str(wanted), credentials)
        except RuntimeError:
            raise refusal("--listen", f"cannot listen on {wanted}") from None
        await server.start()
        stack.push_async_callback(server.stop, _LAST_CALLS_SECONDS)
        address = wanted._replace(port=port)
        log.info("listening", extra={"address": str(address), "tls": credentials is not None})
        print(f"{LISTENING}{address}", flush=True)

    async def _drain(self, store: FrontStore, feeds: Feeds) -> None:
        """Give running jobs and their watchers until the deadline to finish."""
        deadline = time.monotonic() + self._settings.drain_seconds

        async def wait_while(busy: Callable[[], Awaitable[bool]]) -> None:
            while time.monotonic() < deadline and not self._hurrying:
                with suppress(redis.RedisError):
                    if not await busy():
                        return
                await asyncio.sleep(_POLL)

        async def is_working() -> bool:
            return feeds.any_running() or bool(worker and worker.process.poll() is None)

        worker = self._worker
        if worker and self._temporary:  # No later server will see these jobs, so run the queue too.
            await wait_while(store.has_unfinished)
            if not self._hurrying and feeds.watchers:
                await asyncio.sleep(4 * _POLL)  # The last states are on their way to watchers.
            return
        if worker:
            self._children.remove(worker)
            worker.process.terminate()
        await wait_while(is_working)


async def _cancel(task: asyncio.Task[None]) -> None:
    while not task.done():  # A cancellation that lands inside a Redis call's timeout can be lost.
        task.cancel()
        await asyncio.wait([task], timeout=_POLL)


def _check_free(address: Address) -> None:
    """gRPC gives no cause for a failed bind, and ignores one on some of a host's addresses."""
    for family, place in resolve(address):
        try:
            socket.create_server(place, family=family).close()
        except OSError as error:
            if error.errno in (errno.EADDRINUSE, errno.EACCES):
                cause = os.strerror(error.errno).lower()
                raise refusal("--listen", f"cannot listen on {address}: {cause}") from None
