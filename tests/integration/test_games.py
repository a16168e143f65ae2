"""`from_game`, against the real `matching` and `algmatch` packages."""

import random

import algmatch
import pytest
from matching.games import HospitalResident, StableMarriage, StableRoommates, StudentAllocation

import unpop
from tests.support.reading import lists_of

SEEDS = range(8)


def complete_lists(rng, owners, listed):
    return {
        owner: [
            name
            for name in rng.sample(listed, len(listed))
            if listed is not owners or name != owner
        ]
        for owner in owners
    }


def named(lists, own="", other=""):
    return {f"{own}{owner}": [f"{other}{name}" for name in names] for owner, names in lists.items()}


def is_popular(market):
    return unpop.audit(market.instance, market.matching, method="paper").popular


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stable_marriage_keeps_its_whole_lists_and_is_popular(seed):
    rng = random.Random(seed)
    men, women = (complete_lists(rng, [1, 2, 3, 4], [1, 2, 3, 4]) for _ in range(2))
    game = StableMarriage.create_from_dictionaries(men, women)
    solution = game.solve()
    market = unpop.from_game(game)
    assert lists_of(market) == (named(men), named(women))
    assert set(market.matching.to_pairs()) == {(str(m), str(w)) for m, w in solution.items()}
    assert is_popular(market)

    problem = algmatch.SM(dictionary={"men": men, "women": women})
    market = unpop.from_game(problem)
    assert lists_of(market) == (named(men, "m", "w"), named(women, "w", "m"))
    assert set(market.matching.to_pairs()) == {(f"m{m}", f"w{w}") for m, w in solution.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_hospitals_and_residents(seed):
    rng = random.Random(seed)
    residents = complete_lists(rng, [1, 2, 3, 4, 5, 6], [1, 2])
    hospitals = complete_lists(rng, [1, 2], [1, 2, 3, 4, 5, 6])
    seats = {1: 2, 2: 3}
    game = HospitalResident.create_from_dictionaries(residents, hospitals, seats)
    game.solve()
    market = unpop.from_game(game)
    assert lists_of(market) == (named(residents), named(hospitals))
    assert market.to_dict()["capacities"] == {"1": 2, "2": 3}
    assert len(market.matching) == 5
    assert is_popular(market)

    table = {name: {"capacity": seats[name], "preferences": hospitals[name]} for name in seats}
    dictionary = {"residents": residents, "hospitals": table}
    problem = algmatch.HR(dictionary=dictionary)
    result = problem.get_stable_matching()
    for other in (unpop.from_game(problem), unpop.from_game(problem, result)):
        assert lists_of(other) == (named(residents, "r", "h"), named(hospitals, "h", "r"))
        assert [(r[1:], h[1:]) for r, h in other.matching.to_pairs()] == market.matching.to_pairs()
    assert (
        unpop.read(dictionary, matching=result).to_dict()["matching"]
        == market.to_dict()["matching"]
    )


def test_roommates():
    lists = {1: [2, 3, 4], 2: [3, 1, 4], 3: [4, 1, 2], 4: [3, 1, 2]}
    game = StableRoommates.create_from_dictionary(lists)
    game.solve()
    for source, prefix in [(game, ""), (algmatch.SR(dictionary=lists), "r")]:
        market = unpop.from_game(source)
        assert lists_of(market) == named(lists, prefix, prefix)
        assert market.matching.to_pairs() == [(f"{prefix}{a}", f"{prefix}{a + 1}") for a in (1, 3)]


def test_ties_with_no_stable_matching():
    level = {1: [[1, 2]], 2: [[1, 2]]}
    problem = algmatch.SMT(dictionary={"men": level, "women": level}, stability_type="super")
    market = unpop.from_game(problem)
    assert lists_of(market)[0] == {"m1": [["w1", "w2"]], "m2": [["w1", "w2"]]}
    assert market.matching is None
    assert market.instance.warnings == ("game: algmatch found no stable matching",)


@pytest.mark.parametrize(
    ("game", "message"),
    [
        (StableMarriage.create_from_dictionaries({"a": ["x"]}, {"x": ["a"]}), "is not solved"),
        ({"man_sided": {"m1": "w1"}}, "holds no preferences"),
    ],
)
def test_what_cannot_be_read_is_refused(game, message):
    with pytest.raises(unpop.InputError, match=message):
        unpop.from_game(game)


def supervised_document(s, p, lecturer):
    """Both students want project 1, and the one supervisor has a single place."""
    return {
        "version": 2,
        "kind": "marriage",
        "left": {s + "1": [p + "1", p + "2"], s + "2": [p + "1"]},
        "right": {p + "1": [s + "2", s + "1"], p + "2": [s + "1"]},
        "capacities": {p + "1": 1, p + "2": 1},
        "groups": {lecturer: {"members": [p + "1", p + "2"], "capacity": 1}},
        "matching": [[s + "2", p + "1"]],
    }


def test_a_solved_student_allocation_keeps_its_supervisors():
    game = StudentAllocation.create_from_dictionaries(
        {1: [1, 2], 2: [1]}, {1: [2, 1]}, {1: 1, 2: 1}, {1: 1, 2: 1}, {1: 1}
    )
    game.solve()
    market = unpop.from_game(game)
    assert market.to_dict() == supervised_document("", "", "supervisor 1")
    assert "each of their projects votes by their list" in market.instance.warnings[0]


def test_algmatch_student_projects_are_read_as_problems_and_as_files(tmp_path):
    path = tmp_path / "spa.txt"
    path.write_text("2 2 1\n1 1 2\n2 1\n1 1 1\n2 1 1\n1 1 2 1\n")
    problem = algmatch.SPAS(filename=str(path), optimised_side="students")
    assert unpop.from_game(problem).to_dict() == supervised_document("s", "p", "l1")
    market = unpop.read(path, matching=problem.get_stable_matching())
    assert market.to_dict() == supervised_document("", "", "supervisor 1")


def test_algmatch_student_projects_with_ties():
    lists = {
        "students": {1: [1, 2], 2: [1]},
        "projects": {number: {"capacity": 1, "lecturer": 1} for number in (1, 2)},
        "lecturers": {1: {"capacity": 1, "preferences": [2, 1]}},
    }
    problem = algmatch.SPAST(dictionary=lists, optimised_side="students", stability_type="super")
    assert unpop.from_game(problem).to_dict() == supervised_document("s", "p", "l1")
