"""Documents that are refused. Each error names the place and the cause."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pytest

from unpop import InputError, Instance

COUPLE = {"kind": "marriage", "preferences": {"ann": ["north"], "north": ["ann"]}}
SIDES = {"kind": "marriage", "left": {1: [1]}, "right": {1: [1]}}
NAMED_SIDES = {"kind": "marriage", "left": {"ann": ["north"]}, "right": {"north": ["ann"]}}
HOUSES = {"kind": "houses", "preferences": {"ann": ["north"]}}
TRIANGLE = {"a": ["b", "c"], "b": ["a", "c"], "c": ["a", "b"]}


def roommates(preferences):
    return {"kind": "roommates", "preferences": preferences}


def refusal_of(document):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(document)
    return caught.value


@pytest.mark.parametrize(
    ("document", "field", "cause"),
    [
        ([], "", "must be an object"),
        ({"preferences": {}}, "kind", "missing"),
        (COUPLE | {"kind": "marraige"}, "kind", "did you mean 'marriage'?"),
        (COUPLE | {"kind": ["marriage"]}, "kind", "is not 'roommates'"),
        (COUPLE | {"version": 3}, "version", "reads versions 1 and 2, not 3"),
        (COUPLE | {"capacity": {}}, "", "did you mean 'capacities'?"),
        (COUPLE | {"Weights": {}}, "", "did you mean 'weights'?"),
        ({"kind": "roommates"}, "preferences", "found none of them"),
        (SIDES | {"kind": "roommates"}, "preferences", "no sides"),
        (SIDES | {"kind": "houses"}, "preferences", "only applicants have lists"),
        (SIDES | {"right": None}, "preferences", "both 'left' and 'right'"),
        (SIDES | COUPLE, "preferences", "found 'preferences' and 'left' and 'right'"),
        (roommates([["a"]]), "preferences", "an object keyed by name"),
        (roommates({" ": []}), "preferences", "' ' is not a name"),
        (roommates({1.0: []}), "preferences", "1.0 is not a name"),
        (roommates({7: [], "7": []}), "preferences", "'7' is given twice"),
        (roommates({"\ud800": []}), "names", "not valid Unicode"),
        (roommates({"a": "bc"}), "preferences['a']", "must be a list of names"),
        (roommates({"a": {"b", "c"}}), "preferences['a']", "best first"),
        (roommates({"a": None}), "preferences['a']", "must be a list of names"),
        (roommates({1: [], "a": [1, True]}), "preferences['a']", "True is not a name"),
        (roommates({1: [], "a": [1, 1.0]}), "preferences['a']", "1.0 is not a name"),
        (roommates({"z": [], "a": [[], ["b", None]]}), "preferences['a']", "None is not a name"),
        (roommates({"a": [""]}), "preferences['a']", "'' is not a name"),
        (roommates({"a": [["b", ["c"]]]}), "preferences['a']", "a tie cannot hold another list"),
        (COUPLE | {"preferences": TRIANGLE}, "preferences", "two sides: 'b' and 'c'"),
        (COUPLE | {"weights": [1, 2]}, "weights", "an object keyed by name"),
        (COUPLE | {"weights": {"anne": 2}}, "weights['anne']", "did you mean 'ann'?"),
        (COUPLE | {"weights": {"ann": 2, "Ann": 3}}, "weights['Ann']", "two weight rows"),
        (COUPLE | {"weights": {"ann": 500_000_000}}, "weights", "total weight is 500,000,001"),
        (SIDES | {"weights": {1: 2}}, "weights['1']", "is on both sides"),
        (SIDES | {"weights": {"right": {2: 2}}}, "weights.right['2']", "not in the market"),
        (SIDES | {"weights": {"left": {}, 1: 0}}, "weights", "1 is not a side"),
        (HOUSES | {"weights": {"north": 2}}, "weights['north']", "houses do not vote"),
        (HOUSES | {"weights": {"right": {"north": 2}}}, "weights", "not a side that votes"),
        (COUPLE | {"capacities": {"ann": 2, "north": 2}}, "capacities['ann']", "many-to-many"),
        (NAMED_SIDES | {"capacities": {"ann": 2}}, "capacities['ann']", "only the right side"),
        (HOUSES | {"capacities": {"ann": 2}}, "capacities['ann']", "is an applicant"),
        (roommates(TRIANGLE) | {"capacities": {"a": 2}}, "capacities['a']", "no capacities"),
    ],
)
def test_the_place_and_the_cause_are_named(document, field, cause):
    (violation,) = refusal_of(document).violations
    assert violation.field == field
    assert cause in violation.description


@pytest.mark.parametrize("key", ["weights", "capacities"])
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-1, "is negative"),
        (-0.5, "is negative"),
        ("3", "without quotes"),
        *[(odd, "not a whole number") for odd in (1.5, True, None, [2], math.nan, math.inf)],
        *[(odd, "not a whole number") for odd in (np.True_, Decimal("NaN"), np.float32(0.5))],
    ],
)
def test_amounts_are_whole_numbers_from_zero(key, value, cause):
    (violation,) = refusal_of(COUPLE | {key: {"north": value}}).violations
    assert violation.field == f"{key}['north']"
    assert cause in violation.description


def test_a_fractional_weight_is_told_how_to_scale():
    assert "multiply every weight" in str(refusal_of(COUPLE | {"weights": {"ann": 0.5}}))


@pytest.mark.parametrize("weight", [500_000_001, 2**32 + 1, 2**64 + 1, 1e300])
def test_a_huge_weight_is_never_wrapped(weight):
    assert "limit of 500,000,000" in str(refusal_of(COUPLE | {"weights": {"ann": weight}}))


def test_a_hospitals_weight_counts_for_each_seat():
    document = {
        "kind": "marriage",
        "preferences": {"a": ["h"], "b": ["h"], "h": ["a", "b"]},
        "weights": {"h": 250_000_000},
        "capacities": {"h": 2},
    }
    assert "500,000,002 ('h' has the most)" in str(refusal_of(document))


def test_offenders_in_every_part_are_named_together():
    document = {
        "kind": "marriage",
        "left": {1: [None]},
        "right": {1: 5},
        "weights": {"left": {1: -1}, "right": {1: -1}},
        "capacities": {1: -1},
    }
    assert [violation.field for violation in refusal_of(document).violations] == [
        "left['1']",
        "right['1']",
        "capacities['1']",
        "weights.left['1']",
        "weights.right['1']",
    ]


def test_offenders_past_the_cap_are_counted():
    error = refusal_of(roommates({person: [None] for person in range(1020)}))
    assert (len(error.violations), error.omitted) == (20, 1000)
    assert str(error).endswith("\nand 1,000 more")
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_list_nested_too_deep_to_print():
    nested = []
    for _ in range(100_000):
        nested = [nested]
    error = refusal_of(COUPLE | {"weights": {"ann": nested}})
    assert "an oversized list" in str(error)
