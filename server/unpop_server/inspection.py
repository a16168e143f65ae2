"""Reading the requests that carry a market, without holding up other calls.

Parsing and validating hold the interpreter lock, for seconds at a million people. So only a tiny
request is read on the event loop. A middling one goes to a thread, and a large one to a process of
its own, which also gives all its memory back. That process is this module, run as a program.

A small request can stand for long lists, under ``unlisted``. That shows before they are made, and
the request then moves to where one with its lists written out would be read.
"""

import asyncio
import hashlib
import json
import math
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias

from google.rpc import status_pb2

from unpop import wire
from unpop.errors import InputError, UnpopError, refusal
from unpop.model.completion import before_completing
from unpop.v1 import job_pb2, service_pb2
from unpop_server import memory
from unpop_server.children import python_module, unsignalled
from unpop_server.intake import MOST_LARGE, MOST_MIDDLING, Raw
from unpop_server.settings import ServerSettings
from unpop_server.turns import Turns
from unpop_store import logs
from unpop_store.lifetime import end_with_parent
from unpop_store.records import PIECE_BYTES, Lane
from unpop_store.settings import Settings

Operation: TypeAlias = Literal["admit", "validate", "verify"]

_MOST_ON_LOOP = 16 << 10
_AT_ONCE = 2
"""Of each size, so that none waits behind much larger requests. Callers take turns at them."""
_BYTES_A_PAIR = 8
_GROWTH = 32
"""Reading a request takes up to about this many times its size."""
_ANSWERED, _REFUSED, _HEAVIER = b"+", b"-", b">"
_MAX_REQUEST_ID = 128
_NO_MEMORY = 12
"""An exit status."""
_MEMORY_POLL = 0.02

# A small job takes about a second at most.
_SMALL_FAST_ENTRIES = 500_000
_SMALL_PAPER_ENTRIES = 400
_SMALL_SEARCH_PEOPLE = 10
_SEARCHING_GOALS = ("popular", "least-unpopular")
"""These may search until their time is up."""
_GOALS_OF_VERSION_1 = ("stable", "popular", "pareto", "least-unpopular")


class RefusedError(UnpopError):
    """A request was refused, with this status."""

    def __init__(self, status: status_pb2.Status) -> None:
        self.status = status


class _HeavierError(Exception):
    """Its argument is the size that the request would have with its lists written out."""


class Admission(NamedTuple):
    """What the server must know of a valid task."""

    request_id: str
    digest: str
    kind: Literal["audit", "find"]
    lane: Lane
    time_limit: float | None
    queue_time_limit: float | None
    version: int


