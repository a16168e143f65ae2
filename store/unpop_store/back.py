"""The worker's side of the store. Every write after a claim is fenced by its attempt number."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from unpop_store.connections import connect
from unpop_store.records import (
    NO_CHANNEL,
    PIECE_BYTES,
    SCRIPT,
    SCRIPT_NEEDING_ROOM,
    Lane,
    Reason,
    Record,
    State,
)

Order: TypeAlias = Literal["running", "cancelled", "lost"]
Steps: TypeAlias = Sequence[tuple[int, bytes]]
"""Each step's number and serialized progress."""

_TIMEOUT = 5.0


class Claim(NamedTuple):
    record: Record
    progress: bytes | None
    """The last that an earlier attempt reported."""
    first_piece: bytes

    @classmethod
    def from_reply(cls, reply: list[Any]) -> "Claim":
        return cls(Record.from_json(reply[0].decode()), reply[1], reply[2])


class Slot(NamedTuple):
    """A worker's place for a job, which may take a small one without waiting for Celery."""

    delivery: str
    runs_large: bool
    """If so, it leaves small jobs alone while a large one waits."""


@dataclass(frozen=True, repr=False)
class Ending:
    """A final state, with what is stored beside it."""

    state: State
    result: bytes | None = None
    brief: bytes = b""
    """The result as lists show it."""
    chunks: Mapping[str, bytes] = field(default_factory=dict)
    reason: Reason | Literal[""] = ""
    message: str = ""


class BackStore:
    def __init__(self, url: str) -> None:
        self.redis = connect(url, _TIMEOUT)
        self._script = self.redis.register_script(SCRIPT)
        self._script_needing_room = self.redis.register_script(SCRIPT_NEEDING_ROOM)

    def _run(self, operation: str, arguments: Mapping[str, object], *values: bytes) -> Any:
        return self._script(args=(operation, json.dumps(arguments), *values))

    def _write(
        self, operation: str, job: Record, steps: Steps, *values: bytes, **arguments: object
    ) -> Any:
        arguments |= {"id": job.id, "attempt": job.attempts, "steps": [step for step, _ in steps]}
        return self._run(operation, arguments, *(progress for _, progress in steps), *values)

    def check_access(self) -> str | None:
        """As :meth:`check_in`, for a worker that must not count as live."""
        return None if self._run("check_access", {}) else NO_CHANNEL

    def check_in(self, worker_id: str) -> str | None:
        """Count a worker as live. Raises what would stop its work, and may return a warning."""
        return None if self._run("check_in", {"worker": worker_id}) else NO_CHANNEL

    def check_out(self, worker_id: str) -> None:
        self._run("check_out", {"worker": worker_id})

    def claim(self, lane: Lane, delivery: str, named: str) -> Claim | None:
        """Start an attempt at the lane's next job, which need not be the one that was ``named``."""
        reply = self._run("claim", {"lane": lane, "delivery": delivery, "named": named})
        return Claim.from_reply(reply) if reply else None

    def request(self, claim: Claim) -> bytes | None:
        """The request as it was received, or None if the job has since ended."""
        pieces = [claim.first_piece]
        for index in range(1, -(-claim.record.bytes // PIECE_BYTES)):
            pieces.append(self._run("piece", {"id": claim.record.id, "index": index}))
        return b"".join(pieces) if all(pieces) else None

    def beat(self, job: Record, steps: Steps, first: bool) -> Order:
        """Append progress and renew the lease."""
        return cast(Order, self._write("beat", job, steps, first=first).decode())

    def finish(
        self, job: Record, steps: Steps, ending: Ending, refill: Slot | None = None
    ) -> Claim | bool:
        """End the job, unless this attempt has lost it. A large result needs room in Redis.

        With ``refill``, the same call starts the next small job, if any, and returns its claim.
        """
        chunks, staged = ending.chunks, 0
        if sum(map(len, chunks.values())) > PIECE_BYTES:
            for name, chunk in chunks.items():
                arguments = json.dumps({"id": job.id, "attempt": job.attempts, "chunk": name})
                if not self._script_needing_room(args=("stage", arguments, chunk)):
                    return False
            chunks, staged = {}, len(chunks)
        reply = self._write(
            "finish",
            job,
            steps,
            ending.result or b"",
            ending.brief,
            *chunks.values(),
            state=ending.state,
            has_result=ending.result is not None,
            chunks=list(chunks),
            staged=staged,
            reason=ending.reason,
            message=ending.message,
            **(refill._asdict() if refill else {}),
        )
        return Claim.from_reply(reply) if isinstance(reply, list) else bool(reply)

    def reclaim(self, slot: Slot) -> Claim | None:
        """The job that :meth:`finish` started in this slot, if its reply was lost."""
        reply = self._run("reclaim", {"delivery": slot.delivery})
        return Claim.from_reply(reply) if reply else None

    def resume(self, job: Record) -> bool:
        """Take a job up again after its lease ran out, unless another attempt has started."""
        return bool(self._write("resume", job, ()))

    def hand_back(self, job: Record, steps: Steps) -> bool:
        """Queue the job again, without counting this attempt as lost."""
        return bool(self._write("hand_back", job, steps))

    def report_death(self, delivery: str, cause: str) -> str | None:
        """Count the attempt of this delivery as lost. Returns its job, if it still held one."""
        job_id = self._run("report_death", {"delivery": delivery, "cause": cause})
        return job_id.decode() if job_id else None
