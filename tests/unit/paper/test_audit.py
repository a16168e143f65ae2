"""The paper's method as a whole: answers, rivals, progress, and stopping."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest

import unpop
from tests.support.definition import Definition
from tests.support.markets import SHAPES, random_document
from tests.support.shared import cases
from unpop.solver.paper.positive import heaviest_perfect_matching, positive_cycle
from unpop.solver.paper.search import Bracket

TRIANGLE = {"kind": "roommates", "preferences": {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}}


def audit(document, matching=None, **options):
    pairs = document["matching"] if matching is None else matching
    return unpop.audit(unpop.Instance.from_dict(document), pairs, method="paper", **options)


def check_probes(result):
    probes = result.probes
    assert [probe.step for probe in probes] == list(range(1, len(probes) + 1))
    assert all(probe.above == (result.factor > probe.k) for probe in probes)
    for earlier, later in pairwise(probes):
        assert earlier.lower <= later.lower <= later.upper <= earlier.upper
        assert earlier.seconds <= later.seconds
    assert probes[-1].lower == probes[-1].upper == result.factor


def check_order(moves):
    for move, following in pairwise(moves):
        assert following.name in (move.before, move.after)


@pytest.mark.parametrize("name", ["paper", "small"])
def test_known_answers(name):
    for case in cases(name):
        result = audit(case["document"], margin=True)
        assert (result.factor, result.margin) == (case["factor"], case["margin"]), case["name"]
        check_probes(result)


@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_brute_force(shape):
    factors = set()
    for seed in range(100):
        document = random_document(shape, seed)
        definition, heard = Definition(document), []
        result = audit(document, margin=True, on_progress=heard.append)
        expected = definition.factor_and_margin(document["matching"])
        assert (result.factor, result.margin) == expected, seed
        assert isinstance(result.factor, Fraction) or result.factor == math.inf
        definition.check_rival(document["matching"], result)
        check_order(result.rival.moves if result.rival else [])
        check_probes(result)
        assert heard == result.probes
        factors.add(result.factor)
    assert {0, 1, math.inf} < factors
    assert any(0 < factor < 1 for factor in factors)


def test_a_rival_with_no_votes_scores_one():
    tied = {"a": [["x", "y"]], "b": [["x", "y"]], "x": [["a", "b"]], "y": [["a", "b"]]}
    result = audit({"kind": "marriage", "preferences": tied}, [("a", "x"), ("b", "y")])
    assert (result.factor, result.rival.votes_for, result.rival.votes_against) == (1, 0, 0)
    assert sorted(result.rival.add) == [("a", "y"), ("b", "x")]


@pytest.mark.parametrize("kind", ["roommates", "marriage", "houses"])
@pytest.mark.parametrize("preferences", [{}, {"a": [], "b": []}])
def test_no_rival_at_all(kind, preferences):
    result = audit({"kind": kind, "preferences": preferences}, [], margin=True)
    assert (result.factor, result.margin, result.rival) == (0, 0, None)
    check_probes(result)


def test_weights_at_the_limit_stay_exact():
    weights = {"a": 166_666_661, "b": 166_666_667, "c": 166_666_672}
    result = audit(TRIANGLE | {"weights": weights}, [("a", "b")], margin=True)
    assert (result.factor, result.margin) == (Fraction(333_333_339, 166_666_661), 166_666_678)


def test_margin_only_on_request_and_warnings_of_both_inputs():
    document = {"kind": "roommates", "preferences": {"a": ["b", "a"], "b": ["a"]}}
    result = audit(document, [("A", "b")])
    assert result.margin is None
    assert len(result.warnings) == 2
    assert "'a' lists themself" in result.warnings[0]
    assert "'A' as 'a'" in result.warnings[1]


@pytest.mark.parametrize("total", [1, 2, 17, 1000, 500_000_000])
def test_the_bracket_finds_any_fraction_in_logarithmically_many_probes(total):
    rng = random.Random(total)
    ends = [(0, 1), (total, 1), (1, total), (total - 1, total), (total, max(total - 1, 1))]
    for x, y in ends + [(rng.randint(0, total), rng.randint(1, total)) for _ in range(50)]:
        bracket, probes = Bracket(Fraction(0), total), 0
        while (k := bracket.next_probe()) is not None:
            bracket.narrow(k, Fraction(x, y) > k)
            probes += 1
        assert bracket.lower == bracket.upper == Fraction(x, y)
        assert probes <= 3 * total.bit_length() + 2


def test_a_cycle_of_weight_zero_is_not_positive():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 5), (1, 0, -5), (1, 2, 0), (2, 3, 1), (3, 1, -1)])
    assert positive_cycle(graph, unpop.Stop()) is None
    graph[3][1]["weight"] = 0
    assert sorted(positive_cycle(graph, unpop.Stop())) == [1, 2, 3]


@pytest.mark.parametrize("kind", ["roommates", "marriage"])
def test_stopping_keeps_the_bracket_and_the_best_rival(kind):
    preferences = {1: [2, 4], 2: [3, 1], 3: [2, 4], 4: [1, 3]}
    stop, heard = unpop.Stop(), []

    def stop_after_a_yes(progress):
        heard.append(progress)
        if progress.above:
            stop.set()

    with pytest.raises(unpop.Stopped) as stopped:
        audit(
            {"kind": kind, "preferences": preferences},
            [(1, 2), (3, 4)],
            on_progress=stop_after_a_yes,
            stop=stop,
        )
    assert stopped.value.progress == heard[-1]
    assert [progress.above for progress in heard] == [False, True]
    assert stopped.value.rival.votes_for > 0


def test_stopping_before_the_first_probe():
    stop = unpop.Stop()
    stop.set()
    with pytest.raises(unpop.Stopped) as stopped:
        audit(TRIANGLE, [("a", "b")], stop=stop)
    assert stopped.value.progress is None


def test_stopping_reaches_inside_networkx():
    class StopAtTheTenthLook(unpop.Stop):
        looks = 0

        def is_set(self):
            self.looks += 1
            return self.looks == 10

    with pytest.raises(unpop.Stopped):
        heaviest_perfect_matching(nx.complete_graph(40), StopAtTheTenthLook())
