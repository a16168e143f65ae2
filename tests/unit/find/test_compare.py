"""Comparisons against brute force."""

import json
import math
import random
from collections import Counter

import pytest

import unpop
from tests.support.markets import SHAPES, random_document
from tests.support.remedies import Remedies, contested_document


@pytest.mark.parametrize("shape", SHAPES)
def test_every_figure_follows_the_definition(shape):
    for seed in range(60):
        document = random_document(shape, seed, 7) if seed % 2 else contested_document(shape, seed)
        market, rng = Remedies(document), random.Random(seed)
        chosen = {label: rng.choice(market.everything) for label in "ab"}
        comparison = unpop.compare(unpop.Instance.from_dict(document), chosen)
        for (label, matching), other in zip(chosen.items(), "ba", strict=True):
            row = comparison.matchings[label]
            assert (row.factor, row.margin) == market.factor_and_margin(matching, market.everything)
            assert row.size == len(matching)
            assert row.blocking_pairs == len(market.blocking_pairs(matching))

            held = Counter(rank for name in market.ranks for rank in market.seats(matching, name))
            del held[math.inf]
            profiles = (dict(enumerate(side.choices)) for side in row.rank_profile.values())
            assert sum(map(Counter, profiles), Counter()) == held

            votes, tallies = comparison.votes[other][label], market.tallies(matching, chosen[other])
            assert votes in tallies
            assert votes[0] - votes[1] == max(gain - loss for gain, loss in tallies)


def test_a_hospital_can_prefer_each_matching_to_the_other():
    preferences = {name: ["h"] for name in "abcdef"} | {"h": list("abcdef")}
    document = {"kind": "marriage", "preferences": preferences, "capacities": {"h": 3}}
    matchings = {names: {"h": list(names)} for names in ("ace", "bdf")}
    comparison = unpop.compare(unpop.Instance.from_dict(document), matchings)
    assert comparison.votes == {"ace": {"bdf": (6, 3)}, "bdf": {"ace": (5, 4)}}
    assert json.loads(json.dumps(comparison.to_dict()))["matchings"]["ace"]["rank_profile"] == {
        "left": {"choices": [3], "single": 3},
        "right": {"choices": [1, 0, 1, 0, 1], "single": 0},
    }


def test_a_refusal_names_the_matching():
    instance = unpop.Instance.from_dict({"kind": "houses", "preferences": {"a": ["h"]}})
    with pytest.raises(unpop.InputError, match=r"matchings\['new'\]\[0\]: 'z' is not"):
        unpop.compare(instance, {"old": [], "new": [("z", "h")]})
    with pytest.raises(unpop.InputError, match="at least one"):
        unpop.compare(instance, {})
