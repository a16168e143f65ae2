"""Markets with rules, through a real service."""

import asyncio
import tracemalloc
from itertools import product
from typing import get_args

import grpc
import pytest

import unpop
from tests.support.jobs import PROJECTS, RULES
from tests.support.ruled import RULED_SHAPES, random_ruled
from tests.support.shared import cases
from tests.support.stack import PATIENCE
from tests.support.wire import readable_task
from unpop import wire
from unpop.model.result import RANK_GOALS, Goal
from unpop.v1 import service_pb2 as pb
from unpop_client import AsyncClient
from unpop_server.inspection import Inspector, RefusedError
from unpop_server.settings import ServerSettings

RULED = unpop.Instance.from_dict(PROJECTS | RULES), PROJECTS["matching"]


@pytest.fixture(scope="module")
def server(module_stack):
    return module_stack.server(workers=1)


def test_a_sample_of_the_known_answers_in_both_forms(server, connect, stub):
    client, service, known = connect(server), stub(server), cases("rules")
    jobs = []
    for case in known[::12]:
        document = case["document"]
        market = unpop.Instance.from_dict(document), document["matching"]
        jobs.append((case, market, client.submit(*market, margin=True, certificate=True)))
        task = readable_task(document, audit={"margin": True, "certificate": True})
        accepted = service.SubmitJob(pb.SubmitJobRequest(task=task)).job
        jobs.append((case, market, client.job(accepted.id)))
    for case, market, job in jobs:
        result = job.result(PATIENCE)
        for answer in (result, client.verify(*market, result.certificate)):
            assert (answer.factor, answer.margin) == (case["factor"], case["margin"]), case["name"]
    assert {key for _, (instance, _), _ in jobs for key in instance.rule_keys} == set(RULES)


def test_a_job_answers_as_the_library_does_and_its_proof_needs_the_rules(server, connect):
    client = connect(server)
    result = client.submit(*RULED, margin=True, certificate=True).result(PATIENCE)
    assert result == unpop.audit(*RULED, margin=True, certificate=True)
    assert client.verify(*RULED, result.certificate).factor == result.factor
    with pytest.raises(unpop.CertificateError):
        client.verify(unpop.Instance.from_dict(PROJECTS), RULED[1], result.certificate)


OFF_LIST = {
    "kind": "houses",
    "preferences": {"ann": ["maps"], "ben": ["bees"]},
    "capacities": {"kelp": 2},
    "weights": {"ben": 2},
    "unlisted": "last",
    "groups": {"Dr Ray": {"members": ["maps", "bees"], "capacity": 1}},
}


def test_a_job_says_which_rule_ties_its_moves_and_who_is_unlisted(server, connect):
    market = unpop.Instance.from_dict(OFF_LIST), [("ann", "maps"), ("ben", "kelp")]

    async def served():
        async with AsyncClient(server.address) as client:
            return await (await client.submit(*market)).result(PATIENCE)

    for result in (connect(server).submit(*market).result(PATIENCE), asyncio.run(served())):
        assert result.rival.to_dict() == unpop.audit(*market).rival.to_dict()
        words = unpop.describe(result)
        assert "ann leaves maps, which frees" in words
        assert "unlisted" in words


def test_the_unmatched_are_named_however_many_and_only_on_request(server, connect, stub):
    client, names = connect(server), [f"{at:0>500}" for at in range(3_000)]
    lists = {"a": ["x"]} | {name: [] for name in names}
    instance = unpop.Instance.from_dict({"kind": "houses", "preferences": lists})
    job = client.submit(instance, [("a", "x")])
    assert job.unmatched(PATIENCE) == names
    everything = stub(server).FetchResult(pb.FetchResultRequest(job_id=job.id))
    assert not any(response.chunk.unmatched for response in everything)
    assert client.submit(*RULED).unmatched(PATIENCE) == []
    assert client.submit_find(instance, "pareto", []).unmatched(PATIENCE) is None


