"""Both clients against a server that misbehaves on cue."""

import asyncio
import inspect
import json
import math
import pickle
import socket
import subprocess
import sys
from fractions import Fraction

import grpc
import pytest
from grpc import StatusCode

import unpop_client
from tests.support.scripted import HANG, scripted
from tests.support.tls import issue_certificates
from unpop import InputError, Instance, Progress, Result, Rival, Violation, wire
from unpop.v1 import job_pb2
from unpop.v1 import service_pb2 as pb
from unpop_client import AsyncClient, AsyncJob, Client, Job, Tls

INSTANCE = Instance.from_dict({"kind": "roommates", "preferences": {"a": ["b"], "b": ["a"]}})
RIVAL = Rival([("a", "b")], [], ["a", "b"], [], 2, 0, [])
RESULT = Result(math.inf, None, RIVAL, [], {"long": "x" * 600_000})
SUMMARY, CHUNKS = wire.encode_result(RESULT)
FETCHED = [pb.FetchResultResponse(chunk=c) for c in CHUNKS if c.part in SUMMARY.omitted]
SUBMITTED = pb.SubmitJobResponse(job={"id": "j"})
LISTED = pb.ListJobsResponse(jobs=[{"id": "j"}])


def update(state, *brackets, **fields):
    steps = [wire.encode_progress(Progress(n, Fraction(a), Fraction(b), 0)) for n, a, b in brackets]
    job = job_pb2.Job(
        id="j", state=f"JOB_STATE_{state}", progress=steps[-1] if steps else None, **fields
    )
    return pb.WatchJobResponse(job=job, steps=steps)