class Inspector:
    def __init__(self, settings: ServerSettings) -> None:
        self._limits = {
            "people": settings.max_people,
            "entries": settings.max_entries,
            "name_bytes": settings.max_name_bytes,
        }
        self._threads = ThreadPoolExecutor(_AT_ONCE, "inspector")
        self._middling, self._large, self._huge = (Turns(_AT_ONCE) for _ in "123")

    async def admit(self, request: Raw, caller: str) -> Admission:
        return Admission(*json.loads(await self.run("admit", request, caller)))

    async def run(self, operation: Operation, request: Raw, caller: str) -> bytes:
        """The operation's serialized answer. Raises :class:`RefusedError`."""
        reply = await self._where_it_fits(operation, request, caller, len(request))
        if reply.startswith(_HEAVIER):
            reply = await self._where_it_fits(operation, request, caller, int(reply[1:]))
        if reply.startswith(_REFUSED):
            raise RefusedError(status_pb2.Status.FromString(reply[1:]))
        return reply[1:]

    async def _where_it_fits(
        self, operation: Operation, request: Raw, caller: str, size: int
    ) -> bytes:
        if size <= _MOST_ON_LOOP and operation != "verify":
            return _inspect(operation, request, self._limits, _MOST_ON_LOOP)
        memory.require_room(min(size, MOST_MIDDLING) * _GROWTH)
        if size <= MOST_MIDDLING:
            async with self._middling.share(caller, 1):
                return await asyncio.get_running_loop().run_in_executor(
                    self._threads, _inspect, operation, request, self._limits, MOST_MIDDLING
                )
        turns, room = (self._large, MOST_LARGE) if size <= MOST_LARGE else (self._huge, math.inf)
        async with turns.share(caller, 1):
            return await self._in_process(operation, request, room)

    async def _in_process(self, operation: Operation, request: Raw, room: float) -> bytes:
        process = await asyncio.create_subprocess_exec(
            *unsignalled(python_module(__name__)),
            json.dumps([os.getpid(), operation, self._limits, room]),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert process.stdin is not None
        assert process.stdout is not None
        warden = asyncio.create_task(_kill_near_limit(process))
        try:
            with suppress(ConnectionError):  # The exit status tells why.
                for at in range(0, len(request), PIECE_BYTES):
                    process.stdin.write(request[at : at + PIECE_BYTES])
                    await process.stdin.drain()
            process.stdin.close()
            reply = await process.stdout.read()
            status = await process.wait()
        finally:
            warden.cancel()
            if process.returncode is None:  # The caller gave up.
                with suppress(ProcessLookupError):
                    process.kill()
        if status < 0 or status == _NO_MEMORY:  # Killed, as when memory runs out.
            raise MemoryError
        if status:
            raise ChildProcessError
        return reply


async def _kill_near_limit(process: asyncio.subprocess.Process) -> None:
    """Before the kernel does, as it may kill a container's every process at once."""
    while (room := memory.group_room()) > memory.SPARE_BYTES:
        if room == math.inf:
            return
        await asyncio.sleep(_MEMORY_POLL)
    with suppress(ProcessLookupError):
        process.kill()


def _inspect(operation: Operation, request: Raw, limits: dict[str, int], room: float) -> bytes:
    """``room`` is the largest request that may be read here."""

    def weigh(pairs: int) -> None:
        wire.check_completed(pairs, wire.Limits(**limits))
        if (size := _BYTES_A_PAIR * pairs) > room:
            raise _HeavierError(size)

    try:
        with before_completing(weigh):
            return _ANSWERED + _OPERATIONS[operation](bytes(request), wire.Limits(**limits))
    except _HeavierError as error:
        return _HEAVIER + str(error).encode()
    except InputError as error:
        return _REFUSED + bytes(wire.encode_error(error).SerializeToString())


def _admit(raw: bytes, limits: wire.Limits) -> bytes:
    request = wire.parse_request(service_pb2.SubmitJobRequest, raw, limits)
    if len(request.request_id.encode()) > _MAX_REQUEST_ID:
        raise refusal("request_id", f"is longer than {_MAX_REQUEST_ID} bytes")
    # Serializing again evens out the ways in which other languages order and pack fields.
    canonical = request.task.SerializeToString(deterministic=True) if request.request_id else b""
    digest = hashlib.sha256(canonical).hexdigest()
    del canonical
    task = wire.decode_task(request.task)
    admission = Admission(
        request.request_id,
        digest,
        "find" if isinstance(task, wire.FindTask) else "audit",
        "small" if _is_small(task) else "large",
        task.time_limit,
        task.queue_time_limit,
        _version(request.task, task),
    )
    return json.dumps(admission).encode()


def _version(message: job_pb2.Task, task: wire.AuditTask | wire.FindTask) -> int:
    """The oldest format of job whose workers all read this task rightly.

    A worker ignores the fields that it does not know, so only this keeps it from dropping a rule.
    """
    instance = task.instance
    has_new_goal = isinstance(task, wire.FindTask) and task.goal not in _GOALS_OF_VERSION_1
    is_readable_with_sides = message.instance.people and instance.kind != "roommates"
    closes_left = is_readable_with_sides and not instance.capacities[~instance.on_right].all()
    return 2 if instance.rule_keys or has_new_goal or closes_left else 1


def _is_small(task: wire.AuditTask | wire.FindTask) -> bool:
    people, entries = len(task.instance.names), len(task.instance.partners)
    if isinstance(task, wire.AuditTask):
        most = _SMALL_PAPER_ENTRIES if task.method == "paper" else _SMALL_FAST_ENTRIES
        return people + entries <= most
    if task.goal in _SEARCHING_GOALS:
        return people <= _SMALL_SEARCH_PEOPLE
    return people + entries <= _SMALL_FAST_ENTRIES // 10


def _validate(raw: bytes, limits: wire.Limits) -> bytes:
    request = wire.parse_request(service_pb2.ValidateTaskRequest, raw, limits)
    return wire.validate_task(request.task).SerializeToString()


def _verify(raw: bytes, limits: wire.Limits) -> bytes:
    request = wire.parse_request(service_pb2.VerifyCertificateRequest, raw, limits)
    return wire.verify_certificate(request).SerializeToString()


_OPERATIONS: dict[Operation, Callable[[bytes, wire.Limits], bytes]] = {
    "admit": _admit,
    "validate": _validate,
    "verify": _verify,
}


def _main() -> None:
    parent, operation, limits, room = json.loads(sys.argv[1])
    end_with_parent(parent)
    logs.configure("inspector", Settings.load({}, os.environ))
    memory.volunteer()
    try:
        sys.stdout.buffer.write(_inspect(operation, sys.stdin.buffer.read(), limits, room))
    except MemoryError:
        os._exit(_NO_MEMORY)


if __name__ == "__main__":
    _main()
