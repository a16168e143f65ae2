"""Whatever bytes arrive, they are refused or become arrays that a kernel can index safely."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.support.jobs import PROJECTS, RULES
from tests.support.markets import SHAPES, random_document
from tests.support.wire import LIMITS, readable_task
from unpop import InputError, wire
from unpop.v1 import job_pb2
from unpop.v1.service_pb2 import SubmitJobRequest, VerifyCertificateRequest

AWKWARD = [0, 1, 2, -1, 7, 2**30, 2**31 - 1, -(2**31)]


def assert_safe(task):
    instance = task.instance
    count, offsets, partners = len(instance.names), instance.offsets, instance.partners
    assert len(offsets) == count + 1
    assert (offsets[0], offsets[-1]) == (0, len(partners))
    assert (np.diff(offsets) >= 0).all()
    assert ((partners >= 0) & (partners < count) & (partners != instance.owners)).all()
    assert np.array_equal(partners[instance.twins], instance.owners)
    assert np.array_equal(instance.twins[instance.twins], np.arange(len(partners)))
    assert ((instance.ranks >= 0) & (instance.ranks < 2**30)).all()
    assert (np.diff(instance.ranks)[np.diff(instance.owners) == 0] >= 0).all()
    for column in (instance.weights, instance.capacities, instance.on_right):
        assert len(column) == count
        assert (column >= 0).all()
    assert instance.total_weight <= 500_000_000
    has_left_capacities = (instance.capacities[~instance.on_right] > 1).any()
    assert has_left_capacities == ("left_capacities" in instance.rule_keys)
    assert instance.kind != "roommates" or (instance.capacities <= 1).all()
    if instance.kind != "roommates":
        assert (instance.on_right[partners] != instance.on_right[instance.owners]).all()
    if task.matching is not None:
        load = np.bincount(np.concatenate(task.matching.to_indexes()), minlength=count)
        assert (load <= instance.capacities).all()


def accepts(raw, limits=LIMITS):
    try:
        task = wire.decode_task(wire.parse_request(SubmitJobRequest, raw, limits).task)
    except InputError as error:
        wire.encode_error(error).SerializeToString()
        return False
    assert_safe(task)
    return True


def request(task):
    return SubmitJobRequest(task=task).SerializeToString()


def seeds(shape, count):
    for seed in range(count):
        readable = readable_task(random_document(shape, seed), audit={"margin": True})
        yield random.Random(seed), readable, wire.encode_task(wire.decode_task(readable))


def spoil(column, rng):
    at, value = rng.randrange(len(column) + 1), rng.choice([*AWKWARD, rng.randrange(9)])
    match rng.choice(["set", "set", "set", "insert", "delete", "clear", "shuffle"]):
        case "set" if at < len(column):
            column[at] = value
        case "delete":
            del column[at : at + 1]
        case "clear":
            del column[:]
        case "shuffle":
            column[:] = rng.sample(list(column), len(column))
        case _:
            column.insert(at, value)


@pytest.mark.parametrize("shape", SHAPES)
def test_spoilt_columns(shape):
    verdicts = set()
    for rng, _, columnar in seeds(shape, 20):
        for _ in range(40):
            task = job_pb2.Task.FromString(columnar.SerializeToString())
            c, m = task.instance.columns, task.matching
            numbers = [c.offsets, c.partners, c.ranks, c.weights, c.capacities, c.on_right]
            for _ in range(rng.choice([1, 1, 2])):
                spoil(rng.choice([*numbers, m.left_indexes, m.right_indexes]), rng)
            if rng.random() < 0.1:
                task.instance.kind = rng.randrange(5)
            if rng.random() < 0.1:
                c.names[rng.randrange(len(c.names))] = rng.choice(["", "p0", "\0", "P1"])
            verdicts.add(accepts(request(task)))
    assert verdicts == {True, False}


@pytest.mark.parametrize("shape", SHAPES)
def test_spoilt_people(shape):
    verdicts = set()
    for rng, readable, _ in seeds(shape, 15):
        for _ in range(30):
            task = job_pb2.Task.FromString(readable.SerializeToString())
            person = rng.choice(task.instance.people)
            match rng.choice(["ranks", "side", "sides", "weight", "capacity", "name"]):
                case "ranks":
                    spoil(person.ranks, rng)
                case "sides":
                    for person in task.instance.people:
                        person.side = rng.choice([1, 2])
                case "name":
                    person.name = rng.choice(["", "p0", "P1", " p1", "left"])
                case number:
                    setattr(person, number, rng.choice(AWKWARD))
            verdicts.add(accepts(request(task)))
    assert verdicts == {True, False}


@pytest.mark.parametrize("shape", SHAPES)
def test_spoilt_bytes(shape):
    verdicts = set()
    for rng, *tasks in seeds(shape, 15):
        for _ in range(100):
            raw = bytearray(request(rng.choice(tasks)))
            for _ in range(rng.choice([1, 1, 3])):
                at = rng.randrange(len(raw) + 1)
                cut = rng.choice([1, 1, 1, 1, 0, 4, len(raw)])
                raw[at : at + cut] = rng.choice([rng.randbytes(1)] * 3 + [b"\1", b"", b"\xff" * 11])
            verdicts.add(accepts(bytes(raw)))
    assert verdicts == {True, False}


def test_spoilt_rules():
    readable, rng, verdicts = readable_task(PROJECTS | RULES), random.Random(0), set()
    forms = [readable, wire.encode_task(wire.decode_task(readable))]
    for _ in range(600):
        task = job_pb2.Task.FromString(rng.choice(forms).SerializeToString())
        market, group = task.instance, rng.choice(task.instance.groups)
        pairs = rng.choice([market.forced, market.forbidden])
        numbers = [pairs.left_indexes, pairs.right_indexes, group.member_indexes]
        match rng.choice(["column", "column", "limit", "member", "kind"]):
            case "column":
                spoil(rng.choice([*numbers, market.columns.minimums]), rng)
            case "limit":
                setattr(group, rng.choice(["capacity", "minimum"]), rng.choice(AWKWARD))
            case "member":
                group.members.append(rng.choice(["", "ann", "kelp", "Dr Ray", "Biology", "new"]))
            case "kind":
                setattr(market, rng.choice(["kind", "unlisted", "rivals"]), rng.randrange(4))
        verdicts.add(accepts(request(task)))
    assert verdicts == {True, False}


RING = {
    "kind": "roommates",
    "preferences": {"ann": ["bo", "é"], "bo": [["é", "ann"]], "é": ["ann", "bo"]},
    "matching": [["ann", "bo"]],
}
EXACT = wire.Limits(people=3, entries=6, name_bytes=3)


@pytest.mark.parametrize("columnar", [False, True])
@pytest.mark.parametrize(
    ("lower", "words"),
    [({"people": 2}, "2 people"), ({"entries": 5}, "5 entries"), ({"name_bytes": 2}, "2 bytes")],
)
def test_each_limit_is_exact_and_named(columnar, lower, words):
    task = readable_task(RING)
    raw = request(wire.encode_task(wire.decode_task(task)) if columnar else task)
    assert accepts(raw, EXACT)
    with pytest.raises(wire.TooLarge, match=f"task.instance.*limit of {words}"):
        wire.parse_request(SubmitJobRequest, raw, replace(EXACT, **lower))


def test_names_that_are_only_listed_count_as_people():
    instance = {"kind": "KIND_HOUSES", "people": [{"name": "a", "choices": ["x", "y", "z"]}]}
    for kind, raw in [
        (SubmitJobRequest, request({"instance": instance})),
        (VerifyCertificateRequest, VerifyCertificateRequest(instance=instance).SerializeToString()),
    ]:
        wire.parse_request(kind, raw, replace(EXACT, people=4))
        with pytest.raises(wire.TooLarge, match="3 people"):
            wire.parse_request(kind, raw, EXACT)


@pytest.mark.parametrize(
    "piece",
    [
        {"instance": {"people": [{}]}},
        {"instance": {"warnings": [""]}},
        {"instance": {"columns": {"weights": [0] * 100}}},
        {"instance": {"columns": {"ranks": [0] * 100}}},
        {"matching": {"pairs": [{}]}},
        {"audit": {}},
    ],
)
def test_a_flood_of_tiny_values_is_refused_unparsed(piece):
    with pytest.raises(wire.TooLarge):
        wire.parse_request(SubmitJobRequest, request(piece) * 2_000 + b"not a message", LIMITS)


@pytest.mark.parametrize("stray", [b"\x78\x01", b"\x10\x01"], ids=["unknown", "wrong type"])
def test_a_field_that_would_be_ignored_is_refused(stray):
    with pytest.raises(InputError, match="unknown to this server, or has the wrong type"):
        wire.parse_request(SubmitJobRequest, request(readable_task(RING)) + stray, LIMITS)


def test_long_runs_of_names_of_any_length_are_counted_exactly():
    rng = random.Random(0)
    names = [rng.choice("\n\x01x") * rng.choice([0, 1, 10, 127]) for _ in range(10_000)]
    names[5_000] = "x" * 128
    raw = request({"instance": {"columns": {"names": names}}})
    wire.parse_request(SubmitJobRequest, raw, wire.Limits(10_000, 0, 128))
    for limits in [(9_999, 0, 128), (10_000, 0, 127), (10_000, 0, 126)]:
        with pytest.raises(wire.TooLarge):
            wire.parse_request(SubmitJobRequest, raw, wire.Limits(*limits))


@pytest.mark.parametrize("choices", [0, 1, 100, 10_000])
def test_people_are_counted_before_any_of_them_is_read(choices):
    people = [{"name": "too long"}, *[{"choices": ["x"] * choices}] * 3]
    raw = request({"instance": {"people": people}})
    with pytest.raises(wire.TooLarge, match="limit of 3 people"):
        wire.parse_request(SubmitJobRequest, raw, EXACT)
    with pytest.raises(wire.TooLarge, match="3 bytes a name"):
        wire.parse_request(SubmitJobRequest, raw, replace(EXACT, people=4))


def test_a_request_id_is_peeked_as_a_parser_would_read_it():
    task, first, last = (
        request(readable_task(RING)),
        *(SubmitJobRequest(request_id=text).SerializeToString() for text in ("a", "é" * 64)),
    )
    assert wire.peek_request_id(task) == ""
    assert wire.peek_request_id(first + task) == "a"
    assert wire.peek_request_id(first + task + last) == "é" * 64
    for spoilt in (task[:-1], task + last[:-1], last[:-1] + b"\xff", b"\x78\x01", first * 2_000):
        assert wire.peek_request_id(spoilt) is None