@pytest.mark.parametrize("goal", get_args(Goal))
def test_a_find_job_keeps_the_rules_or_is_refused_as_the_library_does(server, connect, stub, goal):
    client, service = connect(server), stub(server)
    options = {"goal": "GOAL_" + goal.upper().replace("-", "_")}
    for shape, seed in product(RULED_SHAPES, range(3)):
        document = random_ruled(shape, seed)
        request = pb.SubmitJobRequest(task=readable_task(document, find=options))
        instance, pairs = wire.decode_instance(request.task.instance), document["matching"]
        try:
            local = unpop.find(instance, goal, pairs)
        except unpop.InputError as error:
            with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT") as caught:
                service.SubmitJob(request)
            cause = error.violations[0].description
            assert cause in caught.value.details()
            continue
        readable = client.job(service.SubmitJob(request).job.id)
        for job in (readable, client.submit_find(instance, goal, pairs)):
            assert job.result(PATIENCE) == local, (shape, seed)


@pytest.mark.parametrize("goal", RANK_GOALS)
def test_a_find_job_says_which_rules_clash(server, connect, goal):
    instance = unpop.Instance.from_dict(PROJECTS | {"minimums": {"kelp": 1, "bees": 2}})
    found = connect(server).submit_find(instance, goal).result(PATIENCE)
    assert (found.outcome, found.matching) == ("none-exists", None)
    assert "kelp" in found.clashes[0]
    assert found == unpop.find(instance, goal)


def test_a_market_is_validated_without_a_matching(server, connect):
    assert connect(server).validate(RULED[0]).acceptable_pairs == 8
    with pytest.raises(unpop.InputError, match="forced pair"):
        connect(server).validate(RULED[0], [])


def strangers(people):
    """A request of a few bytes a person, whose completed lists hold everyone."""
    lists = {str(at): [] for at in range(people)}
    document = {"kind": "roommates", "preferences": lists, "unlisted": "last", "matching": []}
    return pb.SubmitJobRequest(task=readable_task(document))


def test_lists_too_long_to_complete_are_refused_by_every_call(server, stub, refused):
    service, task = stub(server), strangers(8_000).task
    verify = pb.VerifyCertificateRequest(instance=task.instance, matching={})
    for method, request, field in [
        (service.SubmitJob, pb.SubmitJobRequest(task=task), "task.instance.unlisted"),
        (service.ValidateTask, pb.ValidateTaskRequest(task=task), "task.instance.unlisted"),
        (service.VerifyCertificate, verify, "instance.unlisted"),
    ]:
        message = refused("RESOURCE_EXHAUSTED", method, request)
        assert message.startswith(f"{field}: the completed lists have 63,992,000 entries")


def admit(people, **settings):
    request = strangers(people).SerializeToString()
    return asyncio.run(Inspector(ServerSettings(**settings)).admit(request, "ann"))


def test_completed_lists_set_the_lane_and_count_as_entries():
    assert admit(100, max_entries=9_900).lane == "small"
    assert admit(710).lane == "large"
    with pytest.raises(RefusedError) as caught:
        admit(100, max_entries=9_899)
    assert "past the limit of 9,899 entries" in caught.value.status.message


def test_the_server_makes_no_long_lists_in_its_own_memory():
    tracemalloc.start()
    try:
        assert admit(1_500).lane == "large"
        with pytest.raises(RefusedError):
            admit(1_500, max_entries=2_000_000)
        assert tracemalloc.get_traced_memory()[1] < 1_500**2 * 2  # Half of one column.
    finally:
        tracemalloc.stop()


def test_the_service_computes_a_standing_only_when_asked(server, connect, stub):
    client, (instance, pairs) = connect(server), RULED
    local = unpop.audit(instance, pairs).standing
    plain, asked = (client.submit(instance, pairs, standing=wanted) for wanted in (False, True))
    assert plain.result(PATIENCE).standing == asked.result(PATIENCE).standing == local
    assert [client.job(job.id).result().standing for job in (plain, asked)] == [None, local]

    here = unpop.find(instance, "greedy", pairs)
    plain, asked = (
        client.submit_find(instance, "greedy", pairs, standing=s) for s in (False, True)
    )
    for found in (plain.result(PATIENCE), asked.result(PATIENCE), client.job(asked.id).result()):
        assert (found.before.to_dict(), found.vote) == (here.before.to_dict(), here.vote)
        assert unpop.describe(found) == unpop.describe(here)
    assert client.job(plain.id).result().before is None
