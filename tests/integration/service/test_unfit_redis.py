"""A Redis that the service cannot use: the message says why, and quotes no secret."""

import re
import socket
from urllib.parse import urlencode

import pytest
from redis import RedisError

import unpop
from tests.support.stack import PATIENCE, REDISES, eventually, free_port
from tests.support.tls import issue_certificates
from unpop_store.connections import connect
from unpop_store.settings import WorkerSettings
from unpop_store.troubles import cause_of, is_outage


@pytest.mark.parametrize(
    ("scheme", "advice"),
    [
        ("sentinel", "Sentinel is not supported: give one address"),
        ("redis+sentinel", "Sentinel is not supported: give one address"),
        ("rediscluster", "Cluster is not supported: give the address of one primary"),
    ],
)
def test_a_url_of_sentinels_or_a_cluster(scheme, advice):
    with pytest.raises(unpop.InputError, match=f"^--redis-url: .*{advice}") as caught:
        WorkerSettings.load({"redis_url": f"{scheme}://:s3cret@127.0.0.1/0"}, {})
    assert "s3cret" not in str(caught.value)


def test_a_cluster_is_refused(each_redis, stack):
    url = stack.redis("--cluster-enabled", "yes", "--cluster-port", free_port()).url
    for program in (stack.server(redis_url=url), stack.worker(url)):
        assert program.process.wait(PATIENCE) == 1
        assert "Cluster is not supported" in program.errors


def test_a_redis_that_comes_late_is_checked_too(stack):
    redis = stack.redis("--maxmemory-policy", "allkeys-lru")
    redis.kill()
    server = stack.server(redis_url=redis.url)
    server.wait_for("not serving", cause="cannot reach Redis: connection refused")
    redis.start()
    server.wait_for("Redis may evict accepted jobs: set maxmemory-policy to noeviction")


def test_a_server_says_that_it_skipped_its_checks(each_redis, stack, health):
    redis = stack.redis()
    redis.connection.execute_command("ACL", "SETUSER", "default", "-@dangerous")
    server = stack.server(redis_url=redis.url)
    assert health(server) == "SERVING"
    assert re.search("skipped the start-up checks.*NOPERM: Redis's ACL denies INFO", server.errors)


@pytest.mark.skipif(not REDISES["redis"], reason="redis-server is not on PATH")
def test_a_wrong_authority(stack):
    own, other = (issue_certificates(stack.folder / name) for name in ("own", "other"))
    port = free_port()
    stack.run(
        *("redis-server", "--bind", "127.0.0.1", "--port", 0, "--dir", stack.folder),
        *("--tls-port", port, "--tls-auth-clients", "no"),
        *("--tls-cert-file", own.server_cert, "--tls-key-file", own.server_key),
    )
    url = f"rediss://:s3cret@127.0.0.1:{port}/0?{urlencode({'ssl_ca_certs': other.ca})}"
    for program in (stack.server(redis_url=url), stack.worker(url)):
        eventually(lambda p=program: "TLS: Redis's certificate is not trusted: " in p.errors)
        assert not re.search("s3cret|worker ready", program.errors)


def cause_from(url, *command, timeout=PATIENCE):
    with connect(url, timeout) as client, pytest.raises(RedisError) as caught:
        client.execute_command(*command)
    return cause_of(caught.value)


def test_a_cause_quotes_nothing_of_a_reply(each_redis, stack):
    redis = stack.redis()
    redis.connection.execute_command("ACL", "SETUSER", "own", "on", ">s3cret", "+@all", "~a")
    url = redis.url.replace("//", "//own:s3cret@")
    denied = "NOPERM: Redis's ACL denies a command, key or channel"
    assert cause_from(url, "GET", "ann") == denied
    assert cause_from(url, "EVAL", "return redis.call('GET', 'ann')", 0) == denied
    assert cause_from(url, "NOTHING", "ann") == "ERR: Redis lacks a command that is needed"
    assert cause_from(url, "EVAL", "error('ann')", 0) == "ERR: Redis refused a command"
    assert "no such database" in cause_from(url.removesuffix("0") + "99", "PING")
    assert cause_from(url.replace("s3cret", "other"), "PING").startswith("WRONGPASS: ")


def test_a_replica_with_no_primary_is_an_outage(each_redis, stack):
    redis = stack.redis("--replica-serve-stale-data", "no")
    redis.connection.execute_command("REPLICAOF", "127.0.0.1", free_port())
    with connect(redis.url, PATIENCE) as client, pytest.raises(RedisError) as caught:
        client.get("any")
    assert is_outage(caught.value)
    assert cause_of(caught.value).startswith("MASTERDOWN: ")


def test_the_causes_of_no_reply(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"redis://127.0.0.1:{silent.getsockname()[1]}"
        assert cause_from(url, "PING", timeout=0.05) == "Redis timed out"

    def find_nothing(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", find_nothing)
    assert cause_from(url, "PING") == "Redis's host is unknown"
