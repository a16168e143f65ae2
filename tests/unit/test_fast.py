"""The fast method against brute force, known answers, and its own certificates."""

import math
import pickle
from fractions import Fraction

import pytest

import unpop
from benchmarks import markets
from tests.support.definition import Definition
from tests.support.markets import SHAPES, random_document
from tests.support.proofs import audited
from tests.support.shared import cases
from unpop.solver.fast import search


@pytest.mark.parametrize("name", ["paper", "small", "real"])
def test_known_answers(name):
    for case in cases(name):
        result = audited(case["document"])
        assert (result.factor, result.margin) == (case["factor"], case["margin"]), case["name"]
        Definition(case["document"]).check_rival(case["document"]["matching"], result)


@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_brute_force(shape):
    kinds = set()
    for seed in range(500):
        document = random_document(shape, seed)
        market, result = Definition(document), audited(document)
        assert (result.factor, result.margin) == market.factor_and_margin(document["matching"]), (
            seed
        )
        market.check_rival(document["matching"], result)
        kinds.add(
            result.factor if result.factor in (0, 1, math.inf) else ("<1", ">1")[result.factor > 1]
        )
    assert kinds == {0, "<1", 1, ">1", math.inf}


@pytest.mark.parametrize("shape", SHAPES)
def test_larger_markets_are_proved(shape):
    factors = {audited(random_document(shape, seed, most=70)).factor for seed in range(120)}
    assert len(factors) > 10


@pytest.mark.parametrize("family", [*markets.CLUSTERED, *markets.HARD, "hospitals-stable-heavy"])
def test_hard_shapes_are_proved(family):
    for people in (40, 150, 600):
        instance, matching = markets.make(family, people, seed=people)
        result = unpop.audit(instance, matching, margin=True, certificate=True)
        verified = unpop.verify(instance, matching, result.certificate)
        assert verified == unpop.Verified(result.factor, result.margin)


def test_a_result_survives_pickling_before_its_rival_is_read():
    instance, matching = markets.make("marriage-last-chain", 20)
    copied = pickle.loads(pickle.dumps(unpop.audit(instance, matching)))
    assert len(copied.rival.moves) == 20
    assert copied == unpop.audit(pickle.loads(pickle.dumps(instance)), matching.to_pairs())


@pytest.mark.parametrize("shape", SHAPES)
def test_bisection_reaches_the_same_factor(shape, monkeypatch):
    documents = [random_document(shape, seed, most=10) for seed in range(150)]
    expected = [audited(document).factor for document in documents]
    monkeypatch.setattr(search, "_FREE_LIFTS", 0)
    assert [audited(document).factor for document in documents] == expected


def test_weights_at_the_limit_are_exact():
    weights = {"a": 166_666_661, "b": 166_666_667, "c": 166_666_672}
    triangle = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}
    document = {"kind": "roommates", "preferences": triangle, "weights": weights}
    result = audited(document | {"matching": [["a", "b"]]})
    assert result.factor == Fraction(166_666_667 + 166_666_672, 166_666_661)
    assert result.margin == 166_666_678


def test_an_empty_market_has_factor_zero():
    result = audited({"kind": "marriage", "preferences": {}, "matching": []})
    assert (result.factor, result.margin, result.rival, result.popular) == (0, 0, None, True)


def test_a_stopped_audit_keeps_its_bracket_and_rival():
    triangle = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}
    instance = unpop.Instance.from_dict({"kind": "roommates", "preferences": triangle})
    stop = unpop.Stop()
    with pytest.raises(unpop.Stopped) as stopped:
        unpop.audit(instance, [("a", "b")], on_progress=lambda _: stop.set(), stop=stop)
    progress, rival = stopped.value.progress, stopped.value.rival
    assert progress.lower <= 2 < progress.upper
    assert Fraction(rival.votes_for, rival.votes_against) == progress.lower
