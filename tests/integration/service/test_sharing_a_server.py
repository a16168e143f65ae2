"""Neither a caller's pile of requests nor a stranger's unfinished calls hold up anyone else."""

import asyncio

from tests.support import http2
from tests.support.http2 import Wire, prefix
from unpop.v1 import service_pb2 as pb
from unpop_server.bodies import UNSTARTED, WINDOW, Body
from unpop_server.intake import Intake
from unpop_server.settings import ServerSettings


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
