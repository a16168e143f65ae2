import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from google.rpc import code_pb2

from tests.support.markets import SHAPES, random_document
from tests.support.wire import LIMITS, readable_task
from unpop import (
    Found,
    InputError,
    Instance,
    Matching,
    Move,
    Progress,
    Result,
    Rival,
    Violation,
    wire,
)
from unpop.v1 import instance_pb2, job_pb2, result_pb2, service_pb2
from unpop.wire.packed import put_column

ARRAYS = ["offsets", "partners", "ranks", "twins", "weights", "capacities", "on_right"]
PAIR = {"kind": "roommates", "preferences": {"a": ["b"], "b": ["a"]}, "matching": []}


def assert_same(one, other):
    assert (one.kind, one.names, one.warnings) == (other.kind, other.names, other.warnings)
    for name in ARRAYS:
        assert getattr(one, name).tolist() == getattr(other, name).tolist(), name


def received(task, limits=LIMITS):
    raw = service_pb2.SubmitJobRequest(task=task).SerializeToString()
    return wire.decode_task(wire.parse_request(service_pb2.SubmitJobRequest, raw, limits).task)


def people_task(kind, *people, **fields):
    instance = {"kind": f"KIND_{kind.upper()}", "people": people}
    return job_pb2.Task(**{"instance": instance, "matching": {}} | fields)


@pytest.mark.parametrize("shape", SHAPES)
def test_both_forms_give_the_instance_of_the_document(shape):
    for seed in range(60):
        document = random_document(shape, seed)
        instance = Instance.from_dict(document)
        matching = Matching.from_pairs(instance, document["matching"])
        columnar = received(wire.encode_task(wire.AuditTask(instance, matching)))
        assert_same(columnar.instance, instance)
        assert columnar.matching.to_pairs() == matching.to_pairs()
        readable = received(readable_task(document))
        assert_same(readable.instance, instance)
        assert readable.matching.to_pairs() == matching.to_pairs()


@pytest.mark.parametrize("kind", ["roommates", "marriage", "houses"])
def test_an_empty_market_travels(kind):
    instance = Instance.from_dict({"kind": kind, "preferences": {}})
    task = wire.AuditTask(instance, Matching.from_pairs(instance, []))
    assert_same(received(wire.encode_task(task)).instance, instance)


def test_options_and_warnings_travel():
    instance = Instance.from_dict(PAIR | {"colour": "red"})
    matching = Matching.from_pairs(instance, [("A", "b")])
    sent = wire.AuditTask(instance, matching, True, "paper", False, 1.5)
    task = received(wire.encode_task(sent))
    assert (task.margin, task.method, task.certificate, task.time_limit) == (
        True,
        "paper",
        False,
        1.5,
    )
    assert task.instance.warnings == instance.warnings != ()
    assert task.matching.warnings == matching.warnings != ()


def test_find_options_travel():
    instance = Instance.from_dict(PAIR | {"kind": "marriage"})
    sent = wire.FindTask(instance, None, "stable", "right", 2**62 + 1, 2.5, 7)
    assert replace(received(wire.encode_task(sent)), instance=instance) == sent


def test_sides_may_share_names():
    task = people_task(
        "marriage",
        {"name": "1", "side": "SIDE_LEFT", "choices": ["2", "1"], "ranks": [5, 5], "weight": 3},
        {"name": "1", "side": "SIDE_RIGHT", "choices": ["1"], "capacity": 2},
        {"name": "2", "side": "SIDE_RIGHT", "choices": ["1"], "weight": 0},
        matching={"pairs": [{"left": "1", "right": "2"}]},
    )
    document = {
        "kind": "marriage",
        "left": {"1": [["2", "1"]]},
        "right": {"1": ["1"], "2": ["1"]},
        "weights": {"left": {"1": 3}, "right": {"2": 0}},
        "capacities": {"1": 2},
    }
    assert_same(received(task).instance, Instance.from_dict(document))
    assert received(task).matching.to_pairs() == [("1", "2")]


def test_an_applicant_and_a_house_may_share_a_name():
    task = people_task("houses", {"name": "1", "choices": ["1"]}, {"name": "1", "capacity": 2})
    document = {"kind": "houses", "preferences": {"1": ["1"]}, "capacities": {"1": 2}}
    assert_same(received(task).instance, Instance.from_dict(document))


A, B = {"name": "a", "choices": ["b"]}, {"name": "b", "choices": ["a"]}
COLUMNS = {"names": ["a", "b"], "offsets": [0, 1, 2], "partners": [1, 0]}


