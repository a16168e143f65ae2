"""The two kinds of task that a job can carry out, to and from messages."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

import unpop
from unpop.auditing import check_audit
from unpop.errors import refusal
from unpop.finding import check_find
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs
from unpop.model.result import Found, Progress, Result
from unpop.model.stop import Stop, Stopped
from unpop.surveying import settle_facts
from unpop.v1 import job_pb2, service_pb2
from unpop.wire.durations import check_limit, decode_duration, put_duration
from unpop.wire.enums import GOALS, METHODS, SIDES
from unpop.wire.instances import decode_instance, decode_matching, encode_instance, encode_matching
from unpop.wire.paths import inside

_DEFAULT_SEARCH_SECONDS = 60.0
_FROM_OPTIONS = {
    r"method|certificate": r"audit.\g<0>",
    r"goal|proposing|seed": r"find.\g<0>",
    r"unlisted|rivals|forced|forbidden|groups": r"instance.\g<0>",
    r"minimums|left_minimums|left_capacities": "instance",
}


@dataclass(frozen=True)
class AuditTask:
    """The arguments of :func:`unpop.audit`, checked, and the job's time limits in seconds."""

    instance: Instance
    matching: Matching
    margin: bool = False
    method: str = "fast"
    certificate: bool = False
    time_limit: float | None = None
    standing: bool = False
    """Whether the answer has its standing. It cannot be left for later, as it is in the library."""
    queue_time_limit: float | None = None

    def __post_init__(self) -> None:
        check_audit(self.instance, self.method, self.certificate)
        check_limit("time_limit", self.time_limit)
        check_limit("queue_time_limit", self.queue_time_limit)

    def run(
        self, on_progress: Callable[[Progress], object] | None = None, stop: Stop | None = None
    ) -> Result:
        """Solve. The caller enforces ``time_limit``, through ``stop``."""
        result = unpop.audit(
            self.instance,
            self.matching,
            self.margin,
            self.method,
            certificate=self.certificate,
            on_progress=on_progress,
            stop=stop,
        )
        if not self.standing:
            return replace(result, standing=None)
        try:
            settle_facts(result, stop)
        except Stopped:
            raise Stopped(rival=result.rival) from None
        return result


@dataclass(frozen=True)
class FindTask:
    """The arguments of :func:`unpop.find`, checked, and the job's time limits in seconds."""

    instance: Instance
    matching: Matching | None
    goal: str = "popular"
    proposing: str = "left"
    seed: int = 0
    search_time: float = _DEFAULT_SEARCH_SECONDS
    """What :func:`unpop.find` calls ``time_limit``."""
    time_limit: float | None = None
    standing: bool = False
    queue_time_limit: float | None = None

    def __post_init__(self) -> None:
        given = self.matching is not None
        check_find(self.instance, self.goal, given, self.proposing, self.seed, self.search_time)
        check_limit("job_time_limit", self.time_limit)
        check_limit("queue_time_limit", self.queue_time_limit)

    def run(
        self, on_progress: Callable[[Progress], object] | None = None, stop: Stop | None = None
    ) -> Found:
        """Solve. The caller enforces ``time_limit``, through ``stop``."""
        found = None
        try:
            found = unpop.find(
                self.instance,
                self.goal,
                self.matching,
                proposing=self.proposing,
                seed=self.seed,
                time_limit=self.search_time,
                on_progress=on_progress,
                stop=stop,
            )
            if not self.standing:
                return _bare(found)
            settle_facts(found, stop)
        except Stopped as stopped:  # A job that is stopped has no time for more.
            best = found or stopped.found
            raise Stopped(stopped.progress, found=best and _bare(best)) from None
        return found


def _bare(found: Found) -> Found:
    audit = found.audit and replace(found.audit, standing=None)
    return replace(found, audit=audit, before=None, vote=None)