class Awaited:
    """Gives the asyncio client the blocking one's shape, so that one test serves both."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        member = getattr(self._target, name)
        return (lambda *a, **k: self._settle(member(*a, **k))) if callable(member) else member

    def _settle(self, value):
        if inspect.isasyncgen(value):
            return self._iterate(value)
        if inspect.iscoroutine(value):
            value = self._runner.run(value)
        return Awaited(value, self._runner) if isinstance(value, AsyncJob) else value

    def _iterate(self, generator):
        async def wait(step):
            return await step

        try:
            while (item := self._runner.run(wait(anext(generator, None)))) is not None:
                yield item
        finally:
            self._runner.run(wait(generator.aclose()))


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request):
    clients = []

    def connect(address, **options):
        if request.param == "blocking":
            clients.append(Client(address, **options))
        else:
            clients.append(Awaited(AsyncClient(address, **options), runner))
        return clients[-1]

    with asyncio.Runner() as runner:
        yield connect
        for client in clients:
            client.close()


def test_a_submit_is_retried_with_one_request_id(connect):
    with scripted(SubmitJob=[[StatusCode.UNAVAILABLE], [SUBMITTED]]) as server:
        client = connect(server.address, token="secret\n")
        assert client.submit(INSTANCE, []).id == "j"
        client.submit(INSTANCE, [])
    first, retry, second = server.requests
    assert first == retry
    assert "" != first.request_id != second.request_id
    assert {sent["authorization"] for sent in server.metadata} == {"Bearer secret"}


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (StatusCode.UNAUTHENTICATED, unpop_client.Unauthenticated),
        (StatusCode.RESOURCE_EXHAUSTED, unpop_client.LimitExceeded),
        (StatusCode.NOT_FOUND, unpop_client.NotFound),
        (StatusCode.INTERNAL, unpop_client.ServiceError),
    ],
)
def test_other_failures_are_typed_and_not_retried(connect, code, kind):
    with scripted(SubmitJob=[[code]]) as server, pytest.raises(kind, match="as scripted") as caught:
        connect(server.address).submit(INSTANCE, [])
    [request] = server.requests
    error = pickle.loads(pickle.dumps(caught.value))
    assert (type(error), error.code, error.request_id) == (kind, code.name, request.request_id)


def test_the_longest_refusal_arrives_every_time(connect):
    error = InputError([Violation(f"語{at}" * 20, "語" * 250) for at in range(20)], omitted=7)
    with scripted(SubmitJob=[[wire.encode_error(error)]]) as server:
        client = connect(server.address)
        for _ in range(50):
            with pytest.raises(InputError) as caught:
                client.submit(INSTANCE, [])
            shown = caught.value.violations
            assert shown == error.violations[: len(shown)] != ()
            assert len(shown) + caught.value.omitted == 27


def test_a_message_past_the_servers_size_is_a_refusal(connect):
    tiny = [("grpc.max_receive_message_length", 20)]
    with scripted(options=tiny) as server, pytest.raises(InputError, match="message size"):
        connect(server.address).submit(INSTANCE, [])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: c.submit(INSTANCE, [("a", "z")]), "'z' is not in the market"),
        (lambda c: c.submit({}, []), "must be an Instance"),
        (lambda c: c.submit(INSTANCE, [], method="slow"), "'slow'"),
        (lambda c: c.submit(INSTANCE, [], time_limit=math.nan), "time_limit"),
        (lambda c: c.submit(INSTANCE, [], request_id=7), "request_id"),
        (lambda c: c.submit_find(INSTANCE, "pareto"), "needs a matching"),
        (lambda c: c.submit_find(INSTANCE, job_time_limit=-1), "job_time_limit"),
        (lambda c: c.job(None), "job_id"),
        (lambda c: c.job("j").result(timeout="soon"), "timeout"),
    ],
)
def test_bad_arguments_are_refused_before_any_call(connect, call, words):
    with scripted() as server, pytest.raises(InputError, match=words):
        call(connect(server.address))
    assert server.requests == []


def test_a_watch_resumes_and_its_bracket_never_widens(connect):
    calls = [
        [update("QUEUED"), update("RUNNING", (1, 0, 9), (2, 2, 7)), StatusCode.UNAVAILABLE],
        [StatusCode.RESOURCE_EXHAUSTED],
        [update("RUNNING", (1, 0, 9)), update("RUNNING", (2, 3, 9))],
        [update("RUNNING", (3, 3, 7)), StatusCode.CANCELLED],
        [update("SUCCEEDED", (4, 4, 4))],
    ]
    with scripted(WatchJob=calls) as server:
        watch = connect(server.address).job("j").watch()
        seen = [(progress.step, progress.lower, progress.upper) for progress in watch]
    assert seen == [(1, 0, 9), (2, 2, 7), (3, 3, 7), (4, 4, 4)]
    assert [request.after_step for request in server.requests] == [0, 2, 2, 2, 3]


def test_a_watch_gives_up_after_the_reconnect_timeout(connect):
    with scripted(WatchJob=[[update("QUEUED")], [StatusCode.UNAVAILABLE]]) as server:
        job = connect(server.address, reconnect_timeout=0.3).job("j")
        with pytest.raises(unpop_client.Unavailable):
            job.result()


def test_leaving_a_watch_ends_its_call(connect):
    with scripted(WatchJob=[[update("RUNNING", (1, 0, 9)), HANG]]) as server:
        for _ in connect(server.address).job("j").watch():
            break
        assert server.hung_up.wait(30)


def test_deadlines(connect):
    with scripted(WatchJob=[[update("QUEUED"), HANG]]) as server, pytest.raises(TimeoutError):
        connect(server.address).job("j").result(timeout=0.2)
    with scripted(GetJob=[[HANG]]) as server, pytest.raises(unpop_client.DeadlineExceeded):
        connect(server.address, timeout=0.2).job("j").status()


def test_a_timeout_during_an_outage_is_still_a_timeout(connect):
    calls = [[update("QUEUED")], [StatusCode.UNAVAILABLE]]
    with scripted(WatchJob=calls) as server, pytest.raises(unpop_client.DeadlineExceeded):
        connect(server.address).job("j").result(timeout=0.5)


def test_a_broken_fetch_starts_again(connect):
    done = [[update("SUCCEEDED", result=SUMMARY)]]
    with scripted(WatchJob=done, FetchResult=[[FETCHED[0], StatusCode.UNAVAILABLE], FETCHED]) as s:
        assert connect(s.address).job("j").result() == RESULT


def test_a_missing_part_is_an_error_and_not_an_empty_one(connect):
    with scripted(WatchJob=[[update("SUCCEEDED", result=SUMMARY)]], FetchResult=[[]]) as server:
        job = connect(server.address).job("j")
        with pytest.raises(unpop_client.ServiceError, match="only some"):
            job.result()


@pytest.mark.parametrize(
    ("state", "kind", "words"),
    [
        ("CANCELLED", unpop_client.JobCancelled, "job j was cancelled"),
        ("TIMED_OUT", unpop_client.JobTimedOut, "job j reached its time limit"),
        ("FAILED", unpop_client.JobFailed, "job j failed: no memory"),
    ],
)
def test_a_job_without_an_answer_raises_with_its_best(connect, state, kind, words):
    best = wire.encode_result(RIVAL)[0]
    last = update(state, (1, 2, 5), result=best, failure={"message": "no memory"}, end_time={})
    with scripted(WatchJob=[[last]]) as server, pytest.raises(kind, match=words) as caught:
        connect(server.address).job("j").result()
    error = caught.value
    assert (error.progress.lower, error.progress.upper, error.rival) == (2, 5, RIVAL)
    assert json.loads(json.dumps(error.status.to_dict()))["ended"] == "1970-01-01T00:00:00+00:00"


def test_listing_follows_tokens_past_an_empty_page(connect):
    pages = [[pb.ListJobsResponse(next_page_token="next")], [LISTED]]
    with scripted(ListJobs=pages) as server:
        [status] = connect(server.address).jobs()
    assert (status.id, status.state, status.done) == ("j", "unknown", False)
    assert [request.page_token for request in server.requests] == ["", "next"]


def test_a_server_that_never_answered_is_not_waited_for(connect):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(unpop_client.Unavailable, match=address):
            connect(address, reconnect_timeout=None).job("j").result()


def test_a_closed_client_says_so(connect):
    with scripted() as server:
        client = connect(server.address)
        client.close()
        with pytest.raises(unpop_client.ServiceError, match="closed"):
            client.job("j").status()


def test_the_blocking_client_works_inside_a_running_loop():
    async def notebook(address):
        with Client(address) as client:
            return [progress.upper for progress in client.job("j").watch()]

    with scripted(WatchJob=[[update("SUCCEEDED", (1, 3, 3))]]) as server:
        assert asyncio.run(notebook(server.address)) == [3]


def test_mutual_tls(connect, tmp_path):
    ours, theirs = issue_certificates(tmp_path / "ours"), issue_certificates(tmp_path / "theirs")
    identity = [(ours.server_key.read_bytes(), ours.server_cert.read_bytes())]
    credentials = grpc.ssl_server_credentials(identity, ours.ca.read_bytes(), True)
    mine = {"cert": ours.client_cert, "key": ours.client_key}
    with scripted(credentials, ListJobs=[[LISTED]]) as server:
        for name in (None, "localhost"):
            tls = Tls(ca=ours.ca, server_name=name, **mine)
            assert [job.id for job in connect(server.address, tls=tls).jobs()] == ["j"]
        for tls in [
            None,
            True,
            Tls(ca=ours.ca),
            Tls(ca=theirs.ca, **mine),
            Tls(ca=ours.ca, server_name="another", **mine),
            Tls(ca=ours.ca, cert=theirs.client_cert, key=theirs.client_key),
        ]:
            with pytest.raises((unpop_client.Unavailable, unpop_client.DeadlineExceeded)):
                list(connect(server.address, tls=tls, timeout=0.2).jobs())
    assert len(server.requests) == 2


def test_unusable_credentials_are_named(tmp_path):
    files = issue_certificates(tmp_path)
    with scripted() as server:
        for options, words in [
            ({"tls": Tls(ca=tmp_path / "missing.pem")}, "tls.ca: cannot read"),
            ({"tls": Tls(ca=files.client_key)}, "holds no PEM certificate"),
            ({"tls": Tls(cert=files.client_cert)}, "both a certificate and its key"),
            ({"tls": Tls(cert=files.client_cert, key=files.server_key)}, "its unencrypted key"),
            ({"tls": "ca.pem"}, "must be True or a Tls"),
            ({"token": "hunter2\nmore"}, "^token: must be one line of ASCII text$"),
        ]:
            with pytest.raises(InputError, match=words):
                Client(server.address, **options)


@pytest.mark.parametrize(("blocking", "asynchronous"), [(Client, AsyncClient), (Job, AsyncJob)])
def test_the_two_clients_take_the_same_arguments(blocking, asynchronous):
    def methods(kind):
        functions = inspect.getmembers(kind, inspect.isfunction)
        return {name: inspect.signature(f).parameters for name, f in functions if name[0] != "_"}

    assert methods(blocking) == methods(asynchronous)
    assert inspect.signature(Client) == inspect.signature(AsyncClient)


def test_importing_the_client_loads_no_solver_or_queue():
    code = "import sys, unpop_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "unpop_client" in loaded
    assert not {"numba", "networkx", "celery", "redis", "pysat"} & set(loaded)
