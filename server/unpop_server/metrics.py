"""Prometheus metrics. Those of jobs are kept in Redis, so workers need no port of their own."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

import redis
from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from unpop.errors import refusal
from unpop_server.feeds import Feeds
from unpop_server.settings import Address
from unpop_server.statuses import Statuses
from unpop_store.connections import connect
from unpop_store.logs import log
from unpop_store.records import BUCKETS, LANES, SCRIPT, SCRIPT_NEEDING_ROOM

_OUTCOMES = ("succeeded", "failed", "cancelled", "timed_out", "deleted")


class _Metrics(Collector):
    def __init__(self, url: str, feeds: Feeds, statuses: Statuses) -> None:
        self._redis = connect(url, timeout=2, decode_responses=True)
        self._script = self._redis.register_script(SCRIPT)
        self._script_needing_room = self._redis.register_script(SCRIPT_NEEDING_ROOM)
        self._feeds, self._statuses = feeds, statuses

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("unpop_watchers", "Open watches here.", self._feeds.watchers)
        calls = CounterMetricFamily("unpop_calls", "Calls ended here.", labels=["rpc", "code"])
        for labels, total in self._statuses.counts.copy().items():
            calls.add_metric(labels, total)
        yield calls
        try:
            shared = list(self._shared())
        except redis.RedisError:
            shared = []
        yield GaugeMetricFamily("unpop_store_up", "Whether Redis can serve.", bool(shared))
        yield from shared

    def _is_full(self) -> bool:
        try:
            self._script_needing_room(args=("ping", "{}"))
        except redis.OutOfMemoryError:
            return True
        return False

    def _shared(self) -> Iterator[Metric]:
        reply = self._script(args=("measure", "{}"))
        stored = dict(zip(reply[::2], reply[1::2], strict=True))

        def total(*name: object) -> int:
            return int(stored.get(":".join(map(str, name)), 0))

        yield GaugeMetricFamily("unpop_store_full", "Whether Redis is full.", self._is_full())
        yield GaugeMetricFamily("unpop_workers", "Workers that can work.", total("workers"))
        queued = GaugeMetricFamily("unpop_jobs_queued", "Jobs waiting.", labels=["lane"])
        oldest = GaugeMetricFamily(
            "unpop_oldest_queued_seconds", "The longest wait now under way.", labels=["lane"]
        )
        for lane in LANES:
            queued.add_metric([lane], total("queued", lane))
            oldest.add_metric([lane], total("oldest", lane) / 1000)
        yield from (queued, oldest)
        yield GaugeMetricFamily("unpop_jobs_running", "Jobs running.", total("running"))
        yield GaugeMetricFamily("unpop_kept_bytes", "Finished jobs' size.", total("kept"))
        yield GaugeMetricFamily("unpop_queued_bytes", "Unfinished jobs' size.", total("bytes"))
        yield CounterMetricFamily("unpop_jobs_accepted", "Jobs accepted.", total("accepted"))
        yield CounterMetricFamily("unpop_attempts_lost", "Workers lost mid-job.", total("losses"))
        ended = CounterMetricFamily("unpop_jobs_ended", "Jobs ended.", labels=["outcome"])
        for outcome in _OUTCOMES:
            ended.add_metric([outcome], total("ended", outcome))
        yield ended

        bounds = [*(str(bound / 1000) for bound in BUCKETS), "+Inf"]
        for name, meaning in (
            ("wait", "Time to a job's start."),
            ("run", "Its last attempt's time."),
        ):
            histogram = HistogramMetricFamily(f"unpop_job_{name}_seconds", meaning, labels=["lane"])
            for lane in LANES:
                counts = accumulate(total(name, lane, at + 1) for at in range(len(bounds)))
                buckets = list(zip(bounds, counts, strict=True))
                histogram.add_metric([lane], buckets, total(name, lane, "sum") / 1000)
            yield histogram


@contextmanager
def serve_metrics(address: Address, url: str, feeds: Feeds, statuses: Statuses) -> Iterator[None]:
    """Answer scrapes on a thread of their own."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Metrics(url, feeds, statuses))
    try:
        server, _ = start_http_server(address.port, address.host, registry)
    except OSError as error:
        raise refusal("--metrics-listen", f"cannot listen on {address}: {error.strerror}") from None
    log.info("serving metrics", extra={"address": str(address._replace(port=server.server_port))})
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
