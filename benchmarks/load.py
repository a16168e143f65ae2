"""The service under load, beside a bare Celery task on the same Redis in the same run.

python -m benchmarks.load [small] [workers] [watchers] [million] [uploads] [largest]

The last runs only when it is named.
"""

import asyncio
import gc
import multiprocessing
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import unpop
from benchmarks import markets, tables
from benchmarks.checks import require_equal
from benchmarks.load_bare import bare_task
from benchmarks.load_largest import largest
from benchmarks.load_uploads import uploads
from tests.support.jobs import QUICK, SLOW_FACTOR, roommates, submit_slow
from tests.support.stack import Stack
from unpop_client import AsyncClient, Client

SLOTS = 2
"""Processes that run small jobs, on each side. A worker of ours has one more than it is given."""
ROUNDS, BURST, TRIPS = 5, 1_000, 200
IN_FLIGHT = 32
LONG_JOBS = 4
WATCHERS, CONNECTIONS = 2_000, 20


@contextmanager
def service():
    """A stack with a Redis and a server, and no worker yet."""
    with tempfile.TemporaryDirectory() as folder, Stack(folder) as stack:
        url = stack.redis().url
        yield stack, url, stack.server(redis_url=url).address


def start_worker(stack, url, **settings):
    stack.worker(url, **settings).wait_for("worker ready")


def timed(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def small():
    """Audits of 10 people. The two sides take turns, and each figure is a median."""
    market = roommates(10)
    factor = unpop.audit(*market).factor

    async def audit_burst():
        async def one_after_another(client):
            for _ in range(BURST // IN_FLIGHT):
                result = await (await client.submit(*market)).result()
                require_equal("a small audit", result.factor, factor)

        async with AsyncClient(address) as client:
            await asyncio.gather(*(one_after_another(client) for _ in range(IN_FLIGHT)))

    def bare_burst():
        for result in [echo.delay(number) for number in range(burst)]:
            result.get()

    burst = BURST // IN_FLIGHT * IN_FLIGHT
    with service() as (stack, url, address), Client(address) as client:
        stack.run(sys.executable, "-m", "benchmarks.load_bare", url, SLOTS)
        start_worker(stack, url, concurrency=SLOTS - 1)
        echo = bare_task(url)
        sides = {
            "bare Celery task": (bare_burst, lambda: echo.delay(0).get()),
            "unpop audit": (
                lambda: asyncio.run(audit_burst()),
                lambda: client.submit(*market).result(),
            ),
        }
        rates, trips = {side: [] for side in sides}, {side: [] for side in sides}
        for _ in range(ROUNDS):
            for side, (many, one) in sides.items():
                trips[side] += [timed(one) for _ in range(TRIPS)]
                rates[side].append(burst / timed(many))
        gc.collect()  # Celery's results unsubscribe as they go, which needs Redis.

    rate, trip = ([statistics.median(runs) for runs in kind.values()] for kind in (rates, trips))
    tables.header("small jobs", "jobs a second", "round trip")
    for side, per_second, seconds in zip(sides, rate, trip, strict=True):
        tables.row(side, tables.figure(per_second), tables.seconds(seconds))
    throughput, delay = rate[1] / rate[0], trip[1] / trip[0]
    return [
        ("small audits' throughput", tables.times(throughput), "0.6x or more", throughput >= 0.6),
        ("small audits' round trip", tables.times(delay), "at most 3x", delay <= 3),
    ]


def workers():
    """Long jobs on one worker, then on two."""

    def run_batch():
        for job in [submit_slow(client) for _ in range(LONG_JOBS)]:
            require_equal("a long audit", job.result().factor, SLOW_FACTOR)

    seconds = []
    with service() as (stack, url, address), Client(address) as client:
        for _ in range(2):
            start_worker(stack, url)
            submit_slow(client).result()
            seconds.append(timed(run_batch))
    gain = seconds[0] / seconds[1]
    return [("two workers against one", tables.times(gain), "1.6x or more", gain >= 1.6)]


def watchers():
    """All watches are open before a worker exists. A broken watch counts as dropped."""
    import grpc

    from unpop.v1 import job_pb2, service_pb2, service_pb2_grpc

    async def watch(stub, job_id, opened):
        steps, state = [], None
        try:
            async for response in stub.WatchJob(service_pb2.WatchJobRequest(job_id=job_id)):
                if state is None:
                    opened.release()
                state = response.job.state
                steps += [step.step for step in response.steps]
        except grpc.RpcError:
            opened.release()
        return state == job_pb2.JOB_STATE_SUCCEEDED and steps == list(range(1, len(steps) + 1))

    async def watch_together(job_id):
        apart, opened = [("grpc.use_local_subchannel_pool", 1)], asyncio.Semaphore(0)
        channels = [grpc.aio.insecure_channel(address, apart) for _ in range(CONNECTIONS)]
        stubs = list(map(service_pb2_grpc.UnpopServiceStub, channels)) * (WATCHERS // CONNECTIONS)
        watches = asyncio.gather(*(watch(stub, job_id, opened) for stub in stubs))
        for _ in stubs:
            await opened.acquire()
        stack.worker(url)
        complete = sum(await watches)
        await asyncio.gather(*(channel.close() for channel in channels))
        return complete

    with service() as (stack, url, address), Client(address) as client:
        dropped = WATCHERS - asyncio.run(watch_together(submit_slow(client).id))
    return [(f"watchers dropped, of {WATCHERS:,}", dropped, "none", dropped == 0)]


def audit_a_million(address, path):
    """In a process of its own, so that building the request delays no other caller."""
    market = markets.load(path)
    with Client(address) as client:
        began = time.perf_counter()
        job = client.submit(*market)
        accepted = time.perf_counter()
        factor = job.result().factor
        seconds = accepted - began, time.perf_counter() - began
    require_equal("a million people, through the service", factor, unpop.audit(*market).factor)
    return seconds


def million():
    """A million-person job with default limits, while another caller keeps calling."""
    path = markets.saved("roommates-serial", 1_000_000, seed=1)
    spawn = multiprocessing.get_context("spawn")
    with service() as (stack, url, address), Client(address) as client:
        start_worker(stack, url)
        done = client.submit(*QUICK)
        done.result()
        calls = {
            "slowest status call": done.status,
            "slowest whole small audit": lambda: client.submit(*QUICK).result(),
        }
        slowest = dict.fromkeys(calls, 0.0)
        with ProcessPoolExecutor(1, spawn) as pool:
            large = pool.submit(audit_a_million, address, path)
            while not large.done():
                slowest = {what: max(slowest[what], timed(call)) for what, call in calls.items()}
                time.sleep(0.02)
            accepted, answered = map(tables.seconds, large.result())
    print(f"\nA million people: accepted after {accepted}, answered after {answered}.")
    return [
        (f"{what} meanwhile", tables.seconds(seconds), "under 1 s", seconds < 1)
        for what, seconds in slowest.items()
    ]


PARTS = {part.__name__: part for part in (small, workers, watchers, million, uploads, largest)}


def main(names=()):
    tables.heading("The service under load")
    tables.targets(*[row for name in names or [*PARTS][:-1] for row in PARTS[name]()])


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(__doc__)
    main(sys.argv[1:])
