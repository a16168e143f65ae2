"""The store's rules, on a real Redis with no server or worker, and its stored format."""

import asyncio
import base64
import json
import uuid
from pathlib import Path

import pytest

from tests.support.jobs import QUICK_FACTOR
from tests.support.stack import PATIENCE, eventually
from unpop_client import ServiceError
from unpop_store.back import BackStore, Ending
from unpop_store.front import FrontStore, JobNotFoundError, QueueFullError
from unpop_store.records import PIECE_BYTES, Record

VERSION_1 = Path(__file__).with_name("store_version_1.json")


@pytest.fixture(scope="module")
def shared_redis(module_stack):
    return module_stack.redis()


@pytest.fixture
def redis(shared_redis):
    shared_redis.connection.flushall()
    return shared_redis


@pytest.fixture
def back(redis):
    return BackStore(redis.url)


@pytest.fixture
def front(redis):
    """Calls a method of the server's side by name."""

    async def call(name, *arguments):
        store = FrontStore(redis.url)
        try:
            return await getattr(store, name)(*arguments)
        finally:
            await store.close()

    return lambda name, *arguments: asyncio.run(call(name, *arguments))


@pytest.fixture
def submit(front):
    def submit(request=b"request", max_jobs=10, **fields):
        policy = {"time_limit": 1, "lease": 1, "retention": 3_600_000, "max_attempts": 2}
        names = {"id": uuid.uuid4().hex, "owner": "ann", "request_id": "", "digest": ""}
        job = Record(**names | policy | fields, kind="audit", lane="small", bytes=len(request))
        return front("submit", job, request, {"max_queued_jobs": max_jobs}).record.id

    return submit


def test_only_the_current_attempt_may_write(front, back, submit):
    job_id = submit()
    stale = back.claim("small", "first", job_id).record
    assert back.claim("small", "repeat", job_id) is None
    eventually(lambda: front("sweep", PATIENCE) == [job_id])
    current = back.claim("small", "second", job_id).record

    assert back.beat(stale, [(1, b"stale")], True) == "lost"
    assert not back.finish(stale, [], Ending("succeeded", b"stale"))
    assert not back.finish(stale, [], Ending("succeeded", b"", chunks={"1:0": bytes(2**21)}))
    assert not back.hand_back(stale, [])
    assert not back.report_death("first", "late news")
    assert back.beat(current, [(1, b"one")], True) == "running"
    assert back.finish(current, [(1, b"one"), (2, b"two")], Ending("succeeded", b"current"))
    assert not back.finish(current, [], Ending("failed", reason="internal"))

    snapshot, steps = front("follow", job_id, 0)
    assert (snapshot.record.state, snapshot.result) == ("succeeded", b"current")
    assert steps == [b"one", b"two"]
    assert front("chunk", job_id, 1, 0) is None
    assert front("cancel", job_id, "ann") == snapshot


def test_silent_workers_fail_a_job_but_handing_it_back_does_not(front, back, submit):
    job_id = submit()
    for _ in range(3):
        assert back.hand_back(back.claim("small", "drained", job_id).record, [])
    for _ in range(2):
        assert back.claim("small", "silent", job_id)
        eventually(lambda: front("sweep", PATIENCE) == [job_id])
    record = front("get", job_id, "ann").record
    assert (record.state, record.reason, record.attempts) == ("failed", "worker_lost", 5)
    assert "fell silent" in record.message


def test_an_outage_of_redis_costs_no_worker_its_lease(redis, front, back, submit):
    job = back.claim("small", "alive", submit()).record
    redis.connection.set("unpop:swept", 0)
    redis.connection.zadd("unpop:leases", {job.id: 1})
    assert front("sweep", PATIENCE) == []
    assert back.beat(job, [], False) == "running"


def test_a_cancelled_job_is_never_queued_again(front, back, submit):
    job = back.claim("small", "task", submit()).record
    front("cancel", job.id, "ann")
    assert back.beat(job, [], False) == "cancelled"
    assert back.hand_back(job, [])
    assert front("get", job.id, "ann").record.state == "cancelled"
    assert back.claim("small", "repeat", job.id) is None


@pytest.mark.parametrize("size", [PIECE_BYTES - 1, PIECE_BYTES, 2 * PIECE_BYTES + 1])
def test_a_request_comes_back_whole_and_a_refused_one_leaves_nothing(redis, back, submit, size):
    request = (bytes(range(251)) * (size // 251 + 1))[:size]
    job_id = submit(request)
    assert back.request(back.claim("small", "task", job_id)) == request
    assert redis.connection.ttl(f"unpop:job:{job_id}:task") == -1
    keys = set(redis.connection.keys())
    with pytest.raises(QueueFullError):
        submit(request, max_jobs=1)
    assert set(redis.connection.keys()) == keys


def test_a_job_deleted_while_it_runs_stays_deleted(redis, front, back, submit):
    job = back.claim("small", "task", submit()).record
    front("delete", job.id, "ann")
    assert not back.finish(job, [(1, b"one")], Ending("succeeded", b"late"))
    with pytest.raises(JobNotFoundError):
        front("chunk", job.id, 1, 0)
    assert not redis.connection.keys(f"*{job.id}*")


def test_a_later_format_is_left_alone(stack, redis, back, submit, connect):
    job_id = submit(owner="anyone")
    record = json.loads(redis.connection.hget(f"unpop:job:{job_id}", "record"))
    redis.connection.hset(f"unpop:job:{job_id}", "record", json.dumps(record | {"version": 3}))
    client = connect(stack.server(redis_url=redis.url))
    with pytest.raises(ServiceError, match="format 3"):
        client.job(job_id).status()
    assert back.claim("small", "task", job_id) is None
    assert not list(client.jobs())


def test_version_1_is_still_read(stack, redis, connect):
    """The file's commands rebuild a real store, less its expiries. Never regenerate it."""
    frozen = json.loads(VERSION_1.read_text())
    for command in frozen["commands"]:
        words = (base64.b64decode(w["base64"]) if isinstance(w, dict) else w for w in command)
        redis.connection.execute_command(*words)
    client = connect(stack.server(redis_url=redis.url, workers=1))

    assert {status.request_id: status.id for status in client.jobs()} == frozen["jobs"]
    for request_id, job_id in frozen["jobs"].items():
        job = client.job(job_id)
        result = job.result(PATIENCE)
        assert (result.factor, result.margin) == (QUICK_FACTOR, 1)
        assert result.certificate["version"] >= 1
        assert job.status().attempts == (2 if request_id == "running" else 1)
        assert list(job.watch())[-1].upper == QUICK_FACTOR
