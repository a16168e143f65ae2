"""Rules cross the wire whole in both forms, and a bad one is refused at its field."""

import pytest
from google.protobuf.json_format import ParseDict

from tests.support.jobs import PROJECTS, RULES
from tests.support.shared import cases
from tests.support.wire import LIMITS, readable_task
from unpop import Found, InputError, Instance, wire
from unpop.v1 import job_pb2
from unpop.v1.service_pb2 import SubmitJobRequest


def received(task, limits=LIMITS):
    raw = SubmitJobRequest(task=task).SerializeToString()
    return wire.decode_task(wire.parse_request(SubmitJobRequest, raw, limits).task)


def meaning(instance):
    """The document, less the order of what has none."""
    document = instance.to_dict()
    for key in document.keys() & {"forced", "forbidden"}:
        document[key] = sorted(document[key])
    for group in document.get("groups", {}).values():
        group["members"].sort()
    for key in document.keys() & {"preferences", "left", "right"}:
        document[key] = {
            name: [sorted(tier) if isinstance(tier, list) else tier for tier in tiers]
            for name, tiers in document[key].items()
        }
    return document


def assert_crosses(document):
    instance = Instance.from_dict(document)
    readable = received(readable_task(document))
    columnar = received(wire.encode_task(readable))
    for task in (readable, columnar):
        assert task.instance.rule_keys == instance.rule_keys
        assert meaning(task.instance) == meaning(instance)
        assert len(task.matching) == len(document["matching"])
    assert columnar.instance.warnings == readable.instance.warnings


@pytest.mark.parametrize("keys", [*([key] for key in RULES), list(RULES)], ids="+".join)
def test_a_rule_crosses_in_both_forms(keys):
    document = PROJECTS | {key: RULES[key] for key in keys}
    assert list(Instance.from_dict(document).rule_keys) == keys
    assert_crosses(document)


def test_the_known_cases_cross():
    for case in cases("rules")[::3]:
        if case["name"].startswith("small"):
            assert_crosses(case["document"])


def test_lists_travel_as_written_and_not_completed():
    lists = {f"p{at}": [] for at in range(300)}
    instance = Instance.from_dict({"kind": "roommates", "preferences": lists, "unlisted": "last"})
    assert not wire.encode_instance(instance).columns.partners


PEOPLE = {
    "kind": "KIND_MARRIAGE",
    "people": [
        {"name": "a", "choices": ["x"], "side": "SIDE_LEFT"},
        {"name": "x", "choices": ["a"], "side": "SIDE_RIGHT"},
        {"name": "y", "side": "SIDE_RIGHT"},
    ],
}
ARRAYS = {"names": ["a", "x", "y"], "offsets": [0, 1, 2, 2], "partners": [1, 0]}
COLUMNS = {"kind": "KIND_MARRIAGE", "columns": ARRAYS | {"on_right": [False, True, True]}}
BY_NAME = {"pairs": [{"left": "a", "right": "x"}]}
BY_INDEX = {"left_indexes": [0], "right_indexes": [1]}


def people(*given, kind="KIND_MARRIAGE"):
    return {"kind": kind, "people": list(given)}


def columns(**more):
    return COLUMNS | {"columns": COLUMNS["columns"] | more}


def groups(*given):
    return {"groups": [{"name": name} | more for name, more in given]}


