"""Each limit refuses, names itself, and gives way again once there is room."""

import pytest
import redis

import unpop
from tests.support.jobs import QUICK, roommates, submit_endless, task_of
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import service_pb2 as pb
from unpop_client import JobTimedOut, LimitExceeded, NotFound

pytestmark = pytest.mark.usefixtures("impatient")


@pytest.fixture(scope="module")
def server(module_stack):
    """With no worker, so that jobs stay queued. Some limits come from the environment."""
    environment = {"UNPOP_MAX_PEOPLE": "120", "UNPOP_MAX_ENTRIES": "1,500", "UNPOP_WORKERS": "9"}
    return module_stack.server(
        environment,
        workers=0,
        max_message_bytes="64KiB",
        max_name_bytes=10,
        max_queued_jobs=3,
        max_queued_bytes="8k",
        max_watchers=2,
    )


LONG_NAME = unpop.Instance.from_dict({"kind": "roommates", "preferences": {"é" * 6: []}}), []


@pytest.mark.parametrize(
    ("market", "named"),
    [
        (roommates(121, picks=1), "120 people"),
        (roommates(100, picks=20), "1,500 entries"),
        (LONG_NAME, "10 bytes"),
        (roommates(3_000), "65536"),
    ],
)
def test_a_task_past_a_limit(server, client, stub, refused, market, named):
    service, task = stub(server), task_of(*market)
    for method, request in [
        (service.SubmitJob, pb.SubmitJobRequest(task=task)),
        (service.SubmitAndWatchJob, pb.SubmitAndWatchJobRequest(task=task)),
        (service.ValidateTask, pb.ValidateTaskRequest(task=task)),
        (service.VerifyCertificate, pb.VerifyCertificateRequest(instance=task.instance)),
    ]:
        assert named in refused("RESOURCE_EXHAUSTED", method, request)
    assert not list(client.jobs())


def test_a_long_request_id(client):
    with pytest.raises(unpop.InputError, match="128 bytes"):
        client.submit(*QUICK, request_id="é" * 65)


def test_queued_jobs(client):
    jobs = [client.submit(*QUICK, request_id=str(number)) for number in range(3)]
    with pytest.raises(LimitExceeded, match="--max-queued-jobs is 3"):
        client.submit(*QUICK)
    assert client.submit(*QUICK, request_id="0").id == jobs[0].id
    jobs[0].cancel()
    assert client.submit(*QUICK).status().state == "queued"


def test_queued_bytes(client):
    first = client.submit(*roommates(100))
    with pytest.raises(LimitExceeded, match="--max-queued-bytes is 8,192"):
        client.submit(*roommates(100))
    first.delete()
    assert client.submit(*roommates(100)).status().state == "queued"


def test_a_full_queue_refuses_a_large_request_unread(stack, connect, stub, refused):
    server, market = stack.server(workers=0, max_queued_jobs=1), roommates(30_000)
    client = connect(server)
    first = client.submit(*market, request_id="first")
    assert client.submit(*market, request_id="first").id == first.id
    invalid = pb.SubmitJobRequest(task={"instance": {"columns": {"partners": [7] * 2**21}}})
    assert "--max-queued-jobs" in refused("RESOURCE_EXHAUSTED", stub(server).SubmitJob, invalid)
    first.delete()
    refused("INVALID_ARGUMENT", stub(server).SubmitJob, invalid)


def test_watchers(server, client, stub, refused):
    service, request = stub(server), pb.WatchJobRequest(job_id=client.submit(*QUICK).id)
    watches = [service.WatchJob(request) for _ in range(2)]
    assert all(next(watch).job.id == request.job_id for watch in watches)
    assert "--max-watchers is 2" in refused("RESOURCE_EXHAUSTED", service.WatchJob, request)
    both = pb.SubmitAndWatchJobRequest(task=task_of(*QUICK))
    refused("RESOURCE_EXHAUSTED", service.SubmitAndWatchJob, both)
    assert len(list(client.jobs())) == 1

    watches[0].cancel()
    finished = client.submit(*QUICK)
    finished.cancel()
    another = pb.WatchJobRequest(job_id=finished.id)
    eventually(lambda: service.WatchJob(another, timeout=1).code().name != "RESOURCE_EXHAUSTED")


def test_a_job_ends_at_the_servers_time_limit_and_then_expires_whole(stack, connect, closing):
    server = stack.server(workers=1, max_job_seconds=0.2, retention_seconds=3)
    client = connect(server)
    job = submit_endless(client, time_limit=3600)
    with pytest.raises(JobTimedOut) as caught:
        job.result(PATIENCE)
    assert (caught.value.status.expires - caught.value.status.ended).total_seconds() == 3

    store = closing(redis.Redis.from_url(server.wait_for("started Redis")["url"]))
    shared = {b"unpop:totals", b"unpop:swept", b"unpop:workers"}
    eventually(lambda: set(store.keys()) <= shared)
    with pytest.raises(NotFound):
        job.status()
