"""The promise under faults: an accepted job reaches one final state, and its watchers learn it."""

import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest

from tests.support.jobs import (
    QUICK,
    QUICK_FACTOR,
    SLOW_FACTOR,
    assert_narrows,
    roommates,
    submit_endless,
    submit_slow,
    task_of,
)
from tests.support.stack import (
    PATIENCE,
    Program,
    answers,
    descendants,
    eventually,
    living,
    send,
    wait_until_gone,
)
from unpop.v1 import service_pb2 as pb
from unpop_client import JobCancelled, JobFailed, JobTimedOut, LimitExceeded


class Parts(NamedTuple):
    redis: Program
    server: Program
    worker: Program


@pytest.fixture
def parts(stack):
    """A Redis, a server and a worker, each started apart as in a deployment."""
    redis = stack.redis()
    worker = stack.worker(redis.url)
    return Parts(redis, stack.server(redis_url=redis.url, lease_seconds=4), worker)


def survives(client, fault):
    """Cause a fault once a job has narrowed its bracket. One watch must carry on to the answer."""
    job = submit_slow(client)
    watch = job.watch(PATIENCE)
    steps = [next(watch) for _ in range(3)]
    fault(job)
    steps += watch
    assert_narrows(steps, SLOW_FACTOR)
    assert job.result().factor == steps[-1].lower == steps[-1].upper == SLOW_FACTOR
    return job


def process_running(job, program, attempt=1):
    return program.wait_for("job started", job=job.id, attempt=attempt)["pid"]


def test_a_killed_child(parts, connect):
    job = survives(connect(parts.server), lambda job: send([process_running(job, parts.worker)]))
    assert job.status().attempts == 2


def test_a_killed_celery_worker_is_replaced(parts, connect):
    def kill_parent_of_child(job):
        send([living()[process_running(job, parts.worker)][0]])

    assert survives(connect(parts.server), kill_parent_of_child).status().attempts == 2


def test_a_killed_worker_leaves_no_child_and_another_takes_over(parts, connect):
    def replace_worker(_):
        family = parts.worker.family()
        parts.worker.kill()
        wait_until_gone(family)
        parts.worker.start()

    assert survives(connect(parts.server), replace_worker).status().attempts == 2


def test_a_killed_server(parts, connect):
    def restart(_):
        parts.server.kill()
        parts.server.start()

    survives(connect(parts.server), restart)


def test_a_killed_redis(each_redis, parts, connect, health, stub, refused):
    def restart(_):
        parts.redis.kill()
        eventually(lambda: health(parts.server) == "NOT_SERVING")
        request = pb.SubmitJobRequest(task=task_of(*QUICK))
        assert "Redis" in refused("UNAVAILABLE", stub(parts.server).SubmitJob, request)
        parts.redis.start()

    client = connect(parts.server)
    survives(client, restart)
    eventually(lambda: health(parts.server) == "SERVING")
    assert client.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR
    assert submit_slow(client).result(PATIENCE).factor == SLOW_FACTOR


def test_a_redis_that_hangs(each_redis, stack, health, stub, refused):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    service = stub(server)
    send([redis.pid], signal.SIGSTOP)
    refused("UNAVAILABLE", service.SubmitJob, pb.SubmitJobRequest(task=task_of(*QUICK)))
    eventually(lambda: health(server) == "NOT_SERVING")
    send([redis.pid], signal.SIGCONT)
    eventually(lambda: health(server) == "SERVING")


def test_the_server_restarts_its_own_redis_and_worker(stack, connect):
    server = stack.server(workers=1, lease_seconds=4, log_level="debug")

    def kill_both(_):
        started = [server.wait_for("started a process", program=p) for p in ("redis", "worker")]
        send(record["child"] for record in started)

    survives(connect(server), kill_both)


@pytest.mark.parametrize("victims", ["everything", "the server alone"])
def test_a_new_server_recovers_the_data_folder(stack, connect, victims):
    server = stack.server(workers=1, data_dir=stack.folder / "my jobs", lease_seconds=4)
    client = connect(server)
    finished, queued = client.submit(*QUICK, request_id="first"), []
    finished.result(PATIENCE)

    def kill_and_serve(_):
        queued.append(client.submit(*roommates(30), method="paper"))
        family = server.family()
        send(family if victims == "everything" else [server.pid])
        server.process.wait()
        server.start()
        wait_until_gone(family)

    survives(client, kill_and_serve)
    assert queued[0].result(PATIENCE).factor > 0
    assert client.submit(*QUICK, request_id="first").id == finished.id
    assert (finished.result().factor, finished.status().attempts) == (QUICK_FACTOR, 1)


