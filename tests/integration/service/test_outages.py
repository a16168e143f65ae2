"""A Redis that answers and cannot work: every check says so, and all mends itself afterwards."""

import re
import signal
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest
from redis import Redis, RedisError

from tests.support.jobs import QUICK, QUICK_FACTOR, roommates, task_of
from tests.support.metrics import ANY_PORT, scrape
from tests.support.stack import PATIENCE, Replicated, eventually, free_port, living, send
from unpop.v1 import service_pb2 as pb
from unpop_store.back import BackStore, Ending

GATED_WORKER = """
import pathlib, sys, time, unpop, unpop_cli.main
gate, real_audit = pathlib.Path(sys.argv[1]), unpop.audit
def audit(*arguments, **options):
    while gate.exists():
        time.sleep(0.01)
    return real_audit(*arguments, **options)
unpop.audit = audit
unpop_cli.main.main(["worker", "--log-level=debug", *sys.argv[2:]])
"""


class Worker:
    """A worker with a ready file, whose audits wait while the test holds them."""

    def __init__(self, stack, url):
        self._gate, self._file = stack.folder / "gate", stack.folder / "ready"
        flags = (f"--redis-url={url}", f"--ready-file={self._file}")
        self.program = stack.run(sys.executable, "-c", GATED_WORKER, self._gate, *flags)

    @contextmanager
    def holding(self, client):
        """A job that is running as the block starts, and is solved as it ends."""
        self._gate.touch()
        job = client.submit(*QUICK)
        self.program.wait_for("job started", job=job.id)
        yield job
        self._gate.unlink()

    def wait_until(self, cause):
        """Until its file and its log's last word agree on this cause. None means ready."""

        def agrees():
            said = [r for r in self.program.logs() if re.match("worker (not )?ready", r["message"])]
            if not said or self._file.exists() != (cause is None):
                return False
            return cause in said[-1].get("cause", "") if cause else "cause" not in said[-1]

        eventually(agrees)


def last_trouble(server):
    return next((r["cause"] for r in reversed(server.logs("not serving"))), "")


@pytest.mark.parametrize("old_primary", ["follows", "is cut off"])
def test_every_connection_follows_a_failover(each_redis, stack, connect, old_primary):
    redis = Replicated(stack)
    worker = Worker(stack, redis.url)
    server = stack.server(redis_url=redis.url, metrics_listen=ANY_PORT, lease_seconds=600)
    client, large = connect(server), roommates(30_000)
    assert task_of(*large).ByteSize() > 1 << 20
    expected = client.submit(*large, certificate=True).result(PATIENCE)
    assert scrape(server)["unpop_jobs_accepted_total"] == 1

    with worker.holding(client) as held:
        assert redis.connection.set("marker", 1)
        eventually(lambda: redis.replica.connection.get("marker"))
        redis.fail_over(by_hand=old_primary == "is cut off")
        if old_primary == "is cut off":
            redis.replica.connection.execute_command("REPLICAOF", "127.0.0.1", free_port())
    assert (held.result(PATIENCE).factor, held.status().attempts) == (QUICK_FACTOR, 1)
    job = client.submit(*large, certificate=True)
    assert (job.result(PATIENCE).certificate, job.status().attempts) == (expected.certificate, 1)
    assert scrape(server)["unpop_jobs_accepted_total"] == 3
    eventually(lambda: redis.connection.info("clients")["blocked_clients"] == 2)
    eventually(lambda: redis.connection.pubsub_channels())
    worker.wait_until(None)


@contextmanager
def as_replica(redis):
    redis.connection.execute_command("REPLICAOF", "127.0.0.1", free_port())
    yield
    redis.connection.execute_command("REPLICAOF", "NO", "ONE")


@contextmanager
def without_replicas(redis):
    redis.connection.config_set("min-replicas-to-write", 1)
    yield
    redis.connection.config_set("min-replicas-to-write", 0)


@contextmanager
def unable_to_save(redis):
    connection = redis.connection
    obstacle = redis.folder / "dump.rdb"
    obstacle.unlink(missing_ok=True)
    obstacle.mkdir()
    connection.config_set("save", "3600 1")
    connection.bgsave()
    eventually(lambda: connection.info("persistence")["rdb_last_bgsave_status"] == "err")
    yield
    connection.config_set("save", "")


@contextmanager
def busy(redis):
    def spin():
        with (
            suppress(RedisError),
            Redis.from_url(redis.url, socket_timeout=None, retry=None) as own,
        ):
            own.eval("while true do end", 0)

    def is_busy():
        try:
            return not redis.connection.ping()
        except RedisError as error:
            return "BUSY" in str(error)

    redis.connection.config_set("busy-reply-threshold", 500)
    spinner = threading.Thread(target=spin, daemon=True)
    spinner.start()
    eventually(is_busy)
    yield
    redis.connection.script_kill()
    spinner.join()


@contextmanager
def denying(redis, command):
    redis.connection.execute_command("ACL", "SETUSER", "default", f"-{command}")
    yield
    redis.connection.execute_command("ACL", "SETUSER", "default", f"+{command}")


OUTAGES = {
    "READONLY": as_replica,
    "NOREPLICAS": without_replicas,
    "MISCONF": unable_to_save,
    "BUSY": busy,
    "NOPERM: Redis's ACL denies PEXPIREAT": lambda redis: denying(redis, "pexpireat"),
    "NOPERM: Redis's ACL denies EVALSHA": lambda redis: denying(redis, "evalsha"),
}


