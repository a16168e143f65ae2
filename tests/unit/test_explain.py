"""`unpop.explain`, against brute force written from the definition."""

import json
import math
import pickle
from copy import deepcopy

import pytest

import unpop
from tests.support.command import HOSPITALS
from tests.support.definition import as_set
from tests.support.ruled import RULED_SHAPES, Ruled, large_ruled, random_ruled


def preferred(market, matching, person):
    ranks = market.ranks[person]
    held = [ranks[min(pair - {person})] for pair in matching if person in pair]
    worst = max(held) if len(held) == market.capacities.get(person, 1) else math.inf
    pairs = market.acceptable - matching
    return {other for other in ranks if {person, other} in pairs and ranks[other] < worst}


def check_chain(market, matching, wish, chain):
    """It is a rival with the wished pair, whose votes are those of some seating."""
    add, remove = as_set(chain.add), as_set(chain.remove)
    assert wish in add
    assert remove <= matching
    assert not add & matching
    assert market.keeps_rules(rival := matching - remove | add)
    assert not market.as_many or len(rival) >= len(matching)
    assert (chain.votes_for, chain.votes_against) in market.tallies(matching, rival)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_each_chain_has_the_fewest_objections(shape):
    chains = impossible = 0
    for seed in range(120):
        document = random_ruled(shape, seed)
        if seed % 2:
            document["rivals"] = "as-many"
        market, matching = Ruled(document), as_set(document["matching"])
        instance = unpop.Instance.from_dict(document)
        fewest = {}
        for rival in market.rivals(matching):
            against = min(against for _, against in market.tallies(matching, rival))
            for pair in rival - matching:
                fewest[pair] = min(fewest.get(pair, math.inf), against)
        for person in market.ranks:
            answer = unpop.explain(instance, person, document["matching"])
            options = [o for o in answer.options if {person, o.name} in market.acceptable]
            assert {option.name for option in options} == preferred(market, matching, person)
            assert all(option.chain is None for option in answer.options if option not in options)
            for option in options:
                wish, holders = frozenset((person, option.name)), option.holders
                assert as_set((option.name, h.name) for h in holders) == {
                    pair for pair in matching if option.name in pair
                }
                assert (option.chain and option.chain.votes_against) == fewest.get(wish)
                if option.chain:
                    check_chain(market, matching, wish, option.chain)
                chains, impossible = chains + bool(option.chain), impossible + (not option.chain)
            assert unpop.describe(answer).startswith(person)
            json.dumps(answer.to_dict())
    assert chains > 200
    assert impossible > 20


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_an_obstacle_is_named_just_when_the_plain_move_breaks_a_rule(shape):
    for seed in range(120):
        document = random_ruled(shape, seed)
        market, matching = Ruled(document), as_set(document["matching"])
        instance = unpop.Instance.from_dict(document)
        for person in market.ranks:
            answer = unpop.explain(instance, person, document["matching"])
            loose = [
                {person, p.name} for p in answer.partners if {person, p.name} not in market.forced
            ]
            full = len(answer.partners) == market.capacities.get(person, 1)
            kept = matching - as_set(loose[-1:] if full else [])
            for option in answer.options:
                moved = kept | as_set([(person, option.name)])
                assert market.keeps_rules(moved) == (not option.obstacles)


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_in_a_larger_market_a_chain_is_as_gentle_with_its_weights_scaled(shape):
    for seed in range(4):
        document = large_ruled(shape, seed, 60)
        market, matching = Ruled(deepcopy(document)), as_set(document["matching"])
        weights = document["weights"]
        tables = weights.values() if shape == "marriage" else [weights]
        instance = unpop.Instance.from_dict(document)
        for table in tables:
            table.update({name: weight * 1_000_003 for name, weight in table.items()})
        heavy = unpop.Instance.from_dict(document)
        for person in market.left[:5]:
            answers = (unpop.explain(each, person, matching).options for each in (instance, heavy))
            for option, scaled in zip(*answers, strict=True):
                assert bool(option.chain) == bool(scaled.chain)
                if option.chain:
                    check_chain(market, matching, {person, option.name}, option.chain)
                    assert scaled.chain.votes_against == option.chain.votes_against * 1_000_003


PROJECTS = {
    "kind": "houses",
    "preferences": {"Ann": ["Maps", "Art", "Law", "Zoo"], "Ben": ["Coins", "Zoo"], "Cy": ["Art"]},
    "capacities": {"Zoo": 2},
    "groups": {"Dr Ray": {"members": ["Maps", "Coins"], "capacity": 1}},
    "forced": [["Cy", "Art"]],
    "forbidden": [["Ann", "Law"]],
    "matching": [["Ann", "Zoo"], ["Ben", "Coins"], ["Cy", "Art"]],
}


def test_the_words_name_the_rule_and_move_someone_rather_than_leave_them_out():
    answer = unpop.explain(unpop.read(PROJECTS), "ann")
    assert [[o.rule for o in option.obstacles] for option in answer.options] == [
        ["groups"],
        ["capacities", "forced"],
        ["forbidden"],
    ]
    assert sorted(answer.options[0].chain.add) == [("Ann", "Maps"), ("Ben", "Zoo")]
    text = unpop.describe(answer)
    assert text.startswith("Ann has Zoo (4th choice), and would rather have 3 others.")
    assert "Dr Ray is full, with 1 place taken." in text
    assert "Ben leaves Coins, which frees Dr Ray's only place." in text
    assert text.count("No chain of moves can give it to Ann.") == 2
    assert unpop.describe(pickle.loads(pickle.dumps(answer))) == text


def test_a_choice_that_does_not_list_the_person_is_explained():
    lists = HOSPITALS["preferences"] | {"Luca": ["Valley", "Harbour"]}
    market = unpop.read(HOSPITALS | {"preferences": lists})
    (option,) = unpop.explain(market, "Luca").options
    assert (option.name, option.rank, option.chain) == ("Valley", 1, None)
    assert option.obstacles[0].reason == "Valley does not list Luca"
    bare = unpop.explain(market.instance, "Luca", market.matching)
    assert "dropped in reading" in unpop.describe(bare)


def test_a_name_on_both_sides_is_the_left_one_unless_told():
    market = unpop.read({"kind": "marriage", "left": {1: [1]}, "right": {1: [1]}, "matching": []})
    assert [unpop.explain(market, 1, side=s).side for s in (None, "right")] == ["left", "right"]


@pytest.mark.parametrize(
    ("person", "side", "message"),
    [
        ("Anne", None, "did you mean 'Ann'"),
        ("Maps", None, "has no preferences"),
        ("Ann", "right", "not on the right side"),
        ("Ann", "top", "side: 'top' is not"),
        (None, None, "is not a name"),
    ],
)
def test_refusals(person, side, message):
    with pytest.raises(unpop.InputError, match=message):
        unpop.explain(unpop.read(PROJECTS), person, side=side)
