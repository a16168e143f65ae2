"""Run many small jobs from several callers through faults of every kind, and count what went amiss.

lost        accepted, but its watcher learned no final state, or it is no longer stored
duplicated  a request id made two jobs, or a job ended twice
wrong       not the answer of brute force (for the longer jobs, of the other method), or a
            bracket that widened or missed the answer

The faults are spread evenly over the jobs. If the jobs run out first, more are sent.
"""

import argparse
import asyncio
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack, aclosing
from typing import NamedTuple

import unpop
from benchmarks.deployment import Deployment
from tests.support.definition import Definition
from tests.support.jobs import assert_narrows, roommates
from tests.support.markets import SHAPES, random_document
from tests.support.stack import REDISES, Stack
from unpop_client import AsyncClient, JobError, ServiceError

TOKENS = {name: f"{name}-token" for name in ("ann", "bo", "cy", "di")}
JOBS_AT_ONCE = 8
"""Of each caller."""
MOST_CASES = 3_000
LONG_SHARE = 0.01
"""The share of jobs that report progress as they run."""
JOBS_PER_ROUND = 10_000
"""A round has each fault once."""
DEADLINE = 600
"""Seconds for one job."""


class Case(NamedTuple):
    instance: unpop.Instance
    pairs: list
    method: str
    answer: tuple


def make_case(rng):
    if rng.random() < LONG_SHARE:
        instance, pairs = roommates(rng.randrange(20, 35))
        result = unpop.audit(instance, pairs, margin=True)
        return Case(instance, pairs, "paper", (result.factor, result.margin))
    document = random_document(rng.choice(SHAPES), rng.random(), most=6)
    answer = Definition(document).factor_and_margin(document["matching"])
    return Case(unpop.Instance.from_dict(document), document["matching"], "fast", answer)


class Soak:
    def __init__(self, stack, rng, jobs, rounds):
        self.rng, self.jobs, self.rounds = rng, jobs, rounds
        self.service = Deployment(stack, rng, TOKENS)
        self.cases = [make_case(rng) for _ in range(min(MOST_CASES, jobs // 5 + 1))]
        self.sent, self.accepted, self.amiss = 0, set(), Counter()
        self.fault, self.faults_left = None, True
        self.happened = Counter(dict.fromkeys(self.service.faults(), 0))
        self.refused = Counter()
        """The submits that failed and were repeated, by the latest fault."""

    async def run(self):
        async with AsyncExitStack() as exits:
            clients = [
                await exits.enter_async_context(AsyncClient(self.service.address, token=token))
                for token in TOKENS.values()
            ]
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.cause_faults())
                for client in clients * JOBS_AT_ONCE:
                    tasks.create_task(self.call(client))
            stored = [status for client in clients async for status in client.jobs()]
        self.count_against(stored)
        return stored

    async def cause_faults(self):
        faults = [*self.service.faults().items()]
        plan = [fault for _ in range(self.rounds) for fault in self.rng.sample(faults, len(faults))]
        for number, (name, cause) in enumerate(plan, 1):
            await self.reach(self.jobs * number // (len(plan) + 1))
            self.fault = name
            took_effect = await asyncio.to_thread(cause)
            await asyncio.to_thread(self.service.wait_until_whole)
            self.happened[name] += took_effect
            print(f"{self.sent:>9,} jobs: {name}", file=sys.stderr)
            await self.reach(self.sent + len(TOKENS) * JOBS_AT_ONCE)
        self.faults_left = False

    async def reach(self, sent):
        while self.sent < sent:
            await asyncio.sleep(0.05)

    async def call(self, client):
        while self.sent < self.jobs or self.faults_left:
            self.sent += 1
            await self.follow(client, self.sent, self.rng.choice(self.cases))

    async def submit(self, client, number, case):
        deadline = time.monotonic() + DEADLINE
        while True:
            try:
                return await client.submit(
                    case.instance, case.pairs, True, case.method, request_id=f"job {number}"
                )
            except ServiceError:
                self.refused[self.fault] += 1
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.2)

    async def follow(self, client, number, case):
        job, steps = await self.submit(client, number, case), []
        self.accepted.add(job.id)
        try:
            if case.method == "paper" or number % 10 == 0:
                async with aclosing(job.watch(DEADLINE)) as watch:
                    steps = [step async for step in watch]
            result = await job.result(DEADLINE)
            assert (result.factor, result.margin) == case.answer
            if steps:
                assert_narrows(steps, result.factor)
        except (AssertionError, JobError) as error:
            self.note("wrong", job, error)
        except (ServiceError, TimeoutError) as error:
            self.note("lost", job, error)
            self.accepted.remove(job.id)
        if number % 50 == 0 and (await self.submit(client, number, case)).id != job.id:
            self.note("duplicated", job, None)

    def note(self, kind, job, error):
        self.amiss[kind] += 1
        print(f"{kind}: job {job.id}, after {self.fault}: {error!r}", file=sys.stderr)

    def count_against(self, stored):
        final = {status.id for status in stored if status.done}
        self.amiss["lost"] += len(self.accepted - final)
        totals = self.service.redis.connection.hgetall("unpop:totals")
        endings = sum(int(count) for name, count in totals.items() if name.startswith(b"ended:"))
        self.amiss["duplicated"] += len(stored) - len({status.request_id for status in stored})
        self.amiss["duplicated"] += max(0, endings - len(final))

    def report(self, stored, seconds):
        retried = sum(status.attempts > 1 for status in stored)
        print(f"{self.sent:,} jobs of {len(TOKENS)} callers in {seconds:.0f} s", end="; ")
        print(f"{retried:,} ran more than once")
        print(f"{'fault':<28}{'happened':>9}{'submits repeated':>18}")
        for name, times in self.happened.items():
            print(f"{name:<28}{times:>9}{self.refused[name]:>18,}")
        print(", ".join(f"{name} {self.amiss[name]}" for name in ("lost", "duplicated", "wrong")))


def main(argv=None):
    """Returns 1 if any job was lost, duplicated or wrong, or some fault never happened."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.soak",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--jobs", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--redis", choices=REDISES, default="valkey", help="which to run on")
    parser.add_argument(
        "--rounds", type=int, help=f"of each fault (default: one for {JOBS_PER_ROUND:,} jobs)"
    )
    options = parser.parse_args(argv)
    if not REDISES[options.redis]:
        parser.error("--redis: redis-server is not on PATH")
    rounds = max(1, options.jobs // JOBS_PER_ROUND) if options.rounds is None else options.rounds
    with tempfile.TemporaryDirectory() as folder, Stack(folder, options.redis) as stack:
        soak = Soak(stack, random.Random(options.seed), options.jobs, rounds)
        began = time.monotonic()
        stored = asyncio.run(soak.run())
        soak.report(stored, time.monotonic() - began)
        soak.service.wait_until_idle()
    return int(soak.amiss.total() > 0 or not all(soak.happened.values()))


if __name__ == "__main__":
    sys.exit(main())
