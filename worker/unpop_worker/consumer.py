"""Celery's consumer, made to say whether it can take messages."""

import time
from contextlib import suppress
from typing import Any

import redis
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection

from unpop_store.records import key
from unpop_store.troubles import cause_of
from unpop_worker.board import Report

_INTERVAL = 1.0


class ReportingConsumer(Consumer):
    def __init__(self, *arguments: Any, report: Report, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._report = report

    def ensure_connected(self, conn: Connection) -> Connection:
        """Try every second, where Celery would back off to twice a minute.

        A replica takes a connection and refuses only the wait for a message, so that is tried too.
        """
        while True:
            maybe_shutdown()
            connection: Any = conn.clone()
            try:
                connection.ensure_connection(max_retries=0, reraise_as_library_errors=False)
                connection.default_channel.client.brpop([key("celery", "probe")], 0.01)
            except (redis.RedisError, OSError) as error:
                self._report.make(cause_of(error))
                with suppress(redis.RedisError, OSError):
                    connection.collect()
                time.sleep(_INTERVAL)
            else:
                return connection  # type: ignore[no-any-return]

    def on_ready(self) -> None:
        """Celery calls this after each connection, and clears its timers when one fails."""
        super().on_ready()
        self._report.make()
        self.timer.call_repeatedly(_INTERVAL, self._report.make)
