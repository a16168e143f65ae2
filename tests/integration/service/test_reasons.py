"""What each refusal tells a program, read as any gRPC client would read it."""

import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc_status import rpc_status

import unpop
from tests.support.command import DORM, ROOT, environment, unpop_here
from tests.support.jobs import QUICK, roommates, task_of
from tests.support.released import released_code
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import service_pb2 as pb
from unpop_client import LimitExceeded, Unauthenticated, Unavailable
from unpop_server import statuses

LIMITS = {
    "max_message_bytes": 65_536,
    "max_people": 400,
    "max_entries": 5_000,
    "max_name_bytes": 10,
    "max_queued_jobs": 1,
    "max_queued_bytes": 8_192,
    "max_watchers": 1,
}


@pytest.fixture(scope="module")
def server(module_stack):
    return module_stack.server(workers=0, **LIMITS)


def told(method, request, **options):
    """The code, the reason, the metadata, and whether there is a time to wait."""
    with pytest.raises(grpc.RpcError) as caught:
        list(method(request, **options))
    details = rpc_status.from_call(caught.value).details
    [info] = [each for packed in details if packed.Unpack(each := ErrorInfo())]
    waits = [each for packed in details if packed.Unpack(each := RetryInfo())]
    assert info.domain == "unpop"
    assert all(wait.retry_delay.ToNanoseconds() > 0 for wait in waits)
    if "omitted" in info.metadata:
        assert details[0].Is(BadRequest.DESCRIPTOR)
    return caught.value.code().name, info.reason, dict(info.metadata), bool(waits)


def limit(name):
    return {"limit": name, "limit_value": str(LIMITS[name])}


def houses(people, **rules):
    task = {"instance": {"kind": "KIND_HOUSES", "people": people, **rules}, "matching": {}}
    return pb.SubmitJobRequest(task=task)


def test_wrong_input(server, stub):
    submit = stub(server).SubmitJob
    people = [{"name": f"p{at}", "weight": -1} for at in range(23)]
    for count, reason, omitted in [(1, "INVALID_INPUT", "0"), (23, "VIOLATIONS_OMITTED", "3")]:
        expected = "INVALID_ARGUMENT", reason, {"omitted": omitted}, False
        assert told(submit, houses(people[:count])) == expected


@pytest.mark.parametrize(
    ("submitted", "setting"),
    [
        (houses([{"name": str(at)} for at in range(401)]), "max_people"),
        (houses([{"name": "ann", "choices": map(str, range(401))}]), "max_people"),
        (pb.SubmitJobRequest(task=task_of(*roommates(200, picks=20))), "max_entries"),
        (
            houses(
                [{"name": f"p{at}", "choices": [f"h{at}"]} for at in range(60)],
                unlisted="UNLISTED_LAST",
            ),
            "max_entries",
        ),
        (houses([{"name": "x" * 11}]), "max_name_bytes"),
    ],
    ids=["people", "listed", "entries", "completed", "name"],
)
def test_a_task_past_a_size_limit(server, stub, submitted, setting):
    expected = "RESOURCE_EXHAUSTED", "TASK_TOO_LARGE", limit(setting) | {"omitted": "0"}, False
    assert told(stub(server).SubmitJob, submitted) == expected


def test_refusals_about_a_job(server, client, stub):
    service, job = stub(server), client.submit(*QUICK, request_id="taken")
    missing = told(service.GetJob, pb.GetJobRequest(job_id="0" * 32))
    assert missing == ("NOT_FOUND", "JOB_NOT_FOUND", {}, False)
    early = told(service.FetchResult, pb.FetchResultRequest(job_id=job.id))
    assert early == ("FAILED_PRECONDITION", "JOB_NOT_FINAL", {}, True)
    other = pb.SubmitJobRequest(task=task_of(*QUICK, margin=True), request_id="taken")
    assert told(service.SubmitJob, other) == ("ALREADY_EXISTS", "REQUEST_ID_TAKEN", {}, False)


def test_only_room_that_may_come_is_worth_waiting_for(server, client, stub):
    service, code = stub(server), "RESOURCE_EXHAUSTED"
    small, large = (pb.SubmitJobRequest(task=task_of(*each)) for each in (QUICK, roommates(300)))
    never = code, "LARGER_THAN_QUEUE", limit("max_queued_bytes"), False
    assert told(service.SubmitJob, large) == never
    watch = pb.WatchJobRequest(job_id=client.submit(*QUICK).id)
    assert told(service.SubmitJob, small) == (code, "QUEUE_FULL", limit("max_queued_jobs"), True)
    assert told(service.SubmitJob, large) == never

    next(seated := service.WatchJob(watch))
    assert told(service.WatchJob, watch) == (code, "TOO_MANY_WATCHERS", limit("max_watchers"), True)
    seated.cancel()


