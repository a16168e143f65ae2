"""A short soak, in which every fault happens."""

from benchmarks import soak


def test_no_job_is_lost_duplicated_or_wrong(each_redis, stack):
    assert soak.main(["--jobs", "500", "--redis", stack.redis_kind]) == 0
