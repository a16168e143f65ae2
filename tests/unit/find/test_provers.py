"""Each complete method alone, since in a search the quicker would hide the other's faults."""

import math
import os
from fractions import Fraction

import pytest

import unpop
from tests.support.chosen import Chosen, contested_ruled
from tests.support.definition import as_set
from tests.support.markets import SHAPES, random_document
from tests.support.remedies import Remedies, contested_document
from tests.support.ruled import RULED_SHAPES
from unpop.solver.find.branching import branch_and_bound
from unpop.solver.find.entries import reweighted
from unpop.solver.find.formula import satisfy
from unpop.solver.find.ladder import Ladder, simplest_between
from unpop.solver.find.question import Question
from unpop.solver.find.scope import Scope

SEEDS = range(int(os.environ.get("UNPOP_TEST_SEEDS", "36")) // 3)
WEIGHTS = [(1,), (1, 2, 5), (0, 1, 3), (1, 9_999_991, 10_000_019, 30_000_001)]


def answers(instance, k, **conditions):
    """Branching's answer, and the formula's if it gives one. It must, at small weights."""
    question = Question(Scope.of(instance, unpop.Stop()), Fraction(k), **conditions)
    exact = not instance.rule_keys and instance.weights.max() < 100
    attempts = [(branch_and_bound(question, unpop.Stop()), math.inf)]
    if instance.kind != "roommates":
        attempts.append((satisfy(question, 0, unpop.Stop()), math.inf if exact else 0.03))
    for attempt, effort in attempts:
        try:
            while effort > 0:
                effort -= next(attempt)
            assert not exact
        except StopIteration as end:
            yield None if end.value is None else as_set(end.value.to_pairs())


@pytest.mark.parametrize("shape", SHAPES)
def test_the_least_factor_is_reached_and_the_rung_below_is_refuted(shape):
    for seed in SEEDS:
        document = contested_document(shape, seed, WEIGHTS[seed % 4], 6 + (shape != "roommates"))
        market, instance = Remedies(document), unpop.Instance.from_dict(document)
        least = Fraction(market.least_factor)
        for pairs in answers(instance, least):
            assert pairs is not None, document
            assert market.factor(pairs) <= least
        if least > 1:
            assert set(answers(instance, Ladder(instance).below(least))) == {None}


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_the_same_under_rules_and_with_a_size(shape):
    for seed in range(3 * len(SEEDS)):
        document = contested_ruled(shape, seed)
        market, instance = Chosen(document), unpop.Instance.from_dict(document)
        if not market.everything or not market.acceptable:
            continue
        least, best = market.optima
        assert set(answers(instance, least)) <= set(best), seed
        assert set(map(len, answers(instance, least, size=len(best[0])))) == {len(best[0])}, seed
        assert set(answers(instance, least, size=len(best[0]) + 1)) == {None}, seed
        if least > 1:
            assert set(answers(instance, Ladder(instance).below(least))) == {None}, seed


@pytest.mark.parametrize("shape", SHAPES)
def test_a_size_can_be_required(shape):
    for seed in SEEDS:
        document = random_document(shape, seed, most=7)
        market, instance = Remedies(document), unpop.Instance.from_dict(document)
        if size := market.largest_popular_size:
            assert set(map(len, answers(instance, 1, size=size))) == {size}
            assert set(answers(instance, 1, size=size + 1)) == {None}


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
        for pairs in answers(jury, Ladder(jury).below(math.inf), floor=floor):
            assert pairs in fitting if fitting else pairs is None


@pytest.mark.parametrize("people", [2, 3, 8, 13])
def test_the_ladder_has_every_ratio_of_votes(people):
    names = [str(i) for i in range(people)]
    document = {"kind": "roommates", "preferences": dict.fromkeys(names, names)}
    ladder = Ladder(unpop.Instance.from_dict(document | {"weights": dict.fromkeys(names, 6)}))
    ratios = {Fraction(f, a) for a in range(1, people) for f in range(a, people - a + 1)}
    rungs = [*sorted(ratios), math.inf]
    assert [ladder.above(rung) for rung in rungs[:-1]] == rungs[1:]
    assert [ladder.below(rung) for rung in rungs[1:]] == rungs[:-1]


@pytest.mark.parametrize("dropped", [(), ("rivals",), ("rivals", "minimums")])
def test_every_factor_of_houses_under_rules_is_a_rung(dropped):
    seen = 0
    for seed in range(3 * len(SEEDS)):
        document = contested_ruled("houses", seed)
        # No sum of these divides another, so a factor with two losers would show.
        document["weights"] = dict(zip(document["preferences"], (101, 137, 173, 211), strict=False))
        for key in dropped:
            document.pop(key, None)
            document.pop(f"left_{key}", None)
            for group in document.get("groups", {}).values():
                group.pop(key.removesuffix("s"), None)
        market, ladder = Chosen(document), Ladder(unpop.Instance.from_dict(document))
        for factor in set(map(market.factor, market.candidates)) - {1, math.inf}:
            assert ladder.above(ladder.below(factor)) == factor, seed
            seen += 1
    assert seen > 10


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
