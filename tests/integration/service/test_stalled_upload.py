"""A timeout that passes while a frozen server takes no more of a request."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from inspect import isawaitable

import pytest

from tests.support.jobs import QUICK, roommates
from tests.support.stack import PATIENCE, send
from unpop_client import AsyncClient, Client, DeadlineExceeded, ServiceError, transport


async def settled(value):
    return await value if isawaitable(value) else value


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_it_is_kept_and_is_called_a_timeout(stack, monkeypatch, kind):
    server = stack.server(workers=0)
    monkeypatch.delitem(transport._OPTIONS, "grpc.keepalive_time_ms")  # It would end the stall.

    async def upload():
        client, answer = kind(server.address, timeout=0.2), None
        while answer is None:
            with suppress(ServiceError):
                answer = await settled(client.validate(*QUICK))
        send([server.pid], signal.SIGSTOP)
        for _ in range(5):  # Enough to fill the socket's buffers.
            with pytest.raises(DeadlineExceeded):
                await settled(client.submit(*roommates(30_000)))
        with pytest.raises(DeadlineExceeded):
            await settled(client.job("0" * 32).result(0.2))
        server.kill()
        await settled(client.close())

    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(asyncio.run, upload()).result(PATIENCE)
        finally:
            server.kill()
