"""The queue's order and the callers' charges, on a real Redis, against a plain model of them."""

import asyncio
import json
import random
import subprocess
import uuid
from collections import Counter

import pytest

from tests.support.released import COMMIT, WRITTEN
from tests.support.stack import PATIENCE, eventually
from unpop_store.back import BackStore, Ending, Slot
from unpop_store.front import FrontStore
from unpop_store.records import Record

pytestmark = pytest.mark.usefixtures("each_redis")
HOUR = 3_600_000
MESSAGES = "unpop:celery:small"


class Store:
    """Both sides of the store, as blocking calls."""

    def __init__(self, redis, run):
        self.redis, self.back, self._run = redis.connection, BackStore(redis.url), run
        self._front = FrontStore(redis.url)

    def front(self, name, *arguments):
        return self._run(getattr(self._front, name)(*arguments))

    def submit(self, owner, **fields):
        job = record(owner, **fields)
        return self.front("submit", job, bytes(job.bytes), {}).record

    def take_message(self):
        """The id that the next message names, as a worker would find it."""
        message = self.redis.rpop(MESSAGES)
        return message and json.loads(json.loads(message)["body"])[0][0]

    def claim(self):
        claim = (named := self.take_message()) and self.back.claim("small", "task", named)
        return claim and claim.record

    def usage(self, measure):
        fields = (name.decode().split(":") for name in self.redis.hkeys("unpop:usage"))
        owners = [owner for owner, what in fields if what == measure]
        return {
            owner: int(self.redis.hget("unpop:usage", f"{owner}:{measure}")) for owner in owners
        }


def record(owner, **fields):
    usual = {"bytes": 7, "time_limit": HOUR, "lease": HOUR, "retention": HOUR, "max_attempts": 9}
    names = {"id": uuid.uuid4().hex, "owner": owner, "request_id": "", "digest": ""}
    return Record(**names | {"kind": "audit", "lane": "small"} | usual | fields)


@pytest.fixture
def store(stack, each_redis):
    with asyncio.Runner() as runner:
        yield (store := Store(stack.redis(), runner.run))
        store.front("close")


@pytest.fixture
def released(store):
    """Calls an operation of the last release's script."""
    show = ["git", "-C", WRITTEN, "show", f"{COMMIT}:worker/unpop_worker/store/jobs.lua"]
    if (shown := subprocess.run(show, capture_output=True)).returncode:
        pytest.skip(f"this copy has no git history with the released commit, {COMMIT}")
    script = store.redis.register_script(shown.stdout)
    return lambda name, *values, **arguments: script(args=(name, json.dumps(arguments), *values))


def test_the_next_job_is_the_earliest_of_whoever_was_served_longest_ago(store):
    rng, owners = random.Random(1), "abcd"
    arrived, queued, running, served = [], {}, [], dict.fromkeys(owners, 0)
    for time in range(1, 1_500):
        match rng.choices(["submit", "claim", "cancel", "end", "hand back"], [8, 7, 1, 5, 1])[0]:
            case "submit":
                job = store.submit(rng.choices(owners, [6, 2, 1, 1])[0], bytes=rng.randint(1, 99))
                arrived.append(job.id)
                queued[job.id] = job
            case "claim" if queued:
                due = min(
                    queued.values(),
                    key=lambda job: (served[job.owner], job.owner, arrived.index(job.id)),
                )
                running.append(store.claim())
                assert running[-1].id == queued.pop(due.id).id
                served[due.owner] = time
            case "cancel" if queued:
                job = queued.pop(rng.choice(list(queued)))
                store.front(rng.choice(["cancel", "delete"]), job.id, job.owner)
            case "end" if running:
                assert store.back.finish(running.pop(), [], Ending("succeeded", b"result"))
            case "hand back" if running:
                job = running.pop(0)
                assert store.back.hand_back(job, [])
                queued[job.id], served[job.owner] = job, 0
        unfinished = [*queued.values(), *running]
        if time % 50 == 0:
            assert store.usage("jobs") == Counter(job.owner for job in unfinished)
            assert sum(store.usage("bytes").values()) == sum(job.bytes for job in unfinished)


def test_a_lost_message_holds_up_no_job_however_long_the_queue(store):
    first = store.submit("ann")
    later = [store.submit("ann") for _ in range(300)]
    assert store.back.hand_back(store.claim(), [])
    assert store.take_message() == first.id
    assert [store.claim().id for _ in later] == [job.id for job in (first, *later[:-1])]
    assert not store.claim()
    assert eventually(lambda: store.front("sweep", PATIENCE) or store.claim()).id == later[-1].id


def test_a_worker_goes_from_small_job_to_small_job_until_a_large_one_waits(store):
    def after(job, slot):
        return store.back.finish(job, [], Ending("succeeded", b"result"), slot)

    jobs = [store.submit(owner) for owner in ("ann", "ann", "ann", "ann", "bo")]
    first, second = store.claim(), store.claim()
    third = after(first, Slot("task", runs_large=True)).record
    assert [first.id, second.id, third.id] == [jobs[at].id for at in (0, 4, 1)]
    assert after(first, Slot("task", runs_large=True)) is False
    store.submit("cy", lane="large")
    assert after(second, Slot("task", runs_large=True)) is True
    assert after(third, Slot("other", runs_large=False)).record.id == jobs[2].id
    assert store.redis.llen(MESSAGES) == 1
    assert store.back.report_death("other", "its process died") == jobs[2].id