@pytest.mark.parametrize(
    ("instance", "field", "words"),
    [
        (PEOPLE | {"unlisted": 7}, "unlisted", "UNLISTED_LAST"),
        (COLUMNS | {"rivals": 7}, "rivals", "RIVALS_AS_MANY"),
        (PEOPLE | {"forced": BY_INDEX}, "forced.left_indexes", "give pairs"),
        (COLUMNS | {"forbidden": BY_NAME}, "forbidden.pairs", "give indexes"),
        (PEOPLE | {"forced": BY_NAME, "forbidden": BY_NAME}, "forced", "forced and forbidden"),
        (COLUMNS | {"forced": BY_INDEX, "forbidden": BY_INDEX}, "forced", "forced and forbidden"),
        (PEOPLE | {"forced": {"pairs": [{"left": "a", "right": "z"}]}}, "forced.pairs[0]", "'z'"),
        (COLUMNS | {"forced": {"left_indexes": [0]}}, "forced.right_indexes", "0 values"),
        (COLUMNS | {"forced": BY_INDEX | {"left_indexes": [3]}}, "forced.left_indexes[0]", "3"),
        (PEOPLE | groups((" ", {})), "groups[0].name", "name"),
        (COLUMNS | groups(("g", {}), ("g", {})), "groups[1].name", "twice"),
        (PEOPLE | groups(("g", {"member_indexes": [1]})), "groups[0].member_indexes", "members"),
        (COLUMNS | groups(("g", {"members": ["x"]})), "groups['g']", "by index"),
        (COLUMNS | groups(("g", {"member_indexes": [0]})), "groups['g']", "'a' is on the left"),
        (PEOPLE | groups(("g", {"members": ["g"]})), "groups['g']", "circular"),
        (PEOPLE | groups(("g", {"capacity": 0, "minimum": 1})), "groups['g']", "above its"),
        (PEOPLE | groups(*((g, {"members": ["x"]}) for g in "gh")), "groups['h']", "overlap"),
        (columns(minimums=[0, 2, 0]), "columns.minimums['x']", "above the capacity"),
        (columns(minimums=[2, 0, 0]), "columns.minimums['a']", "above the capacity"),
        (columns(minimums=[0, -1, 0]), "columns.minimums[1]", "-1"),
        (people({"name": "x", "minimum": 2}), "people['x'].minimum", "above the capacity"),
        (
            people({"name": "a", "side": "SIDE_LEFT", "capacity": -1}),
            "people['a'].capacity",
            "negative",
        ),
        (people({"name": "a", "minimum": 1}, kind="KIND_ROOMMATES"), "people[0].minimum", "'a'"),
        (people({"name": "a"}, kind="KIND_ROOMMATES") | groups(("g", {})), "groups", "two sides"),
        (
            people(*({"name": a, "choices": [b], "capacity": 2} for a, b in ("ax", "xa"))),
            "people['a'].capacity",
            "for many-to-many state everyone's side$",
        ),
        (
            people({"name": "a"}, {"name": "x"}) | {"unlisted": "UNLISTED_LAST"},
            "unlisted",
            "State everyone's side$",
        ),
    ],
)
def test_a_bad_rule_is_refused_at_its_field(instance, field, words):
    with pytest.raises(InputError, match=words) as caught:
        received(ParseDict({"instance": instance, "matching": {}}, job_pb2.Task()))
    assert [each.field for each in caught.value.violations] == [f"task.instance.{field}"]


def test_a_matching_that_breaks_a_rule_is_refused_but_one_left_out_is_not():
    task = readable_task(PROJECTS | RULES | {"matching": []})
    with pytest.raises(InputError, match=r"task\.matching: lacks the forced pair"):
        wire.validate_task(task)
    task.ClearField("matching")
    assert wire.validate_task(task).acceptable_pairs == 8


@pytest.mark.parametrize("count", [1, 1_000])
def test_clashes_cross_however_long(count):
    clashes = [f"{at:0>2000}" for at in range(count)]
    found = Found("greedy", "none-exists", None, None, True, clashes=clashes)
    summary, chunks = wire.encode_result(found)
    assert max(message.ByteSize() for message in (summary, *chunks)) < 1 << 20
    assert wire.decode_result(summary, chunks) == found


def test_there_may_be_more_pairs_than_people():
    lists = {name: list("wxyz") for name in "abcd"}
    document = {"kind": "houses", "preferences": lists, "capacities": dict.fromkeys("wxyz", 4)}
    document |= {"left_capacities": dict.fromkeys(lists, 4)}
    document |= {"matching": [[name, house] for name in lists for house in "wxyz"]}
    readable = readable_task(document)
    for task in (readable, wire.encode_task(received(readable))):
        assert len(received(task, wire.Limits(8, 32, 1)).matching) == 16
        with pytest.raises(wire.TooLarge, match="15 pairs"):
            received(task, wire.Limits(8, 31, 1))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (groups(("g", {"members": ["x", "y", "z"]})), "3 people"),
        ({"forbidden": {"pairs": [{"left": "a", "right": house} for house in "xyz"]}}, "3 people"),
        (groups(*((name, {}) for name in "ghij")), "as many groups"),
        (groups(("long", {})), "3 bytes"),
    ],
)
def test_what_only_a_rule_names_counts_against_the_limits(rule, words):
    task = job_pb2.Task(instance=people({"name": "a"}, kind="KIND_HOUSES") | rule, matching={})
    received(task, wire.Limits(4, 8, 4))
    with pytest.raises(wire.TooLarge, match=words):
        received(task, wire.Limits(3, 8, 3))