def encode_task(task: AuditTask | FindTask, into: job_pb2.Task | None = None) -> job_pb2.Task:
    """The columnar message. Filling a field of a larger message, ``into``, saves a copy."""
    message = job_pb2.Task() if into is None else into
    encode_instance(task.instance, message.instance)
    if task.matching is not None:
        encode_matching(task.matching, message.matching)
    if task.time_limit is not None:
        put_duration(message.time_limit, task.time_limit)
    if task.queue_time_limit is not None:
        put_duration(message.queue_time_limit, task.queue_time_limit)
    if isinstance(task, AuditTask):
        message.audit.margin = bool(task.margin)
        message.audit.method = METHODS.encode(task.method)
        message.audit.certificate = bool(task.certificate)
        message.audit.standing = bool(task.standing)
    else:
        message.find.goal = GOALS.encode(task.goal)
        message.find.proposing = SIDES.encode(task.proposing)
        message.find.seed = int(task.seed)
        message.find.standing = bool(task.standing)
        put_duration(message.find.search_time, task.search_time)
    return message


def decode_task(message: job_pb2.Task, need_matching: bool = True) -> AuditTask | FindTask:
    """The task, validated whole. Without ``need_matching``, an audit may lack its matching."""
    with inside("task"):
        if not message.HasField("instance"):
            raise refusal("instance", "missing")
        instance = decode_instance(message.instance)
        matching = None
        if message.HasField("matching"):
            columnar = message.instance.HasField("columns")
            matching = decode_matching(instance, message.matching, columnar)
        limit, queue_limit = _limit(message, "time_limit"), _limit(message, "queue_time_limit")
        if message.HasField("find"):
            return _find_task(instance, matching, message.find, limit, queue_limit)
        if matching is None:
            if need_matching:
                raise refusal("matching", "missing: send an empty one if nobody is matched")
            matching = _no_matching(instance)
        options = message.audit
        with inside("", _FROM_OPTIONS):
            method = METHODS.decode(options.method, "method")
            asked = options.margin, method, options.certificate, limit, options.standing
            return AuditTask(instance, matching, *asked, queue_limit)


def _limit(message: job_pb2.Task, field: Literal["time_limit", "queue_time_limit"]) -> float | None:
    seconds = decode_duration(getattr(message, field)) if message.HasField(field) else None
    check_limit(field, seconds)
    return seconds


def _find_task(
    instance: Instance,
    matching: Matching | None,
    options: job_pb2.FindOptions,
    limit: float | None,
    queue_limit: float | None,
) -> FindTask:
    search_time = _DEFAULT_SEARCH_SECONDS
    if options.HasField("search_time"):
        search_time = decode_duration(options.search_time)
    with inside("", _FROM_OPTIONS | {"time_limit": "find.search_time"}):
        goal = GOALS.decode(options.goal, "goal")
        proposing = SIDES.decode(options.proposing, "proposing") or "left"
        asked = goal, proposing, options.seed, search_time, limit, options.standing
        return FindTask(instance, matching, *asked, queue_limit)


def _no_matching(instance: Instance) -> Matching:
    """Stands in for one that was left out, and so is not held to the rules."""
    return Matching(instance, np.zeros(0, np.int32))


def encode_validation(
    instance: Instance, matching: Pairs, method: str
) -> service_pb2.ValidateTaskRequest:
    """The request of ``ValidateTask``, for an audit. An empty tuple leaves the matching out."""
    request = service_pb2.ValidateTaskRequest()
    is_left_out = isinstance(instance, Instance) and isinstance(matching, tuple) and not matching
    checked = _no_matching(instance) if is_left_out else Matching.from_pairs(instance, matching)
    encode_task(AuditTask(instance, checked, method=method), request.task)
    if is_left_out:
        request.task.ClearField("matching")
    return request


def validate_task(message: job_pb2.Task) -> service_pb2.ValidateTaskResponse:
    """The answer of ``ValidateTask``."""
    task = decode_task(message, need_matching=False)
    instance = task.instance
    return service_pb2.ValidateTaskResponse(
        people=len(instance.names),
        acceptable_pairs=len(instance.partners) // 2,
        warnings=instance.warnings + (() if task.matching is None else task.matching.warnings),
    )
