"""Neither a caller's pile of requests nor a stranger's unfinished calls hold up anyone else."""

import asyncio
import sys
from contextlib import suppress

import grpc
import pytest

from tests.support import http2
from tests.support.http2 import Wire, prefix
from tests.support.stack import eventually
from unpop.v1 import service_pb2 as pb
from unpop_server.bodies import UNSTARTED, WINDOW, Body
from unpop_server.intake import Intake
from unpop_server.listener import Listener
from unpop_server.settings import Address, ServerSettings


def test_callers_take_turns_to_validate_small_requests_that_stand_for_long_lists(stack):
    people = [{"name": str(number)} for number in range(1_000)]
    instance = {"kind": "KIND_ROOMMATES", "people": people, "unlisted": "UNLISTED_LAST"}
    task = {"instance": instance, "matching": {}, "audit": {}}
    request = pb.ValidateTaskRequest(task=task).SerializeToString()
    assert len(request) < WINDOW, "so it needs no share of the budget"
    server = stack.server({"UNPOP_TOKENS": "ann:a,bo:b"}, workers=0)
    with Wire(server.address) as wire:
        *ann, bo = (
            wire.start("ValidateTask", prefix(len(request)) + request, token)
            for token in "a" * 24 + "b"
        )
        assert pb.ValidateTaskResponse.FromString(wire.answer(bo)).people == len(people)
        assert sum(bool(wire.heard[http2.DATA, stream]) for stream in ann) < 20


def test_calls_that_never_start_stop_counting_as_a_burst():
    """As when their headers never end, or their client does not read its refusals."""

    async def upload():
        stuck = {Body(b"", lambda _: None) for _ in range(200)}
        body = Body(b"", lambda _: None)
        body.feed(prefix(2 * WINDOW) + bytes(2 * WINDOW), 0)
        async with Intake(ServerSettings()).upload(body, "ann"):
            assert not stuck & UNSTARTED

    asyncio.run(upload())


@pytest.mark.skipif(sys.platform != "linux", reason="needs TCP_USER_TIMEOUT")
def test_a_client_that_reads_nothing_is_dropped(monkeypatch):
    monkeypatch.setattr("unpop_server.listener._DEAF_MILLISECONDS", 500)
    listener = Listener(Address("127.0.0.1", 0), lambda: None)

    def ask_and_never_read():
        with Wire(str(listener.address)) as wire:
            wire.socket.settimeout(1)
            with suppress(OSError):
                while True:  # Each is an empty SETTINGS frame, which gRPC acknowledges.
                    wire.socket.sendall(bytes([0, 0, 0, http2.SETTINGS, 0, 0, 0, 0, 0]) * 1_000)
            eventually(lambda: not listener.connections)

    async def serve():
        await listener.start(server := grpc.aio.server())
        try:
            await asyncio.to_thread(ask_and_never_read)
        finally:
            await server.stop(0)
            await listener.close()

    asyncio.run(serve())