def columns_task(matching=None, **changes):
    instance = {"kind": "KIND_ROOMMATES", "columns": COLUMNS | changes}
    return job_pb2.Task(instance=instance, matching=matching or {})


@pytest.mark.parametrize(
    ("task", "field", "words"),
    [
        (job_pb2.Task(), "instance", "missing"),
        (job_pb2.Task(instance={}), "instance.kind", "KIND_ROOMMATES"),
        (job_pb2.Task(instance={"kind": 9}), "instance.kind", "9 is not a known value"),
        (job_pb2.Task(instance={"kind": 1}), "matching", "missing"),
        (
            job_pb2.Task(instance={"kind": 1, "people": [A], "columns": {}}),
            "instance.columns",
            "not both",
        ),
        (people_task("roommates", A, A), "instance.people[1].name", "'a' is given twice"),
        (people_task("roommates", {}), "instance.people[0].name", "not a name"),
        (
            people_task("roommates", A | {"choices": [" "]}),
            "instance.people['a'].choices",
            "not a name",
        ),
        (people_task("roommates", A | {"side": 1}), "instance.people[0].side", "'a' has a side"),
        (people_task("roommates", A | {"side": 7}), "instance.people[0].side", "not a known"),
        (people_task("roommates", A | {"weight": -1}), "instance.people['a'].weight", "-1"),
        (
            people_task("roommates", A | {"capacity": 2}),
            "instance.people['a'].capacity",
            "roommates",
        ),
        (people_task("roommates", A | {"ranks": [1, 2]}), "instance.people[0].ranks", "2 ranks"),
        (
            people_task("houses", A | {"choices": "xy", "ranks": [2, 1]}),
            "instance.people[0].ranks",
            "fall",
        ),
        (people_task("marriage", A | {"side": 1}, B), "instance.people[1].side", "'b' has no side"),
        (people_task("roommates", A | {"minimum": 1}), "instance.people[0].minimum", "roommates"),
        (people_task("houses", A | {"side": 2}), "instance.people[0].choices", "is a house"),
        (
            people_task("houses", {"name": "h", "side": 2, "weight": 1}),
            "instance.people[0].weight",
            "vote",
        ),
        (
            people_task("roommates", A, B, matching={"pairs": [{"left": "a", "right": "z"}]}),
            "matching.pairs[0]",
            "'z'",
        ),
        (
            people_task("roommates", A, B, matching={"left_indexes": [0]}),
            "matching.left_indexes",
            "columns",
        ),
        (people_task("roommates", A, B, audit={"method": 5}), "audit.method", "METHOD_FAST"),
        (people_task("roommates", A, B, find={"goal": 11}), "find.goal", "GOAL_STABLE"),
        (people_task("roommates", A, B, find={"proposing": 3}), "find.proposing", "SIDE_LEFT"),
        (
            people_task("roommates", A, B, find={"search_time": {"seconds": -1}}),
            "find.search_time",
            "-1",
        ),
        (people_task("roommates", A, B, time_limit={}), "time_limit", "positive"),
        (columns_task(partners=[1, 2]), "instance.columns.partners[1]", "outside"),
        (columns_task(partners=[-1, 0]), "instance.columns.partners[0]", "outside"),
        (columns_task(offsets=[0, 2]), "instance.columns.offsets", "3 are needed"),
        (columns_task(offsets=[1, 1, 2]), "instance.columns.offsets", "start at 0"),
        (columns_task(ranks=[0]), "instance.columns.ranks", "2 are needed"),
        (columns_task(weights=[1, 2**32 + 1]), "instance.columns.weights[1]", "outside"),
        (columns_task({"left_indexes": [0]}), "matching.right_indexes", "1 are needed"),
        (
            columns_task({"left_indexes": [2], "right_indexes": [0]}),
            "matching.left_indexes[0]",
            "outside",
        ),
        (columns_task({"left_indexes": [0], "pairs": [{}]}), "matching.pairs", "not both"),
        (columns_task({"warnings": ["w" * 250_001]}), "matching.warnings", "at most"),
    ],
)
def test_a_refusal_names_the_path_and_the_cause(task, field, words):
    with pytest.raises(InputError) as caught:
        received(task)
    [violation] = caught.value.violations
    assert violation.field == f"task.{field}"
    assert words in violation.description


