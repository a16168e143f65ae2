"""SIGHUP reads the tokens and certificates again."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from tests.support.jobs import QUICK, QUICK_FACTOR, roommates
from tests.support.stack import PATIENCE, eventually, send
from tests.support.tls import issue_certificates
from unpop.v1 import job_pb2
from unpop.v1 import service_pb2 as pb
from unpop_client import Tls, Unauthenticated, Unavailable


def reload(server, outcome, pids=()):
    """Send SIGHUP, and return the log record that tells the outcome."""
    before = len(server.logs(outcome))
    send(pids or [server.pid], signal.SIGHUP)
    return eventually(lambda: server.logs(outcome)[before:])[0]


def test_tokens(stack, connect, stub):
    file = stack.folder / "tokens"
    file.write_text("ann:s3cret-old\nbo:s3cret-bo\ncy:s3cret-moved")
    server = stack.server({"UNPOP_TOKENS": "s3cret-fixed"}, workers=0, token_file=file)
    jobs, watches = {}, {}
    for name in ("old", "bo", "moved"):
        jobs[name] = connect(server, token=f"s3cret-{name}").submit(*QUICK)
        request, token = pb.WatchJobRequest(job_id=jobs[name].id), f"Bearer s3cret-{name}"
        watches[name] = stub(server).WatchJob(request, metadata=[("authorization", token)])
        next(watches[name])

    file.write_text("ann:s3cret-new\nbo:s3cret-bo\ndi:s3cret-moved")
    reload(server, "reloaded the tokens")
    for name in ("old", "moved"):
        assert watches[name].code() == grpc.StatusCode.UNAUTHENTICATED
    jobs["bo"].cancel()
    assert list(watches["bo"])[-1].job.state == job_pb2.JOB_STATE_CANCELLED
    assert connect(server, token="s3cret-fixed").validate(*QUICK)

    for spoil, cause in [
        (lambda: file.write_text("eve:s3cret-eve\nann s3cret"), "line 2"),
        (lambda: file.write_text("# nobody"), "holds no token"),
        (file.unlink, "cannot read"),
    ]:
        spoil()
        assert cause in reload(server, "kept the old tokens")["cause"]
        assert connect(server, token="s3cret-new").job(jobs["old"].id).status().state == "queued"
        for token in (None, "s3cret-old", "s3cret-eve"):
            with pytest.raises(Unauthenticated):
                connect(server, token=token).validate(*QUICK)
    assert "s3cret" not in server.errors


def test_certificates(stack, connect):
    live, new = (issue_certificates(stack.folder / name) for name in ("live", "new"))
    shutil.copytree(live.ca.parent, stack.folder / "old")
    old = type(live)(*(stack.folder / "old" / path.name for path in live))
    server = stack.server(
        workers=0,
        drain_seconds=0,
        tls_cert=live.server_cert,
        tls_key=live.server_key,
        tls_client_ca=live.ca,
    )

    def client(trusted, own):
        tls = Tls(ca=trusted.ca, cert=own.client_cert, key=own.client_key)
        return connect(server, tls=tls, reconnect_timeout=0)

    job = client(old, old).submit(*QUICK)
    shutil.copy(new.server_cert, live.server_cert)
    assert "unencrypted key" in reload(server, "kept the old certificates")["cause"]
    assert client(old, old).validate(*roommates(60_000)).people == 60_000

    shutil.copy(new.server_key, live.server_key)
    reload(server, "reloaded the certificates")
    assert job.status().state == client(new, old).job(job.id).status().state == "queued"

    live.ca.write_text("")
    assert "no PEM certificate" in reload(server, "kept the old certificates")["cause"]
    with pytest.raises(Unavailable):
        connect(server, tls=Tls(ca=new.ca)).validate(*QUICK)

    shutil.copy(new.ca, live.ca)
    with ThreadPoolExecutor() as pool:
        watching = pool.submit(job.result, PATIENCE)
        reload(server, "reloaded the certificates")
        assert isinstance(watching.exception(), Unavailable)
    with pytest.raises(Unavailable):
        client(new, old).validate(*QUICK)
    assert client(new, new).job(job.id).status().state == "queued"


def test_children_survive_a_hangup_sent_to_them_all(stack, connect):
    (file := stack.folder / "tokens").write_text("s3cret")
    server = stack.server(workers=1, token_file=file)
    client = connect(server, token="s3cret")
    assert client.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR
    family = server.family()
    with ThreadPoolExecutor() as pool:
        validating = pool.submit(client.validate, *roommates(60_000))
        eventually(lambda: validating.done() or set(server.family()) - set(family))
        reload(server, "reloaded the tokens", server.family())
        assert validating.result().people == 60_000
    assert client.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR
    assert set(family) <= set(server.family())
    assert len(server.logs("worker ready")) == 1


def test_with_no_file_a_hangup_stops_the_server(stack):
    server = stack.server({"UNPOP_TOKENS": "s3cret"}, workers=0)
    assert server.address
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        pytest.skip("under nohup, the server rightly ignores it")
    send([server.pid], signal.SIGHUP)
    assert server.process.wait(PATIENCE) == 0
