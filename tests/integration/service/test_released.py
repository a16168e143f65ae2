"""What the last release stored still opens, and its client still works."""

import json
import pickle
import shutil
import subprocess
import sys

import pytest

import unpop
from tests.support.command import environment
from tests.support.jobs import PROJECTS, QUICK, QUICK_FACTOR, RULES
from tests.support.released import ANSWERS, WRITTEN, assert_keeps, document_of, released_code
from tests.support.stack import PATIENCE
from tests.support.wire import readable_task
from unpop import wire
from unpop.v1 import service_pb2 as pb

markets = pytest.mark.parametrize("market", ANSWERS)


@pytest.fixture(scope="module")
def server(module_stack):
    """Today's server, on a copy of the release's data folder."""
    folder = shutil.copytree(WRITTEN / "data", module_stack.folder / "data")
    return module_stack.server(workers=1, data_dir=folder)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return released_code(tmp_path_factory.mktemp("released"))


def read(market):
    document = document_of(market)
    return unpop.Instance.from_dict(document), document["matching"]


def assert_proves(market, certificate):
    verified, then = unpop.verify(*read(market), certificate), ANSWERS[market]["audit"]
    assert (str(verified.factor), verified.margin) == (then["factor"], then["margin"])


@markets
def test_its_documents_and_certificates(market):
    assert read(market)[0].to_dict() == ANSWERS[market]["instance"]
    assert_proves(market, json.loads((WRITTEN / f"{market}.certificate.json").read_text()))


@markets
def test_its_pickles(market):
    then, loaded = ANSWERS[market], pickle.loads((WRITTEN / f"{market}.pickle").read_bytes())
    for instance, matching, result, found in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert (instance.to_dict(), list(instance.warnings)) == (then["instance"], then["warnings"])
        assert_keeps(result.to_dict(), then["audit"])
        assert_keeps(found.to_dict(), then["find"])
        assert_proves(market, result.certificate)
        again = unpop.audit(instance, matching, margin=True, certificate=True)
        assert (again.factor, again.margin) == (result.factor, result.margin)
        assert unpop.find(instance, "pareto", matching).factor is not None


@markets
def test_its_finished_jobs_come_back_whole(server, connect, market):
    client = connect(server)
    ids = {status.request_id: status.id for status in client.jobs()}
    for kind in ("audit", "find"):
        job = client.job(ids[f"finished {kind} {market}"])
        assert (job.status().kind, job.status().attempts) == (kind, 1)
        assert_keeps(job.result().to_dict(), ANSWERS[market][kind])
    audit = client.job(ids[f"finished audit {market}"])
    assert_proves(market, audit.result().certificate)
    assert list(audit.watch()) == audit.result().probes


@markets
def test_its_queued_jobs_run_and_a_retry_finds_them(server, connect, market):
    client, (instance, pairs) = connect(server), read(market)
    ids = {status.request_id: status.id for status in client.jobs()}
    assert_proves(market, client.job(ids[f"queued audit {market}"]).result(PATIENCE).certificate)
    found = client.job(ids[f"queued find {market}"]).result(PATIENCE)
    assert found.matching == unpop.find(instance, "pareto", pairs).matching

    instance = pickle.loads((WRITTEN / f"{market}.pickle").read_bytes())[0]
    name = f"queued audit {market}"
    assert client.submit(instance, pairs, True, certificate=True, request_id=name).id == ids[name]


CALLER = """
import json, sys, unpop, unpop_client
assert "released" in unpop.__file__ and "released" in unpop_client.__file__
said = {}
with unpop_client.Client(sys.argv[1]) as client:
    for name, document in json.load(sys.stdin).items():
        instance, pairs = unpop.Instance.from_dict(document), document["matching"]
        job = client.submit(instance, pairs, margin=True, certificate=True)
        last, result = list(job.watch())[-1], job.result()
        assert last.lower == last.upper == result.factor == job.status().factor
        assert unpop.verify(instance, pairs, result.certificate).factor == result.factor
        assert client.verify(instance, pairs, result.certificate).margin == result.margin
        assert client.validate(instance, pairs).people == len(instance.names)
        assert job.cancel().state == "succeeded"
        job.delete()
        assert job.id not in [status.id for status in client.jobs()]
        found = client.submit_find(instance, "pareto", pairs).result()
        said[name] = {"audit": result.to_dict(), "find": found.to_dict()}
print(json.dumps(said))
"""


