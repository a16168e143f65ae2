"""The JSON document: its forms, and the untidy but ordinary things that must be answered."""

import enum
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType

import numpy as np
import pytest

from unpop import Instance, Matching, audit

COUPLE = {"ann": ["north"], "north": ["ann"]}


def read(kind, preferences=None, **rest):
    return Instance.from_dict({"kind": kind, "preferences": preferences, **rest})


def lists_of(instance):
    return instance.to_dict()["preferences"]


def right_side(instance):
    return {name for name, right in zip(instance.names, instance.on_right, strict=True) if right}


def factor(instance, pairs):
    return audit(instance, pairs, method="paper").factor


def test_a_clean_document_comes_back_as_written():
    document = {
        "version": 1,
        "kind": "marriage",
        "preferences": {
            "ann": ["north", ["south", "east"]],
            "bo": ["north"],
            "north": ["bo", "ann"],
            "south": ["ann"],
            "east": ["ann"],
        },
        "weights": {"ann": 3},
        "capacities": {"north": 2},
    }
    instance = Instance.from_dict(document | {"matching": "is not looked at"})
    assert instance.to_dict() == document
    assert instance.warnings == ()
    assert right_side(instance) == {"north", "south", "east"}
    assert instance.total_weight == 3 + 1 + 2 + 1 + 1
    assert repr(instance) == "<Instance: marriage, 5 names, 4 acceptable pairs>"


def test_integers_and_strings_are_the_same_names():
    instance = read("roommates", {"1": [2, "3"], 2: ["1"], np.int64(3): [1]}, weights={1: 4})
    assert lists_of(instance) == {"1": ["2", "3"], "2": ["1"], "3": ["1"]}
    assert instance.weights.tolist() == [4, 1, 1]
    assert factor(instance, [(1, "3")]) == 5


def test_both_sides_numbered_from_one():
    document = {
        "kind": "marriage",
        "left": {"1": ["1", "2"], "2": ["1"]},
        "right": {"1": ["2", "1"], "2": ["1"]},
        "weights": {"left": {"1": 5}, "right": {"2": 7}},
        "capacities": {"2": 2},
    }
    instance = Instance.from_dict(document)
    assert instance.warnings == ()
    assert instance.weights.tolist() == [5, 1, 1, 7]
    assert instance.capacities.tolist() == [1, 1, 1, 2]
    assert instance.to_dict() == document | {"version": 1}
    assert factor(instance, [(1, 1)]) == Fraction(1 + 1 + 7, 5)


@pytest.mark.parametrize("key", ["preferences", "left"])
@pytest.mark.parametrize("weights", [{1: 3}, {"left": {1: 3}}, {"left": {1: 3}, "right": {}}])
def test_applicant_one_is_not_house_one(key, weights):
    instance = Instance.from_dict({"kind": "houses", key: {1: [1, 2], 2: [1]}, "weights": weights})
    assert instance.warnings == ()
    assert factor(instance, [(1, 2), (2, 1)]) == 3


def test_python_containers_stand_for_json_ones():
    class Name(str, enum.Enum):  # noqa: UP042 (the older spelling is the one that str() misnames)
        ONE = "1"

    written = {Name.ONE: (2, {4, 3}), 2: np.array([1]), 3: range(1, 2), 4: [("1",)]}
    instance = read("roommates", MappingProxyType(written))
    assert lists_of(instance) == {"1": ["2", ["3", "4"]], "2": ["1"], "3": ["1"], "4": ["1"]}
    assert {type(name) for name in instance.names} == {str}


@pytest.mark.parametrize("three", [3, 3.0, np.int8(3), np.float16(3), Fraction(3), Decimal("3.0")])
def test_any_whole_number_is_a_weight(three):
    assert read("marriage", COUPLE, weights={"ann": three}).weights.tolist() == [3, 1]


@pytest.mark.parametrize(
    "capacity", [2**63 - 1, 2**63, 10**30, np.float64(2**63), np.int64(2**63 - 1)]
)
def test_a_hospital_weighs_once_per_seat_that_could_be_filled(capacity):
    preferences = {"a": ["h"], "b": ["h"], "h": ["a", "b"]}
    instance = read("marriage", preferences, weights={"h": 249_999_999}, capacities={"h": capacity})
    assert instance.total_weight == 500_000_000


def test_optional_keys_may_be_null():
    assert lists_of(read("marriage", COUPLE, weights=None, capacities=None, left=None)) == COUPLE


def test_a_flat_weight_goes_to_the_exact_spelling():
    instance = read("marriage", left={"a": ["A"]}, right={"A": ["a"]}, weights={"A": 2})
    assert (instance.weights.tolist(), instance.warnings) == ([1, 2], ())


@pytest.mark.parametrize(
    ("document", "pairs", "expected"),
    [
        ({"kind": "roommates", "preferences": {}}, [], 0),
        ({"kind": "roommates", "preferences": {"a": [], "b": [[]]}}, [], 0),
        ({"kind": "roommates", "preferences": {1: [2, 3], 2: [3, 1], 3: [1, 2]}}, [(1, 2)], 2),
        ({"kind": "marriage", "preferences": COUPLE}, [], float("inf")),
        ({"kind": "marriage", "preferences": COUPLE, "capacities": {"north": 0}}, [], 0),
        ({"kind": "marriage", "preferences": COUPLE, "weights": dict.fromkeys(COUPLE, 0)}, [], 1),
        ({"kind": "houses", "preferences": {"a": ["h"], "b": ["h"]}}, [("a", "h")], 1),
    ],
    ids=["nobody", "empty lists", "odd", "empty matching", "no seats", "no weight", "few seats"],
)
def test_ordinary_oddities_are_answered_without_a_warning(document, pairs, expected):
    result = audit(Instance.from_dict(document), pairs, method="paper")
    assert (result.factor, result.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("capacities", "expected"),
    [
        ({}, {"ann", "south"}),
        ({"north": 1}, {"north", "south"}),
        ({"north": 2, "bo": 0}, {"north", "bo"}),
        ({"ann": 1, "north": 2}, {"north", "south"}),
    ],
)
def test_capacities_settle_which_side_is_the_right(capacities, expected):
    preferences = {"north": ["ann"], "ann": ["north"], "bo": ["south"], "south": ["bo"]}
    assert right_side(read("marriage", preferences, capacities=capacities)) == expected


def test_a_one_way_entry_does_not_stop_the_sides_being_split():
    instance = read("marriage", {"a": ["x", "b"], "b": ["x"], "x": ["a", "b"]})
    assert right_side(instance) == {"x"}


def test_ranks_stay_as_written_when_entries_are_dropped():
    instance = read("roommates", {"a": ["c", "a", "b"], "b": ["a"], "c": []})
    rival = audit(instance, Matching.from_pairs(instance, []), method="paper").rival
    assert {move.name: move.rank_after for move in rival.moves} == {"a": 3, "b": 1}
