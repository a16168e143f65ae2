"""Comparisons under rules, against brute force."""

import random
from collections import Counter

import pytest

import unpop
from tests.support.definition import as_set
from tests.support.markets import random_document
from tests.support.ruled import RULED_SHAPES, Ruled, random_ruled
from unpop.model.seating import changes
from unpop.model.standing import blocking_pairs, rank_profiles, seats_given_up


def head_to_head(matching, rival):
    chain = changes(matching, rival)
    return chain.tally(1), chain.tally(-1)


def pairs_of(instance, entries):
    names = instance.names
    return [{names[instance.owners[at]], names[instance.partners[at]]} for at in entries if at >= 0]


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_a_blocking_pair_can_form_without_breaking_a_rule(shape):
    for seed in range(400):
        document = random_ruled(shape, seed)
        market, instance = Ruled(document), unpop.Instance.from_dict(document)
        matching = unpop.Matching.from_pairs(instance, document["matching"])
        entries = blocking_pairs(matching)
        assert as_set(pairs_of(instance, entries)) == market.blocking_pairs(document["matching"])
        for entry, *seats in zip(entries, *seats_given_up(matching, entries), strict=True):
            kept = as_set(document["matching"]) - as_set(pairs_of(instance, seats))
            assert market.keeps_rules(kept | as_set(pairs_of(instance, [entry])))


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_votes_and_profiles_follow_the_definition(shape):
    for seed in range(100):
        document, rng = random_ruled(shape, seed), random.Random(seed)
        market, instance = Ruled(document), unpop.Instance.from_dict(document)
        pairs = document["matching"]
        matching = unpop.Matching.from_pairs(instance, pairs)
        for other in rng.choices(market.everything, k=4):
            votes = head_to_head(matching, unpop.Matching.from_pairs(instance, other))
            tallies = market.tallies(pairs, other)
            assert votes in tallies
            assert votes[0] - votes[1] == max(gain - loss for gain, loss in tallies)

        held = Counter(
            "unlisted" if market.is_unlisted(person, partner) else market.ranks[person][partner]
            for pair in pairs
            for person, partner in (pair, pair[::-1])
            if person in market.ranks
        )
        profiles, unlisted = rank_profiles(matching)
        assert (unlisted is not None) == ("unlisted" in document)
        assert sum((unlisted or {}).values()) == held.pop("unlisted", 0)
        choices = (Counter(dict(enumerate(side.choices))) for side in profiles.values())
        assert sum(choices, Counter()) == held


def test_a_minimum_stops_a_place_leaving_a_seat_empty_to_fill_another():
    document = {
        "kind": "marriage",
        "preferences": {name: ["h"] for name in "abcd"} | {"h": ["a", ["b", "c"], "d"]},
        "capacities": {"h": 4},
    }

    def votes(**rules):
        instance = unpop.Instance.from_dict(document | rules)
        old, new = (unpop.Matching.from_pairs(instance, {"h": list(x)}) for x in ("ab", "cd"))
        return head_to_head(old, new)

    assert votes() == (4, 4)
    assert votes(minimums={"h": 1}) == (3, 3)
    assert votes(minimums={"h": 2}) == (2, 3)


def test_a_comparison_shows_the_unlisted_and_warns_of_a_matching_too_small_to_be_a_rival():
    document = {
        "kind": "houses",
        "preferences": {"a": ["x", "y"], "b": ["x"]},
        "unlisted": "last",
        "rivals": "as-many",
    }
    matchings = {"all": {"a": "x", "b": "y"}, "few": {"b": "x"}}
    comparison = unpop.compare(unpop.Instance.from_dict(document), matchings)
    assert comparison.to_dict()["matchings"]["all"]["rank_profile"] == {
        "left": {"choices": [1], "single": 0, "unlisted": 1}
    }
    rows = [line.split() for line in unpop.describe(comparison).splitlines()]
    assert rows[5:8] == [
        ["1st", "choice", "1", "1"],
        ["unlisted", "1", "0"],
        ["unmatched", "0", "1"],
    ]
    assert [warning[:29] for warning in comparison.warnings] == ["few: has fewer pairs than all"]


@pytest.mark.parametrize("shape", ["hospitals", "houses"])
def test_in_a_larger_market_a_group_of_one_blocks_as_a_capacity_does(shape):
    for seed in range(8):
        document = random_document(shape, seed, 150)
        capacities = document["capacities"]
        grouped = document | {
            "capacities": {name: seats + 2 for name, seats in capacities.items()},
            "groups": {
                f"{name}'s": {"members": [name], "capacity": seats}
                for name, seats in capacities.items()
            },
        }
        found = []
        for instance in map(unpop.Instance.from_dict, (document, grouped)):
            entries = blocking_pairs(unpop.Matching.from_pairs(instance, document["matching"]))
            found.append(as_set(pairs_of(instance, entries)))
        assert found[0] == found[1]
