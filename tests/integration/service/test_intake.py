"""Requests are refused, read or made to wait by their size, before the server holds them."""

import gzip
import re
import resource
import sys
import zlib
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from tests.support import http2
from tests.support.http2 import Wire, prefix
from tests.support.jobs import QUICK, roommates, task_of
from tests.support.stack import PATIENCE
from tests.support.wire import long_chain
from unpop import Instance
from unpop.v1 import service_pb2 as pb
from unpop_server.memory import group_room

MIB = 1 << 20
TOKENS = {"UNPOP_TOKENS": "ann:a,bo:b"}
ANN = [("authorization", "Bearer a")]
UPLOADS = "SubmitJob", "SubmitAndWatchJob", "ValidateTask", "VerifyCertificate"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(scope="module")
def server(module_stack):
    """Its budget is for one request at a time in each lane."""
    return module_stack.server(TOKENS, workers=0, max_upload_bytes=1, max_message_bytes="200MiB")


@pytest.fixture
def wire(server):
    with Wire(server.address) as wire:
        yield wire


def validation(people):
    return pb.ValidateTaskRequest(task=task_of(*roommates(people)))


def memory(server, kind):
    status = Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(rf"{kind}:\s*(\d+) kB", status)[1]) << 10


def test_uploads_take_turns_by_caller(wire):
    def upload(token, method="SubmitJob"):
        stream = wire.start(method, prefix(100 * MIB), token)
        wire.has_turn(stream)
        return stream

    first = upload("a")
    ann = [upload("a", method) for method in UPLOADS]
    bo = [upload("b"), upload("b")]
    wire.cancel(upload("b"))
    order = [first, ann[0], bo[0], ann[1], bo[1], ann[2], ann[3]]
    for at, stream in enumerate(order):
        wire.wait_for_turn(stream)
        # On a stalled machine, this one may have lost its turn by now.
        assert not any(map(wire.has_turn, order[at + 1 :])) or wire.heard[http2.HEADERS, stream]
        wire.cancel(stream)


def test_smaller_requests_do_not_wait_behind_a_large_one(server, wire, connect):
    wire.wait_for_turn(holder := wire.start("SubmitJob", prefix(100 * MIB), "a"))
    client = connect(server, token="a")
    assert client.submit(*QUICK).status().state == "queued"
    assert [client.validate(*roommates(n)).people for n in (1_000, 60_000)] == [1_000, 60_000]
    assert not wire.has_turn(wire.start("GetJob", token="a"))
    assert not wire.heard[http2.HEADERS, holder]


def test_a_stalled_upload_loses_its_turn_to_one_that_waits(server, wire, stub):
    wire.wait_for_turn(stalled := wire.start("SubmitJob", prefix(MIB) + bytes(100), "b"))
    assert stub(server).ValidateTask(validation(1_000), metadata=ANN).people == 1_000
    assert b"too slow" in wire.ending(stalled)


def test_a_lost_connection_gives_up_its_turns(server, wire):
    with Wire(server.address) as lost:
        lost.wait_for_turn(lost.start("SubmitJob", prefix(100 * MIB), "a"))
        lost.start("SubmitJob", prefix(100 * MIB), "a")
    wire.wait_for_turn(wire.start("SubmitJob", prefix(100 * MIB), "a"))


def test_middling_requests_by_the_hundred_all_get_their_turn(server, stub):
    method, request = stub(server).ValidateTask, validation(1_000)
    calls = [method.future(request, metadata=ANN) for _ in range(300)]
    assert {call.result(PATIENCE).people for call in calls} == {1_000}


@pytest.mark.parametrize(
    ("method", "token", "words"),
    [
        *((m, "a", b"may not exceed") for m in ("GetJob", "WatchJob", "FetchResult", "ListJobs")),
        *((m, "a", b"may not exceed") for m in ("CancelJob", "DeleteJob")),
        ("/grpc.health.v1.Health/Check", None, b"may not exceed"),
        ("/grpc.health.v1.Health/Watch", None, b"may not exceed"),
        ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", "a", b"may not exceed"),
        ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", None, b"token"),
        ("SubmitJob", None, b"token"),
        ("/grpc.health.v1.Health/Unknown", None, b"not found"),
        ("Unknown", "a", b"not found"),
    ],
)
def test_a_large_message_where_none_belongs_is_refused_unread(wire, method, token, words):
    stream = wire.start(method, prefix(100 * MIB), token)
    assert words in wire.ending(stream)
    assert not wire.has_turn(stream)


def test_a_request_past_the_limit_is_refused_unread(wire):
    assert b"larger than max" in wire.ending(wire.start("SubmitJob", prefix(201 * MIB), "a"))


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_requests(server, channel, stub, refused, compression):
    service, options = stub(server), {"metadata": ANN, "compression": compression}
    for people in (20, 1_000, 60_000):
        assert service.ValidateTask(validation(people), **options).people == people
    refused("NOT_FOUND", service.GetJob, pb.GetJobRequest(job_id="0" * 1_000), **options)
    check = health_pb2_grpc.HealthStub(channel(server)).Check
    request = health_pb2.HealthCheckRequest(service="x" * 10 * MIB)
    assert "may not exceed" in refused("INVALID_ARGUMENT", check, request, compression=compression)


def test_a_compressed_request_counts_as_what_it_inflates_to(server, wire, channel, refused):
    method = channel(server).unary_unary(http2.SERVICE + "SubmitJob")
    options = {"metadata": ANN, "compression": grpc.Compression.Gzip}
    assert "larger than max" in refused("RESOURCE_EXHAUSTED", method, bytes(201 * MIB), **options)
    wire.wait_for_turn(holder := wire.start("SubmitJob", prefix(MIB), "b"))
    small = gzip.compress(bytes(MIB))
    waiter = wire.start("SubmitJob", prefix(len(small), True) + small, "a")
    assert b"field number 0" in wire.ending(waiter)
    assert b"too slow" in wire.ending(holder)