def test_a_lost_message_and_a_repeated_one(each_redis, stack, connect):
    """Storing and queueing are one step, so a crash between them can only look like this."""
    redis = stack.redis()
    client = connect(stack.server(redis_url=redis.url))
    lost, repeated = client.submit(*QUICK), submit_slow(client)
    redis.connection.delete("unpop:celery:small")
    message = redis.connection.lindex("unpop:celery:large", 0)
    redis.connection.lpush("unpop:celery:large", message, message)

    worker = stack.worker(redis.url, concurrency=2)
    assert lost.result(PATIENCE).factor == QUICK_FACTOR
    assert repeated.result(PATIENCE).factor == SLOW_FACTOR
    redis.connection.lpush("unpop:celery:large", message)
    client.submit(*roommates(30), method="paper").result(PATIENCE)
    assert len(worker.logs("job started", job=repeated.id)) == repeated.status().attempts == 1


def test_a_stalled_worker_cannot_overwrite_the_outcome(parts, stack, connect):
    def stall(_):
        send(parts.worker.family(), signal.SIGSTOP)
        stack.worker(parts.redis.url)

    job = survives(connect(parts.server), stall)
    outcome = job.status()
    send(parts.worker.family(), signal.SIGCONT)
    parts.worker.wait_for("job no longer belongs to this attempt", job=job.id)
    assert job.status() == outcome


def test_a_job_that_always_kills_its_worker_fails_with_the_reason(stack, connect):
    server = stack.server(workers=1, max_attempts=2, lease_seconds=60)
    client = connect(server)
    job = submit_endless(client)
    for attempt in (1, 2):
        send([process_running(job, server, attempt)])
    with pytest.raises(JobFailed, match=r"each of 2 attempts.*signal 9"):
        job.result(PATIENCE)
    assert client.submit(*roommates(30), method="paper").result(PATIENCE).factor > 0


def test_a_job_is_cancelled_even_if_its_worker_has_stalled(stack, connect):
    server = stack.server(workers=1, lease_seconds=3600)
    job = submit_slow(connect(server))
    step = next(job.watch(PATIENCE))
    send([process_running(job, server)], signal.SIGSTOP)
    job.cancel()
    with pytest.raises(JobCancelled) as caught:
        job.result(PATIENCE)
    assert caught.value.progress.upper <= step.upper


def sabotaged_worker(stack, url, body):
    """A worker in which `body` stands in for the audit."""
    script = f"""
import sys, time, unpop, unpop_cli.main
def audit(instance, *arguments, **options): {body}
unpop.audit = audit
unpop_cli.main.main(["worker", "--redis-url", {url!r}, "--log-level", "debug"])
"""
    return stack.run(sys.executable, "-c", script)


def test_a_solver_that_ignores_its_time_limit_is_ended(stack, connect):
    redis = stack.redis()
    sabotaged_worker(stack, redis.url, "time.sleep(3600)")
    client = connect(stack.server(redis_url=redis.url))
    for _ in range(2):  # The second needs the slot that the first held.
        with pytest.raises(JobTimedOut):
            submit_slow(client, time_limit=0.1).result(PATIENCE)


def test_a_result_that_is_slow_to_store_does_not_hold_up_a_cancel(stack, connect):
    redis = stack.redis()
    rival = "unpop.model.rival.rival_along(lambda: time.sleep(3600), 1, 1)"
    worker = sabotaged_worker(stack, redis.url, f"return {rival}")
    job = connect(stack.server(redis_url=redis.url)).submit(*QUICK)
    worker.wait_for("job started", job=job.id)
    job.cancel()
    with pytest.raises(JobCancelled):
        job.result(PATIENCE)
    worker.wait_for("ending a process whose solver did not stop", job=job.id)


def test_a_watcher_learns_the_outcome_from_a_redis_that_forgot_changes(
    each_redis, stack, connect, stub
):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    job = connect(server).submit(*QUICK)
    watch = stub(server).WatchJob(pb.WatchJobRequest(job_id=job.id), timeout=PATIENCE)
    next(watch)
    name = f"unpop:job:{job.id}"
    record = json.loads(redis.connection.hget(name, "record"))
    redis.connection.hset(name, "record", json.dumps(record | {"revision": 0}))
    job.cancel()
    assert [response.job.HasField("end_time") for response in watch] == [True]


