"""Run many jobs while killing parts of the service at random, and count what went amiss.

lost        accepted, but its watcher learned no final state, or it is no longer stored
duplicated  a request id made two jobs, or a job ended twice
wrong       not the answer of brute force (for the longer jobs, of the other method), or a
            bracket that widened or missed the answer
"""

import argparse
import asyncio
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import aclosing
from typing import NamedTuple

import unpop
from tests.support.definition import Definition
from tests.support.jobs import assert_narrows, roommates
from tests.support.markets import SHAPES, random_document
from tests.support.stack import Stack, descendants, send
from unpop_client import AsyncClient, JobError, NotFound, ServiceError

CALLERS = 25
LONG_SHARE = 0.1
"""The share of jobs that last long enough for a kill to land inside them."""
DEADLINE = 600
"""Seconds for one job."""


class Case(NamedTuple):
    instance: unpop.Instance
    pairs: list
    method: str
    answer: tuple


def make_case(rng):
    if rng.random() < LONG_SHARE:
        instance, pairs = roommates(rng.randrange(20, 45))
        result = unpop.audit(instance, pairs, margin=True)
        return Case(instance, pairs, "paper", (result.factor, result.margin))
    document = random_document(rng.choice(SHAPES), rng.random(), most=6)
    answer = Definition(document).factor_and_margin(document["matching"])
    return Case(unpop.Instance.from_dict(document), document["matching"], "fast", answer)


class Soak:
    def __init__(self, stack, rng, interval):
        self.rng, self.interval = rng, interval
        self.redis = stack.redis()
        # A job may be unlucky more often than a real one would be.
        self.server = stack.server(redis_url=self.redis.url, lease_seconds=3, max_attempts=1_000)
        self.workers = [stack.worker(self.redis.url) for _ in range(2)]
        self.kills, self.amiss, self.accepted = Counter(), Counter(), {}

    async def run(self, cases):
        """Jobs start at a steady pace, so that all of the run has some in flight."""
        for worker in self.workers:
            worker.wait_for("worker ready")
        async with AsyncClient(self.server.address) as client:
            killer, waiting = asyncio.create_task(self.kill_at_random()), enumerate(cases)

            async def call():
                for number, case in waiting:
                    await asyncio.sleep(self.rng.uniform(0, self.interval))
                    await self.follow(client, f"job {number}", case)

            try:
                await asyncio.gather(*(call() for _ in range(CALLERS)))
            finally:
                killer.cancel()
            stored = await until_answered(lambda: listed(client))
        self.count_against(stored)
        return stored

    async def follow(self, client, request_id, case):
        job = await until_answered(
            lambda: client.submit(
                case.instance, case.pairs, True, case.method, request_id=request_id
            )
        )
        self.accepted[request_id] = job.id
        try:
            async with aclosing(job.watch(DEADLINE)) as watch:
                steps = [step async for step in watch]
            result = await job.result(DEADLINE)
            assert (result.factor, result.margin) == case.answer
            if steps:
                assert_narrows(steps, result.factor)
        except (AssertionError, JobError):
            self.amiss["wrong"] += 1
        except (NotFound, TimeoutError):
            self.amiss["lost"] += 1
            del self.accepted[request_id]

    def count_against(self, stored):
        final = {status.id for status in stored if status.done}
        self.amiss["lost"] += len(set(self.accepted.values()) - final)
        totals = self.redis.connection.hgetall("unpop:totals")
        endings = sum(int(count) for name, count in totals.items() if name.startswith(b"ended:"))
        self.amiss["duplicated"] += len(stored) - len({status.request_id for status in stored})
        self.amiss["duplicated"] += max(0, endings - len(final))

    async def kill_at_random(self):
        while True:
            await asyncio.sleep(self.rng.expovariate(1 / self.interval))
            worker = self.rng.choice(self.workers)
            victims = {
                "a worker's child": [],
                "a worker": [worker],
                "the server": [self.server],
                "Redis": [self.redis],
                "everything": [self.redis, self.server, *self.workers],
            }
            (what,) = self.rng.choices(list(victims), weights=[6, 2, 2, 2, 1])
            if not victims[what]:
                if not (children := list(descendants(worker.pid))):
                    continue
                send([self.rng.choice(children)])
            for program in victims[what]:
                program.kill()
            for program in victims[what]:
                program.start()
            self.kills[what] += 1


async def listed(client):
    return [status async for status in client.jobs()]


async def until_answered(call):
    deadline = time.monotonic() + DEADLINE
    while True:
        try:
            return await call()
        except ServiceError:
            if time.monotonic() > deadline:
                raise
            await asyncio.sleep(0.2)


def main(argv=None):
    """Returns 1 if any job was lost, duplicated or wrong."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.soak",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--jobs", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--interval", type=float, default=2.5, help="mean seconds between kills")
    options = parser.parse_args(argv)
    rng = random.Random(options.seed)
    cases = [make_case(rng) for _ in range(options.jobs)]
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, Stack(folder) as stack:
        soak = Soak(stack, rng, options.interval)
        stored = asyncio.run(soak.run(cases))
    retried = sum(status.attempts > 1 for status in stored)
    print(f"{len(cases):,} jobs in {time.monotonic() - began:.0f} s; {retried} ran more than once")
    print("kills:", ", ".join(f"{what} {count}" for what, count in soak.kills.most_common()))
    print(", ".join(f"{name} {soak.amiss[name]}" for name in ("lost", "duplicated", "wrong")))
    return int(soak.amiss.total() > 0)


if __name__ == "__main__":
    sys.exit(main())
