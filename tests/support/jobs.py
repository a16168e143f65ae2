"""Jobs for testing the service: one that is quick, and ones that last until they are disturbed."""

import random
from fractions import Fraction
from functools import cache
from itertools import pairwise

import unpop
from unpop import wire
from unpop.v1 import job_pb2

TRIANGLE = {
    "kind": "roommates",
    "preferences": {"ann": ["bo", "cy"], "bo": ["cy", "ann"], "cy": ["ann", "bo"]},
    "matching": [["ann", "bo"]],
}
QUICK = unpop.Instance.from_dict(TRIANGLE), TRIANGLE["matching"]
QUICK_FACTOR = Fraction(2)

PROJECTS = {
    "kind": "houses",
    "preferences": {"ann": ["maps", "bees"], "ben": ["maps"], "cy": ["bees", "kelp"]},
    "capacities": {"maps": 2, "bees": 2, "kelp": 2},
    "matching": [["ann", "bees"], ["ben", "maps"], ["cy", "kelp"]],
}
"""With no rule its factor is infinite, as there is room for Ann and Cy to move up."""
RULES = {
    "unlisted": "last",
    "rivals": "as-many",
    "forced": [["ben", "maps"]],
    "forbidden": [["cy", "maps"]],
    "minimums": {"kelp": 1},
    "left_capacities": {"ann": 2},
    "left_minimums": {"cy": 1},
    "groups": {
        "Dr Ray": {"members": ["maps", "bees"], "capacity": 2},
        "Biology": {"members": ["Dr Ray", "kelp"], "minimum": 3},
    },
}
"""Each key holds one rule that `PROJECTS` keeps."""


@cache
def roommates(people, picks=5):
    """An instance, and the matching that its people reach by choosing in turn."""
    rng, names = random.Random(1), [f"p{i}" for i in range(people)]
    known = {name: set() for name in names}
    for name in names:
        for other in set(rng.sample(names, picks)) - {name}:
            known[name].add(other)
            known[other].add(name)
    lists = {name: rng.sample(sorted(others), len(others)) for name, others in known.items()}
    free, pairs = set(names), []
    for name in names:
        if name in free and (other := next((o for o in lists[name] if o in free), None)):
            free -= {name, other}
            pairs.append((name, other))
    return unpop.Instance.from_dict({"kind": "roommates", "preferences": lists}), pairs


SLOW_FACTOR = Fraction(9)


def submit_slow(client, **options):
    """An audit of a few seconds and many probes, whose factor is `SLOW_FACTOR`."""
    return client.submit(*roommates(100), method="paper", **options)


def submit_endless(client, **options):
    """An audit that no test waits out."""
    return client.submit(*roommates(300), method="paper", margin=True, **options)


def task_of(instance, pairs, **options) -> job_pb2.Task:
    matching = unpop.Matching.from_pairs(instance, pairs)
    return wire.encode_task(wire.AuditTask(instance, matching, **options))


def assert_narrows(steps, factor):
    assert steps
    assert all(step.lower <= factor <= step.upper for step in steps)
    for before, after in pairwise(steps):
        assert before.step < after.step
        assert before.lower <= after.lower
        assert after.upper <= before.upper