@pytest.mark.parametrize("method", ["GetJob", "SubmitJob"])
def test_broken_requests(wire, method):
    for data in (b"not gzip", zlib.compress(b"cut")[:-2], zlib.compress(b"and") + b"more"):
        stream = wire.start(method, prefix(len(data), True) + data, "a")
        assert b"not valid gzip" in wire.ending(stream)
    for data in (b"", b"\0\0", prefix(9) + b"short", prefix(60_000)):
        wire.send(stream := wire.start(method, token="a"), data, end=True)
        assert b"before its request was whole" in wire.ending(stream)


def test_a_request_in_padded_pieces_with_a_key_of_its_own(wire):
    request = validation(20).SerializeToString()
    stream = wire.start("ValidateTask", token="a", padding=7, **{"unpop-body": "forged"})
    for byte in prefix(len(request)) + request:
        wire.frame(http2.DATA, http2.PADDED, stream, bytes([3, byte, 0, 0, 0]))
    assert pb.ValidateTaskResponse.FromString(wire.answer(stream)).people == 20


@pytest.mark.parametrize(
    "offend",
    [
        lambda wire: wire.start("/grpc.health.v1.Health/Watch", prefix(0) + bytes(100_000)),
        lambda wire: wire.frame(http2.DATA, 0, 99, b"no such call"),
        lambda wire: wire.frame(http2.PING, 0, 0, bytes(20_000)),
    ],
)
def test_a_client_that_breaks_the_rules_of_http2_is_dropped(server, wire, offend):
    with Wire(server.address) as offender, pytest.raises(ConnectionError):  # noqa: PT012
        offend(offender)
        offender.wait(http2.PING, 0, flags=0xFF)
    assert not wire.has_turn(1_001)
    assert not server.logs(level="error")


def test_reflection_answers_one_request_after_another(server, channel):
    ask = reflection_pb2_grpc.ServerReflectionStub(channel(server)).ServerReflectionInfo
    requests = [reflection_pb2.ServerReflectionRequest(list_services="x" * 1_000)] * 100
    answers = list(ask(iter(requests), metadata=ANN))
    assert [len(answer.list_services_response.service) for answer in answers] == [3] * 100


def padded(request, size):
    """The same request, after a field that its own overrides and that takes no time to check."""
    return (
        pb.SubmitJobRequest(request_id="x" * size).SerializeToString() + request.SerializeToString()
    )


@on_linux
def test_a_watched_submit_holds_neither_its_request_nor_its_turn(server, channel):
    method = channel(server).unary_stream(http2.SERVICE + "SubmitAndWatchJob")
    request = pb.SubmitJobRequest(task=task_of(*QUICK), request_id="watched")
    before, watches = memory(server, "RssAnon"), []
    for _ in range(3):
        watches.append(method(padded(request, 40 * MIB), metadata=ANN))
        assert pb.WatchJobResponse.FromString(next(watches[-1])).job.id
    assert memory(server, "RssAnon") < before + 40 * MIB


@on_linux
def test_a_stalled_fetch_holds_about_one_chunk(stack, connect, closing):
    # Left to itself, glibc keeps a varying amount of what was freed, which would count as held.
    server = stack.server({"MALLOC_MMAP_THRESHOLD_": str(128 << 10)}, workers=1)
    document = long_chain(10_000)
    job = connect(server).submit(Instance.from_dict(document), document["matching"])
    job.result(PATIENCE)
    request = pb.FetchResultRequest(job_id=job.id).SerializeToString()
    before, wire = memory(server, "RssAnon"), closing(Wire(server.address))
    for _ in range(100):
        wire.wait(http2.HEADERS, wire.start("FetchResult", prefix(len(request)) + request))
    assert memory(server, "RssAnon") < before + 100 * MIB


@on_linux
@pytest.mark.parametrize(("limit", "use"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_under_a_cap_it_refuses_and_lives(stack, connect, closing, limit, use):
    server = stack.server({"MALLOC_ARENA_MAX": "1"}, workers=0)
    client = connect(server)
    client.submit(*QUICK)
    most = memory(server, use) + 200 * MIB
    resource.prlimit(server.pid, getattr(resource, limit), (most, most))
    wire = closing(Wire(server.address))
    for stream in [wire.start("SubmitJob", prefix(180 * MIB)) for _ in range(8)]:
        assert b"no memory" in wire.ending(stream)
    assert client.submit(*QUICK).status().state == "queued"


@pytest.mark.parametrize(
    ("line", "mount", "names", "prefix"),
    [
        ("0::/pod/box", "", ("memory.max", "memory.current"), ""),
        (
            "4:memory:/pod/box",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes"),
            "total_",
        ),
    ],
)
def test_the_room_under_a_control_groups_limit(tmp_path, line, mount, names, prefix):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu:/other\n{line}\n")
    pod = tmp_path / "sys/fs/cgroup" / mount / "pod"
    (pod / "box").mkdir(parents=True)
    for folder, limit in ((pod, 1_000), (pod / "box", 2**63 - 4096 if mount else "max")):
        (folder / names[0]).write_text(f"{limit}\n")
        (folder / names[1]).write_text("700\n")
        (folder / "memory.stat").write_text(
            f"anon 600\n{prefix}inactive_file 70\n{prefix}active_file 30\n"
        )
    assert group_room(tmp_path) == 400


def test_the_health_of_an_unknown_service(server, channel, refused):
    check = health_pb2_grpc.HealthStub(channel(server)).Check
    refused("NOT_FOUND", check, health_pb2.HealthCheckRequest(service="unknown"))
