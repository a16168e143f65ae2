"""Tokens, TLS, the loopback rule, and what becomes of personal data."""

import stat
from pathlib import Path

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import unpop
from tests.support.jobs import QUICK
from tests.support.stack import PATIENCE, eventually
from tests.support.tls import issue_certificates
from unpop.v1 import service_pb2 as pb
from unpop_client import NotFound, Tls, Unauthenticated, Unavailable
from unpop_server.access import Access
from unpop_server.settings import ServerSettings


@pytest.fixture(scope="module")
def server(module_stack):
    tokens = module_stack.folder / "tokens"
    tokens.write_text("# Ann is changing her token.\r\nann:s3cret-old\r\n\r\nann:s3cret-new\r\n")
    environment = {"UNPOP_TOKENS": "s3cret-bo==, cy:s3cret-cy"}
    return module_stack.server(environment, workers=0, token_file=tokens, log_level="debug")


@pytest.mark.parametrize("rpc", pb.DESCRIPTOR.services_by_name["UnpopService"].methods_by_name)
def test_every_call_needs_a_known_token(server, channel, refused, rpc):
    method = channel(server).unary_stream(f"/unpop.v1.UnpopService/{rpc}")
    refused("UNAUTHENTICATED", method, b"")
    for header in ("Bearer s3cret", "Bearer ", "Basic s3cret-cy", "s3cret-cy", "Bearer cy"):
        refused("UNAUTHENTICATED", method, b"", metadata=[("authorization", header)])


def test_health_needs_no_token(server, channel):
    response = health_pb2_grpc.HealthStub(channel(server)).Check(health_pb2.HealthCheckRequest())
    assert response.status == response.SERVING


def test_a_caller_sees_only_its_own_jobs_and_request_ids(server, connect):
    ann, ann_later, bo = (connect(server, token=f"s3cret-{t}") for t in ("old", "new", "bo=="))
    job = ann.submit(*QUICK, request_id="same")
    others = bo.submit(*QUICK, request_id="same")
    assert ann_later.submit(*QUICK, request_id="same").id == job.id != others.id
    assert [status.id for status in bo.jobs()] == [others.id]
    stolen = bo.job(job.id)
    for call in (stolen.status, stolen.result, stolen.cancel, stolen.delete):
        with pytest.raises(NotFound):
            call()
    assert job.status().state == "queued"
    with pytest.raises(Unauthenticated):
        connect(server, token="s3cret-wrong").submit(*QUICK)
    assert "s3cret" not in server.errors


def test_another_callers_result_cannot_be_fetched(server, connect, stub, refused):
    job = connect(server, token="s3cret-old").submit(*QUICK)
    job.cancel()
    request, token = pb.FetchResultRequest(job_id=job.id), ("authorization", "Bearer s3cret-cy")
    refused("NOT_FOUND", stub(server).FetchResult, request, metadata=[token])


def test_the_embedded_redis_is_private(server):
    socket = Path(server.wait_for("started Redis")["url"].removeprefix("unix://"))
    assert (
        stat.S_IMODE(socket.stat().st_mode) == stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
    )


def test_tls(stack, connect):
    files = issue_certificates(stack.folder)
    server = stack.server(workers=0, tls_cert=files.server_cert, tls_key=files.server_key)
    assert connect(server, tls=Tls(ca=files.ca)).validate(*QUICK).people == 3
    with pytest.raises(Unavailable):
        connect(server).validate(*QUICK)


def test_mutual_tls_admits_known_certificates_and_keeps_their_jobs_apart(stack, connect):
    url = stack.redis().url
    ann, bo = (issue_certificates(stack.folder / name, name) for name in ("ann", "bo"))
    servers = {
        own: stack.server(
            redis_url=url, tls_cert=ann.server_cert, tls_key=ann.server_key, tls_client_ca=own.ca
        )
        for own in (ann, bo)
    }

    def client_of(holder, server):
        return connect(server, tls=Tls(ca=ann.ca, cert=holder.client_cert, key=holder.client_key))

    job = client_of(ann, servers[ann]).submit(*QUICK)
    assert [status.id for status in client_of(ann, servers[ann]).jobs()] == [job.id]
    assert not list(client_of(bo, servers[bo]).jobs())
    for stranger in (client_of(bo, servers[ann]), connect(servers[ann], tls=Tls(ca=ann.ca))):
        with pytest.raises(Unavailable):
            stranger.validate(*QUICK)


def test_listening_beyond_loopback_without_authentication_is_refused(stack):
    server = stack.server(listen="0.0.0.0:0")
    assert server.process.wait(PATIENCE) == 2
    assert "--allow-unauthenticated" in server.errors


def test_what_lifts_that_refusal(tmp_path):
    """Checks the rule alone: nothing listens."""

    def access(environment, **given):
        return Access(ServerSettings.load({"listen": "[::]:1", **given}, environment), environment)

    files = issue_certificates(tmp_path)
    tls = {"tls_cert": files.server_cert, "tls_key": files.server_key}
    assert access({"UNPOP_TOKENS": "secret"}).interceptors
    assert access({}, **tls, tls_client_ca=files.ca).credentials
    assert not access({"UNPOP_ALLOW_UNAUTHENTICATED": "true"}).interceptors
    for environment in ({}, {"UNPOP_TOKENS": ""}, {"UNPOP_ALLOW_UNAUTHENTICATED": "false"}):
        with pytest.raises(unpop.InputError, match="beyond loopback"):
            access(environment, **tls)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing\n", "holds no token"),
        ("ann s3cret\n", "line 1"),
        ("ann:\n", "line 1"),
        ("ann:s3cret\nbo:s3cret\n", "line 2: gives another caller's token"),
    ],
)
def test_a_bad_token_file_is_refused_without_quoting_it(tmp_path, text, cause):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(unpop.InputError, match=cause) as caught:
        Access(ServerSettings(token_file=str(tmp_path / "tokens")), {})
    assert "s3cret" not in str(caught.value)


def test_bad_tls_files_are_refused(tmp_path):
    files = issue_certificates(tmp_path)
    cert, key = files.server_cert, files.server_key
    for cause, given in {
        "needs both": {"tls_cert": cert},
        "cannot read": {"tls_cert": cert, "tls_key": tmp_path / "absent"},
        "its unencrypted key": {"tls_cert": cert, "tls_key": files.client_key},
        "no PEM certificate": {"tls_cert": cert, "tls_key": key, "tls_client_ca": key},
    }.items():
        with pytest.raises(unpop.InputError, match=cause):
            Access(ServerSettings.load(given, {}), {})


def test_delete_removes_preferences_from_the_data_folder(stack, connect):
    def on_disk():
        try:
            return any(b"Secreta" in file.read_bytes() for file in folder.rglob("*.*"))
        except FileNotFoundError:  # Redis is replacing its files.
            return True

    folder = stack.folder / "jobs"
    instance = unpop.Instance.from_dict({"kind": "roommates", "preferences": {"Secreta": []}})
    job = connect(stack.server(workers=0, data_dir=folder)).submit(instance, [])
    assert on_disk()
    job.delete()
    eventually(lambda: not on_disk())