def test_a_job_past_its_wait_never_starts_and_its_message_does_not_pile_up(store):
    overdue = [store.submit("ann", queue_limit=1) for _ in range(1_200)]
    patient = store.submit("ann", queue_limit=HOUR)
    eventually(lambda: store.redis.time()[0] * 1000 > patient.created + 1)
    store.front("sweep", PATIENCE)
    assert store.claim().id == patient.id
    ended = [store.front("get", job.id, "ann").record for job in overdue]
    assert {(job.state, job.timed_out_in_queue, job.attempts) for job in ended} == {
        ("timed_out", True, 0)
    }
    store.front("sweep", PATIENCE)
    assert store.redis.llen(MESSAGES) <= 1_000


def test_the_limit_on_waiting_starts_again_when_a_worker_gives_a_job_up(store):
    job = store.submit("ann", queue_limit=HOUR)
    running = store.claim()
    assert not store.redis.exists("unpop:deadlines")
    eventually(lambda: store.redis.time()[0] * 1000 > job.created)
    store.back.hand_back(running, [])
    assert store.redis.zscore("unpop:deadlines", job.id) > job.created + HOUR


@pytest.mark.parametrize("steps", [0, 2])
def test_a_small_result_is_charged_about_what_it_costs_redis(store, steps):
    def run(jobs):
        ending = Ending("succeeded", bytes(200), bytes(100), {"1:0": bytes(20)})
        for _ in range(jobs):
            store.submit("a" * 32, request_id=str(uuid.uuid4()), digest="d" * 64)
            progress = [(step + 1, bytes(40)) for step in range(steps)]
            assert store.back.finish(store.claim(), progress, ending)
        return store.redis.info("memory")["used_memory"], store.usage("kept")["a" * 32]

    store.redis.config_set("appendonly", "no")
    before, after = run(20), run(300)
    cost, charge = (last - first for first, last in zip(before, after, strict=True))
    assert charge / 2 < cost < charge * 5 / 4  # The docs ask for a quarter more than the budget.


def submit_as_released(released, owner):
    job = record(owner)
    released("submit", bytes(job.bytes), job=job.to_dict(), staged=0, max_jobs=1e6, max_bytes=1e6)
    return job


def test_a_backlog_of_the_last_release_keeps_its_order_and_takes_turns(store, released):
    anns = [submit_as_released(released, "ann") for _ in range(4)] + [store.submit("ann")]
    bos = [store.submit("bo"), submit_as_released(released, "bo")]
    store.front("sweep", PATIENCE)
    order = [store.claim() for _ in range(7)]
    assert "".join(job.owner[0] for job in order) == "ababaaa"
    assert [job.id for job in sorted(order, key=lambda job: job.owner)] == [
        job.id for job in anns + bos
    ]


def test_a_long_backlog_of_the_last_release_keeps_each_callers_order(store, released):
    jobs = [submit_as_released(released, owner) for owner in ["ann"] * 600 + ["bo"] * 600]
    order = []
    while len(order) < len(jobs):
        store.front("sweep", PATIENCE)
        order += [store.claim() for _ in range(100)]
    assert Counter(job.owner for job in order[:100]) == {"ann": 50, "bo": 50}
    by_owner = sorted(order, key=lambda job: job.owner)
    assert [job.id for job in by_owner] == [job.id for job in jobs]


def test_results_that_the_last_release_dropped_soon_stop_counting(store, released):
    for _ in range(700):
        job = submit_as_released(released, "ann")
        assert store.back.finish(store.claim(), [], Ending("succeeded", b"result"))
        assert released("delete", id=job.id, owner="ann")
    store.front("sweep", PATIENCE)
    assert store.usage("kept") == {}


def test_the_last_release_may_share_the_store_and_every_job_runs_once(store, released):
    rng, jobs, runs = random.Random(2), [], Counter()

    def work():
        if rng.random() < 0.5:
            job = store.claim()
        else:
            reply = (named := store.take_message()) and released("claim", id=named, delivery="old")
            job = reply and Record.from_json(reply[0].decode())
            if job:
                ending = {"has_result": False, "state": "failed", "reason": "", "message": ""}
                assert released("finish", id=job.id, attempt=job.attempts, steps=[], **ending)
        if job:
            store.back.finish(job, [], Ending("succeeded", b"result"))
            runs[job.id] += 1

    def sweep():
        return store.front("sweep", PATIENCE) if rng.random() < 0.5 else released("sweep", outage=9)

    for _ in range(200):
        owner, is_new = rng.choice("abc"), rng.random() < 0.5
        jobs.append(store.submit(owner) if is_new else submit_as_released(released, owner))
        rng.choice([work, work, sweep])()
    eventually(lambda: sweep() or any(work() for _ in range(20)) or len(runs) == len(jobs))
    assert set(runs.values()) == {1}

    eventually(lambda: sweep() or not store.usage("jobs"))
    for job in jobs:
        assert released("delete", id=job.id, owner=job.owner)
    indexes = ["unpop:usage", "unpop:ledger", "unpop:turns:small"]
    eventually(lambda: sweep() or not store.redis.exists(*indexes))
    assert store.redis.hmget("unpop:totals", "jobs", "bytes", "kept") == [b"0"] * 3
