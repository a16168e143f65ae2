"""The blocking client: the asyncio client's coroutines, run on a transport that blocks."""

from collections.abc import Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, Self

from unpop.model.instance import Instance
from unpop.model.matching import Pairs
from unpop.model.result import Found, Progress, Result
from unpop_client.asynchronous import Answer, AsyncClient, AsyncJob
from unpop_client.connection import DEFAULT_TIMEOUT
from unpop_client.records import JobStatus, Validation
from unpop_client.security import Tls
from unpop_client.transport import BlockingTransport, finish, iterate

if TYPE_CHECKING:
    from unpop import Verified


class _BlockingCoroutines(AsyncClient):
    _transport_type = BlockingTransport


class Job(Generic[Answer]):
    """A handle on a job, from :meth:`Client.submit` or :meth:`Client.job`.

    Every method may raise :class:`NotFound`, or another :class:`ServiceError`.
    """

    def __init__(self, job: AsyncJob[Answer]) -> None:
        self._job = job

    @property
    def id(self) -> str:
        """Finds the job again, from any client of the same caller."""
        return self._job.id

    def status(self) -> JobStatus:
        """The job as it stands."""
        return finish(self._job.status())

    def watch(self, timeout: float | None = None) -> Generator[Progress, None, None]:
        """The bracket at each step, until the job is final. It never widens.

        Reconnects by itself when the server or its store restarts. Raises
        :class:`DeadlineExceeded` after ``timeout`` seconds in all, and the job carries on.
        """
        return iterate(self._job.watch(timeout))

    def result(self, timeout: float | None = None) -> Answer:
        """Wait as :meth:`watch` does, then return the whole answer, bulky parts included.

        Raises :class:`JobFailed`, :class:`JobCancelled` or :class:`JobTimedOut` if there is none.
        """
        return finish(self._job.result(timeout))

    def unmatched(self, timeout: float | None = None) -> list[str] | None:
        """Wait, then name the roommates or left side whom the audited matching gives no partner.

        None unless the job is an audit that succeeded, on a service recent enough to record them.
        """
        return finish(self._job.unmatched(timeout))

    def cancel(self) -> JobStatus:
        """Ask the job to stop. A running one takes up to a second, and may finish first."""
        return finish(self._job.cancel())

    def delete(self) -> None:
        """Remove the job with its preferences and result, stopping it if need be."""
        finish(self._job.delete())

    def __repr__(self) -> str:
        return f"<Job {self.id}>"


class Client:
    """A connection to the unpop service. Threads may share one.

    Args:
        address: ``HOST:PORT``.
        token: A bearer token.
        tls: True to trust the public authorities, or a :class:`Tls`.
        timeout: The most seconds that a call may take, other than watching or awaiting a job.
            The default is two minutes, and one more for each MiB of a market that is sent.
        reconnect_timeout: How many seconds of outage a watch sits out.
        cancel_on_interrupt: If an interrupt ends the ``with`` block, cancel the jobs that this
            client submitted without a ``request_id``.

    A refused input raises :class:`unpop.InputError`, and a failed call :class:`ServiceError`.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        timeout: float | None = DEFAULT_TIMEOUT,
        reconnect_timeout: float | None = 300.0,
        cancel_on_interrupt: bool = False,
    ) -> None:
        self._client = _BlockingCoroutines(
            address,
            token=token,
            tls=tls,
            timeout=timeout,
            reconnect_timeout=reconnect_timeout,
            cancel_on_interrupt=cancel_on_interrupt,
        )

    def submit(
        self,
        instance: Instance,
        matching: Pairs,
        margin: bool = False,
        method: str = "fast",
        *,
        certificate: bool = False,
        request_id: str | None = None,
        time_limit: float | None = None,
        standing: bool = False,
        queue_time_limit: float | None = None,
    ) -> Job[Result]:
        """Start an audit, with the options of :func:`unpop.audit`.

        Args:
            request_id: A second submit with the same id returns the first job. By default a new
                one is made, so that the client's own retries are safe.
            time_limit: Seconds of running after which the job ends as timed out.
            standing: Have the service compute the result's ``standing``. Otherwise it is computed
                here when it is read, and is None for a handle that was found again by its id.
            queue_time_limit: Seconds of waiting for a worker after which the job ends as timed out.
        """
        submitting = self._client.submit(
            instance,
            matching,
            margin,
            method,
            certificate=certificate,
            request_id=request_id,
            time_limit=time_limit,
            standing=standing,
            queue_time_limit=queue_time_limit,
        )
        return Job(finish(submitting))

    def submit_find(
        self,
        instance: Instance,
        goal: str = "popular",
        matching: "Pairs | None" = None,
        *,
        proposing: str = "left",
        seed: int = 0,
        time_limit: float = 60.0,
        request_id: str | None = None,
        job_time_limit: float | None = None,
        standing: bool = False,
        queue_time_limit: float | None = None,
    ) -> Job[Found]:
        """Start a search, with the options of :func:`unpop.find`.

        Args:
            time_limit: Seconds of search, after which the job succeeds with the best found.
            request_id: As for :meth:`submit`.
            job_time_limit: Seconds of running after which the job ends as timed out.
            standing: As for :meth:`submit`. It covers ``before`` and ``vote`` too.
            queue_time_limit: As for :meth:`submit`.
        """
        submitting = self._client.submit_find(
            instance,
            goal,
            matching,
            proposing=proposing,
            seed=seed,
            time_limit=time_limit,
            request_id=request_id,
            job_time_limit=job_time_limit,
            standing=standing,
            queue_time_limit=queue_time_limit,
        )
        return Job(finish(submitting))

    def job(self, job_id: str) -> Job[Result | Found]:
        """A handle on an existing job. Makes no call."""
        return Job(self._client.job(job_id))

    def jobs(self) -> Iterator[JobStatus]:
        """The caller's jobs, newest first, fetched a page at a time."""
        return iterate(self._client.jobs())

    def validate(
        self, instance: Instance, matching: Pairs = (), method: str = "fast"
    ) -> Validation:
        """Check that the server would accept this audit, within its limits. Queues nothing."""
        return finish(self._client.validate(instance, matching, method))

    def verify(
        self, instance: Instance, matching: Pairs, certificate: Mapping[str, Any]
    ) -> "Verified":
        """:func:`unpop.verify`, on the server. Raises :class:`unpop.CertificateError`."""
        return finish(self._client.verify(instance, matching, certificate))

    def close(self) -> None:
        """End the calls in progress. Jobs carry on."""
        finish(self._client.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        finish(self._client.__aexit__(*exception))
