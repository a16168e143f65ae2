"""The Celery app. Celery moves ids and keeps a pool of children; the store decides the rest."""

import multiprocessing
import os
import re
import signal
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import quote

import redis
from celery import Celery, signals
from celery.exceptions import WorkerLostError
from kombu import Queue
from redis.connection import parse_url

from unpop.errors import UnpopError
from unpop_store.back import BackStore, Slot
from unpop_store.lifetime import end_with_parent
from unpop_store.logs import log
from unpop_store.records import VERSIONS, Lane, queue_of
from unpop_store.scratch import SHARED_MEMORY, temporary_folder
from unpop_store.troubles import cause_of
from unpop_worker.attempt import Attempt
from unpop_worker.board import Board, Report
from unpop_worker.consumer import ReportingConsumer
from unpop_worker.patience import patiently

_PAUSE_AFTER_ERROR = 1.0
_CONFIGURATION = {
    "accept_content": ["json"],
    "task_ignore_result": True,
    # A message counts against the prefetch until its job ends, so a busy worker takes no more.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    "broker_transport_options": {
        # Leases do the work of Celery's visibility timeout. Without its bookkeeping, workers
        # write nothing to take a message, and so can drain a Redis that is full.
        "ack_emulation": False,
        "priority_steps": [0],
        "socket_timeout": 10,
        "socket_connect_timeout": 2,
        "socket_keepalive": True,
    },
    "broker_connection_retry_on_startup": True,
    "broker_channel_error_retry": True,
    "worker_cancel_long_running_tasks_on_connection_loss": False,
    "worker_enable_prefetch_count_reduction": False,
    "worker_disable_prefetch": True,
    "worker_enable_remote_control": False,
    "worker_lost_wait": 0.01,
    "worker_proc_alive_timeout": 60,
    "worker_redirect_stdouts": False,
}


class _DrainingError(Exception):
    """A child must stop waiting for its claim."""


def check_host() -> None:
    """Raise what would stop Celery's pool from starting, however often it tried."""
    temporary_folder(small=True)
    try:
        multiprocessing.get_context("fork").Lock()
    except OSError as error:
        cause = f"cannot make a semaphore ({error.strerror}): mount a tmpfs on {SHARED_MEMORY}"
        raise UnpopError(cause) from None


def consume(url: str, lanes: Sequence[Lane], slots: int, board: Board, report: Report) -> None:
    """Be a Celery worker until told to stop. Call it once, in a process of its own."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # They would override the broker given here.
    # The pool's shared memory is files that it unlinks at once. Left to itself it would make a
    # folder for them, which every kill would leave behind.
    vars(multiprocessing.current_process())["_config"]["tempdir"] = temporary_folder(small=True)
    store = BackStore(url)
    app = Celery("unpop", fixups=[])
    app.conf.update(_CONFIGURATION | _broker(url))
    lane_of = {queue_of(lane, version): lane for lane in lanes for version in VERSIONS}
    app.conf.task_queues = [Queue(name, no_declare=True) for name in lane_of]
    app.conf.task_default_queue = queue_of(lanes[0])

    def on_trouble(cause: str) -> None:
        board.children.make(cause)
        if board.draining:
            raise _DrainingError

    @app.task(name="unpop.run", bind=True)
    def run(task: Any, named: str) -> None:
        """Then go straight on to waiting small jobs, which a trip through Celery would double."""
        lane, delivery = lane_of[task.request.delivery_info["routing_key"]], task.request.id
        claim, slot = None, Slot(delivery, "large" in lanes)
        try:  # A child that waits keeps its slot, so the worker takes no more messages meanwhile.
            claim = patiently(lambda: store.claim(lane, delivery, named), on_trouble)
            while claim:
                claim = Attempt(store, claim, board, slot).run()
        except _DrainingError:  # The sweep replaces the message.
            pass
        except redis.RedisError as error:  # Or queues the job again.
            fields = {"job": claim.record.id} if claim else {}
            log.error("Redis failed during a job", extra=fields | {"cause": cause_of(error)})
            board.children.make(cause_of(error))
            time.sleep(_PAUSE_AFTER_ERROR)

    def on_failure(task_id: str, exception: BaseException, **_: object) -> None:
        if not isinstance(exception, WorkerLostError):
            log.error("an attempt crashed", extra={"delivery": task_id}, exc_info=exception)
            return
        how = re.search(r"signal \d+(?: \(\w+\))?|exitcode \d+", str(exception))
        cause = "its process died" + (f" with {how[0]}" if how else "")
        with suppress(redis.RedisError):
            if job_id := store.report_death(task_id, cause):
                log.warning("job lost its process", extra={"job": job_id, "cause": cause})

    signals.task_failure.connect(on_failure, weak=False)
    signals.worker_process_init.connect(_start_child, weak=False)
    signals.worker_ready.connect(_ignore_hangups, weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Keeps Celery off our logging.
    app.Worker(
        concurrency=slots,
        pool_cls="prefork",
        consumer_cls=partial(ReportingConsumer, report=report),
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()


def _start_child(**_: object) -> None:
    end_with_parent(os.getppid())
    # A SIGTERM sent to the whole group must drain, which is the parent's business.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _ignore_hangups()


def _ignore_hangups(**_: object) -> None:
    """SIGHUP reloads a server's files. Celery would take it to restart, and lose its jobs."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def _broker(url: str) -> dict[str, Any]:
    """Celery's spelling of a redis-py URL."""
    parts = parse_url(url)  # type: ignore[no-untyped-call]
    user, password = (quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    login, database = f"{user}:{password}@" if user or password else "", parts.get("db", 0)
    if "path" in parts:
        return {
            "broker_url": f"redis+socket://{login}{quote(parts['path'])}?virtual_host={database}"
        }
    host = parts.get("host", "localhost")
    host = f"[{host}]" if ":" in host else host
    broker = {"broker_url": f"redis://{login}{host}:{parts.get('port', 6379)}/{database}"}
    if not url.startswith("rediss:"):
        return broker
    # Left to itself, Celery would not check the certificate.
    given = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    return broker | {"broker_use_ssl": {"ssl_cert_reqs": ssl.CERT_REQUIRED} | given}
