"""The clients against the real service give what the library gives."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

import unpop
import unpop_client
import unpop_server
from tests.support.markets import SHAPES, random_document
from tests.support.stack import PATIENCE, Stack
from tests.support.wire import long_chain
from unpop_client import AsyncClient, Client


@pytest.fixture(scope="module")
def address():
    with unpop_server.embedded(workers=1) as address:
        yield address


@pytest.fixture(scope="module")
def client(address):
    with Client(address) as client:
        yield client


def market(document):
    return unpop.Instance.from_dict(document), document["matching"]


SMALL = market(long_chain(4))


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_remote_result_equals_the_local_one(client, shape, method):
    for seed in range(10):
        instance, pairs = market(random_document(shape, seed))
        pairs = [(left.upper(), right) for left, right in pairs]  # Gives the matching a warning.
        options = {"margin": True, "method": method, "certificate": method == "fast"}
        job = client.submit(instance, pairs, **options)
        local = unpop.audit(instance, pairs, **options)
        assert job.result(PATIENCE) == local
        brackets = [(progress.lower, progress.upper) for progress in job.watch()]
        assert brackets == [(probe.lower, probe.upper) for probe in local.probes]


@pytest.mark.parametrize("goal", ["stable", "popular", "pareto", "least-unpopular"])
def test_a_remote_find_equals_the_local_one(client, goal):
    for shape in ("roommates", "hospitals"):
        for seed in range(4):
            instance, pairs = market(random_document(shape, seed))
            job = client.submit_find(instance, goal, pairs, seed=2**64 - 1)
            local = unpop.find(instance, goal, pairs, seed=2**64 - 1)
            assert job.result(PATIENCE) == local
            assert (job.status().kind, job.status().factor) == ("find", local.factor)


def test_a_long_rival_and_its_certificate_arrive_whole(client):
    instance, pairs = market(long_chain(50_000))
    result = client.submit(instance, pairs, certificate=True).result(PATIENCE)
    assert (result.factor, len(result.rival.moves)) == (49_999, 50_000)
    assert result == unpop.audit(instance, pairs, certificate=True)


def test_verify(client):
    certificate = client.submit(*SMALL, margin=True, certificate=True).result(PATIENCE).certificate
    assert client.verify(*SMALL, certificate) == unpop.Verified(3, 2)
    for pairs, wrong in [([], certificate), (SMALL[1], {}), (SMALL[1], None), (SMALL[1], {1j})]:
        with pytest.raises(unpop.CertificateError):
            client.verify(SMALL[0], pairs, wrong)


def test_validate(client):
    lists = {"a": ["b", "c"], "b": ["a"], "c": []}
    instance = unpop.Instance.from_dict({"kind": "roommates", "preferences": lists})
    assert client.validate(instance) == unpop_client.Validation(
        people=3, acceptable_pairs=1, warnings=list(instance.warnings)
    )


def test_a_jobs_life(client):
    job = client.submit(*SMALL, request_id="once")
    assert client.submit(*SMALL, request_id="once").id == job.id
    with pytest.raises(unpop.InputError, match="request_id"):
        client.submit(*SMALL, margin=True, request_id="once")
    assert client.job(job.id).result(PATIENCE).factor == 3
    status = job.status()
    assert (status.state, status.done, status.factor) == ("succeeded", True, 3)
    assert status.created <= status.started <= status.ended < status.expires
    assert next(client.jobs()) == job.cancel() == status
    job.delete()
    for call in (job.status, job.result, job.cancel, job.delete):
        with pytest.raises(unpop_client.NotFound):
            call()


def test_threads_share_a_client(client):
    def factor(people):
        return client.submit(*market(long_chain(people))).result(PATIENCE).factor

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(factor, range(4, 44, 2))) == list(range(3, 43, 2))


def test_many_jobs_at_once_on_asyncio(address):
    client = AsyncClient(address)

    async def audit(people):
        job = await client.submit(*market(long_chain(people)))
        return job.id, (await job.result(PATIENCE)).factor

    async def main():
        async with client:
            answers = await asyncio.gather(*map(audit, range(4, 244, 2)))
            return dict(answers), {job.id: job.factor async for job in client.jobs()}

    answers, listed = asyncio.run(main())
    assert list(answers.values()) == list(range(3, 243, 2))
    assert answers.items() <= listed.items()


def test_a_wait_outlasts_the_server(tmp_path):
    with Stack(tmp_path) as stack:
        redis = stack.redis()
        server = stack.server(redis_url=redis.url, workers=0, max_people=4)
        with Client(server.address) as client, ThreadPoolExecutor(1) as pool:
            with pytest.raises(unpop.InputError, match="limit of 4 people"):
                client.submit(*market(long_chain(6)))
            job = client.submit(*SMALL)
            waiting = pool.submit(job.result, PATIENCE)
            server.kill()
            with pytest.raises(unpop_client.Unavailable):
                job.status()
            with Client(server.start().address) as other:
                other.job(job.id).cancel()
            assert isinstance(waiting.exception(), unpop_client.JobCancelled)


def test_the_examples_in_the_docs(address, monkeypatch, capsys):
    monkeypatch.setattr(unpop_server, "embedded", lambda: nullcontext(address))
    page = (Path(__file__).parents[2] / "docs/client.md").read_text()
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```$", page)), {})
    assert capsys.readouterr().out.endswith("2 2\n")
