"""The polynomial goals at 50 to 500 people, each against markets that must give the same answer."""

import math
import random
from collections import Counter
from fractions import Fraction

import pytest

import unpop
from unpop.solver.find.entries import rank_sum
from unpop.solver.find.houses import largest_popular_houses
from unpop.solver.find.question import Question
from unpop.solver.find.race import Race
from unpop.solver.find.scope import Scope

SIZES = [50, 80, 120, 200, 200, 200, 300, 500]


def sparse_document(kind, people, seed, ties, seats, weights=(1,)):
    """Short lists, and about enough seats that a popular matching exists as often as not."""
    rng = random.Random(f"{kind} {people} {seed}")
    left = [f"a{i}" for i in range(people)]
    right = [f"h{i}" for i in range(int(people * rng.uniform(0.9, 1.5) / (1 + seats) * 2))]
    lists = {name: [] for name in left + (right if kind == "marriage" else [])}
    for name in left:
        for other in rng.sample(left if kind == "roommates" else right, rng.randint(1, 4)):
            if other != name and other not in lists[name]:
                lists[name].append(other)
                lists.get(other, []).append(name)
    preferences = {name: [] for name in lists}
    for name, tiers in preferences.items():
        for other in rng.sample(lists[name], len(lists[name])):
            if tiers and rng.random() < ties:
                tiers[-1].append(other)
            else:
                tiers.append([other])
    document = {"kind": kind, "preferences": preferences}
    document["weights"] = {name: rng.choice(weights) for name in preferences}
    if kind != "roommates":
        document["capacities"] = {name: rng.randint(1, seats) for name in right}
    return document


def doubled(document):
    return document | {"weights": {name: 2 * w for name, w in document["weights"].items()}}


def renamed(document):
    """Every name gains a prime, and every table and tie is shuffled."""
    rng = random.Random(0)

    def shuffled(items):
        return rng.sample(list(items), len(items))

    twin = {
        key: {f"{name}'": value for name, value in shuffled(table.items())}
        for key, table in document.items()
        if key != "kind"
    }
    for name, tiers in twin["preferences"].items():
        twin["preferences"][name] = [[f"{other}'" for other in shuffled(tier)] for tier in tiers]
    return document | twin


def cloned(document):
    """A name for each seat. A house's seats tie; a hospital's go in order, to keep lists strict."""

    def seats(name):
        return [name + "'" * seat for seat in range(document["capacities"].get(name, 1))]

    preferences = {}
    for name, tiers in document["preferences"].items():
        tiers = [[seat for other in tier for seat in seats(other)] for tier in tiers]
        if document["kind"] == "marriage":
            tiers = [seat for tier in tiers for seat in tier]
        preferences |= dict.fromkeys(seats(name), tiers)
    weights = {seat: w for name, w in document["weights"].items() for seat in seats(name)}
    return {"kind": document["kind"], "preferences": preferences, "weights": weights}


def find(document, goal, matching=None):
    """The outcome, and the pairs under their first names."""
    found = unpop.find(unpop.Instance.from_dict(document), goal, matching, time_limit=math.inf)
    assert found.proven
    assert found.lower_bound is None
    pairs = [sorted(name.rstrip("'") for name in pair) for pair in found.matching or []]
    return found.outcome, sorted(pairs)


def test_a_seated_applicant_whose_house_has_a_spare_seat():
    lists = {"a": [["x", "y"]], "b": ["w", "y"], "c": ["w"], "d": ["x"], "e": ["x", "z"]}
    lists["f"] = ["w", "y"]
    document = {"kind": "houses", "capacities": {"x": 2, "y": 2}, "preferences": lists}
    found = unpop.find(unpop.Instance.from_dict(document), "popular")
    assert (found.factor, len(found.matching), found.proven) == (1, 5, True)


@pytest.mark.parametrize(("ties", "seats"), [(0, 3), (0.4, 1), (0.3, 3), (0.6, 5)])
def test_popular_houses(ties, seats):
    outcomes = Counter()
    for seed, people in enumerate(2 * SIZES):
        document = sparse_document("houses", people, seed, ties, seats)
        outcome, pairs = find(document, "popular")
        outcomes[outcome] += 1
        for twin in (cloned, renamed, doubled):
            twin_outcome, twin_pairs = find(twin(document), "popular")
            assert (twin_outcome, len(twin_pairs)) == (outcome, len(pairs)), (seed, twin)
    assert outcomes["found"]


@pytest.mark.parametrize(("ties", "seats"), [(0, 3), (0.4, 1), (0.6, 4)])
@pytest.mark.parametrize("weights", [(1, 2), (0, 1, 3, 4), (1, 3, 9)])
def test_weighted_houses(ties, seats, weights):
    """The formula shares nothing with the prices, and shows that nothing larger is popular."""
    outcomes = set()
    for seed, people in enumerate([50, 50, 60, 80, 120, 500]):
        document = sparse_document("houses", people, seed, ties, seats, weights)
        answers = set()
        for twin in (dict, cloned, renamed, doubled):
            instance = unpop.Instance.from_dict(twin(document))
            matching, popular = largest_popular_houses(instance, unpop.Stop())
            assert not popular or unpop.audit(instance, matching).popular
            answers.add((len(matching), rank_sum(matching)) if popular else None)
        (answer,) = answers
        outcomes.add(answer is None)
        if people <= 80:
            question = Question(Scope(instance), Fraction(1), answer[0] + 1 if answer else 0)
            race = Race(question, seed, unpop.Stop())
            race.run()
            assert (race.settled, race.answer) == (True, None), seed
    assert False in outcomes


@pytest.mark.parametrize("goal", ["stable", "popular"])
def test_strict_hospitals(goal):
    for seed, people in enumerate(SIZES):
        document = sparse_document("marriage", people, seed, 0, 3)
        answer = find(document, goal)
        # Seats in order are the same market for stability, but not for a vote.
        for twin in (renamed, doubled, cloned)[: 3 if goal == "stable" else 2]:
            assert find(twin(document), goal) == answer, (seed, twin)


def test_stable_roommates_exist_alike_and_leave_the_same_people_single():
    outcomes = set()
    for seed, people in enumerate(2 * SIZES):
        document = sparse_document("roommates", people, seed, 0, 1)
        answers = [
            find(each, "stable") for each in (document, renamed(document), doubled(document))
        ]
        matched = {frozenset(name for pair in pairs for name in pair) for _, pairs in answers}
        assert len(matched) == len({outcome for outcome, _ in answers}) == 1, seed
        outcomes.add(answers[0][0])
    assert outcomes == {"found", "none-exists"}


@pytest.mark.parametrize("kind", ["houses", "marriage", "roommates"])
def test_what_is_pareto_optimal_stays_so_in_an_equivalent_market(kind):
    for seed, people in enumerate(SIZES):
        document = sparse_document(kind, people, seed, 0.4, 3, weights=(1, 2, 5))
        answer = find(document, "pareto", [])
        pairs, seated = answer[1], Counter()
        twins = [(doubled, pairs), (renamed, [(f"{a}'", f"{b}'") for a, b in pairs])]
        if kind == "houses":
            seats = []
            for applicant, house in pairs:
                seats.append((applicant, house + "'" * seated[house]))
                seated[house] += 1
            twins.append((cloned, seats))
        for twin, given in twins:
            assert find(twin(document), "pareto", given) == answer, (seed, twin)
