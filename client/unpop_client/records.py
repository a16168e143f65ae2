"""What the service reports, as frozen records."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from unpop import wire
from unpop.model.result import Progress, Ratio
from unpop.v1 import job_pb2

JobKind: TypeAlias = Literal["audit", "find", "unknown"]
JobState: TypeAlias = Literal[
    "queued", "running", "succeeded", "failed", "cancelled", "timed-out", "unknown"
]

_KINDS: dict[int, JobKind] = {job_pb2.JOB_KIND_AUDIT: "audit", job_pb2.JOB_KIND_FIND: "find"}
_STATES: dict[int, JobState] = {
    job_pb2.JOB_STATE_QUEUED: "queued",
    job_pb2.JOB_STATE_RUNNING: "running",
    job_pb2.JOB_STATE_SUCCEEDED: "succeeded",
    job_pb2.JOB_STATE_FAILED: "failed",
    job_pb2.JOB_STATE_CANCELLED: "cancelled",
    job_pb2.JOB_STATE_TIMED_OUT: "timed-out",
}
_FINAL = {*_STATES.values()} - {"queued", "running"}


@dataclass(frozen=True, kw_only=True)
class JobStatus:
    """A job as it stood at one moment. A kind or state from a newer server is ``unknown``."""

    id: str
    request_id: str
    kind: JobKind
    state: JobState
    progress: Progress | None
    """The latest bracket."""
    factor: Ratio | None
    """Of the audited or found matching, once known."""
    error: str | None
    """Why the job failed."""
    attempts: int
    created: datetime | None
    started: datetime | None
    ended: datetime | None
    expires: datetime | None
    timed_out_in_queue: bool = False
    """Whether the job timed out while it waited for a worker, and not while it ran."""

    @property
    def done(self) -> bool:
        """Whether the state is final."""
        return self.state in _FINAL or self.ended is not None

    def to_dict(self) -> dict[str, Any]:
        """The same, ready for JSON."""
        times = {key: at.isoformat() for key, at in vars(self).items() if isinstance(at, datetime)}
        return vars(self) | {
            **times,
            "progress": self.progress and self.progress.to_dict(),
            "factor": None if self.factor is None else str(self.factor),
        }


@dataclass(frozen=True, kw_only=True)
class Validation:
    """What the server read in a task that it would accept."""

    people: int
    acceptable_pairs: int
    warnings: list[str]


def is_final(job: job_pb2.Job) -> bool:
    """``status_of(job).done``, without decoding the rest."""
    return _STATES.get(job.state) in _FINAL or job.HasField("end_time")


def status_of(job: job_pb2.Job) -> JobStatus:
    def time(field: Any) -> datetime | None:
        return getattr(job, field).ToDatetime(UTC) if job.HasField(field) else None

    audit = job.result.find.audit if job.result.HasField("find") else job.result.audit
    return JobStatus(
        id=job.id,
        request_id=job.request_id,
        kind=_KINDS.get(job.kind, "unknown"),
        state=_STATES.get(job.state, "unknown"),
        progress=wire.decode_progress(job.progress) if job.HasField("progress") else None,
        factor=wire.decode_ratio(audit.factor) if audit.HasField("factor") else None,
        error=job.failure.message if job.HasField("failure") else None,
        attempts=job.attempts,
        created=time("create_time"),
        started=time("start_time"),
        ended=time("end_time"),
        expires=time("expire_time"),
        timed_out_in_queue=job.timed_out_in_queue,
    )
