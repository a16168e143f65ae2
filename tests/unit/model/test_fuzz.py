"""Seeded damage to good input: only InputError may come out, and the input is never changed."""

import copy
import math
import os
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tests.support.markets import SHAPES, random_document
from unpop import InputError, Instance, Matching

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")  # Other tests' litter.

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "400"))
KEYS = [
    *(None, True, 0, 1, 2, -1, 7, 2**31, 2**63, 2**64, 10**5000, 1.0, 0.5, math.nan, math.inf),
    *("", " ", "p0", "p1", "p2", "P1", " p1", "\ud800", "\x00", "\u00e9", b"p1", ("p0", "p1")),
    *("left", "right", "weights", "capacities", "version", "houses", "roommates", "marriage"),
    *(np.int8(1), np.uint64(2**63), np.float16(2), np.True_, np.str_("p0"), 1j, frozenset({1})),
    *(Fraction(1, 2), Decimal("Infinity")),
]
JUNK = [
    *KEYS,
    *([], [[]], [[["p0"]]], ["p0", "p1"], [0, 1], [None, None], {}, {"p0": 2}, {"p0", 1}),
    *({"left": {"p0": 2}}, {"left": {}, "x": np.arange(2)}, range(3)),
    *(np.array(1), np.arange(2), np.eye(2, dtype=int), np.array([], str), np.array([0.5, 1])),
]


def damaged(value, rng):
    """A copy with one part, at any depth, replaced, dropped or added."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple):
        value = list(value)
    if not isinstance(value, list | dict) or not value or rng.random() < 0.08:
        return copy.deepcopy(rng.choice(JUNK))
    value = value.copy()
    at = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    action = rng.random()
    if action < 0.75:
        value[at] = damaged(value[at], rng)
    elif action < 0.85:
        del value[at]
    elif isinstance(value, dict):
        value[rng.choice(KEYS)] = copy.deepcopy(rng.choice([value[at], rng.choice(JUNK)]))
    else:
        value.append(value[at])
    return value


def survivors(good_inputs, read):
    """What `read` makes of each damaged input that it accepts. Some must be refused."""
    accepted, refusals = [], []
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        given = good_inputs(seed)
        for _ in range(rng.randint(1, 3)):
            given = damaged(given, rng)
        before = snapshot(given)
        try:
            accepted.append(read(seed, given))
        except InputError as error:
            refusals.append(str(error))
        assert snapshot(given) == before, seed
    assert min(len(accepted), len(refusals)) > ROUNDS // 100
    assert all(line and line.isprintable() for text in refusals for line in text.split("\n"))
    return accepted


def snapshot(value):
    if isinstance(value, dict):
        return [(snapshot(key), snapshot(item)) for key, item in value.items()]
    return list(map(snapshot, value)) if isinstance(value, list) else pickle.dumps(value)


def check_invariants(instance):
    """What the kernels rely on without checking."""
    owners, partners, twins = instance.owners, instance.partners, instance.twins
    assert np.array_equal(partners[twins], owners)
    assert np.array_equal(twins[twins], np.arange(len(twins)))
    assert len(set(zip(owners, partners, strict=True))) == len(twins)
    assert all(owners != partners)
    assert all((np.diff(instance.ranks) >= 0) | (np.diff(owners) > 0))
    assert all(instance.weights >= 0)
    assert instance.total_weight <= 500_000_000
    assert (
        all(instance.on_right[instance.capacities > 1]) or "left_capacities" in instance.rule_keys
    )
    if instance.kind != "roommates":
        assert all(instance.on_right[owners] != instance.on_right[partners])
    assert all(warning.isprintable() for warning in instance.warnings)
    assert Instance.from_columns(**instance.to_columns()).names == instance.names
    assert Instance.from_dict(instance.to_dict()).seats.sum() <= instance.seats.sum()


def two_table_document(seed):
    document = random_document("hospitals", seed)
    lists, weights = document.pop("preferences"), document["weights"]
    document["weights"] = {}
    for side, has_capacity in [("left", False), ("right", True)]:
        names = [name for name in lists if (name in document["capacities"]) == has_capacity]
        document[side] = {name: lists[name] for name in names}
        document["weights"][side] = {name: weights[name] for name in names}
    return document


@pytest.mark.parametrize("shape", [*SHAPES, "two tables"])
def test_from_dict(shape):
    def document(seed):
        return random_document(shape, seed) if shape in SHAPES else two_table_document(seed)

    for instance in survivors(document, lambda _, given: Instance.from_dict(given)):
        check_invariants(instance)


@pytest.mark.parametrize("shape", SHAPES)
def test_from_columns(shape):
    good = [Instance.from_dict(random_document(shape, seed)).to_columns() for seed in range(20)]

    def read(_, given):
        given = given if isinstance(given, dict) else {}
        columns = {name: given.get(name) for name in good[0]}
        return Instance.from_columns(**columns | {"warnings": ()})

    for instance in survivors(lambda seed: good[seed % 20], read):
        check_invariants(instance)


@pytest.mark.parametrize("shape", SHAPES)
def test_from_pairs(shape):
    documents = [random_document(shape, seed) for seed in range(21)]
    instances = [Instance.from_dict(document) for document in documents]

    def pairs(seed):
        return (list, dict)[seed % 2](documents[seed % 21]["matching"])

    for matching in survivors(pairs, lambda seed, x: Matching.from_pairs(instances[seed % 21], x)):
        load = np.bincount(np.ravel(matching.to_indexes()), minlength=len(matching.instance.names))
        assert all(load <= matching.instance.capacities)
