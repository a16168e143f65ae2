"""The readable form is read as columns of wire bytes, and must still be the document's instance."""

import random

import numpy as np
import pytest

from tests.support.wire import readable_task
from unpop import InputError, Instance, wire
from unpop.model.interning import distinct_spans
from unpop.v1 import instance_pb2


def test_sides_may_alternate_and_only_some_lists_have_ranks():
    rng = random.Random(0)
    left, right = ([f"{side * rng.choice([1, 200])}{at}" for at in range(300)] for side in "lé")
    document = {"kind": "marriage", "matching": []}
    for key, owners, others in (("left", left, right), ("right", right, left)):
        document[key] = {name: rng.sample(others, rng.randrange(200)) for name in owners}
        for choices in rng.sample(list(document[key].values()), 100):
            choices[1:4] = [choices[1:4]] if len(choices) > 1 else []
    people = readable_task(document).instance.people
    for person in people:
        person.ranks[:] = [1_000 * rank - 2_500 for rank in person.ranks]
    mixed = [person for pair in zip(people[:300], people[300:], strict=True) for person in pair]
    read = wire.decode_instance(instance_pb2.Instance(kind="KIND_MARRIAGE", people=mixed))
    expected = Instance.from_dict(document)
    assert (read.to_dict(), read.warnings) == (expected.to_dict(), expected.warnings)
    assert np.array_equal(read.ranks, expected.ranks)


def test_each_person_at_fault_is_named_once_and_in_order():
    people = [
        {"name": "{a}", "choices": ["b", "c"], "ranks": [1, 5]},
        {"name": "b", "choices": ["c", "{a}"], "ranks": [2, 1], "minimum": 1},
        {"name": "c", "choices": ["b"], "ranks": [0]},
        {"name": "{a}"},
        {"name": " "},
    ]
    with pytest.raises(InputError) as caught:
        wire.decode_instance(instance_pb2.Instance(kind="KIND_ROOMMATES", people=people))
    assert [(each.field, each.description[:20]) for each in caught.value.violations] == [
        ("instance.people[1].ranks", "the ranks of 'b' fal"),
        ("instance.people[3].name", "'{a}' is given twice"),
        ("instance.people[4].name", "' ' is not a name: u"),
    ]


def test_counting_names_stops_soon_after_the_limit():
    data, starts = b"".join(b"%05d" % (at % 9_000) for at in range(20_000)), np.arange(20_000) * 5
    assert len(distinct_spans(data, starts, starts + 5, most=9_000)) == 9_000
    assert distinct_spans(data, starts, starts + 5, most=8_999) is None
    assert distinct_spans(data, starts, starts + 5, most=10) is None
