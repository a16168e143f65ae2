"""Audits under rules, against known answers, brute force, and markets that must agree."""

import math
import random

import pytest

import unpop
from tests.support.proofs import audited
from tests.support.ruled import RULED_SHAPES, Ruled, large_ruled, random_ruled
from tests.support.shared import cases
from unpop.model.rules import RULE_KEYS

SIZES = [50, 90, 200, 500]


def answer(document):
    result = audited(document)
    return result.factor, result.margin


def without(document, *keys):
    return {key: value for key, value in document.items() if key not in keys}


def hard_to_beat(document):
    """The document with a matching of low ranks: a random one nearly always audits as infinite."""
    found = unpop.find(unpop.Instance.from_dict(document), "least-rank")
    return document | {"matching": found.matching}


def positive(document):
    """The document with nobody weightless, which would also make most factors infinite."""

    def raised(table):
        return {
            key: raised(value) if isinstance(value, dict) else max(1, value)
            for key, value in table.items()
        }

    return document | {"weights": raised(document["weights"])}


def test_known_answers():
    known = cases("rules")
    for case in known:
        document = case["document"]
        result = audited(document)
        assert (result.factor, result.margin) == (case["factor"], case["margin"]), case["name"]
        Ruled(document).check_rival(document["matching"], result)
    assert len(known) >= 943


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_agrees_with_brute_force(shape):
    kinds, keys = set(), set()
    for seed in range(250):
        document = random_ruled(shape, seed)
        market = Ruled(document)
        another = random.Random(seed).choice(market.everything)
        for pairs in (document["matching"], [sorted(pair)[::-1] for pair in another]):
            result = audited(document | {"matching": pairs})
            assert (result.factor, result.margin) == market.factor_and_margin(pairs), seed
            market.check_rival(pairs, result)
            factor = result.factor
            kinds.add(factor if factor in (0, 1, math.inf) else ("<1", ">1")[factor > 1])
        keys.update(unpop.Instance.from_dict(document).rule_keys)
    assert kinds == {0, "<1", 1, ">1", math.inf}
    assert keys == set(RULE_KEYS[:4] if shape == "roommates" else RULE_KEYS)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_larger_markets_are_proved(shape):
    factors = set()
    for seed in range(24):
        document = large_ruled(shape, seed, SIZES[seed % 3])
        if seed % 4:
            document = hard_to_beat(positive(document))
        result = audited(document)
        Ruled(document).check_rival(document["matching"], result)
        factors.add(result.factor)
    assert len(factors) > 4


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_weights_near_the_limit_scale_the_margin_alone(shape):
    for seed in range(8):
        document = hard_to_beat(positive(large_ruled(shape, seed, 50)))
        scale = 500_000_000 // unpop.Instance.from_dict(document).total_weight

        def scaled(table, scale=scale):
            return {k: scaled(v) if isinstance(v, dict) else v * scale for k, v in table.items()}

        factor, margin = answer(document)
        heavy = document | {"weights": scaled(document["weights"])}
        assert answer(heavy) == (factor, margin * scale)


@pytest.mark.parametrize("people", SIZES)
@pytest.mark.parametrize("shape", ["marriage", "houses"])
def test_limits_that_never_bind_change_nothing(shape, people):
    for seed in range(500 // people // 2 or 1):
        plain = hard_to_beat(positive(without(large_ruled(shape, seed, people), *RULE_KEYS)))
        places, expected = plain["capacities"], answer(plain)
        some = dict(list(places.items())[::2])
        groups = {
            "some": {"members": list(some), "capacity": sum(some.values())},
            "all": {"members": ["some", *places.keys() - some], "minimum": 0},
        }
        assert answer(plain | {"groups": groups}) == expected
        assert answer(plain | {"minimums": dict.fromkeys(places, 0)}) == expected


@pytest.mark.parametrize("people", SIZES)
@pytest.mark.parametrize("shape", ["marriage", "houses"])
def test_a_group_of_one_is_its_member_s_own_minimum_or_capacity(shape, people):
    """Among houses, which do not vote. A hospital's seats matter, so there it has just one."""
    plain = positive(without(large_ruled(shape, 1, people), *RULE_KEYS))
    if shape == "marriage":
        plain["capacities"] = dict.fromkeys(plain["capacities"], 1)
    plain = hard_to_beat(plain)
    least = {place: 1 for _, place in plain["matching"][::2]}
    groups = {
        f"only {place}": {"members": [place], "capacity": seats, "minimum": least.get(place, 0)}
        for place, seats in plain["capacities"].items()
    }
    wide = dict.fromkeys(plain["capacities"], 5 if shape == "houses" else 1)
    grouped = plain | {"groups": groups, "capacities": wide}
    assert answer(grouped) == answer(plain | {"minimums": least})


@pytest.mark.parametrize("people", SIZES[:3])
@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_unlisted_is_the_lists_written_out(shape, people):
    for seed in range(2):
        short = hard_to_beat(positive(large_ruled(shape, seed, people)) | {"unlisted": "last"})
        full, ranks = without(short, "unlisted"), Ruled(short).ranks
        for key in short.keys() & {"preferences", "left", "right"}:
            full[key] = {
                name: [*tiers, rest] if rest else tiers
                for name, tiers in short[key].items()
                for rest in [[p for p, at in ranks[name].items() if at == len(tiers) and p != name]]
            }
        assert answer(short) == answer(full)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_paper_takes_unlisted_and_forbidden_and_refuses_the_rest(shape):
    refused = set()
    for seed in range(40):
        document = random_ruled(shape, seed)
        instance, pairs = unpop.Instance.from_dict(document), document["matching"]
        if others := set(instance.rule_keys) - {"unlisted", "forbidden"}:
            with pytest.raises(unpop.InputError, match="|".join(others)):
                unpop.audit(instance, pairs, method="paper")
            refused |= others
        document = without(document, *others)
        if "left_capacities" not in others:
            result = unpop.audit(unpop.Instance.from_dict(document), pairs, True, "paper")
            assert (result.factor, result.margin) == Ruled(document).factor_and_margin(pairs)
    assert len(refused) == (2 if shape == "roommates" else 6)
