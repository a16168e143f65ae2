"""What the store keeps of a job, and how both of its sides reach the script."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args

from unpop.errors import UnpopError

VERSIONS = (1, 2)
"""The formats of a job, as in the script. 2 is laid out as 1, and may have rules or a rank goal."""

Lane: TypeAlias = Literal["small", "large"]
LANES: tuple[Lane, ...] = get_args(Lane)
State: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled", "timed_out"]
Reason: TypeAlias = Literal["internal", "worker_lost", "invalid_input", "resource_exhausted"]

PIECE_BYTES = 1 << 20
"""Nothing larger goes to Redis in one command, so that it stays responsive to everyone else."""
BUCKETS = (5, 25, 100, 500, 2_500, 10_000, 60_000, 300_000, 3_600_000)
"""The histograms' upper bounds, in milliseconds."""

_PARTS = ("layout", "ledger", "turns", "states", "access", "front", "sweep", "back")
"""The script's files. Each may use what those before it define."""
_SOURCE = "".join(
    [
        *(files(__package__).joinpath(f"script/{part}.lua").read_text("utf-8") for part in _PARTS),
        "return operations[ARGV[1]]()",
    ]
)
SCRIPT = "#!lua flags=allow-oom\n" + _SOURCE
"""Runs even when Redis is full, so that accepted jobs still finish and free their memory."""
SCRIPT_NEEDING_ROOM = "#!lua\n" + _SOURCE
"""Redis refuses this one, before any write, when it is full."""

NO_CHANNEL = "Redis denies the channel (NOPERM), so watches are slow: add &unpop:* to the ACL rule"


class UnknownVersionError(UnpopError):
    """The record was written by a later release."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Record:
    """A job as stored. Times and durations are in milliseconds.

    A new field needs a default. Any other change needs a new version, and a reader for the old.
    """

    version: int = 1
    id: str
    owner: str
    request_id: str
    digest: str
    """Of the task, to tell a retry from another task under the same request id."""
    kind: Literal["audit", "find"]
    lane: Lane
    bytes: int
    time_limit: int
    lease: int
    retention: int
    max_attempts: int
    queue_limit: int | None = None
    """How long each wait for a worker may last."""

    state: State = "queued"
    revision: int = 0
    """Rises with each change."""
    step: int = 0
    attempts: int = 0
    """How many times it was claimed: the fencing token."""
    losses: int = 0
    """How many of those attempts lost their worker."""
    deliveries: int = 0
    delivery: str = ""
    """The Celery task that holds it."""
    cancelling: bool = False
    timed_out_in_queue: bool = False
    reason: Reason | Literal[""] = ""
    message: str = ""
    created: int = 0
    started: int | None = None
    claimed: int | None = None
    ended: int | None = None
    expires: int | None = None

    @property
    def is_final(self) -> bool:
        return self.state not in ("queued", "running")

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        if stored["version"] not in VERSIONS:
            raise UnknownVersionError(
                f"the job is stored in format {stored['version']}, and this release reads "
                f"formats up to {VERSIONS[-1]}: upgrade this server"
            )
        return cls(**{name: stored[name] for name in stored.keys() & cls.__dataclass_fields__})


class Snapshot(NamedTuple):
    """A job at one instant. All but the record are serialized protobuf messages."""

    record: Record
    progress: bytes | None
    result: bytes | None

    @classmethod
    def from_reply(cls, reply: list[Any]) -> "Snapshot":
        return cls(Record.from_json(reply[0].decode()), reply[1], reply[2])


def key(*parts: str) -> str:
    return ":".join(("unpop", *parts))


def queue_of(lane: Lane, version: int = 1) -> str:
    return key("celery", lane) if version == 1 else key("celery", lane, str(version))


def chunk_name(part: int, index: int) -> str:
    return f"{part}:{index}"
