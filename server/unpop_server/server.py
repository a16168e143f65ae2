"""``unpop serve``: start the parts in order, serve until a signal, then drain."""

import asyncio
import gc
import os
import resource
import signal
import sys
import time
from contextlib import AsyncExitStack, suppress
from functools import partial

import grpc
import redis

from unpop.errors import UnpopError, refusal
from unpop.kernels import load_kernels
from unpop_server.access import TOKENS_VARIABLE, Access
from unpop_server.bodies import WINDOW
from unpop_server.children import Child, python_module
from unpop_server.embedding import LISTENING
from unpop_server.feeds import Feeds
from unpop_server.housekeeping import Housekeeper
from unpop_server.intake import Intake
from unpop_server.listener import Listener
from unpop_server.service import Service
from unpop_server.settings import ServerSettings
from unpop_server.standard import standard_handlers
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
_NEXT_CALL_SECONDS = 2.0
"""How long a drain waits for a call that may be on its way."""


def serve(settings: ServerSettings) -> None:
    """Serve until SIGTERM or SIGINT, then drain. A second signal cuts the drain short.

    SIGHUP reloads the files of tokens and certificates. With none, it too stops the server.
    """
    if settings.redis_url and settings.data_dir:
        raise refusal(
            "--data-dir", "is for the server's own Redis, so not for use with --redis-url"
        )
    logs.configure("server", settings)
    access = Access(settings, os.environ)
    listener = Listener(settings.listen, lambda: access.credentials)
    with suppress(ValueError, OSError):  # Each connection takes three descriptors.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    load_kernels()  # Those that validate a job, so that no call waits for a compile.
    gc.freeze()  # Collections need not walk the loaded modules while calls wait.
    sys.setswitchinterval(0.001)  # While a thread validates, each system call waits this long.
    asyncio.run(_Server(settings, access, listener).run())


class _Server:
    def __init__(self, settings: ServerSettings, access: Access, listener: Listener) -> None:
        self._settings, self._access, self._listener = settings, access, listener
        self._temporary = settings.redis_url is None and settings.data_dir is None
        self._stopping, self._hurrying = asyncio.Event(), False
        self._children: list[Child] = []
        self._worker: Child | None = None

    async def run(self) -> None:
        settings = self._settings
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._listener.close)
            url = settings.redis_url or self._start_redis(stack)
            store = FrontStore(url)
            stack.push_async_callback(store.close)
            housekeeper, feeds = Housekeeper(settings, store), Feeds(store, settings)
            await housekeeper.check_redis()
            self._start_worker(stack, url)
            intake = Intake(settings)
            service = Service(
                settings, self._access, intake, store, feeds, housekeeper.note_deletion
            )
            statuses = Statuses(settings)
            if settings.metrics_listen:
                from unpop_server.metrics import serve_metrics

                stack.enter_context(serve_metrics(settings.metrics_listen, url, feeds, statuses))

            await housekeeper.tidy()
            for chore in (feeds.listen(), housekeeper.run(self._children), self._stop_if_unfit()):
                stack.push_async_callback(_cancel, asyncio.create_task(chore))
            self._handle_signals()
            server = self._grpc_server(standard_handlers(intake, housekeeper.health))
            service.add_to(server, statuses)
            await self._listen(stack, server)

            await self._stopping.wait()
            log.info("draining", extra={"seconds": settings.drain_seconds})
            service.accepting = settings.redis_url is not None
            await housekeeper.begin_drain()
            await self._drain(store, feeds, service)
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

    def _handle_signals(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._on_signal)
        if self._access.has_files:
            renew = partial(self._listener.renew, self._settings.drain_seconds)
            loop.add_signal_handler(signal.SIGHUP, self._access.reload, renew)
        elif signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
            loop.add_signal_handler(signal.SIGHUP, self._on_signal)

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

    def _grpc_server(self, handlers: list[grpc.GenericRpcHandler]) -> grpc.aio.Server:
        options = {
            "grpc.so_reuseport": 0,
            # The window that the relay counts on, which probing would widen.
            "grpc.http2.lookahead_bytes": WINDOW,
            "grpc.http2.bdp_probe": 0,
            # Watches open in bursts, as when many clients reconnect after a restart.
            "grpc.server.max_pending_requests": _PENDING_CALLS,
            "grpc.server.max_pending_requests_hard_limit": _PENDING_CALLS,
            "grpc.server_max_unrequested_time_in_server": 3_600,  # Seconds. Past it, it cancels.
            # Let clients ping, and ping them in turn, so that neither waits on a dead peer.
            "grpc.http2.min_ping_interval_without_data_ms": 5_000,
            "grpc.http2.max_pings_without_data": 0,
            "grpc.keepalive_permit_without_calls": 1,
            "grpc.keepalive_time_ms": 120_000,
        }
        return grpc.aio.server(
            handlers=handlers, interceptors=self._access.interceptors, options=[*options.items()]
        )

    async def _listen(self, stack: AsyncExitStack, server: grpc.aio.Server) -> None:
        stack.push_async_callback(server.stop, _LAST_CALLS_SECONDS)
        await self._listener.start(server)
        address, tls = self._listener.address, self._access.credentials is not None
        log.info("listening", extra={"address": str(address), "tls": tls})
        print(f"{LISTENING}{address}", flush=True)

    async def _drain(self, store: FrontStore, feeds: Feeds, service: Service) -> None:
        """Give calls, running jobs and their watchers until the deadline to finish.

        With a shared Redis, clients are sent to other servers at once. With its own, no other has
        these jobs, so it listens to the end, for watchers to fetch their results.
        """
        began, worker, listener = time.monotonic(), self._worker, self._listener

        def may_be_called(since: float) -> bool:
            return listener.connections > 0 and time.monotonic() < since + _NEXT_CALL_SECONDS

        async def is_busy() -> bool:
            if worker and self._temporary:  # No later server will see these jobs, so run them all.
                if await store.has_unfinished() or service.watches:
                    return True
            elif worker and worker.process.poll() is None:
                return True
            if self._settings.redis_url:
                return service.calls > 0 or may_be_called(began)
            is_serving = service.calls > service.watches or feeds.any_running()
            return is_serving or may_be_called(service.last_delivery)

        if self._settings.redis_url:
            listener.turn_away()
        if worker and not self._temporary:
            self._children.remove(worker)
            worker.process.terminate()
        while time.monotonic() < began + self._settings.drain_seconds and not self._hurrying:
            with suppress(redis.RedisError):
                if not await is_busy():
                    return
            await asyncio.sleep(_POLL)


async def _cancel(task: asyncio.Task[None]) -> None:
    while not task.done():  # A cancellation that lands inside a Redis call's timeout can be lost.
        task.cancel()
        await asyncio.wait([task], timeout=_POLL)
