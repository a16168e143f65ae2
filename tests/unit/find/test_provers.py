"""Each complete method alone, since in a search the quicker would hide the other's faults."""

import math
import os
from fractions import Fraction

import pytest

import unpop
from tests.support.markets import SHAPES, random_document
from tests.support.remedies import Remedies, contested_document
from unpop.solver.find.branching import branch_and_bound
from unpop.solver.find.deadline import Deadline
from unpop.solver.find.entries import reweighted
from unpop.solver.find.ladder import Ladder, simplest_between
from unpop.solver.find.program import cut_and_solve
from unpop.solver.find.question import Question

SEEDS = range(int(os.environ.get("UNPOP_TEST_SEEDS", "36")) // 3)
WEIGHTS = [(1,), (1, 2, 5), (0, 1, 3), (1, 9_999_991, 10_000_019, 30_000_001)]
METHODS = {
    "branching": lambda question: branch_and_bound(question, unpop.Stop()),
    "program": lambda question: cut_and_solve(question, 0, Deadline(3600)),
}


def answers(question):
    for method in METHODS.values():
        attempt = method(question)
        try:
            while True:
                next(attempt)
        except StopIteration as end:
            yield None if end.value is None else end.value.to_pairs()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_least_factor_is_reached_and_the_rung_below_is_refuted(shape):
    for seed in SEEDS:
        document = contested_document(shape, seed, WEIGHTS[seed % 4], 6 + (shape != "roommates"))
        market, instance = Remedies(document), unpop.Instance.from_dict(document)
        least = Fraction(market.least_factor)
        for pairs in answers(Question(instance, least)):
            assert pairs is not None, document
            assert market.factor(pairs) <= least
        if least > 1:
            assert list(answers(Question(instance, Ladder(instance).below(least)))) == [None, None]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_size_can_be_required(shape):
    for seed in SEEDS:
        document = random_document(shape, seed, most=7)
        market, instance = Remedies(document), unpop.Instance.from_dict(document)
        if size := market.largest_popular_size:
            assert [len(p) for p in answers(Question(instance, Fraction(1), size))] == [size, size]
            assert list(answers(Question(instance, Fraction(1), size + 1))) == [None, None]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_floor_can_be_required(shape):
    for seed in SEEDS:
        document = random_document(shape, seed, most=7)
        document["weights"] = {name: int(name[1:]) % 2 for name in document["preferences"]}
        market, given = Remedies(document), document["matching"]
        instance = unpop.Instance.from_dict(document)
        if not market.everything[1:]:
            continue
        jury = reweighted(instance, instance.weights > 0)
        floor = unpop.Matching.from_pairs(jury, given)
        fitting = [
            other
            for other in market.everything
            if market.harms_nobody(given, other) and market.factor(other) < math.inf
        ]
        for pairs in answers(Question(jury, Ladder(jury).below(math.inf), floor=floor)):
            assert frozenset(map(frozenset, pairs)) in fitting if fitting else pairs is None


@pytest.mark.parametrize("people", [2, 3, 8, 13])
def test_the_ladder_has_every_ratio_of_votes(people):
    names = [str(i) for i in range(people)]
    document = {"kind": "roommates", "preferences": dict.fromkeys(names, names)}
    ladder = Ladder(unpop.Instance.from_dict(document | {"weights": dict.fromkeys(names, 6)}))
    ratios = {Fraction(f, a) for a in range(1, people) for f in range(a, people - a + 1)}
    rungs = [*sorted(ratios), math.inf]
    assert [ladder.above(rung) for rung in rungs[:-1]] == rungs[1:]
    assert [ladder.below(rung) for rung in rungs[1:]] == rungs[:-1]


def test_rungs_for_houses_stay_within_the_total_weight():
    weights = {"a": 1, "b": 30_000_001, "c": 10_000_019}
    document = {"kind": "houses", "preferences": {n: ["h"] for n in weights}, "weights": weights}
    ladder = Ladder(unpop.Instance.from_dict(document))
    assert ladder.below(Fraction(30_000_001)) == 30_000_000
    assert ladder.above(Fraction(30_000_000)) == 30_000_001


@pytest.mark.parametrize(
    ("low", "high", "simplest"),
    [("1", "7/2", "1"), ("9/8", "5", "2"), ("9/8", "17/9", "3/2"), ("7/5", "7/5", "7/5")],
)
def test_simplest_between(low, high, simplest):
    assert simplest_between(Fraction(low), Fraction(high)) == Fraction(simplest)
