"""Cancelling the jobs of a caller who was interrupted, and so will not wait long."""

import warnings
from collections.abc import Mapping
from contextlib import suppress

from unpop.errors import UnpopError
from unpop.v1 import service_pb2 as pb
from unpop_client.connection import Connection, Deadline
from unpop_client.errors import NotFound

_PATIENCE = 3.0
_SETTLING_SECONDS = 0.1
"""A server may still store a submit for a moment after its call was cancelled."""
_NEWEST = 1_000


async def withdraw(connection: Connection, submitted: Mapping[str, str | None]) -> None:
    """Cancel the job of each request id. Its id is None where the submit was never answered."""
    deadline = Deadline(_PATIENCE)
    try:
        await _cancel(connection, [job_id for job_id in submitted.values() if job_id], deadline)
        if unanswered := {request for request, job_id in submitted.items() if job_id is None}:
            await connection.transport.sleep(_SETTLING_SECONDS)
            page = await connection.call(
                "ListJobs", pb.ListJobsRequest(page_size=_NEWEST), deadline
            )
            made = [job.id for job in page.jobs if job.request_id in unanswered]
            await _cancel(connection, made, deadline)
    except UnpopError as error:
        warnings.warn(f"could not cancel, so the job may still be running: {error}", stacklevel=1)


async def _cancel(connection: Connection, job_ids: list[str], deadline: Deadline) -> None:
    for job_id in reversed(job_ids):  # The newest is the likeliest to be unfinished.
        with suppress(NotFound):
            await connection.call("CancelJob", pb.CancelJobRequest(job_id=job_id), deadline)
