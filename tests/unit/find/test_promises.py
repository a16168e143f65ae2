"""A faulty algorithm's answer must end as an internal error, and never reach the caller."""

import numpy as np
import pytest

import unpop
from unpop.solver.find import goals, pareto
from unpop.solver.find.search import Search

MARRIAGE = {"a": ["x", "y"], "b": ["x", "y"], "x": ["a", "b"], "y": ["a", "b"]}


@pytest.fixture
def instance():
    return unpop.Instance.from_dict({"kind": "marriage", "preferences": MARRIAGE})


@pytest.mark.parametrize(
    ("goal", "module", "algorithm", "wrong", "message"),
    [
        ("stable", goals, "stable_marriage", ["ay", "bx"], "has a blocking pair"),
        ("popular", goals, "largest_popular_marriage", ["ax"], "has a factor of inf"),
        ("pareto", pareto, "improve", ["ax", "by"], "leaves someone worse off"),
    ],
)
def test_a_matching_that_misses_its_goal(
    monkeypatch, instance, goal, module, algorithm, wrong, message
):
    matching = unpop.Matching.from_pairs(instance, map(tuple, wrong))
    monkeypatch.setattr(module, algorithm, lambda *_: matching)
    with pytest.raises(AssertionError, match=f"internal error: .*{message}"):
        unpop.find(instance, goal, [("b", "x")])


def test_a_matching_over_capacity_is_not_blamed_on_the_input(monkeypatch, instance):
    crowded = unpop.Matching(instance, np.array([0, 2], np.int32))
    monkeypatch.setattr(goals, "stable_marriage", lambda *_: crowded)
    with pytest.raises(AssertionError, match=r"internal error: .*'x' is over capacity"):
        unpop.find(instance, "stable")


def test_none_exists_is_not_said_of_a_market_whose_matching_is_popular(monkeypatch):
    instance = unpop.Instance.from_dict({"kind": "houses", "preferences": {"a": ["x"]}})
    monkeypatch.setattr(goals, "largest_popular_houses", lambda *_: (None, False))
    with pytest.raises(AssertionError, match="yet the matching given meets it"):
        unpop.find(instance, "popular", [("a", "x")])


def test_a_lower_bound_above_the_factor_found(monkeypatch, instance):
    monkeypatch.setattr(Search, "run", lambda search, *_: setattr(search, "lower", 2))
    with pytest.raises(AssertionError, match="the search ended between"):
        unpop.find(instance, "least-unpopular")
