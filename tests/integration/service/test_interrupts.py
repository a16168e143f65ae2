"""An interrupt at any moment of a client's call ends it, cancels its job and closes the channel."""

import asyncio
import gc
import signal
import sys
import threading
from contextlib import contextmanager
from itertools import count

import pytest

from tests.support.command import DORM, start
from tests.support.jobs import QUICK
from tests.support.scripted import HANG, scripted
from tests.support.stack import eventually, send
from unpop.v1 import service_pb2 as pb
from unpop_client import AsyncClient, Client, DeadlineExceeded, ServiceError

pytestmark = pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
_EXPOSED = ("grpc", "threading", "queue", "unpop_client")


@pytest.fixture(scope="module")
def server(module_stack):
    """It has no worker, so a job stays queued until it is cancelled."""
    return module_stack.server(workers=0)


@contextmanager
def interrupt_at(moment):
    """Raise KeyboardInterrupt at one of the places where Python looks for a signal: on entering a
    function, and on returning from a built-in. Yields a list that is filled if it got that far."""
    moments, raised = count(), []

    def profile(frame, event, _):
        exposed = frame.f_globals.get("__name__", "").startswith(_EXPOSED)
        if event in ("call", "c_return") and exposed and next(moments) == moment:
            raised.append(f"{frame.f_code.co_filename}:{frame.f_lineno}")
            raise KeyboardInterrupt

    gc.disable()  # Or the interrupt might land in the finalizer of some other test's garbage.
    sys.setprofile(profile)
    try:
        yield raised
    finally:
        sys.setprofile(None)
        gc.enable()


def every_moment(address, calls, **options):
    """Interrupt `calls(client)` at each moment in turn, and yield the client once it has closed."""
    for moment in count():
        try:
            with Client(address, **options) as client, interrupt_at(moment) as raised:
                calls(client)
        except KeyboardInterrupt:
            yield client
        else:
            assert not raised, "the interrupt was lost"
            assert moment > 20
            return


def test_any_moment_of_a_submit_or_a_watch_cancels_the_job(server, connect):
    def audit(client):
        job = client.submit(*QUICK)
        with pytest.raises(DeadlineExceeded):
            list(job.watch(timeout=0.005))
        job.cancel()

    observer = connect(server)
    for _ in every_moment(server.address, audit, cancel_on_interrupt=True):
        pass
    assert {job.state for job in observer.jobs()} == {"cancelled"}


@pytest.mark.parametrize("call", ["status", "result", "list", "close"])
def test_any_moment_of_another_call_leaves_the_client_able_to_close(call):
    calls = {
        "status": lambda client: client.job("j").status(),
        "result": lambda client: list(client.job("j").watch()),
        "list": lambda client: list(client.jobs()),
        "close": lambda client: [client.job("j").status(), client.close()],
    }
    job = {"id": "j", "state": "JOB_STATE_CANCELLED"}
    with scripted(
        GetJob=[[pb.GetJobResponse(job=job)]],
        WatchJob=[[pb.WatchJobResponse(job={"id": "j"}), pb.WatchJobResponse(job=job)]],
        ListJobs=[[pb.ListJobsResponse(jobs=[job])]],
    ) as server:
        for client in every_moment(server.address, calls[call]):
            with pytest.raises(ServiceError, match="closed"):
                client.job("j").status()


@contextmanager
def lost_reply():
    """A server that makes a submit's job and never says so."""
    with scripted(SubmitJob=[[HANG]], CancelJob=[[pb.CancelJobResponse()]]) as server:

        def made():
            [submit] = eventually(lambda: server.requests)
            listed = [{"id": "other"}, {"id": "j", "request_id": submit.request_id}]
            server.calls["ListJobs"] = [[pb.ListJobsResponse(jobs=listed)]]

        yield server, made
        assert server.hung_up.wait(30)


def cancelled(server):
    return [sent.job_id for sent in server.requests if isinstance(sent, pb.CancelJobRequest)]


@pytest.mark.parametrize(("request_id", "expected"), [(None, ["j"]), ("mine", [])])
def test_an_interrupted_submit_cancels_a_job_that_nobody_could_find(request_id, expected):
    def interrupt():
        made()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with lost_reply() as (server, made), Client(server.address) as client:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            client.submit(*QUICK, request_id=request_id)
        assert cancelled(server) == expected


def test_so_does_one_whose_task_is_cancelled():
    async def submit():
        async with AsyncClient(server.address) as client:
            submitting = asyncio.create_task(client.submit(*QUICK))
            await asyncio.to_thread(made)
            submitting.cancel()
            await asyncio.wait([submitting])
            return submitting.cancelled()

    with lost_reply() as (server, made):
        assert asyncio.run(submit())
        assert cancelled(server) == ["j"]


def test_by_default_a_job_outlives_its_interrupted_client(server, connect):
    with pytest.raises(KeyboardInterrupt), Client(server.address) as client:  # noqa: PT012
        job = connect(server).job(client.submit(*QUICK).id)
        raise KeyboardInterrupt
    assert job.status().state == "queued"
    job.cancel()


def test_the_command_does_not_wait_long_for_a_server_that_has_stalled(stack):
    server = stack.server(workers=0)
    with start("audit", DORM, "--server", server.address) as process:
        assert any(line.startswith("job ") for line in process.stderr)
        send([server.pid], signal.SIGSTOP)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 128 + signal.SIGINT
        assert "may still be running" in process.stderr.read()
