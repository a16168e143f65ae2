"""The bulk name table against a dict."""

import random

import pytest

from unpop import InputError, Instance, Matching
from unpop.model import names as names_module
from unpop.model.lookup import NameTable


def test_proposes_only_what_a_dict_would():
    rng, hits = random.Random(1), 0
    for _ in range(1000):
        letters = "ab" + rng.choice(["", "é\ud800", "\0", "山"])
        lengths = rng.choices([1, 7, 8, 9, 16, 63, 64, 70], k=12)
        pool = ["".join(rng.choices(letters, k=length)) for length in lengths]
        pool += [name[:-1] for name in pool] + [name + "a" for name in pool]
        known = {name: at for at, name in enumerate(rng.sample(pool, rng.randrange(20)))}
        asked = rng.choices(pool, k=rng.randrange(30))
        for name, index in zip(asked, NameTable(known).find_all(asked), strict=True):
            assert index in (-1, known.get(name))
            hits += index >= 0
    assert hits > 1000


def test_bulk_reading_forgives_and_refuses_the_same(monkeypatch):
    monkeypatch.setattr(names_module, "_BULK_FROM", 1)
    lists = {"ann": ["Bo", "zed", "7"], "bo": ["ann"], "7": ["ann"]}
    instance = Instance.from_dict({"kind": "roommates", "preferences": lists})
    assert instance.to_dict()["preferences"] == lists | {"ann": ["bo", "7"], "zed": []}
    assert Matching.from_pairs(instance, [("ann", 7)]).to_pairs() == [("ann", "7")]
    assert Matching.from_pairs(instance, [("bo", "ann")]).to_pairs() == [("ann", "bo")]
    with pytest.raises(InputError, match="'cy' is not in the market"):
        Matching.from_pairs(instance, [("ann", "cy")])
