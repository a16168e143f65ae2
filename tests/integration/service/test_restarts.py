"""A drain sends clients to other servers at once, and fails none of their calls."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support import http2
from tests.support.http2 import Wire, prefix
from tests.support.jobs import QUICK, SLOW_FACTOR, submit_slow, task_of
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import job_pb2
from unpop.v1 import service_pb2 as pb
from unpop_client import JobCancelled

SUBMIT = pb.SubmitJobRequest(task=task_of(*QUICK))


def one_address(stack, servers, how):
    if how == "balancer":
        return stack.proxy(*(server.address.rpartition(":")[2] for server in servers))
    return SimpleNamespace(address="ipv4:" + ",".join(server.address for server in servers))


@contextmanager
def submitting(*submits):
    """Keep calling each on a thread. Yields a function that waits for more calls of each."""
    stop, counts = threading.Event(), [0] * len(submits)

    def repeat(at):
        while not stop.wait(0.002):
            submits[at]()
            counts[at] += 1

    def wait_for_more():
        for at, thread in enumerate(threads):
            goal = counts[at] + 20
            if eventually(lambda: thread.done() or counts[at] >= goal) and thread.done():  # noqa: B023
                thread.result()

    with ThreadPoolExecutor(len(submits)) as pool:
        threads = [pool.submit(repeat, at) for at in range(len(submits))]
        try:
            yield wait_for_more
        finally:
            stop.set()
    for thread in threads:
        thread.result()


@pytest.mark.parametrize("how", ["balancer", "addresses"])
def test_restarting_each_server_in_turn_fails_no_plain_call(stack, stub, how):
    """The stub never retries. Each server is kept draining by a watch, which it sees to its end."""
    url = stack.redis().url
    servers = [stack.server(redis_url=url, drain_seconds=PATIENCE) for _ in range(2)]
    service = stub(one_address(stack, servers, how))
    with submitting(*[lambda: service.SubmitJob(SUBMIT)] * 3) as wait_for_more:
        for server in servers:
            job_id = service.SubmitJob(SUBMIT).job.id
            next(watch := stub(server).WatchJob(pb.WatchJobRequest(job_id=job_id)))
            wait_for_more()
            server.process.terminate()
            server.wait_for("draining")
            wait_for_more()
            assert server.process.poll() is None
            service.CancelJob(pb.CancelJobRequest(job_id=job_id))
            assert list(watch)[-1].job.state == job_pb2.JOB_STATE_CANCELLED
            assert server.process.wait(PATIENCE) == 0
            assert server.start().address
            wait_for_more()


def test_the_clients_watch_outlasts_both_drains(stack, connect):
    url = stack.redis().url
    servers = [stack.server(redis_url=url, drain_seconds=0.5) for _ in range(2)]
    client = connect(one_address(stack, servers, "balancer"), reconnect_timeout=PATIENCE)
    job = client.submit(*QUICK)
    with ThreadPoolExecutor() as pool, submitting(lambda: client.submit(*QUICK)) as wait_for_more:
        result = pool.submit(job.result, PATIENCE)
        for server in servers:
            wait_for_more()
            assert server.terminate() == 0
            assert server.start().address
        job.cancel()
        assert isinstance(result.exception(), JobCancelled)


def test_calls_begun_before_or_across_the_goaway_are_served(stack, channel):
    server = stack.server(redis_url=stack.redis().url, drain_seconds=PATIENCE)
    health = health_pb2_grpc.HealthStub(channel(server)).Watch(health_pb2.HealthCheckRequest())
    assert next(health).status == health_pb2.HealthCheckResponse.SERVING
    request = SUBMIT.SerializeToString()
    with Wire(server.address) as wire:
        begun = wire.start("SubmitJob", prefix(len(request)))
        wire.has_turn(begun)
        server.process.terminate()
        wire.wait(http2.GOAWAY, 0)
        assert next(health).status == health_pb2.HealthCheckResponse.NOT_SERVING
        with pytest.raises(ConnectionRefusedError):
            Wire(server.address)
        crossing = wire.start("SubmitJob", prefix(len(request)))
        for stream in (crossing, begun):
            wire.send(stream, request, end=True)
            assert pb.SubmitJobResponse.FromString(wire.answer(stream)).job.id
    assert server.process.wait(PATIENCE) == 0


def test_a_server_with_its_own_redis_lets_watchers_fetch_their_results(stack, connect, stub):
    server = stack.server(workers=1, drain_seconds=PATIENCE, data_dir=stack.folder / "jobs")
    client = connect(server, reconnect_timeout=0)
    job = submit_slow(client)
    next(job.watch(PATIENCE))
    next(watch := stub(server).WatchJob(pb.WatchJobRequest(job_id=job.id)))
    server.process.terminate()
    server.wait_for("draining")
    newcomer = stub(server)
    assert list(watch)[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
    assert list(newcomer.FetchResult(pb.FetchResultRequest(job_id=job.id)))
    assert job.result().factor == SLOW_FACTOR
    assert server.process.wait(PATIENCE) == 0
