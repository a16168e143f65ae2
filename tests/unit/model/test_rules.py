"""Rules in the document and in columns: what comes back whole, and what is refused."""

import pickle
import tracemalloc

import pytest

from tests.support.ruled import RULED_SHAPES, random_ruled
from unpop import InputError, Instance, Matching

PROJECTS = {
    "kind": "houses",
    "preferences": {"Ann": ["Maps", "Ferns"], "Ben": ["Coins", "Maps"], "Cy": ["Maps"]},
    "capacities": {"Maps": 2, "Coins": 1, "Ferns": 1},
}
PAIR = {"kind": "roommates", "preferences": {"Ann": ["Ben"], "Ben": ["Ann"]}}


def groups(**members):
    return {"groups": {name: {"members": inside.split()} for name, inside in members.items()}}


def ray(**limits):
    return {"groups": {"Ray": {"members": ["Maps", "Coins"], **limits}}}


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_rules_come_back_from_every_form(shape):
    for seed in range(60):
        instance = Instance.from_dict(random_ruled(shape, seed))
        document = instance.to_dict()
        assert (document.get("version") == 2) == bool(instance.rule_keys)
        for again in (
            Instance.from_dict(document),
            Instance.from_columns(**instance.to_columns()),
            pickle.loads(pickle.dumps(instance)),
        ):
            assert again.rule_keys == instance.rule_keys
            assert again.to_dict() == document


@pytest.mark.parametrize(
    ("rules", "field", "cause"),
    [
        (groups(A="Maps", B="Maps"), "groups['B']", "'Maps' is in both 'A' and 'B'"),
        (groups(A="Maps", B="A", C="A"), "groups['C']", "'A' is in both 'B' and 'C'"),
        (groups(A="Maps B", B="A"), "groups['A']", "circular: 'A', 'B'"),
        (groups(A="A"), "groups['A']", "circular"),
        (groups(A="Mapps"), "groups['A']", "did you mean 'Maps'?"),
        (groups(A="Ann"), "groups['A']", "'Ann' is not on the right side"),
        (groups(Maps="Coins", B="Maps"), "groups['B']", "both a group and a name"),
        (ray(capacity=1, minimum=2), "groups['Ray']", "minimum of 2, above its capacity of 1"),
        (ray(capacity=-1), "groups['Ray']", "the capacity -1"),
        (ray(capcity=1), "groups['Ray']", "did you mean 'capacity'?"),
        ({"groups": {"Ray": ["Maps"]}}, "groups['Ray']", "a list of 'members'"),
        ({"minimums": {"Maps": 3}}, "minimums['Maps']", "minimum of 3, above the capacity of 2"),
        ({"minimums": {"Maps": 1.5}}, "minimums['Maps']", "1.5"),
        ({"minimums": {"Ann": 1}}, "minimums['Ann']", "not on the right side"),
        ({"left_minimums": {"Ann": 2}}, "left_minimums['Ann']", "above the capacity of 1"),
        ({"left_capacities": {"Maps": 2}}, "left_capacities['Maps']", "not on the left side"),
        (
            {"forced": [["Ann", "Maps"]], "forbidden": [["Maps", "Ann"]]},
            "forced",
            "'Ann' and 'Maps' are both forced and forbidden",
        ),
        ({"forced": [["Cy", "Coins"]]}, "forced", "'Cy' and 'Coins' are not an acceptable pair"),
        ({"forbidden": [["Ann"]]}, "forbidden[0]", "is not a pair of names"),
        ({"forbidden": [["Anne", "Maps"]]}, "forbidden[0]", "did you mean 'Ann'?"),
        ({"unlisted": True}, "unlisted", "is not 'last'"),
        ({"rivals": "as many"}, "rivals", "did you mean 'as-many'?"),
    ],
)
def test_a_bad_rule_is_refused_with_its_names(rules, field, cause):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(PROJECTS | rules)
    (violation,) = caught.value.violations
    assert violation.field == field
    assert cause in violation.description


@pytest.mark.parametrize("key", ["minimums", "left_capacities", "left_minimums", "groups"])
def test_roommates_take_no_rule_for_two_sides(key):
    with pytest.raises(InputError, match=f"{key}: this rule needs two sides"):
        Instance.from_dict(PAIR | {key: {"Ann": 1}})


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"forced": [["Cy", "Maps"]]}, "lacks the forced pair of 'Cy' and 'Maps'"),
        ({"forbidden": [["Ann", "Maps"]]}, "'Ann' and 'Maps' are a forbidden pair"),
        ({"minimums": {"Maps": 2}}, "'Maps' is under the minimum: 1 partner for a minimum of 2"),
        ({"left_minimums": {"Cy": 1}}, "'Cy' is under the minimum"),
        (ray(capacity=1), "'Ray' is over capacity: 2 partners ('Maps' has 1, 'Coins' has 1)"),
        (ray(minimum=3), "'Ray' is under the minimum: 2 partners"),
    ],
)
def test_a_matching_that_breaks_a_rule_is_refused(rules, cause):
    with pytest.raises(InputError) as caught:
        Matching.from_pairs(Instance.from_dict(PROJECTS | rules), {"Ann": "Maps", "Ben": "Coins"})
    assert cause in str(caught.value)


@pytest.mark.parametrize("typed", ["Dr Rey", "dr ray", "Dr Ray "])
@pytest.mark.parametrize("capacities", [None, PROJECTS["capacities"]])
def test_a_misspelt_inner_group_does_not_become_a_house(typed, capacities):
    nested = {"Dr Ray": {"members": ["Maps"]}, "School": {"members": [typed], "capacity": 0}}
    with pytest.raises(InputError, match="did you mean the group 'Dr Ray'"):
        Instance.from_dict(PROJECTS | {"capacities": capacities, "groups": nested})


def test_a_house_that_nobody_chose_may_be_named_after_a_group():
    named = {"Plants": {"members": ["Plants 1", "Plant"]}, "School": {"members": ["Plants 2"]}}
    instance = Instance.from_dict(PROJECTS | {"capacities": None, "groups": named})
    assert instance.to_dict()["groups"] == named


@pytest.mark.parametrize(
    "given", [{"Maps": {"members": [1]}}, {"Maps": {"members": [2]}, "B": {"members": ["Maps"]}}]
)
def test_columns_refuse_a_member_that_their_document_could_not_name(given):
    columns = "houses", ["Ann", "Maps", "Coins"], [0, 2, 2, 2], [1, 2]
    with pytest.raises(InputError, match="'Maps' is both a group and a name"):
        Instance.from_columns(*columns, on_right=[0, 1, 1], groups=given)


def test_a_minimum_for_the_wrong_side_is_blamed_when_sides_are_inferred():
    document = PAIR | {"kind": "marriage", "capacities": {"Ben": 2}, "minimums": {"Ann": 1}}
    with pytest.raises(InputError, match="'minimums' or 'groups' puts 'Ann' on the right"):
        Instance.from_dict(document)


def test_a_pair_is_used_once_however_many_seats_its_ends_have():
    instance = Instance.from_dict(PROJECTS | {"left_capacities": {"Ann": 2}})
    assert len(Matching.from_pairs(instance, [("Ann", "Maps")] * 2)) == 1


def test_lists_too_long_to_complete_are_refused_before_they_are_made():
    document = {"kind": "roommates", "preferences": {f"p{at}": [] for at in range(8000)}}
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="31,996,000 pairs, above the limit of 30,000,000"):
            Instance.from_dict(document | {"unlisted": "last"})
        assert tracemalloc.get_traced_memory()[1] < 31_996_000
    finally:
        tracemalloc.stop()
