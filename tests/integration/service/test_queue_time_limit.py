"""A task's limit on its wait for a worker, from the clients and the command to the store."""

import json
import math

import pytest

import unpop
from tests.support.command import DORM, unpop_here
from tests.support.jobs import QUICK, QUICK_FACTOR, submit_endless, task_of
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import service_pb2 as pb
from unpop_client import JobTimedOut


@pytest.fixture(scope="module")
def idle(module_stack):
    """A server with no worker."""
    return module_stack.server(workers=0)


def test_a_job_that_no_worker_takes_times_out(idle, connect):
    client = connect(idle)
    patient = [client.submit(*QUICK, queue_time_limit=limit) for limit in (None, math.inf)]
    audit = client.submit(*QUICK, queue_time_limit=0.2)
    for job in (audit, client.submit_find(QUICK[0], queue_time_limit=1e-6)):
        with pytest.raises(JobTimedOut, match="time limit in the queue") as caught:
            job.result(PATIENCE)
        status = caught.value.status
        assert (status.timed_out_in_queue, status.attempts, status.started) == (True, 0, None)
    assert (audit.status().ended - audit.status().created).total_seconds() >= 0.2
    assert [job.status().state for job in patient] == ["queued", "queued"]


def test_only_waiting_counts_and_a_lost_worker_begins_a_new_wait(stack, connect):
    redis = stack.redis()
    worker = stack.worker(redis.url, concurrency=1)
    client = connect(stack.server(redis_url=redis.url, lease_seconds=1))
    assert client.submit(*QUICK, queue_time_limit=PATIENCE).result(PATIENCE).factor == QUICK_FACTOR
    with pytest.raises(JobTimedOut, match=r"time limit$") as caught:
        submit_endless(client, time_limit=0.1, queue_time_limit=PATIENCE).result(PATIENCE)
    assert not caught.value.status.timed_out_in_queue

    def started():
        job = submit_endless(client, queue_time_limit=1)
        eventually(lambda: job.status().state != "queued")
        return job.status().state == "running" and job

    job = eventually(started)  # On a loaded machine, the first wait may itself be too long.
    worker.kill()
    with pytest.raises(JobTimedOut, match="in the queue") as caught:
        job.result(PATIENCE)
    assert caught.value.status.attempts >= 1


def test_the_limit_is_part_of_the_task(idle, connect):
    client = connect(idle)
    job = client.submit(*QUICK, request_id="one", queue_time_limit=60)
    assert client.submit(*QUICK, request_id="one", queue_time_limit=60).id == job.id
    with pytest.raises(unpop.InputError, match="different task"):
        client.submit(*QUICK, request_id="one")


@pytest.mark.parametrize("seconds", [0, -1])
def test_the_limit_must_be_positive(idle, connect, stub, refused, seconds):
    task = task_of(*QUICK)
    task.queue_time_limit.FromSeconds(seconds)
    said = refused("INVALID_ARGUMENT", stub(idle).SubmitJob, pb.SubmitJobRequest(task=task))
    assert said.startswith("task.queue_time_limit: must be a positive")
    with pytest.raises(unpop.InputError, match=r"^queue_time_limit: must be a positive"):
        connect(idle).submit_find(QUICK[0], queue_time_limit=seconds)


def test_the_commands(idle):
    server, limit = ("--server", idle.address), ("--queue-time-limit", 0.1)
    for command in ("audit", "find"):
        assert "in the queue" in unpop_here(command, DORM, *server, *limit, status=1).stderr
        assert "goes with --server" in unpop_here(command, DORM, *limit, status=2).stderr
    job = unpop_here("submit", DORM, *server, *limit).stdout.strip()
    assert "timed-out, in the queue" in unpop_here("jobs", "watch", job, *server, status=1).stdout
    shown = unpop_here("jobs", "get", job, "--json", *server, status=1).stdout
    assert json.loads(shown)["timed_out_in_queue"] is True