def printed_by(script, variables, server, given):
    done = subprocess.run(
        [sys.executable, "-c", script, server.address],
        input=json.dumps(given),
        env=environment(**variables),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_its_client_works_against_this_server(server, released):
    said = printed_by(CALLER, released, server, {market: document_of(market) for market in ANSWERS})
    for market in ANSWERS:
        instance, pairs = read(market)
        assert_keeps(unpop.audit(instance, pairs, margin=True).to_dict(), said[market]["audit"])
        assert_keeps(unpop.find(instance, "pareto", pairs).to_dict(), said[market]["find"])


READER = """
import json, sys, unpop, unpop_client
assert "released" in unpop_client.__file__
said = []
with unpop_client.Client(sys.argv[1]) as client:
    listed = {status.id: status for status in client.jobs()}
    for job in map(client.job, json.load(sys.stdin)):
        list(job.watch())
        assert job.status().factor == listed[job.id].factor
        try:
            said.append([str(job.status().factor), job.result().to_dict()])
        except unpop.InputError as error:
            said.append([str(job.status().factor), str(error)])
print(json.dumps(said))
"""


def test_its_client_reads_newer_jobs_and_never_mistakes_a_goal(server, released, connect):
    client, instance = connect(server), unpop.Instance.from_dict(PROJECTS | RULES)
    jobs = [client.submit(instance, PROJECTS["matching"]), client.submit_find(instance, "greedy")]
    audit, found = (job.result(PATIENCE) for job in jobs)
    of_audit, of_find = printed_by(READER, released, server, [job.id for job in jobs])
    assert_keeps([str(audit.factor), audit.to_dict()], of_audit)
    assert of_find[0] == str(found.factor)
    assert of_find[1].startswith("goal: 6 is not a known value")


RELEASED_WORKER = """
import sys, unpop_cli.main, unpop_worker.supervisor
assert "released" in unpop_worker.__file__
unpop_worker.supervisor.warm_up = lambda: None  # It gets only jobs that need no kernel.
unpop_cli.main.main(["worker", "--redis-url", sys.argv[1], "--log-level", "debug"])
"""
HOSPITALS = {
    "kind": "marriage",
    "left": PROJECTS["preferences"],
    "right": {name: ["ann", "ben", "cy"] for name in PROJECTS["capacities"]},
    **{key: PROJECTS[key] for key in ("capacities", "matching")},
}


def new_tasks():
    """Each thing that the release does not know, alone in a task, in each form."""
    closed = {"left_capacities": {"ann": 0}, "matching": []}
    yield readable_task(HOSPITALS | closed)
    for goal in ("GOAL_LEAST_RANK", "GOAL_GREEDY", "GOAL_GENEROUS"):
        yield readable_task(PROJECTS, find={"goal": goal})
    yield readable_task(HOSPITALS | {"forbidden": [["cy", "bees"]]}, find={"goal": "GOAL_STABLE"})
    for market in (PROJECTS, HOSPITALS):
        for key, rule in RULES.items():
            yield (readable := readable_task(market | {key: rule}))
            yield wire.encode_task(wire.decode_task(readable))


def test_its_server_and_worker_never_drop_a_rule(stack, released, connect, stub, refused):
    redis = stack.redis()
    old_worker = stack.run(sys.executable, "-c", RELEASED_WORKER, redis.url, environment=released)
    old_server = stack.server(released, redis_url=redis.url)
    server = stack.server(redis_url=redis.url)
    old, new, client = stub(old_server), stub(server), connect(server)

    left = []
    for task in new_tasks():
        refused("INVALID_ARGUMENT", old.SubmitJob, pb.SubmitJobRequest(task=task))
        if not task.HasField("find"):
            check = pb.VerifyCertificateRequest(instance=task.instance, matching=task.matching)
            refused("INVALID_ARGUMENT", old.VerifyCertificate, check)
        left.append((task, client.job(new.SubmitJob(pb.SubmitJobRequest(task=task)).job.id)))
        request = pb.GetJobRequest(job_id=left[-1][1].id)
        assert "upgrade" in refused("FAILED_PRECONDITION", old.GetJob, request)

    # These are behind all the others in the queue. Both servers and both clients can serve them.
    for through in (server, old_server):
        plain = connect(through).submit(*QUICK, method="paper")
        assert connect(old_server).job(plain.id).result(PATIENCE).factor == QUICK_FACTOR
        assert connect(through).job(plain.id).unmatched() is None
    assert len(old_worker.logs("job started")) == 2
    assert {(job.status().state, job.status().attempts) for _, job in left} == {("queued", 0)}

    stack.worker(redis.url)
    for task, job in left:
        assert job.result(PATIENCE) == wire.decode_task(task).run()
