"""Every goal against brute force, on small seeded markets."""

import math
import os
from fractions import Fraction

import pytest

import unpop
from tests.support.definition import as_set
from tests.support.markets import SHAPES, random_document
from tests.support.remedies import Remedies, contested_document

SEEDS = range(int(os.environ.get("UNPOP_TEST_SEEDS", "36")))
WEIGHTS = [(1,), (1, 2, 5), (0, 1, 3), (1, 9_999_991, 10_000_019, 30_000_001)]
AMPLE = 3600


def find(document, goal, matching=None, **options):
    instance = unpop.Instance.from_dict(document)
    return unpop.find(instance, goal, matching, **{"time_limit": AMPLE} | options)


def mixed_documents(shape):
    for seed in SEEDS:
        if seed % 3:
            yield contested_document(
                shape, seed, WEIGHTS[seed % 4], most=6 + (shape != "roommates")
            )
        else:
            yield random_document(shape, seed, most=7)


def check_audit(market, found):
    assert found.outcome == "found"
    assert market.is_matching(found.matching)
    truth = market.factor_and_margin(found.matching, market.everything)
    assert (found.factor, found.audit.margin) == truth


@pytest.mark.parametrize("shape", SHAPES)
def test_least_unpopular_is_the_proven_optimum(shape):
    for document in mixed_documents(shape):
        market, steps = Remedies(document), []
        found = find(
            document, "least-unpopular", document.get("matching"), on_progress=steps.append
        )
        check_audit(market, found)
        assert found.proven
        assert max(1, found.factor) == found.lower_bound == market.least_factor, document
        assert all(step.lower <= market.least_factor <= step.upper for step in steps)
        assert steps[-1].lower == steps[-1].upper


@pytest.mark.parametrize("shape", SHAPES)
def test_popular_agrees_on_existence_and_size(shape):
    for document in mixed_documents(shape):
        market, found = Remedies(document), find(document, "popular")
        assert found.proven
        if market.largest_popular_size is None:
            assert (found.outcome, found.matching, found.audit) == ("none-exists", None, None)
        else:
            check_audit(market, found)
            assert found.audit.popular
            assert len(found.matching) == market.largest_popular_size, document


@pytest.mark.parametrize(("shape", "ties"), [("marriage", 0), ("hospitals", 0), ("houses", None)])
def test_polynomial_popular_cases_need_no_search(shape, ties):
    for seed in range(4 * len(SEEDS)):
        document = random_document(shape, seed, ties=ties, weighted=False)
        if shape == "houses" and seed % 2:
            document = contested_document(shape, seed)
        market, found = Remedies(document), find(document, "popular", time_limit=0)
        assert (found.proven, found.lower_bound) == (True, None)
        size = None if found.matching is None else len(found.matching)
        assert size == market.largest_popular_size, document
        assert found.matching is None or market.is_popular(found.matching)


@pytest.mark.parametrize("shape", ["roommates", "marriage", "hospitals"])
def test_stable_has_no_blocking_pair_and_denies_only_what_is_proven(shape):
    for seed in range(4 * len(SEEDS)):
        document = random_document(shape, seed)
        market, found = Remedies(document), find(document, "stable", seed=seed)
        assert found.lottery_seed in (None, seed)
        if found.outcome == "found":
            assert market.is_matching(found.matching)
            assert not market.blocking_pairs(found.matching)
        elif found.outcome == "none-exists":
            assert (shape, found.proven, found.lottery_seed) == ("roommates", True, None)
            assert all(map(market.blocking_pairs, market.everything))
        else:
            assert (shape, found.outcome) == ("roommates", "none-for-tie-break")
            assert (found.proven, found.lottery_seed) == (False, seed)


@pytest.mark.parametrize("proposing", ["left", "right"])
@pytest.mark.parametrize("shape", ["marriage", "hospitals"])
def test_the_proposing_side_gets_its_best_stable_matching(shape, proposing):
    for seed in SEEDS:
        document = random_document(shape, seed, ties=0)
        instance, market = unpop.Instance.from_dict(document), Remedies(document)
        ours = unpop.find(instance, "stable", proposing=proposing).matching
        proposers = [
            name
            for name, on_right in zip(instance.names, instance.on_right, strict=True)
            if on_right == (proposing == "right")
        ]
        for other in market.everything:
            if not market.blocking_pairs(other):
                assert all(market.seats(ours, p) <= market.seats(other, p) for p in proposers)


