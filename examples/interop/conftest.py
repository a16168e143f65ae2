"""The services that `make interop` calls. It builds the programs and puts grpcurl on the PATH."""

from typing import NamedTuple

import pytest

import unpop_server
from tests.support.stack import Stack
from tests.support.tls import issue_certificates
from unpop_client import Client, Tls

TOKEN = "a-token-for-the-interop-run"


class Service(NamedTuple):
    address: str
    client: Client
    ca: str = ""
    token: str = ""


@pytest.fixture(scope="session")
def plain():
    with unpop_server.embedded(workers=1) as address, Client(address) as client:
        yield Service(address, client)


@pytest.fixture(scope="session")
def secure(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    files = issue_certificates(folder)
    with Stack(folder) as stack:
        address = stack.server(
            {"UNPOP_TOKENS": TOKEN}, workers=1, tls_cert=files.server_cert, tls_key=files.server_key
        ).address
        with Client(address, token=TOKEN, tls=Tls(ca=files.ca)) as client:
            yield Service(address, client, str(files.ca), TOKEN)
