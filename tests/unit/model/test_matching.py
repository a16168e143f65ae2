"""Matchings: the ways to write one, and the refusals."""

import random

import numpy as np
import pytest

from tests.support.definition import Definition, as_set
from tests.support.markets import SHAPES, random_document
from unpop import InputError, Instance, Matching

DOCUMENT = {
    "kind": "marriage",
    "preferences": {
        "ann": ["north", "south"],
        "bo": ["north", "south"],
        "cy": ["north"],
        "north": ["ann", "bo", "cy"],
        "south": ["ann"],
    },
    "capacities": {"north": 2},
}
HOSPITALS = Instance.from_dict(DOCUMENT)
NUMBERED = Instance.from_dict(
    {"kind": "marriage", "left": {1: [2], 2: [], 3: []}, "right": {1: [], 2: [1]}}
)
PAIRS = [("ann", "north"), ("bo", "north")]


@pytest.mark.parametrize(
    "written",
    [
        PAIRS,
        [["north", "bo"], ["north", "ann"]],
        [*PAIRS, ("north", "ann"), ("cy", None), (None, "south")],
        {frozenset(pair) for pair in PAIRS},
        np.array(PAIRS),
        {"ann": "north", "bo": "north", "cy": None},
        {"north": ["ann", "bo"], "south": []},
        [(" ann", "north "), ("bo", "north")],
        Matching.from_pairs(Instance.from_dict(DOCUMENT), PAIRS),
    ],
    ids=["pairs", "reversed", "repeats", "sets", "array", "map", "lists", "spaces", "matching"],
)
def test_ways_to_write_one_matching(written):
    matching = Matching.from_pairs(HOSPITALS, written)
    assert (matching.to_pairs(), len(matching), matching.warnings) == (PAIRS, 2, ())


def test_a_checked_matching_is_not_checked_again():
    matching = Matching.from_pairs(HOSPITALS, iter(PAIRS))
    assert Matching.from_pairs(HOSPITALS, matching) is matching
    assert Matching.from_indexes(HOSPITALS, *matching.to_indexes()).to_pairs() == PAIRS


def test_case_is_forgiven_with_a_warning():
    matching = Matching.from_pairs(HOSPITALS, [("Ann", "north")])
    assert matching.to_pairs() == [("ann", "north")]
    assert matching.warnings == ("read 1 name differing only by case: 'Ann' as 'ann'",)


def test_order_matters_where_the_sides_share_names():
    assert Matching.from_pairs(NUMBERED, [(1, 2)]).to_pairs() == [("1", "2")]
    with pytest.raises(InputError, match="not an acceptable pair"):
        Matching.from_pairs(NUMBERED, [(2, 1)])


@pytest.mark.parametrize(
    ("instance", "pairs", "field", "cause"),
    [
        (DOCUMENT, [], "instance", "see Instance.from_dict"),
        (HOSPITALS, None, "matching", "missing"),
        (HOSPITALS, "ann", "matching", "must be a list of pairs"),
        (HOSPITALS, ["ab"], "matching[0]", "not a pair of names"),
        (HOSPITALS, [np.array(1)], "matching[0]", "not a pair of names"),
        (HOSPITALS, [("ann", "north", "bo")], "matching[0]", "not a pair of names"),
        (HOSPITALS, [("ann", ["north"])], "matching[0]", "not a name"),
        (HOSPITALS, [*PAIRS, ("cy", "soutj")], "matching[2]", "(did you mean 'south'?)"),
        (HOSPITALS, [("zed", None)], "matching[0]", "'zed' is not in the market"),
        (HOSPITALS, [("bo", "south")], "matching", "'bo' and 'south' are not an acceptable pair"),
        (HOSPITALS, [("ann", "bo")], "matching", "not an acceptable pair"),
        (HOSPITALS, [("ann", "ann")], "matching", "'ann' is paired with themself"),
        (HOSPITALS, [*PAIRS, ("cy", "north")], "matching", "'north' is over capacity: 3 partners"),
        (HOSPITALS, [*PAIRS, ("ann", "south")], "matching", "'ann' is over capacity: 2 partners"),
        (NUMBERED, [(1, 3)], "matching[0]", "'3' is not on the right side"),
        (NUMBERED, [{1, 2}], "matching[0]", "must be ordered"),
        (NUMBERED, [(True, 2)], "matching[0]", "True is not a name"),
        (NUMBERED, [(1, 2.0)], "matching[0]", "2.0 is not a name"),
    ],
)
def test_the_place_and_the_cause_are_named(instance, pairs, field, cause):
    with pytest.raises(InputError) as caught:
        Matching.from_pairs(instance, pairs)
    (violation,) = caught.value.violations
    assert violation.field == field
    assert cause in violation.description


def test_offenders_of_every_sort_are_named_together():
    with pytest.raises(InputError) as caught:
        Matching.from_pairs(HOSPITALS, [("zed", "north"), ("bo", "south"), ("ann", "south")])
    assert len(caught.value.violations) == 3


@pytest.mark.parametrize(
    ("first", "second"), [([0], [5]), ([-1], [3]), ([0, 1], [3]), ([0.0], [3])]
)
def test_bad_indexes_are_refused(first, second):
    with pytest.raises(InputError, match=r"matching\.(first|second)"):
        Matching.from_indexes(HOSPITALS, first, second)


@pytest.mark.parametrize("shape", SHAPES)
def test_pairs_are_accepted_exactly_when_they_are_a_matching(shape):
    verdicts = set()
    for seed in range(200):
        document, rng = random_document(shape, seed), random.Random(seed)
        instance, definition = Instance.from_dict(document), Definition(document)
        if len(instance.names) < 2:
            continue
        kept = [pair for pair in document["matching"] if rng.random() < 0.5]
        pairs = [*kept, rng.sample(instance.names, 2)]
        verdicts.add(valid := definition.is_matching(as_set(pairs)))
        if valid:
            assert as_set(Matching.from_pairs(instance, pairs).to_pairs()) == as_set(pairs), seed
        else:
            with pytest.raises(InputError):
                Matching.from_pairs(instance, pairs)
    assert verdicts == {True, False}
