"""Calling a script from asyncio, on connections of our own.

A job costs the server three calls. redis-py's client spends several turns of the event loop on each
(a task to send, a timer to read, a probe of the socket), which nearly doubles their cost.
"""

import asyncio
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import redis
from redis.asyncio import ConnectionPool
from redis.asyncio.connection import AbstractConnection
from redis.exceptions import NoScriptError

from unpop_store.troubles import calls_for_another_server

_CONNECTIONS = 32


class ScriptCaller:
    def __init__(self, url: str, timeout: float) -> None:
        pool = ConnectionPool.from_url(url, protocol=2, socket_timeout=None)
        self._new_connection: Callable[[], AbstractConnection] = pool.make_connection
        self._timeout = timeout
        self._idle: list[AbstractConnection] = []
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self.departures = 0
        """How often it has left a server that could not work, as after a failover."""

    async def call(self, script: str, *arguments: str | memoryview) -> Any:
        """The script may run twice, since a failure may only have met a stale connection."""
        try:
            async with asyncio.timeout(self._timeout), self._turns:
                connection = self._idle.pop() if self._idle else self._new_connection()
                try:
                    return await _evaluate(connection, script, arguments)
                except redis.RedisError as error:
                    if calls_for_another_server(error):
                        self.departures += 1
                    elif not isinstance(error, redis.ConnectionError):
                        raise
                    return await _evaluate(connection, script, arguments)
                finally:
                    self._idle.append(connection)
        except TimeoutError:
            raise redis.TimeoutError("Redis did not answer in time") from None

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)


async def _evaluate(
    connection: AbstractConnection, script: str, arguments: tuple[str | memoryview, ...]
) -> Any:
    try:
        with suppress(NoScriptError):
            await connection.send_command("EVALSHA", _name_of(script), 0, *arguments)
            return await connection.read_response()
        await connection.send_command("EVAL", script, 0, *arguments)
        return await connection.read_response()
    except redis.OutOfMemoryError:  # A full Redis need not also bear a connection for each call.
        raise
    except BaseException:  # A reply may be outstanding, which the next caller must not get.
        await connection.disconnect(nowait=True)
        raise


@cache
def _name_of(script: str) -> str:
    return hashlib.sha1(script.encode(), usedforsecurity=False).hexdigest()
