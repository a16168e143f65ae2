"""What is read with a warning: dropped entries, and names that may be slips."""

import pytest

from unpop import Instance

COMPOSED, DECOMPOSED = "Zo\u00eb", "Zoe\u0308"


def read(kind, preferences=None, **rest):
    return Instance.from_dict({"kind": kind, "preferences": preferences, **rest})


def test_dropped_entries_are_counted_by_cause():
    instance = read(
        "roommates", {"a": ["a", "b", ["c", "b"], "d"], "b": ["a"], "c": ["a"], "d": []}
    )
    assert instance.to_dict()["preferences"]["a"] == ["b", "c"]
    assert instance.warnings == (
        "dropped 1 entry as naming the list's owner: 'a' lists themself",
        "dropped 1 entry as repeated in a list (the first mention stands): 'a' repeats 'b'",
        "dropped 1 entry as one-way (a pair needs each to list the other): 'a' lists 'd'",
    )


def test_a_warning_counts_everything_and_shows_a_few():
    (warning,) = read("roommates", {0: []} | {i: [0] for i in range(1, 2001)}).warnings
    assert warning.startswith("dropped 2,000 entries as one-way")
    assert warning.endswith("'5' lists '0' and 1,995 more")


def test_a_repeated_house_is_counted_once():
    instance = read("houses", {"a": ["x", "y", "x"]})
    assert instance.dropped == (0, 1, 0)
    assert instance.to_dict()["preferences"] == {"a": ["x", "y"]}


def test_a_name_with_no_list_accepts_nobody():
    instance = read("marriage", {"ann": ["nroth", "zzz"], "north": []})
    assert instance.warnings[0] == (
        "read 2 names with no list as accepting nobody: 'nroth' (did you mean 'north'?), 'zzz'"
    )
    assert len(instance.partners) == 0


def test_a_capacity_vouches_for_a_name_with_no_list():
    (warning,) = read("marriage", {"ann": ["north"]}, capacities={"north": 2}).warnings
    assert "one-way" in warning


def test_a_capacity_that_nobody_lists():
    instance = read("marriage", {"ann": ["north"], "north": ["ann"]}, capacities={"nort": 2})
    assert instance.warnings == (
        "nobody lists 1 name given a capacity: 'nort' (did you mean 'north'?)",
    )


def test_an_unlisted_house_may_share_an_applicants_number():
    (warning,) = read("houses", {1: [7], 2: [7]}, capacities={7: 1, 2: 3}).warnings
    assert warning.startswith("nobody lists 1 name")


def test_case_is_forgiven_with_a_warning():
    instance = read("roommates", {"Ann": ["bo"], "Bo": ["Ann"]}, weights={"ANN": 2})
    assert instance.warnings == (
        "read 2 names differing only by case: 'bo' as 'Bo', 'ANN' as 'Ann'",
    )
    assert (len(instance.partners), instance.weights.tolist()) == (2, [2, 1])


def test_case_is_not_guessed_between_two_people():
    instance = read("roommates", {"al": ["x"], "AL": ["x"], "x": ["Al"]})
    assert "no list" in instance.warnings[0]
    assert len(instance.partners) == 0


def test_spaces_and_accent_encoding_are_forgiven_silently():
    instance = read("roommates", {COMPOSED: [" Bo  Li "], "Bo Li": [DECOMPOSED]})
    assert (len(instance.partners), instance.warnings) == (2, ())


@pytest.mark.parametrize("names", [("Ann", "Ann "), (COMPOSED, DECOMPOSED), ("A B", "A\u00a0B")])
def test_two_keys_that_look_the_same(names):
    (warning,) = read("roommates", {name: [] for name in names}).warnings
    assert f"as different people: {names[0]!r} and {names[1]!r}" in warning


@pytest.mark.parametrize(
    ("listed", "capacities", "expected"),
    [
        (["north", "south", "west"], {"north": 2}, None),
        (["room 1", "room 2", "room 3"], {"room 1": 2}, None),
        (["h1", "h2"], {"h1": 2}, None),
        (["north", "nroth", "west"], {"north": 2}, "1 house with no capacity: 'nroth' (did you"),
        (["north", "south", "zzz"], {"north": 1, "south": 1}, "1 house with no capacity: 'zzz'"),
        (["north", "North"], {}, "different houses: 'north' and 'North'"),
        (["north", "west", "West"], {"north": 2}, "different houses: 'west' and 'West'"),
    ],
)
def test_houses_that_may_be_typos(listed, capacities, expected):
    warnings = read("houses", {"ann": listed}, capacities=capacities).warnings
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


def test_a_marriage_market_read_as_houses():
    (warning,) = read("houses", {"ann": ["north"], "north": ["ann"]}).warnings
    assert "the kind is 'marriage'" in warning


def test_an_unknown_key_is_ignored():
    document = {"kind": "roommates", "preferences": {}, "title": "spring", 10**5000: None}
    assert Instance.from_dict(document).warnings == (
        "ignored 2 unknown keys: 'title', an oversized int",
    )


def test_names_cannot_put_escape_codes_in_a_warning():
    warnings = read("roommates", {"a\x1b[2J": ["b\n" + "x" * 10_000]}).warnings
    assert len(warnings) == 2
    assert all(warning.isprintable() and len(warning) < 250 for warning in warnings)