def test_a_large_request_that_can_never_fit(stack, connect):
    client = connect(stack.server(workers=0, max_queued_bytes="1MiB"))
    with pytest.raises(LimitExceeded, match="--max-queued-bytes is 1,048,576") as caught:
        client.submit(*roommates(30_000))
    assert (caught.value.reason, caught.value.retry_after) == ("LARGER_THAN_QUEUE", None)


def test_a_callers_own_limits(stack, stub, connect):
    own = {"max_queued_jobs": 1, "max_queued_bytes": 8_192, "max_kept_bytes": 1, "max_watchers": 1}
    server = stack.server(workers=0, **{f"{name}_per_caller": own[name] for name in own})
    service, job = stub(server), connect(server).submit(*QUICK)
    small, large = (pb.SubmitJobRequest(task=task_of(*each)) for each in (QUICK, roommates(300)))

    def reached(reason, name, may_pass=True):
        metadata = {"limit": f"{name}_per_caller", "limit_value": str(own[name])}
        return "RESOURCE_EXHAUSTED", reason, metadata, may_pass

    next(seated := service.WatchJob(watch := pb.WatchJobRequest(job_id=job.id)))
    assert told(service.WatchJob, watch) == reached("TOO_MANY_WATCHERS", "max_watchers")
    seated.cancel()
    assert told(service.SubmitJob, small) == reached("QUEUE_FULL", "max_queued_jobs")
    job.cancel()
    assert told(service.SubmitJob, small) == reached("RESULTS_FULL", "max_kept_bytes")
    assert told(service.SubmitJob, large) == reached("LARGER_THAN_QUEUE", "max_queued_bytes", False)


def test_a_bad_token(stack, stub, connect):
    server = stack.server({"UNPOP_TOKENS": "secret"}, workers=0)
    service, expected = stub(server), ("UNAUTHENTICATED", "BAD_TOKEN", {}, False)
    assert told(service.ListJobs, pb.ListJobsRequest()) == expected
    assert told(service.WatchJob, pb.WatchJobRequest(job_id="0" * 32)) == expected
    with pytest.raises(Unauthenticated) as caught:
        connect(server, token="wrong").submit(*roommates(30_000))
    assert caught.value.reason == "BAD_TOKEN"


@pytest.mark.usefixtures("each_redis", "impatient")
def test_a_failing_store_gives_its_code(stack, stub, connect):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    submit, request = stub(server).SubmitJob, pb.SubmitJobRequest(task=task_of(*QUICK))
    redis.connection.config_set("maxmemory", 1)
    assert told(submit, request) == (
        "RESOURCE_EXHAUSTED",
        "STORE_FULL",
        {"redis_error": "OOM"},
        True,
    )
    redis.connection.config_set("maxmemory", 0)
    redis.connection.config_set("min-replicas-to-write", 1)
    expected = "UNAVAILABLE", "STORE_UNAVAILABLE", {"redis_error": "NOREPLICAS"}, True
    assert told(submit, request) == expected
    redis.kill()
    with pytest.raises(Unavailable) as caught:
        connect(server).submit(*QUICK)
    assert caught.value.reason == "STORE_UNAVAILABLE"
    assert caught.value.metadata["redis_error"]
    assert caught.value.retry_after


def test_a_record_that_cannot_be_read(stack, stub, connect):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    job = connect(server).submit(*QUICK)
    job.cancel()
    name, get = f"unpop:job:{job.id}", pb.GetJobRequest(job_id=job.id)
    record = redis.connection.hget(name, "record")
    redis.connection.hset(name, "record", record.replace(b'"version":1', b'"version":99'))
    assert told(stub(server).GetJob, get) == (
        "FAILED_PRECONDITION",
        "JOB_FORMAT_UNKNOWN",
        {},
        False,
    )
    redis.connection.hset(name, "record", record.replace(b'"audit"', b'"unheard"'))
    assert told(stub(server).GetJob, get) == ("INTERNAL", "INTERNAL", {}, False)
    server.wait_for("a call failed", rpc="GetJob")


def test_a_server_that_stops_says_so_to_its_watchers(stack, stub, connect):
    server = stack.server(redis_url=stack.redis().url, drain_seconds=0)
    watch = stub(server).WatchJob(pb.WatchJobRequest(job_id=connect(server).submit(*QUICK).id))
    next(watch)
    server.process.terminate()
    assert told(lambda _: watch, None) == ("UNAVAILABLE", "SHUTTING_DOWN", {}, True)


