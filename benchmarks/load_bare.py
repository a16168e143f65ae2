"""The load benchmark's yardstick: a Celery task that does nothing, with Celery's defaults.

`python -m benchmarks.load_bare URL SLOTS` is its worker.
"""

import sys

from celery import Celery


def bare_task(url):
    app = Celery("bare", broker=url, backend=url)

    @app.task(name="echo")
    def echo(value):
        return value

    return echo


if __name__ == "__main__":
    url, slots = sys.argv[1:]
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    bare_task(url).app.worker_main(["worker", "--concurrency", slots, *quiet])
