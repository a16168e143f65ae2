from contextlib import ExitStack

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.stack import REDISES, Stack
from unpop.v1.service_pb2_grpc import UnpopServiceStub
from unpop_client import Client


@pytest.fixture
def stack(tmp_path):
    with Stack(tmp_path) as stack:
        yield stack


@pytest.fixture(params=REDISES)
def each_redis(request, stack):
    """Runs a test twice: `stack.redis()` starts Redis in one run, and Valkey in the other."""
    if not REDISES[request.param]:
        pytest.skip("redis-server is not on PATH: install it, as `apt install redis-server` does")
    stack.redis_kind = request.param


@pytest.fixture(scope="module")
def module_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        yield stack


@pytest.fixture
def closing():
    with ExitStack() as exits:
        yield exits.enter_context


@pytest.fixture
def connect(closing):
    """A client of a server, closed after the test."""
    return lambda server, **options: closing(Client(server.address, **options))


@pytest.fixture
def impatient(monkeypatch):
    """Clients raise a refusal that may pass at once, as a short timeout would not reliably do."""
    monkeypatch.setattr("unpop_client.connection._TOLD_SECONDS", 0)


@pytest.fixture
def client(server, connect):
    """A client of the module's own `server`, which it leaves with no job for the next test."""
    client = connect(server)
    yield client
    for status in client.jobs():
        client.job(status.id).delete()


@pytest.fixture
def channel(closing):
    """A channel with gRPC's defaults, its 4 MiB receive limit among them."""
    own = [("grpc.use_local_subchannel_pool", 1)]
    return lambda server: closing(grpc.insecure_channel(server.address, own))


@pytest.fixture
def health(channel):
    def status(server):
        response = health_pb2_grpc.HealthStub(channel(server)).Check(
            health_pb2.HealthCheckRequest()
        )
        return response.ServingStatus.Name(response.status)

    return status


@pytest.fixture
def stub(channel):
    return lambda server: UnpopServiceStub(channel(server))


@pytest.fixture
def refused():
    """Makes a call that must fail with a code, and returns the status's message."""

    def check(code, method, request, **options):
        def call():
            response = method(request, **options)
            return list(response) if isinstance(response, grpc.Call) else response

        with pytest.raises(grpc.RpcError) as caught:
            call()
        assert caught.value.code().name == code, caught.value.details()
        return caught.value.details()

    return check