def test_the_schema_lists_every_reason():
    schema = (ROOT / "protos/unpop/v1/service.proto").read_text()
    listed = set(re.findall(r"\| `(\w+)` \| `(\w+)` \| (yes|no) \|", schema))
    assert listed - {
        (code_pb2.Code.Name(case.code), case.reason, "no" if case.retry_after is None else "yes")
        for case in statuses._CASES.values()
    } == {
        ("INVALID_ARGUMENT", "INVALID_INPUT", "no"),
        ("INVALID_ARGUMENT", "VIOLATIONS_OMITTED", "no"),
        ("RESOURCE_EXHAUSTED", "TASK_TOO_LARGE", "no"),
    }
    assert {case.reason for case in statuses._CASES.values()} <= {row[1] for row in listed}


def test_refused_input_keeps_its_reason_in_the_client(client):
    client.submit(*QUICK, request_id="taken")
    for market, options, reason, metadata in [
        (QUICK, {"request_id": "x" * 129}, "INVALID_INPUT", {"omitted": "0"}),
        (QUICK, {"request_id": "taken", "margin": True}, "REQUEST_ID_TAKEN", {}),
        (roommates(401, picks=1), {}, "TASK_TOO_LARGE", limit("max_people") | {"omitted": "0"}),
        (roommates(3_000), {}, "TASK_TOO_LARGE", limit("max_message_bytes") | {"omitted": "0"}),
    ]:
        with pytest.raises(unpop.InputError) as caught:
            client.submit(*market, **options)
        error = pickle.loads(pickle.dumps(caught.value))
        assert (error.reason, error.metadata, error.retry_after) == (reason, metadata, None)


def submit_through(client, monkeypatch, mend):
    """Submit, and `mend()` the cause once the client has begun to wait."""
    monkeypatch.setattr("unpop_client.connection._TOLD_SECONDS", PATIENCE)
    monkeypatch.setattr("unpop_client.connection._BRIEF_SECONDS", 0)
    transport, pauses = client._client._transport, []
    sleep = transport.sleep
    monkeypatch.setattr(transport, "sleep", lambda pause: pauses.append(pause) or sleep(pause))
    with ThreadPoolExecutor(1) as pool:
        submitting = pool.submit(client.submit, *QUICK)
        eventually(lambda: pauses or submitting.done())
        mend()
        return submitting.result()


def test_a_submit_waits_for_room(client, monkeypatch):
    first = client.submit(*QUICK)
    assert submit_through(client, monkeypatch, first.cancel).status().state == "queued"


def test_a_submit_that_was_told_to_wait_outlasts_redis_and_the_server(stack, connect, monkeypatch):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url)
    client = connect(server)
    client.validate(*QUICK)
    redis.kill()

    def restart():
        server.kill()
        redis.start()
        server.start()

    assert submit_through(client, monkeypatch, restart).status().state == "queued"


@pytest.mark.usefixtures("impatient")
def test_the_command_shows_the_reason(server, client):
    submit = "submit", DORM, "--server", server.address
    said = unpop_here(*submit, "--request-id", "x" * 129, status=2).stderr
    assert said.endswith(" [INVALID_INPUT]\n")
    client.submit(*QUICK)
    said = unpop_here(*submit, status=3).stderr
    assert "--max-queued-jobs is 1" in said
    assert said.endswith(" [QUEUE_FULL; retry after 1 s]\n")


RELEASED_CALLER = """
import sys, grpc, unpop, unpop_client
from grpc_status import rpc_status
from unpop import wire
from unpop.v1 import service_pb2, service_pb2_grpc
assert "released" in unpop_client.__file__
stub = service_pb2_grpc.UnpopServiceStub(grpc.insecure_channel(sys.argv[1]))
for count in (1, 23, 401):
    people = [{"name": f"p{at}", "weight": -1} for at in range(count)]
    task = {"instance": {"kind": "KIND_HOUSES", "people": people}}
    call = stub.ValidateTask.future(service_pb2.ValidateTaskRequest(task=task)).exception()
    error = wire.decode_error(rpc_status.from_call(call))
    print(type(error).__name__, len(error.violations), error.omitted)
try:
    instance = unpop.Instance.from_dict({"kind": "roommates", "preferences": {"ann": []}})
    unpop_client.Client(sys.argv[1]).submit(instance, [])
except unpop_client.LimitExceeded as error:
    print(error)
"""


def test_the_released_client_reads_refusals_as_before(server, client, tmp_path_factory):
    client.submit(*QUICK)
    variables = environment(**released_code(tmp_path_factory.mktemp("released")))
    command = [sys.executable, "-c", RELEASED_CALLER, server.address]
    assert subprocess.check_output(command, env=variables, text=True).splitlines() == [
        "InputError 1 0",
        "InputError 20 3",
        "TooLarge 1 0",
        "the queue is full (the server's --max-queued-jobs is 1)",
    ]