@pytest.mark.parametrize("shape", SHAPES)
def test_pareto_harms_nobody_and_ends_finite_whenever_that_is_possible(shape):
    for seed in range(3 * len(SEEDS)):
        document = random_document(shape, seed, most=7)
        market, given = Remedies(document), document["matching"]
        found = find(document, "pareto", given)
        if found.matching is None:
            assert found.outcome == "none-exists"
            assert "weight 0" in found.warnings[-1]
            harmless = [other for other in market.everything if market.harms_nobody(given, other)]
            assert all(market.factor(other) == math.inf for other in harmless), document
            continue
        assert market.is_matching(found.matching)
        assert found.factor == market.factor(found.matching) < math.inf
        assert market.harms_nobody(given, found.matching)
        assert market.is_pareto_optimal(found.matching)
        changed = as_set(given) ^ as_set(found.matching)
        movers = {name for pair in changed for name in pair} & market.ranks.keys()
        assert {move.name for move in found.moves} == movers
        assert all(move.vote >= 0 for move in found.moves)


def test_pareto_picks_the_improvement_that_leaves_no_opening_at_the_weightless():
    # If "idle" takes x, "keen" could gain by pushing them out. Nobody objects to keen having it.
    for order in (["idle", "keen"], ["keen", "idle"]):
        preferences = {name: ["x"] for name in order}
        document = {"kind": "houses", "preferences": preferences, "weights": {"idle": 0}}
        assert find(document, "pareto", []).matching == [("keen", "x")]
        assert find(document, "pareto", [("idle", "x")]).outcome == "none-exists"


def test_two_levels_beat_the_stable_size():
    preferences = {"a": ["x", "y"], "b": ["x"], "x": ["a", "b"], "y": ["a"]}
    document = {"kind": "marriage", "preferences": preferences}
    assert find(document, "stable").matching == [("a", "x")]
    assert find(document, "popular").matching == [("a", "y"), ("b", "x")]


def test_a_tie_break_that_fails_is_told_apart_from_none_existing():
    preferences = {"a": [["b", "c"]], "b": ["c", "a"], "c": ["a", "b"]}
    document = {"kind": "roommates", "preferences": preferences}
    outcomes = {find(document, "stable", seed=seed).outcome for seed in range(20)}
    assert outcomes == {"found", "none-for-tie-break"}
    preferences["a"] = ["b", "c"]
    assert find(document, "stable").outcome == "none-exists"


@pytest.mark.parametrize("shape", SHAPES)
def test_ten_people_are_proven_at_huge_weights(shape):
    for seed in range(10):
        document = contested_document(shape, seed, range(15_000_000, 15_000_050), most=10)
        found = find(document, "least-unpopular")
        assert (found.proven, found.lower_bound) == (True, max(1, found.factor))


@pytest.mark.parametrize(("people", "weight"), [(10, 1), (7, 40_000_000)])
def test_applicants_with_one_list_are_proven(people, weight):
    houses = [f"h{i}" for i in range(people)]
    document = {
        "kind": "houses",
        "preferences": {f"a{i}": houses for i in range(people)},
        "weights": {f"a{i}": weight + (weight > 1) * i for i in range(people)},
    }
    found = find(document, "least-unpopular")
    # Everyone moves up one and the first goes last: best if the first is the heaviest.
    weights = sorted(document["weights"].values())
    assert (found.factor, found.proven) == (Fraction(sum(weights[:-1]), weights[-1]), True)


@pytest.mark.parametrize("goal", ["stable", "popular", "pareto", "least-unpopular"])
@pytest.mark.parametrize("preferences", [{}, {"a": []}, {"a": ["b"], "b": []}])
@pytest.mark.parametrize("kind", ["roommates", "marriage"])
def test_a_market_with_no_pairs_has_the_empty_matching(kind, preferences, goal):
    found = find({"kind": kind, "preferences": preferences}, goal, [])
    assert (found.matching, found.factor, found.proven) == ([], 0, True)
