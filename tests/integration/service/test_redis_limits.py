"""The service on a Redis that is full, or whose ACL denies it something."""

import re

import pytest
import redis as redis_py

from tests.support.jobs import QUICK, QUICK_FACTOR, SLOW_FACTOR, roommates, submit_slow
from tests.support.metrics import ANY_PORT, scrape
from tests.support.stack import PATIENCE, eventually
from unpop_store.back import BackStore
from unpop_store.records import SCRIPT

pytestmark = pytest.mark.usefixtures("each_redis")

RULE = "~unpop:* &unpop:* +@all -@dangerous +info"
"""As docs/operations.md gives it."""


def url_of_user(redis, name, rule):
    redis.connection.execute_command("ACL", "SETUSER", name, "reset", "on", ">word", *rule.split())
    return redis.url.replace("//", f"//{name}:word@")


def test_a_full_redis_still_gives_results_metrics_and_repeated_submits(stack, connect):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url, workers=1, metrics_listen=ANY_PORT)
    client, markets = connect(server), {"small": QUICK, "staged": roommates(50_000)}

    def results():
        jobs = [
            client.submit(*markets[name], certificate=True, request_id=name) for name in markets
        ]
        return [(job.id, job.result(PATIENCE), job.unmatched()) for job in jobs]

    before = results()
    assert scrape(server)["unpop_store_full"] == 0
    redis.connection.config_set("maxmemory", 1)
    assert results() == before
    metrics = scrape(server)
    assert (metrics["unpop_store_up"], metrics["unpop_store_full"]) == (1, 1)
    assert metrics["unpop_jobs_ended_total succeeded"] == len(list(client.jobs())) == 2
    assert not redis.connection.keys("*:task")


def test_the_documented_rule_is_enough(stack, connect):
    server = stack.server(redis_url=url_of_user(stack.redis(), "unpop", RULE), workers=1)
    job = connect(server).submit(*roommates(50_000), certificate=True)
    assert job.result(PATIENCE).certificate
    job.delete()
    assert not server.logs(level="warning")


@pytest.mark.parametrize("denied", ["both", "the worker"])
def test_without_the_channel_jobs_end_and_the_log_says_why(stack, connect, denied):
    redis = stack.redis()
    url = url_of_user(redis, "unpop", RULE.replace("&unpop:*", "resetchannels"))
    worker = stack.worker(url)
    server = stack.server(redis_url=url if denied == "both" else redis.url, lease_seconds=3)
    client = connect(server)
    job = submit_slow(client)
    assert (job.result(PATIENCE).factor, job.status().attempts) == (SLOW_FACTOR, 1)
    assert client.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR
    for program in (worker, server) if denied == "both" else (worker,):
        eventually(lambda program=program: "NOPERM" in program.errors)


def test_each_command_that_the_store_needs_is_checked_beforehand(stack):
    redis = stack.redis()
    commands = {*re.findall(r"[^p]call\('([A-Z]+)'", SCRIPT), "LPUSH", "BRPOP"}
    assert {"XADD", "HSCAN"} < commands
    for command in sorted(commands - {"TIME"}):  # Any call fails without that one.
        store = BackStore(url_of_user(redis, command, f"{RULE} -{command}"))
        with pytest.raises(redis_py.RedisError, match=f"may not run {command} "):
            store.check_in("worker")
    assert BackStore(url_of_user(redis, "unpop", RULE)).check_in("worker") is None
