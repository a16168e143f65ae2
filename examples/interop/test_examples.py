"""The Go, TypeScript and Java examples print what the Python client gets."""

import math
import os
import subprocess
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import grpc
import pytest
from google.protobuf.json_format import MessageToJson

from tests.support.jobs import PROJECTS, RULES
from tests.support.scripted import scripted
from tests.support.wire import long_chain, readable_task
from unpop import InputError, Instance, Progress, Result, wire
from unpop.v1 import service_pb2

ROOT = Path(__file__).parents[2]
JAVA = ROOT / "examples/java/target"
PROGRAMS = {
    "go": [ROOT / "build/bin/go-example"],
    "typescript": ["node", ROOT / "examples/typescript/dist/main.js"],
    "java": ["java", "-cp", f"{JAVA}/classes:{JAVA}/dependency/*", "example.Main"],
}


def market(kind, preferences, matching, **more):
    pairs = [pair.split("-") for pair in matching.split()]
    return {"kind": kind, "preferences": preferences, "matching": pairs, **more}


# Ruangwises and Itoh's Examples 1 to 4. The third is the second's instance again.
FIRST = {
    "1": ["4", "2", "3"],
    "2": [["1", "4"], "3"],
    "3": [["1", "4"], "2"],
    "4": [["2", "3"], "1"],
}
SECOND = {"1": ["2", "3", "4"], "2": ["3", "1"], "3": ["1", "2", "4"], "4": ["1", "3"]}
FOURTH = {"1": ["2", "4"], "2": ["3", "1"], "3": ["2", "4"], "4": ["1", "3"]}
HOUSES = {"ann": ["mill", "barn"], "bo": ["mill", "barn"]}
MARKETS = {
    "popular": (market("roommates", FIRST, "1-2 3-4"), Fraction(1, 3)),
    "infinite": (market("roommates", FIRST, "1-3 2-4"), math.inf),
    "unpopular": (market("roommates", FIRST, "1-4 2-3"), 3),
    "second": (market("roommates", SECOND, "1-2 3-4"), 3),
    "marriage": (market("marriage", FOURTH, "1-2 3-4"), 3),
    "weighted": (
        market("houses", HOUSES, "ann-mill bo-barn", weights={"ann": 199_999_999, "bo": 3 * 10**8}),
        Fraction(300_000_000, 199_999_999),
    ),
}


@pytest.fixture(params=PROGRAMS)
def run(request):
    def run(service, *arguments, status=0):
        environment = {k: value for k, value in os.environ.items() if not k.startswith("UNPOP_")}
        environment["UNPOP_SERVER"] = service.address
        if service.ca:
            environment |= {"UNPOP_CA_CERT": service.ca, "UNPOP_TOKEN": service.token}
        command = [*PROGRAMS[request.param], *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == status, done.stderr
        return (done.stderr if status == 1 else done.stdout).splitlines()

    return run


def task_file(folder, document, **options):
    (folder / "task.json").write_text(
        MessageToJson(readable_task(document, **options), indent=None)
    )
    return folder / "task.json"


def lines_of(steps, result):
    factor, rival = wire.encode_ratio(result.factor), result.rival
    lines = [f"step {step.step}: {step.lower} <= factor <= {step.upper}" for step in steps]
    lines.append(f"factor {result.factor} ({factor.numerator}/{factor.denominator})")
    if rival is not None:
        lines.append(f"rival: {rival.votes_for} for, {rival.votes_against} against")
        lines += [f"add {left} {right}" for left, right in rival.add]
        lines += [f"remove {left} {right}" for left, right in rival.remove]
    return lines


def as_python_sees(job):
    steps = list(job.watch())
    assert steps
    return lines_of(steps, job.result())


@pytest.mark.parametrize("name", MARKETS)
def test_an_audit(run, plain, tmp_path, name):
    document, factor = MARKETS[name]
    job = plain.client.submit(Instance.from_dict(document), document["matching"])
    assert job.result().factor == factor
    assert run(plain, "submit", task_file(tmp_path, document))[1:] == as_python_sees(job)


def test_the_built_in_market_over_tls_then_its_watch_resumed(run, secure):
    first, *lines = run(secure)
    job = secure.client.job(first.removeprefix("job "))
    assert job.result().factor == 3
    assert lines == run(secure, "watch", job.id) == as_python_sees(job)


def test_the_built_in_rules_are_those_of_the_document(run):
    job = {"id": "j", "end_time": {"seconds": 1}, "result": {"audit": {"factor": {}}}}
    submitted, ended = service_pb2.SubmitJobResponse(job=job), service_pb2.WatchJobResponse(job=job)
    with scripted(SubmitJob=[[submitted]], WatchJob=[[ended]]) as server:
        run(SimpleNamespace(address=server.address, ca=""), "rules")
    sent = wire.decode_task(server.requests[0].task)
    assert sent.instance.to_dict() == Instance.from_dict(PROJECTS | RULES).to_dict()


def test_an_audit_under_rules_in_each_form(run, plain, tmp_path):
    document = PROJECTS | RULES
    job = plain.client.submit(Instance.from_dict(document), document["matching"])
    assert run(plain, "rules")[1:] == as_python_sees(job)
    columnar = wire.encode_task(wire.decode_task(readable_task(document)))
    (tmp_path / "columns.json").write_text(MessageToJson(columnar))
    for path in (task_file(tmp_path, document), tmp_path / "columns.json"):
        assert run(plain, "submit", path)[1:] == as_python_sees(job)


def test_a_wrong_token_is_refused(run, secure):
    errors = run(secure._replace(token="wrong"), "list", status=1)
    assert "unauthenticated" in "".join(errors).lower()


def test_a_refusal_lists_its_violations(run, plain, tmp_path):
    document = market("houses", HOUSES, "", weights={"ann": -1, "bo": 2**53 + 1})
    with pytest.raises(InputError) as caught:
        Instance.from_dict(document)
    assert run(plain, "submit", task_file(tmp_path, document), status=2) == [
        f"refused task.instance.people['{name}'].weight: {violation.description}"
        for name, violation in zip(HOUSES, caught.value.violations, strict=True)
    ]


def test_a_broken_watch_resumes_and_64_bits_survive(run):
    """No real factor needs more than 53 bits, so a scripted server sends one."""
    result = Result(Fraction(2**63 - 1, 2**53 + 1), None, None, [])
    steps = [Progress(1, Fraction(1), math.inf, 0), Progress(2, result.factor, result.factor, 0)]
    first, last = (
        service_pb2.WatchJobResponse(job=job, steps=[wire.encode_progress(step)])
        for job, step in zip(
            [{}, {"end_time": {"seconds": 1}, "result": wire.encode_result(result)[0]}],
            steps,
            strict=True,
        )
    )
    with scripted(WatchJob=[[first, grpc.StatusCode.UNAVAILABLE], [last]]) as server:
        lines = run(SimpleNamespace(address=server.address, ca=""), "watch", "j")
    assert lines == lines_of(steps, result)
    assert [request.after_step for request in server.requests] == [0, 1]


def test_100_000_people_under_the_default_receive_limit(run, plain, tmp_path):
    path = task_file(tmp_path, long_chain(100_000), audit={"certificate": True})
    first, *lines = run(plain, "submit", path)
    job = plain.client.job(first.removeprefix("job "))
    result = job.result()
    assert result.factor == 99_999
    assert sum(chunk.ByteSize() for chunk in wire.encode_result(result.rival)[1]) > 4 * 2**20
    assert lines == lines_of(job.watch(), result)
    assert f"{job.id} JOB_STATE_SUCCEEDED" in run(plain, "list")
