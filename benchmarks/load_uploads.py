"""A server's peak memory under many uploads at once, against its peak under a few. Linux only."""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks import tables
from benchmarks.checks import require_equal
from tests.support.jobs import QUICK, task_of
from tests.support.stack import Stack
from unpop.v1 import service_pb2 as pb
from unpop.v1.service_pb2_grpc import UnpopServiceStub

MIB = 1 << 20
FEW, MANY, MIDDLING = 4, 24, 2_000
NAME_BYTES = 1_000
APART = [("grpc.use_local_subchannel_pool", 1)]


def upload(address, size, calls, connections):
    """In a process of its own. The market is valid, and large by its names, so quick to check."""
    names = [f"{number:0{NAME_BYTES}}" for number in range(size // NAME_BYTES)]
    instance = {"kind": "KIND_ROOMMATES", "people": [{"name": name} for name in names]}
    task = {"instance": instance, "matching": {}, "audit": {}}
    request = pb.SubmitJobRequest(task=task, request_id=str(size)).SerializeToString()
    with ExitStack() as exits:
        channels = [
            exits.enter_context(grpc.insecure_channel(address, APART)) for _ in range(connections)
        ]
        methods = [channel.unary_unary("/unpop.v1.UnpopService/SubmitJob") for channel in channels]
        sent = [methods[at % connections].future(request) for at in range(calls)]
        return len({pb.SubmitJobResponse.FromString(call.result()).job.id for call in sent})


def resident(pid):
    """The bytes of a process and its children, but for the files that they share."""
    total = 0
    with suppress(OSError, TypeError):  # It has just ended.
        total = (
            int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) << 10
        )
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        total += sum(resident(child) for child in children if command(child) != command(pid))
    return total


def command(pid):
    """A child has its parent's, and its parent's memory, until it starts its own program."""
    return Path(f"/proc/{pid}/cmdline").read_bytes()


def measure(size, calls, connections):
    """On a new server: the peak, and the slowest small call meanwhile."""
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, Stack(folder) as stack, ExitStack() as exits:
        server = stack.server(redis_url=stack.redis("--appendonly", "no").url)
        channel = exits.enter_context(grpc.insecure_channel(server.address, APART))
        service, small = UnpopServiceStub(channel), pb.SubmitJobRequest(task=task_of(*QUICK))
        job = pb.GetJobRequest(job_id=service.SubmitJob(small).job.id)
        small_calls = [
            (service.SubmitJob, small),
            (service.GetJob, job),
            (health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest()),
        ]
        pool = exits.enter_context(ProcessPoolExecutor(1, spawn))
        uploading = pool.submit(upload, server.address, size, calls, connections)
        peak = slowest = 0
        while not uploading.done():
            for method, request in small_calls:
                began, call = time.perf_counter(), method.future(request)
                while not call.done():
                    peak = max(peak, resident(server.pid))
                    time.sleep(0.005)
                slowest = max(slowest, time.perf_counter() - began)
                call.result()
            time.sleep(0.01)
        require_equal("jobs made by one request id", uploading.result(), 1)
    what = f"{calls:,} of {size // MIB} MiB"
    tables.row(what, connections, f"{peak / MIB:,.0f} MiB", tables.seconds(slowest))
    return peak, slowest


def uploads():
    """Each peak counts the server and the processes in which it validates."""
    tables.header("uploads at once", "connections", "peak", "slowest small call")
    few = measure(100 * MIB, FEW, FEW)
    many = {
        f"{MANY} uploads on one connection": measure(100 * MIB, MANY, 1),
        f"{MANY} uploads on {MANY} connections": measure(100 * MIB, MANY, MANY),
        f"{MIDDLING:,} middling uploads": measure(MIB, MIDDLING, MANY),
    }
    rows = [
        tables.at_most(f"peak under {what}, against {FEW} uploads", peak / few[0], 1.5)
        for what, (peak, _) in many.items()
    ]
    slowest = max(seconds for _, seconds in many.values())
    return [
        *rows,
        ("slowest small call meanwhile", tables.seconds(slowest), "under 1 s", slowest < 1),
    ]
