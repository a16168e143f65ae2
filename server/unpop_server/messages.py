"""From stored jobs to the schema's messages, and page tokens."""

import base64
import re

from unpop.errors import refusal
from unpop.v1 import job_pb2
from unpop_store.records import Snapshot


def job_message(snapshot: Snapshot) -> job_pb2.Job:
    record = snapshot.record
    job = job_pb2.Job(
        id=record.id,
        request_id=record.request_id,
        kind=job_pb2.JobKind.Value(f"JOB_KIND_{record.kind.upper()}"),
        state=job_pb2.JobState.Value(f"JOB_STATE_{record.state.upper()}"),
        attempts=record.attempts,
        timed_out_in_queue=record.timed_out_in_queue,
    )
    if snapshot.progress is not None:
        job.progress.MergeFromString(snapshot.progress)
    if snapshot.result is not None:
        job.result.MergeFromString(snapshot.result)
    if record.reason:
        job.failure.reason = job_pb2.FailureReason.Value(f"FAILURE_REASON_{record.reason.upper()}")
        job.failure.message = record.message
    for timestamp, milliseconds in (
        (job.create_time, record.created),
        (job.start_time, record.started),
        (job.end_time, record.ended),
        (job.expire_time, record.expires),
    ):
        if milliseconds is not None:
            timestamp.FromMilliseconds(milliseconds)
    return job


def page_token(before: int) -> str:
    """The token of the page that starts before this position; empty for 0."""
    return base64.urlsafe_b64encode(b"v1 %d" % before).decode() if before else ""


def page_start(token: str) -> int | None:
    """The inverse of :func:`page_token`. Raises ``InputError``."""
    if not token:
        return None
    try:
        found = re.fullmatch(rb"v1 ([0-9]{1,13})", base64.urlsafe_b64decode(token))
    except ValueError:
        found = None
    if not found:
        raise refusal("page_token", "is not a token of this service")
    return int(found[1])
