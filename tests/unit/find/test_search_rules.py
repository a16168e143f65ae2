"""popular, least-unpopular and pareto under every rule, against brute force."""

import math
import os

import pytest

import unpop
from tests.support.chosen import Chosen, contested_ruled
from tests.support.definition import as_set
from tests.support.ruled import RULED_SHAPES, large_ruled, random_ruled

SEEDS = range(int(os.environ.get("UNPOP_TEST_SEEDS", "36")))


def find(document, goal, matching=None, time_limit=3600):
    return unpop.find(unpop.Instance.from_dict(document), goal, matching, time_limit=time_limit)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_the_least_factor_then_the_size_then_the_ranks(shape):
    for seed in SEEDS:
        document = contested_ruled(shape, seed)
        market, given = Chosen(document), document.get("matching") if seed % 2 else None
        found, popular = (find(document, goal, given) for goal in ("least-unpopular", "popular"))
        assert found.proven
        assert popular.proven
        if not market.everything:
            assert found.outcome == popular.outcome == "none-exists"
            assert found.clashes == popular.clashes != []
            continue
        least, best = market.optima
        assert max(1, found.factor) == found.lower_bound == least, seed
        assert as_set(found.matching) in best, seed
        assert market.merit(found.matching) == market.merit(best[0]), seed
        if least == 1:
            assert as_set(popular.matching) in best, seed
            assert len(popular.matching) == len(best[0]), seed
        else:
            assert (popular.outcome, popular.clashes) == ("none-exists", []), seed
        smaller = len(found.matching) < max(map(len, market.everything))
        assert any("--rivals as-many" in warning for warning in found.warnings) == smaller


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_pareto_harms_nobody_and_ends_finite_whenever_that_is_possible(shape):
    for seed in SEEDS:
        document = random_ruled(shape, seed)
        market, given = Chosen(document), document["matching"]
        found = find(document, "pareto", given)
        harmless = [pairs for pairs in market.everything if market.harms_nobody(given, pairs)]
        if found.matching is None:
            assert found.outcome == "none-exists"
            assert all(market.factor(pairs) == math.inf for pairs in harmless), seed
            continue
        assert as_set(found.matching) in harmless, seed
        assert max(1, found.factor) == market.factor(found.matching) < math.inf
        better = [pairs for pairs in harmless if market.harms_nobody(found.matching, pairs)]
        assert all(market.harms_nobody(pairs, found.matching) for pairs in better), seed


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_larger_markets_keep_their_rules_and_end_finite(shape):
    for seed in range(4):
        document = large_ruled(shape, seed, 60)
        market, given = Chosen(document), document["matching"]
        found = find(document, "least-unpopular", given, time_limit=0.1)
        assert market.keeps_rules(found.matching)
        assert found.factor < math.inf
        del document["weights"]
        found = find(document, "pareto", given)
        assert market.keeps_rules(found.matching)
        assert market.harms_nobody(given, found.matching)


def test_as_many_places_everyone_where_popularity_would_not():
    lists = {"a": ["x"], "b": ["x", "y"], "c": ["y", "z"]}
    lists |= {"x": ["b", "a"], "y": ["c", "b"], "z": ["c"]}
    document = {"kind": "marriage", "preferences": lists}
    for goal in ("stable", "popular", "least-unpopular"):
        (warning,) = find(document, goal).warnings
        assert "has 2 pairs, and 3 are possible" in warning
    found = find(document | {"rivals": "as-many"}, "popular", [("b", "x"), ("c", "y")])
    assert (len(found.matching), found.warnings) == (3, [])
