"""A refusal names the likely mistake, and no other."""

import pytest

import unpop
from unpop_cli.main import main

WISHES = {"Ann": ["Robots", "Maps"], "Bo": ["Robots", "Bees"], "Cy": ["Maps"]}
FRIENDS = {"Ann": ["Bo", "Cy"], "Bo": ["Ann"], "Cy": ["Ann"]}
SHARED_HOUSE = [("Ann", "Robots"), ("Bo", "Robots")]


def advice_on(lists, kind, matching, **arguments):
    with pytest.raises(unpop.InputError) as caught:
        unpop.read(lists, kind=kind, matching=matching, **arguments)
    return [each.description for each in caught.value.violations if not each.field]


@pytest.mark.parametrize(
    ("lists", "kind", "matching", "expected"),
    [
        (WISHES, "houses", SHARED_HOUSE, "each house has 1 seat: give capacities=..."),
        (FRIENDS, "marriage", {"Ann": ["Bo", "Cy"]}, "everyone has 1 place: give capacities=..."),
        (WISHES, "marriage", SHARED_HOUSE, "has a list of its own: give kind='houses'"),
        (WISHES, "roommates", {"Cy": "Maps"}, "has a list of its own: give kind='houses'"),
        (FRIENDS, "houses", {"Bo": "Cy"}, "give kind='roommates'"),
        (FRIENDS, "roommates", {"Ann": ["Bo", "Cy"]}, "give kind='marriage' and capacities="),
        (WISHES, "houses", {"Ann": ["Robots", "Maps"]}, "if two people share the name 'Ann'"),
        ({1: [1, 2], 2: [2]}, "houses", [(0, 0), (1, 1)], "from 0, and the market's count from 1"),
        ({0: [0, 1], 1: [1]}, "houses", [(1, 1), (2, 2)], "from 1, and the market's count from 0"),
    ],
)
def test_the_advice_fits_the_mistake(lists, kind, matching, expected):
    (advice,) = advice_on(lists, kind, matching)
    assert expected in advice


def test_other_mistakes_get_no_advice():
    assert not advice_on(WISHES, "houses", SHARED_HOUSE, capacities={"Robots": 1, "Maps": 2})
    assert not advice_on(WISHES, "houses", [("Cy", "Bees"), ("Cy", "Bees")])
    assert not advice_on({1: [1], 2: [2]}, "houses", [(1, 1), (3, 2)])


def test_ids_from_zero_are_not_taken_for_newcomers():
    assert advice_on({1: [1], 2: [2]}, "houses", [(0, 1), (1, 2)], unlisted="last")


def test_what_was_read_is_shown_though_the_matching_is_refused(tmp_path, capsys):
    path = tmp_path / "market.json"
    path.write_text(
        '{"kind": "houses", "preferences": {"a": ["x", "x"]}, "matching": [["a", "y"]]}'
    )
    assert main(["audit", str(path)]) == 2
    summary, warning, refusal = capsys.readouterr().err.splitlines()
    assert summary.startswith("read houses: 1 applicant, 1 house")
    assert warning.startswith("warning: dropped 1 entry")
    assert "'y' is not in the market" in refusal
    with pytest.raises(unpop.InputError) as caught:
        unpop.read(path)
    assert caught.value.__notes__ == [summary, warning]


def test_a_project_that_nobody_chose_is_no_misspelling():
    lists = {"Ann": ["Project 1", "Maps"], "Bo": ["Project 2"]}
    seats = {"Project 1": 1, "Project 3": 1, "Maps": 1, "Mats": 1}
    warnings = unpop.read(lists, kind="houses", capacities=seats).instance.warnings
    assert "nobody lists 2 names given a capacity: 'Project 3', 'Mats'" in warnings
    with pytest.raises(unpop.InputError, match=r"the market: nobody lists it .*unlisted='last'"):
        unpop.read(lists, kind="houses", matching={"Bo": "Project 3"})
    assert unpop.read(lists, kind="houses", matching={"Bo": "Project 3"}, unlisted="last").matching
    with pytest.raises(unpop.InputError, match="did you mean 'Maps'"):
        unpop.read(lists, kind="houses", matching={"Ann": "Mapz"}, unlisted="last")


@pytest.mark.parametrize(
    ("lists", "parts", "first"),
    [
        ({1: [0, 1], 2: [1]}, {"right": {1: [1], 2: [1, 2]}}, 0),
        ({"a": [1, 2]}, {"kind": "houses", "capacities": {0: 2, 1: 3}}, 1),
        ({"a": [0, 1, 2]}, {"kind": "houses", "capacities": {0: 2, 1: 3}}, None),
    ],
)
def test_lists_that_count_from_elsewhere_get_a_warning(lists, parts, first):
    warnings = " ".join(unpop.read(lists, **parts).instance.warnings)
    assert [n for n in (0, 1) if f"may count from {n}" in warnings] == [first] * (first is not None)
