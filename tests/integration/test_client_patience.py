"""How long the client waits, and for what. Its pauses are counted on a clock of the test's own."""

import pickle
from types import SimpleNamespace

import pytest
from google.rpc import code_pb2, status_pb2
from google.rpc.error_details_pb2 import ErrorInfo
from grpc import StatusCode

from tests.support.jobs import QUICK, roommates
from tests.support.scripted import scripted
from unpop import Instance, wire
from unpop.v1 import service_pb2 as pb
from unpop_client import (
    Client,
    DeadlineExceeded,
    LimitExceeded,
    NotFound,
    ServiceError,
    Unauthenticated,
    Unavailable,
)
from unpop_client.transport import BlockingTransport

SUBMITTED = pb.SubmitJobResponse(job={"id": "j"})
QUEUED = pb.WatchJobResponse(job={"id": "j", "state": "JOB_STATE_QUEUED"})
ENDED = pb.WatchJobResponse(job={"id": "j", "state": "JOB_STATE_CANCELLED"})


def full(retry_after):
    advice = wire.Advice("QUEUE_FULL", {"limit": "max_queued_jobs"}, retry_after)
    return wire.encode_status(code_pb2.RESOURCE_EXHAUSTED, "full", advice)


def down(retry_after):
    advice = wire.Advice("STORE_UNAVAILABLE", {}, retry_after)
    return wire.encode_status(code_pb2.UNAVAILABLE, "down", advice)


@pytest.fixture
def pauses(monkeypatch):
    """Time passes only in these."""
    taken = []

    async def sleep(_self, seconds):
        taken.append(seconds)

    monkeypatch.setattr(BlockingTransport, "sleep", sleep)
    clock = SimpleNamespace(monotonic=lambda: sum(taken))
    monkeypatch.setattr("unpop_client.connection.time", clock)
    return taken


@pytest.fixture
def timeouts(monkeypatch):
    """Each call's timeout. gRPC is given none, as it keeps real time."""
    given = []

    def recording(name):
        start = getattr(BlockingTransport, name)

        def record(self, method, request, timeout):
            given.append(timeout)
            return start(self, method, request, None)

        monkeypatch.setattr(BlockingTransport, name, record)

    recording("call")
    recording("stream")
    return given


pytestmark = pytest.mark.usefixtures("pauses", "timeouts")


def submit(calls, **options):
    with scripted(SubmitJob=calls) as server, Client(server.address, **options) as client:
        return client.submit(*QUICK)


def watch(calls, timeout=None, **options):
    with scripted(WatchJob=calls) as server, Client(server.address, **options) as client:
        return list(client.job("j").watch(timeout))


def test_a_retry_is_never_sooner_than_told_and_has_jitter(pauses):
    assert submit([[full(3)], [down(3)], [full(3)], [SUBMITTED]]).id == "j"
    assert len(set(pauses)) == 3
    assert all(3 <= pause <= 4.5 for pause in pauses)


@pytest.mark.parametrize("call", [submit, watch])
@pytest.mark.parametrize(("refusal", "kind"), [(full, LimitExceeded), (down, Unavailable)])
def test_a_refusal_that_may_pass_is_raised_after_fifteen_seconds(pauses, call, refusal, kind):
    with pytest.raises(kind) as caught:
        call([[refusal(1)]])
    assert min(pauses) >= 1
    assert 14 <= round(sum(pauses), 6) <= 15
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.reason, error.metadata, error.retry_after) == wire.decode_advice(refusal(1))


@pytest.mark.parametrize("call", [submit, watch])
@pytest.mark.parametrize("timeout", [0.5, 3, 10])
def test_want_of_room_is_raised_within_the_timeout(pauses, call, timeout):
    with pytest.raises(LimitExceeded):
        call([[full(1)]], timeout=timeout)
    assert timeout - 3 <= sum(pauses) < timeout


@pytest.mark.parametrize("call", [submit, watch])
@pytest.mark.parametrize("retry_after", [None, 30])
def test_a_refusal_that_will_not_pass_in_time_is_raised_at_once(pauses, call, retry_after):
    with pytest.raises(LimitExceeded) as caught:
        call([[full(retry_after)]])
    assert (pauses, caught.value.retry_after) == ([], retry_after)


def test_a_server_that_said_it_was_stopping_is_waited_for_while_it_is_gone(pauses):
    gone = [[StatusCode.UNAVAILABLE]] * 8
    with pytest.raises(Unavailable):
        submit([*gone, [SUBMITTED]])
    assert sum(pauses) == pytest.approx(2)
    assert submit([[down(0.1)], *gone, [SUBMITTED]]).id == "j"


def test_a_watch_that_has_begun_waits_longer(pauses):
    watch([[QUEUED, down(20)], [full(20)], [ENDED]])
    assert len(pauses) == 2
    assert min(pauses) >= 20


@pytest.mark.parametrize(
    ("code", "words", "kind"),
    [
        ("DEADLINE_EXCEEDED", "Stream removed (Deadline Exceeded)", DeadlineExceeded),
        ("UNAUTHENTICATED", "Stream removed (the token is unknown)", Unauthenticated),
        ("NOT_FOUND", "Socket closed", NotFound),
        ("RESOURCE_EXHAUSTED", "Received RST_STREAM with error code 11", LimitExceeded),
        ("PERMISSION_DENIED", "Stream removed", ServiceError),
        ("UNKNOWN", "Stream removed", Unavailable),
        ("INTERNAL", "Received RST_STREAM with error code 2", Unavailable),
    ],
)
def test_the_code_counts_before_the_words(code, words, kind):
    with pytest.raises(ServiceError) as caught:
        submit([[status_pb2.Status(code=code_pb2.Code.Value(code), message=words)]])
    assert (type(caught.value), caught.value.reason) == (kind, None)


def test_details_that_are_not_the_servers_are_passed_over():
    status = status_pb2.Status(code=code_pb2.RESOURCE_EXHAUSTED, message="from a proxy")
    status.details.add().Pack(ErrorInfo(reason="X", domain="proxy", metadata={"omitted": "all"}))
    status.details.add(type_url="type.googleapis.com/google.rpc.RetryInfo", value=b"\xff")
    with pytest.raises(LimitExceeded, match="from a proxy") as caught:
        submit([[status]])
    assert (caught.value.reason, caught.value.retry_after) == (None, None)


def test_only_the_default_timeout_grows_with_the_request(timeouts):
    lists = {f"p{at}": [f"h{at}"] for at in range(400)}
    completed = Instance.from_dict({"kind": "houses", "preferences": lists, "unlisted": "last"})
    answers = {
        "SubmitJob": [[SUBMITTED]],
        "ValidateTask": [[pb.ValidateTaskResponse()]],
        "VerifyCertificate": [[pb.VerifyCertificateResponse(valid=True, factor={"numerator": 1})]],
    }

    def timeouts_of(**options):
        timeouts.clear()
        with scripted(**answers) as server, Client(server.address, **options) as client:
            client.submit(*QUICK)
            client.submit(*roommates(30_000))
            client.submit_find(completed)
            client.validate(*roommates(30_000))
            client.verify(*QUICK, {"long": "x" * 2**21})
        return timeouts

    small, *large = timeouts_of()
    assert 120 <= small < 121
    assert min(large) > 180
    assert timeouts_of(timeout=120.0) == [120] * 5
    assert timeouts_of(timeout=None) == [None] * 5
