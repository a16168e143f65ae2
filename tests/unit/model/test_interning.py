"""Interning against a dict."""

import pickle
import random

import numpy as np
import pytest

from unpop import InputError, Instance, Matching
from unpop.model import interning
from unpop.model.document import lists as lists_module
from unpop.model.interning import Lexicon, intern_spans, intern_strings, surely_distinct


def by_dict(strings):
    codes = {}
    return [codes.setdefault(string, len(codes)) for string in strings], list(codes)


@pytest.mark.parametrize("secrets", [None, [1, 1]], ids=["secret", "colliding"])
def test_strings_are_numbered_as_a_dict_would(secrets, monkeypatch):
    monkeypatch.setattr(interning, "FEW_STRINGS", 0)
    if secrets:
        monkeypatch.setattr(interning, "_SECRETS", np.array(secrets, np.uint64))
    rng = random.Random(1)
    for _ in range(1000):
        letters = "ab" + rng.choice(["", "é\ud800", "\0", "山"])
        lengths = rng.choices([1, 7, 8, 9, 16, 17, 63, 64, 70], k=12)
        pool = ["".join(rng.choices(letters, k=length)) for length in lengths]
        pool += [name[:-1] for name in pool] + [name + "a" for name in pool]
        pool += [name[8:16] + name[:8] + name[16:] for name in pool]
        asked = rng.choices(pool, k=rng.randrange(100))
        codes, strings = intern_strings(asked)
        assert (codes.tolist(), strings) == by_dict(asked)
        assert secrets or surely_distinct(strings)
        assert len(strings) == len(asked) or not surely_distinct(asked)
        numbers = {string: at for at, string in enumerate(asked)}
        found = Lexicon(asked, np.arange(len(asked))).numbers_of(pool * 3)
        assert found.tolist() == [numbers.get(string, -1) for string in pool * 3]


def test_a_lexicon_serves_in_a_process_with_other_secrets(monkeypatch):
    pickled = pickle.dumps(Lexicon(["ann", "bo"], np.array([5, 3])))
    monkeypatch.setattr(interning, "_SECRETS", np.array([3, 5], np.uint64))
    assert pickle.loads(pickled).numbers_of(["bo", "cy", "ann"]).tolist() == [3, -1, 5]


def test_spans_may_overlap_and_the_table_grows():
    rng = np.random.default_rng(2)
    text = "".join(rng.choice(list("abc"), 5000))
    starts = rng.integers(0, len(text) + 1, 30_000, dtype=np.int32)
    ends = np.minimum(starts + rng.integers(0, 20, len(starts)), len(text))
    codes, strings = intern_spans(text.encode(), starts, ends)
    assert (codes.tolist(), strings) == by_dict(map(text.__getitem__, map(slice, starts, ends)))
    assert codes.dtype == np.int32


@pytest.mark.parametrize(("starts", "ends"), [([-1], [1]), ([2], [1]), ([0], [4]), ([0, 1], [1])])
def test_spans_outside_the_buffer_are_refused(starts, ends):
    with pytest.raises(ValueError, match="within the buffer"):
        intern_spans(b"abc", np.array(starts), np.array(ends))


def test_bulk_reading_forgives_and_refuses_the_same(monkeypatch):
    monkeypatch.setattr(lists_module, "_BULK_FROM", 1)
    lists = {"ann": ["Bo", "zed", "7"], "bo": ["ann"], "7": ["ann"]}
    instance = Instance.from_dict({"kind": "roommates", "preferences": lists})
    assert instance.to_dict()["preferences"] == lists | {"ann": ["bo", "7"], "zed": []}
    assert Matching.from_pairs(instance, [("ann", 7)]).to_pairs() == [("ann", "7")]
    assert Matching.from_pairs(instance, [("bo", "ann")]).to_pairs() == [("ann", "bo")]
    with pytest.raises(InputError, match="'cy' is not in the market"):
        Matching.from_pairs(instance, [("ann", "cy")])
