"""The polynomial goals on markets far beyond Python's recursion limit."""

import math

import numpy as np
import pytest

import unpop
from tests.support.remedies import large_instance
from unpop.model.standing import blocking_pairs

PEOPLE = 100_000


def path(kind, people, looks_ahead):
    """People in a line, who all prefer the neighbour on one side."""
    step = 1 if looks_ahead else -1
    neighbours = np.arange(people)[:, None] + [step, -step]
    listed = (neighbours >= 0) & (neighbours < people)
    on_right = None if kind == "roommates" else np.arange(people) % 2
    if kind == "houses":
        listed[1::2] = False
    offsets = np.concatenate([[0], listed.sum(axis=1).cumsum()])
    return unpop.Instance.from_columns(
        kind, range(people), offsets, neighbours[listed], on_right=on_right
    )


@pytest.mark.parametrize("looks_ahead", [False, True])
@pytest.mark.parametrize(
    ("kind", "goal"),
    [
        ("marriage", "stable"),
        ("roommates", "stable"),
        ("marriage", "popular"),
        ("houses", "popular"),
    ],
)
def test_one_long_chain_of_displacements(kind, goal, looks_ahead):
    found = unpop.find(path(kind, PEOPLE, looks_ahead), goal)
    assert found.audit.popular
    # Two applicants then want the first house, and the loser's other choice is someone's first.
    assert len(found.matching) == PEOPLE // 2 - (kind == "houses" and not looks_ahead)


def test_a_large_stable_matching_has_no_blocking_pair():
    instance = large_instance("marriage", PEOPLE, choices=5, seats=3)
    found = unpop.find(instance, "stable", proposing="right")
    assert not len(blocking_pairs(unpop.Matching.from_pairs(instance, found.matching)))


@pytest.mark.parametrize(("kind", "seats"), [("houses", 1), ("houses", 3), ("marriage", 3)])
def test_one_step_leaves_nothing_to_improve(kind, seats):
    instance = large_instance(kind, 6000, tie=3, seats=seats)
    some = unpop.find(instance, "least-rank").matching[::2]
    found = unpop.find(instance, "pareto", some, time_limit=math.inf)
    assert found.factor < math.inf
    assert all(move.vote >= 0 for move in found.moves)
