"""The paper's worked examples, figure by figure. Its person a1 is the vertex 0, and a1' is 4."""

import math
from fractions import Fraction

import pytest

import unpop
from unpop.solver.paper.auxiliary import (
    auxiliary_graph,
    delta,
    doubled_matching,
    edge,
    oriented_graph,
)
from unpop.solver.paper.people import People
from unpop.solver.paper.positive import positive_cycle, positive_perfect_matching, weight_of

EXAMPLE_1 = {1: [4, 2, 3], 2: [[1, 4], 3], 3: [[1, 4], 2], 4: [[2, 3], 1]}
EXAMPLE_2 = {1: [2, 3, 4], 2: [3, 1], 3: [1, 2, 4], 4: [1, 3]}
EXAMPLE_4 = {1: [2, 4], 2: [3, 1], 3: [2, 4], 4: [1, 3]}
PAIRS = [(1, 2), (3, 4)]
A1, A2, A3, A4, B1, B2, B3, B4 = range(8)


def people_of(kind, preferences, **more):
    instance = unpop.Instance.from_dict({"kind": kind, "preferences": preferences, **more})
    return People.of(unpop.Matching.from_pairs(instance, PAIRS))


def weights_of(graph):
    return {edge(u, v): weight for u, v, weight in graph.edges(data="weight")}


@pytest.mark.parametrize(
    ("pairs", "factor", "margin"),
    [(PAIRS, Fraction(1, 3), 0), ([(1, 3), (2, 4)], math.inf, 1), ([(1, 4), (2, 3)], 3, 2)],
)
def test_example_1(pairs, factor, margin):
    instance = unpop.Instance.from_dict({"kind": "roommates", "preferences": EXAMPLE_1})
    result = unpop.audit(instance, pairs, margin=True, method="paper")
    assert (result.factor, result.margin) == (factor, margin)


def test_example_2_table():
    people = people_of("roommates", EXAMPLE_2)
    table = [
        [delta(people, Fraction(2), i, j) if j in people.lists[i] else None for j in range(4)]
        for i in range(4)
    ]
    assert table == [
        [None, 0, -2, -2],
        [0, None, 1, None],
        [1, 1, None, 0],
        [1, None, 0, None],
    ]


@pytest.mark.parametrize(("k", "mixed", "to_copy"), [(2, -1, -4), (3, -2, -6)])
def test_examples_2_and_3_edge_weights(k, mixed, to_copy):
    half = {(A1, A2): 0, (A2, A3): 2, (A3, A4): 0, (A1, A4): mixed, (A1, A3): mixed}
    assert weights_of(auxiliary_graph(people_of("roommates", EXAMPLE_2), Fraction(k))) == {
        **half,
        **{(u + 4, v + 4): weight for (u, v), weight in half.items()},
        **{(a, a + 4): to_copy for a in range(4)},
    }


def test_example_3_verdicts():
    people = people_of("roommates", EXAMPLE_2)
    at_2, at_3 = (
        positive_perfect_matching(people, auxiliary_graph(people, Fraction(k)), unpop.Stop())
        for k in (2, 3)
    )
    assert at_2 == {(A2, A3), (A1, A4), (B2, B3), (B1, B4)}
    assert at_3 is None


def test_example_4_oriented_graph():
    people = people_of("marriage", EXAMPLE_4)
    assert doubled_matching(people) == {(A1, A2), (A3, A4), (B1, B2), (B3, B4)}
    oriented = oriented_graph(people, auxiliary_graph(people, Fraction(2)))
    assert set(oriented.edges(data="weight")) == {
        *[(A1, A2, 0), (A2, A3, 2), (A3, A4, 0), (A4, A1, -1)],
        *[(B2, B1, 0), (B3, B2, 2), (B4, B3, 0), (B1, B4, -1)],
        *[(B1, A1, -4), (A2, B2, -4), (B3, A3, -4), (A4, B4, -4)],
    }


def test_example_4_verdicts():
    people = people_of("marriage", EXAMPLE_4)
    at_2, at_3 = (auxiliary_graph(people, Fraction(k)) for k in (2, 3))
    cycle = positive_cycle(oriented_graph(people, at_2), unpop.Stop())
    assert set(cycle) in ({A1, A2, A3, A4}, {B1, B2, B3, B4})
    assert weight_of(at_2, positive_perfect_matching(people, at_2, unpop.Stop())) == 1
    assert positive_perfect_matching(people, at_3, unpop.Stop()) is None


def test_section_4_weights_are_scaled_by_the_denominator():
    people = people_of("roommates", EXAMPLE_2, weights={1: 5, 2: 7, 3: 0})
    weights = weights_of(auxiliary_graph(people, Fraction(3, 2)))
    assert weights[A1, A4] == -3 * 5 + 2 * 1
    assert weights[A2, A3] == 2 * 7
    assert weights[A1, B1] == -2 * 3 * 5
    assert {type(weight) for weight in weights.values()} == {int}
