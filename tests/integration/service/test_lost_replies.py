"""Redis may carry out a call whose reply never arrives, as when it stalls or a connection drops."""

import sys

from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.stack import PATIENCE

DEAF_WORKER = """
import sys, redis, unpop_cli.main
from unpop_store.back import BackStore, Claim
real_finish = BackStore.finish
def finish(*arguments):
    if isinstance(reply := real_finish(*arguments), Claim):
        raise redis.TimeoutError
    return reply
BackStore.finish = finish
unpop_cli.main.main(["worker", *sys.argv[1:]])
"""


def test_a_job_that_was_started_in_a_lost_reply_is_run_at_once(each_redis, stack, connect):
    redis = stack.redis()
    client = connect(stack.server(redis_url=redis.url, lease_seconds=600, max_attempts=1))
    jobs = [client.submit(*QUICK) for _ in range(6)]
    flags = (f"--redis-url={redis.url}", "--concurrency=1")
    worker = stack.run(sys.executable, "-c", DEAF_WORKER, *flags)
    for job in jobs:
        assert (job.result(PATIENCE).factor, job.status().attempts) == (QUICK_FACTOR, 1)
    assert worker.logs("job is waiting for Redis", cause="Redis timed out")
