"""Waiting for a job in one call."""

import pytest

from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.metrics import ANY_PORT, scrape
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import job_pb2
from unpop.v1 import service_pb2 as pb

AS_ANN = {"metadata": [("authorization", "Bearer ann")]}


@pytest.fixture
def redis(stack):
    return stack.redis()


@pytest.fixture
def server(stack, redis):
    tokens = {"UNPOP_TOKENS": "ann,bo"}
    return stack.server(tokens, redis_url=redis.url, max_watchers=1, metrics_listen=ANY_PORT)


def test_a_wait_ends_with_its_timeout_or_with_the_job(stack, redis, server, connect, stub, refused):
    job, wait = connect(server, token="ann").submit(*QUICK), stub(server).WaitJob
    brief = pb.WaitJobRequest(job_id=job.id, timeout={"nanos": 1_000_000})
    assert wait(brief, **AS_ANN).job.state == job_pb2.JOB_STATE_QUEUED
    refused("NOT_FOUND", wait, brief, metadata=[("authorization", "Bearer bo")])
    negative = pb.WaitJobRequest(job_id=job.id, timeout={"seconds": -1})
    assert "timeout" in refused("INVALID_ARGUMENT", wait, negative, **AS_ANN)

    waiting = wait.future(pb.WaitJobRequest(job_id=job.id), **AS_ANN)
    eventually(lambda: scrape(server)["unpop_watchers"] == 1)
    refused("RESOURCE_EXHAUSTED", wait, brief, **AS_ANN)
    stack.worker(redis.url)
    final = waiting.result(PATIENCE).job
    assert final.state == job_pb2.JOB_STATE_SUCCEEDED
    assert final == stub(server).GetJob(pb.GetJobRequest(job_id=job.id), **AS_ANN).job
    assert job.result().factor == QUICK_FACTOR
    assert "unpop_calls_total OK WatchJob" not in scrape(server)
    assert scrape(server)["unpop_calls_total OK WaitJob"] == 3
