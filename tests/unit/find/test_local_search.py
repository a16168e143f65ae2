"""Cutoffs against the audit, components against brute force, and the time limit."""

import json
import re
from fractions import Fraction
from functools import reduce
from itertools import count, islice

import pytest

import unpop
from benchmarks import allocations
from tests.support.chosen import Chosen, contested_ruled
from tests.support.ruled import RULED_SHAPES, large_ruled, random_ruled
from unpop.solver.find.cutoffs import Cutoffs
from unpop.solver.find.scope import Scope

STOP = unpop.Stop()


@pytest.mark.parametrize("shape", ["marriage", "houses"])
def test_cutoffs_that_violate_nothing_meet_their_aim_under_every_rule(shape):
    met = 0
    for seed in range(60):
        document = large_ruled(shape, seed, 50) if seed % 4 == 0 else random_ruled(shape, seed)
        instance, k = unpop.Instance.from_dict(document), 2 + seed % 5
        scope = Scope.of(instance, STOP)
        start = unpop.Matching.from_pairs(instance, document["matching"])
        cutoffs = Cutoffs(scope, start, Fraction(k), seed)
        cutoffs.advance(1_000_000, STOP)
        if not cutoffs.violations:
            matching = cutoffs.matching(STOP)
            assert scope.admits(matching), seed
            assert unpop.audit(instance, matching).factor <= k, seed
            met += 1
    assert met > 30


def merged(first, second):
    if isinstance(first, dict):
        return (
            first | second | {key: merged(first[key], second[key]) for key in first.keys() & second}
        )
    return first + second if isinstance(first, list) else first


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_markets_side_by_side_have_the_highest_of_their_least_factors(shape):
    documents = (contested_ruled(shape, seed) for seed in count() if seed % 7)
    documents = (document for document in documents if "unlisted" not in document)
    for turn in range(4):
        rivals = {"rivals": "as-many" if turn % 2 else None}
        parts = [
            json.loads(re.sub(r'"([psgh]\d)"', rf'"\1.{at}"', json.dumps(document | rivals)))
            for at, document in enumerate(islice(documents, 5))
        ]
        instance = unpop.Instance.from_dict(reduce(merged, parts))
        found = unpop.find(instance, "least-unpopular", time_limit=3600)
        assert found.proven
        assert found.lower_bound == max(Chosen(part).optima[0] for part in parts), turn


def test_roommates_in_separate_circles_are_proven():
    found = unpop.find(allocations.friends_apart(300, 1), "least-unpopular", time_limit=3600)
    assert found.proven
    assert found.lower_bound == found.factor > 1


@pytest.mark.parametrize("goal", ["pareto", "least-unpopular"])
def test_the_time_limit_reaches_the_first_repair(monkeypatch, goal):
    monkeypatch.setattr("unpop.solver.find.goals._SECONDS_FOR_A_START", 0)
    found = unpop.find(allocations.projects(200, 1), goal, [], time_limit=0)
    assert (found.outcome, found.matching, found.proven) == ("none-in-time", None, False)