def test_finished_work_outlasts_each_outage(each_redis, stack, connect, health, stub, refused):
    redis = stack.redis()
    worker = Worker(stack, redis.url)
    server = stack.server(redis_url=redis.url, metrics_listen=ANY_PORT, lease_seconds=600)
    client, request = connect(server), pb.SubmitJobRequest(task=task_of(*QUICK))
    for cause, outage in OUTAGES.items():
        with ExitStack() as lasting:
            with worker.holding(client) as job:
                lasting.enter_context(outage(redis))
            worker.program.wait_for("job is waiting for Redis", job=job.id)
            worker.wait_until(cause)
            eventually(lambda cause=cause: cause in last_trouble(server))
            eventually(lambda: health(server) == "NOT_SERVING")
            refused("UNAVAILABLE", stub(server).SubmitJob, request)
            assert scrape(server)["unpop_store_up"] == 0
        assert (job.result(PATIENCE).factor, job.status().attempts) == (QUICK_FACTOR, 1)
        assert redis.connection.ttl(f"unpop:job:{job.id}") > 0
    worker.wait_until(None)
    eventually(lambda: health(server) == "SERVING")
    assert scrape(server)["unpop_queued_bytes"] == 0


def own_user(redis, *rules):
    """Set the rules of a user apart from the server's, and return its URL."""
    redis.connection.execute_command("ACL", "SETUSER", "own", "on", *rules)
    return redis.url.replace("//", "//own:s3cret@")


ALL = (">s3cret", "~unpop:*", "&unpop:*", "+@all")


@pytest.mark.parametrize("solved", [True, False])
def test_work_outlasts_its_lease_under_a_changed_password(each_redis, stack, connect, solved):
    redis = stack.redis()
    worker = Worker(stack, own_user(redis, *ALL))
    server = stack.server(redis_url=redis.url, lease_seconds=4, max_attempts=100)

    def mend_once_taken_back():
        worker.wait_until("WRONGPASS")
        server.wait_for("job lost its worker", job=job.id)
        server.kill()  # With no message and no sweep, no other attempt can start.
        redis.connection.delete("unpop:celery:small")
        own_user(redis, ">s3cret")

    with worker.holding(connect(server)) as job:
        worker.wait_until(None)
        own_user(redis, "resetpass", ">another")
        redis.connection.client_kill_filter(user="own")
        worker.program.wait_for("job is waiting for Redis", job=job.id)
        if not solved:
            mend_once_taken_back()
            eventually(lambda: redis.connection.zcard("unpop:leases"))
    if solved:
        mend_once_taken_back()
    worker.program.wait_for("job ended", job=job.id, attempt=1)
    server.start()
    assert job.result(PATIENCE).factor == QUICK_FACTOR
    assert "s3cret" not in worker.program.errors


def test_a_worker_that_cannot_work_is_not_live_and_spares_the_queue(each_redis, stack, connect):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url, metrics_listen=ANY_PORT)
    client = connect(server)
    jobs = [client.submit(*QUICK) for _ in range(20)]
    worker = Worker(stack, own_user(redis, *ALL, "-xadd", "-info"))
    worker.wait_until("NOPERM: Redis's ACL denies XADD")
    assert "skipped the start-up checks" in worker.program.errors

    def calls(command):
        return redis.connection.info("commandstats").get(f"cmdstat_{command}", {}).get("calls", 0)

    eventually(lambda: calls("brpop") >= 4)  # Each Celery worker's trial, and a message.
    before = calls("evalsha")
    eventually(lambda: calls("evalsha") > before + 40)
    assert calls("brpop") == 4
    assert scrape(server)["unpop_workers"] == 0
    assert len(worker.program.logs("worker not ready")) == 1
    assert not worker.program.logs("worker ready")

    own_user(redis, "+xadd")
    worker.wait_until(None)
    assert scrape(server)["unpop_workers"] == 1
    assert {(job.result(PATIENCE).factor, job.status().attempts) for job in jobs} == {
        (QUICK_FACTOR, 1)
    }
    own_user(redis, "-xadd")
    worker.wait_until("NOPERM")
    assert scrape(server)["unpop_workers"] == 0


def test_a_worker_is_ready_only_while_its_celery_workers_are(stack):
    redis = stack.redis()
    worker = Worker(stack, redis.url)
    worker.wait_until(None)
    first, second = (pid for pid, (parent, _) in living().items() if parent == worker.program.pid)
    send([first], signal.SIGSTOP)
    worker.wait_until("a Celery worker has stalled")
    assert redis.connection.zcard("unpop:workers") == 0
    send([first], signal.SIGCONT)
    worker.wait_until(None)
    send([second])
    worker.program.wait_for("worker not ready", cause="a Celery worker ended")
    worker.wait_until(None)
    assert worker.program.terminate() == 0
    assert redis.connection.zcard("unpop:workers") == 0


def test_staged_chunks_that_were_lost_are_stored_again(stack, connect, monkeypatch):
    redis = stack.redis()
    job = connect(stack.server(redis_url=redis.url)).submit(*QUICK)
    store = BackStore(redis.url)
    record = store.claim("small", "delivery", job.id).record
    ending = Ending("succeeded", b"", chunks={"1:0": bytes(1 << 20), "1:1": b"last"})
    stage = store._script_needing_room

    def lapse_before_the_last(args):
        if args[2] == b"last":
            assert store.report_death("delivery", "it was cut off")
            assert store.resume(record)
        return stage(args=args)

    with monkeypatch.context() as patches:
        patches.setattr(store, "_script_needing_room", lapse_before_the_last)
        assert not store.finish(record, (), ending)
    assert store.finish(record, (), ending)
    assert redis.connection.hlen(f"unpop:job:{job.id}:parts") == 2
    assert not store.resume(record)