def test_a_solver_error_fails_the_job_and_stays_out_of_the_log(stack, connect):
    redis = stack.redis()
    worker = sabotaged_worker(stack, redis.url, "raise KeyError(instance.names)")
    job = connect(stack.server(redis_url=redis.url)).submit(*QUICK)
    with pytest.raises(JobFailed, match="KeyError"):
        job.result(PATIENCE)
    assert worker.wait_for("the solver raised an error", job=job.id)["error"] == "KeyError"
    assert "'ann'" not in worker.errors


@pytest.mark.usefixtures("impatient")
def test_a_full_redis_refuses_new_jobs_and_finishes_old_ones(each_redis, stack, connect, health):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    client = connect(server)
    accepted, unwanted = client.submit(*QUICK), client.submit(*QUICK)
    redis.connection.config_set("maxmemory", 1)
    for market in (QUICK, roommates(50_000)):
        with pytest.raises(LimitExceeded, match="maxmemory"):
            client.submit(*market)
    assert "OOM" in server.wait_for("Redis is full: refusing new jobs")["cause"]
    assert health(server) == "SERVING"
    unwanted.delete()
    stack.worker(redis.url)
    assert accepted.result(PATIENCE).factor == QUICK_FACTOR
    redis.connection.config_set("maxmemory", 0)
    server.wait_for("Redis has room again")
    assert len(server.logs(level="warning")) == 2


def test_server_and_worker_wait_for_a_redis_that_starts_late(each_redis, stack, connect, health):
    redis = stack.redis()
    redis.kill()
    server, worker = stack.server(redis_url=redis.url), stack.worker(redis.url)
    assert health(server) == "NOT_SERVING"
    worker.wait_for("worker not ready", cause="cannot reach Redis: connection refused")
    assert not worker.logs("worker ready")
    redis.start()
    worker.wait_for("worker ready")
    eventually(lambda: answers(redis.connection))
    assert connect(server).submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR


def test_two_servers_share_their_jobs(parts, stack, connect):
    other = connect(stack.server(redis_url=parts.redis.url))
    job = submit_slow(connect(parts.server), request_id="shared")
    assert submit_slow(other, request_id="shared").id == job.id
    parts.server.kill()
    assert_narrows(list(other.job(job.id).watch(PATIENCE)), SLOW_FACTOR)


def test_sigterm_lets_a_worker_finish_its_job_and_take_no_other(stack, connect):
    redis = stack.redis()
    worker = stack.worker(redis.url, drain_seconds=PATIENCE)
    client = connect(stack.server(redis_url=redis.url))
    running, waiting = submit_slow(client), submit_slow(client)
    next(running.watch(PATIENCE))
    family = worker.family()
    send(family, signal.SIGTERM)  # As a service manager does, to the whole group.
    assert worker.process.wait(PATIENCE) == 0
    wait_until_gone(family)
    assert (running.status().state, running.status().attempts) == ("succeeded", 1)
    assert (waiting.status().state, waiting.status().attempts) == ("queued", 0)


def test_a_job_that_outlasts_the_drain_is_handed_back(stack, connect):
    redis = stack.redis()
    worker = stack.worker(redis.url, drain_seconds=0)
    server = stack.server(redis_url=redis.url, max_attempts=1, lease_seconds=3600)

    def redeploy(job):
        assert worker.terminate() == 0
        assert job.status().state == "queued"
        worker.start()

    assert survives(connect(server), redeploy).status().attempts == 2


@pytest.mark.parametrize("durable", [False, True])
def test_sigterm_drains_a_server(stack, connect, health, stub, refused, durable):
    folder = {"data_dir": stack.folder / "jobs"} if durable else {}
    server = stack.server(workers=1, drain_seconds=PATIENCE, **folder)
    job = submit_slow(connect(server, reconnect_timeout=0))
    next(job.watch(PATIENCE))
    family = descendants(server.pid)
    with ThreadPoolExecutor() as pool:
        result = pool.submit(job.result, PATIENCE)
        server.process.terminate()
        eventually(lambda: health(server) == "NOT_SERVING")
        refused("UNAVAILABLE", stub(server).SubmitJob, pb.SubmitJobRequest(task=task_of(*QUICK)))
        assert result.result().factor == SLOW_FACTOR
    assert server.process.wait(PATIENCE) == 0
    wait_until_gone(family)


def test_a_second_server_on_the_same_port_or_folder_is_refused(stack, connect):
    folder = stack.folder / "jobs"
    first = stack.server(workers=0, data_dir=folder)
    job = connect(first).submit(*QUICK)
    clashes = {
        "already in use": stack.server(listen=first.address),
        "in use by another server": stack.server(data_dir=folder),
    }
    for cause, second in clashes.items():
        assert second.process.wait(PATIENCE) == 2
        assert cause in second.errors
    assert job.status().state == "queued"
