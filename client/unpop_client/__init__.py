"""Clients of the unpop service, blocking and asyncio.

    with unpop_client.Client("localhost:50051") as client:
        job = client.submit(instance, pairs, margin=True)
        for progress in job.watch():
            print(progress.lower, progress.upper)
        result = job.result()

The names in ``__all__`` are the public surface; every submodule is private.
"""

from unpop_client.asynchronous import AsyncClient, AsyncJob
from unpop_client.blocking import Client, Job
from unpop_client.errors import (
    DeadlineExceeded,
    JobCancelled,
    JobError,
    JobFailed,
    JobTimedOut,
    LimitExceeded,
    NotFound,
    ServiceError,
    Unauthenticated,
    Unavailable,
)
from unpop_client.records import JobStatus, Validation
from unpop_client.security import Tls

__all__ = [
    "AsyncClient",
    "AsyncJob",
    "Client",
    "DeadlineExceeded",
    "Job",
    "JobCancelled",
    "JobError",
    "JobFailed",
    "JobStatus",
    "JobTimedOut",
    "LimitExceeded",
    "NotFound",
    "ServiceError",
    "Tls",
    "Unauthenticated",
    "Unavailable",
    "Validation",
]