@pytest.mark.parametrize("name", ["partners", "ranks", "weights"])
@pytest.mark.parametrize("repeats", [1, 500])
def test_packed_columns_hold_the_values(name, repeats):
    top = 63 if name == "weights" else 31
    for bits in range(top + 1):
        values = np.tile([0, 2**bits - 1, 1, 2**bits // 3], repeats)
        columns = instance_pb2.Columns()
        put_column(columns, name, values)
        assert columns == instance_pb2.Columns(**{name: values.tolist()})
    values, columns = np.arange(2_500_000), instance_pb2.Columns()
    put_column(columns, name, values)
    assert np.array_equal(np.asarray(getattr(columns, name)), values)


@pytest.mark.parametrize("ratio", [Fraction(0), Fraction(7, 2), Fraction(2**62 + 1, 3), math.inf])
def test_ratios_are_exact(ratio):
    message = wire.encode_ratio(ratio)
    assert (wire.decode_ratio(message), message.text) == (ratio, str(ratio))


def chain(length, name="p"):
    return Rival.from_moves(
        [
            Move(
                f"{name}{i}",
                None,
                f"{name}{i ^ 1}",
                f"{name}{i + 2}" if i else None,
                2,
                i or None,
                1 - i % 3,
                i,
            )
            for i in range(length)
        ]
    )


PROBES = [
    Progress(1, Fraction(0), math.inf, 0.25),
    Progress(2, Fraction(1), Fraction(3), 0.5, Fraction(0), False),
]
SMALL = Result(Fraction(7, 2), 0, chain(4), ["careful"], None, PROBES)
LONG = Result(
    math.inf, None, chain(15_000, "é" * 40), ["w" * 4_000] * 40, {"duals": [*range(200_000)]}
)


@pytest.mark.parametrize(
    ("result", "omitted"),
    [
        (SMALL, []),
        (Result(Fraction(0), None, None, []), []),
        (replace(SMALL, rival=Rival([], [], [], [], 0, 0, [])), []),
        (replace(SMALL, certificate={"name": "é"}), ["CERTIFICATE"]),
        (LONG, ["RIVAL", "CERTIFICATE", "WARNINGS"]),
        (chain(3), []),
        (LONG.rival, ["RIVAL"]),
        (Found("popular", "none-exists", None, None, True), []),
        (Found("stable", "found", [], SMALL, True, lottery_seed=0), []),
        (
            Found(
                "pareto", "found", [("a", "b")], SMALL, False, Fraction(1), chain(2).moves, 3, ["w"]
            ),
            ["MATCHING"],
        ),
        (
            Found("least-unpopular", "found", LONG.rival.add, LONG, False, None, LONG.rival.moves),
            ["RIVAL", "MATCHING", "MOVES", "CERTIFICATE", "WARNINGS"],
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_result_travels_whole_in_small_messages(result, omitted):
    summary, chunks = wire.encode_result(result)
    assert [result_pb2.Part.Name(part) for part in summary.omitted] == [
        f"PART_{p}" for p in omitted
    ]
    assert max(message.ByteSize() for message in [summary, *chunks]) < 2**20
    assert wire.decode_result(summary, chunks) == result

    wire.omit_parts(summary)
    assert summary.ByteSize() < 100
    assert wire.decode_result(summary, chunks) == result


def test_probes_travel():
    assert wire.decode_result(wire.encode_result(SMALL)[0], []).probes == PROBES


def test_omitting_parts_does_not_give_a_job_a_result():
    job = job_pb2.Job()
    wire.omit_parts(job.result)
    assert not job.HasField("result")


def test_an_unknown_part_is_refused():
    assert result_pb2.PART_CERTIFICATE in wire.decode_parts([])
    with pytest.raises(InputError, match=r"parts\[1\]: 0 is not a known part"):
        wire.decode_parts([1, 0])


@pytest.mark.parametrize("kind", [InputError, wire.TooLarge])
def test_a_refusal_survives_as_a_status(kind):
    error = kind([Violation("a", "is wrong"), Violation("", "so is é")], omitted=3)
    status = wire.encode_error(error)
    codes = {InputError: code_pb2.INVALID_ARGUMENT, wire.TooLarge: code_pb2.RESOURCE_EXHAUSTED}
    assert (status.code, status.message) == (codes[kind], "a: is wrong (and 4 more)")
    back = wire.decode_error(status)
    assert (type(back), back.violations, back.omitted) == (kind, error.violations, 3)


def test_a_long_refusal_is_cut_to_fit_and_counts_the_rest():
    status = wire.encode_error(InputError([Violation("語" * 500, "語" * 5_000)] * 20, omitted=5))
    assert status.ByteSize() * 4 / 3 + 3 * len(status.message.encode()) < 7_500
    back = wire.decode_error(status)
    assert back.violations
    assert len(back.violations) + back.omitted == 25
