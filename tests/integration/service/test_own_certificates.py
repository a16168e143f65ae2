"""The service verifies any certificate that it made, though that may dwarf the submit."""

import json
import subprocess
import sys
import tracemalloc

import grpc
import pytest

import unpop
from tests.support.jobs import task_of
from tests.support.released import released_code
from tests.support.wire import long_chain, readable_task
from unpop import wire
from unpop.v1 import service_pb2 as pb
from unpop_client import Client

LIMIT = 64 << 10


def market_of(document):
    instance = unpop.Instance.from_dict(document)
    return instance, unpop.Matching.from_pairs(instance, document["matching"])


def two_houses(first, second, applicants):
    """Everyone is in the house that they like less, so a rival names both again and again."""
    names = [f"#{at}" for at in range(applicants)]
    houses = [(first, second), (second, first)] * (applicants // 2)
    return {
        "kind": "houses",
        "preferences": dict(zip(names, map(list, houses), strict=True)),
        "capacities": dict.fromkeys((first, second), applicants // 2),
        "matching": [[name, worse] for name, (_, worse) in zip(names, houses, strict=True)],
    }


MARKETS = {
    "a long rival": long_chain(1_900),
    "long names": two_houses("é" * 512, "山" * 341, 2_000),
    "names full of commas": two_houses("," * 1_000, '{"' * 500, 200),
}


@pytest.fixture(scope="module")
def server(module_stack):
    return module_stack.server(workers=1, max_message_bytes=LIMIT)


def certified(document):
    market = market_of(document)
    return *market, unpop.audit(*market, margin=True, certificate=True).certificate


@pytest.mark.parametrize("name", MARKETS)
def test_its_own_certificate_is_accepted(server, connect, name):
    client, market = connect(server), market_of(MARKETS[name])
    result = client.submit(*market, margin=True, certificate=True).result()
    assert len(json.dumps(result.certificate)) > 2 * LIMIT
    assert client.verify(*market, result.certificate) == unpop.Verified(
        result.factor, result.margin
    )


@pytest.mark.parametrize("stranger", ["nobody", "#1", "##1", "#", "#99999"])
def test_a_wrong_one_is_refused_in_the_words_of_the_library(server, connect, stranger):
    instance, matching, certificate = certified(MARKETS["long names"])
    certificate["margin"]["rival"]["add"][5][1] = stranger
    with pytest.raises(unpop.CertificateError) as expected:
        unpop.verify(instance, matching, certificate)
    with pytest.raises(unpop.CertificateError) as caught:
        connect(server).verify(instance, matching, certificate)
    assert str(caught.value) == str(expected.value)


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
@pytest.mark.parametrize("name", ["a long rival", "names full of commas"])
def test_names_may_stay_spelt_out(server, stub, name, compression):
    request = wire.encode_verification(*certified(MARKETS[name])[1:], may_number=False)
    assert stub(server).VerifyCertificate(request, compression=compression).valid


def test_a_released_client_is_accepted(server, tmp_path):
    (tmp_path / "market.json").write_text(json.dumps(MARKETS["a long rival"]))
    program = """
import json, sys, unpop, unpop_client
document = json.load(open("market.json"))
market = unpop.Instance.from_dict(document), document["matching"]
with unpop_client.Client(sys.argv[1]) as client:
    result = client.submit(*market, margin=True, certificate=True).result()
    print(client.verify(*market, result.certificate).factor)
"""
    command, environment = [sys.executable, "-c", program, server.address], released_code(tmp_path)
    assert subprocess.check_output(command, env=environment, cwd=tmp_path) == b"1899\n"


def test_a_released_server_is_sent_the_names(stack, tmp_path):
    old = stack.server(released_code(tmp_path), workers=0)
    instance, matching, certificate = certified(MARKETS["long names"])
    assert wire.encode_verification(matching, certificate).numbered_names
    with Client(old.address) as client:
        assert client.verify(instance, matching, certificate).margin == 2_000


def test_a_certificate_has_a_limit_too(server, stack, stub, refused):
    task = task_of(*market_of(long_chain(10)))

    def request(size):
        fields = {"instance": task.instance, "matching": task.matching}
        return pb.VerifyCertificateRequest(**fields, certificate=" " * size)

    strict = stack.server(workers=0, max_message_bytes=LIMIT, max_certificate_bytes=1_000)
    for each, allowed in ((server, 16 * LIMIT), (strict, 1_000)):
        verify = stub(each).VerifyCertificate
        assert not verify(request(allowed)).valid
        words = refused("RESOURCE_EXHAUSTED", verify, request(LIMIT + allowed))
        assert f"--max-certificate-bytes allows {allowed}" in words


def test_numbers_must_stand_for_names(server, stub, refused):
    verify, task = stub(server).VerifyCertificate, readable_task(long_chain(10))
    request = wire.encode_verification(market_of(long_chain(10))[1], {})
    request.numbered_names = True
    for number in ("#10", "#-1", "#", "#" + "9" * 5_000):
        request.certificate = json.dumps([number])
        assert "is not the number of a name" in verify(request).reason
    request.instance.CopyFrom(task.instance)
    assert "numbered_names" in refused("INVALID_ARGUMENT", verify, request)


def test_a_number_repeated_does_not_multiply_its_name():
    request = wire.encode_verification(market_of(two_houses("x" * 60_000, "y", 100))[1], {})
    request.certificate, request.numbered_names = json.dumps(["#0", "#1", "#100"] * 5_000), True
    wire.verify_certificate(request)  # Loads what it needs.
    tracemalloc.start()
    try:
        assert "must be an object" in wire.verify_certificate(request).reason
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()
