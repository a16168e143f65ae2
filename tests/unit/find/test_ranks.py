"""The goals that count ranks, `stable` under rules, and why no matching keeps the rules."""

import random
import re
from collections import Counter

import networkx as nx
import pytest

import unpop
from tests.support.definition import as_set
from tests.support.ruled import RULED_SHAPES, Ruled, large_ruled, random_ruled, tightened
from tests.support.shared import SHARED, needs_shared

GOALS = ["least-rank", "greedy", "generous"]


def counted_ranks(market, pairs):
    longest = max(len(market.written[name]) for name in market.left)
    return [
        longest if market.is_unlisted(name, other) else market.ranks[name][other]
        for pair in pairs
        for name in set(pair) & set(market.left)
        for other in set(pair) - {name}
    ]


def score(market, goal, pairs, most=12):
    """Lower is better."""
    ranks = counted_ranks(market, pairs)
    profile = [ranks.count(rank) for rank in range(most)]
    by_goal = {
        "least-rank": sum(ranks),
        "greedy": [-count for count in profile],
        "generous": profile[::-1],
    }
    return -len(pairs), by_goal[goal]


@pytest.mark.parametrize("shape", RULED_SHAPES)
def test_each_goal_reaches_the_optimum_or_explains_why_nothing_can(shape):
    outcomes = Counter()
    for seed in range(200):
        document = tightened(random_ruled(shape, seed), seed)
        market, instance = Ruled(document), unpop.Instance.from_dict(document)
        for goal in GOALS[: 1 if shape == "roommates" else 3]:
            found = unpop.find(instance, goal)
            outcomes[found.outcome] += 1
            assert found.proven
            assert bool(found.clashes) == (found.matching is None) == (not market.everything)
            if market.everything:
                assert market.keeps_rules(found.matching), seed
                best = min(score(market, goal, pairs) for pairs in market.everything)
                assert score(market, goal, found.matching) == best, (seed, goal)
    assert min(outcomes["found"], outcomes["none-exists"]) > 5


def cheapest_flow(market, document, cost):
    """One flow by networkx, with exponential costs in exact integers, and no forced pairs."""
    graph, huge = nx.MultiDiGraph(), 1000**14
    homes = {m: name for name, group in market.groups.items() for m in group["members"]}

    def join(tail, head, least, most):
        graph.add_edge(tail, head, capacity=least, weight=-huge * huge)
        graph.add_edge(tail, head, capacity=most - least, weight=0)

    for name in market.left:
        join("out", name, market.minimums.get(name, 0), market.capacities.get(name, 1))
    for name, seats in document["capacities"].items():
        join(name, homes.get(name, "out"), market.minimums.get(name, 0), seats)
    for name, group in market.groups.items():
        join(name, homes.get(name, "out"), group.get("minimum", 0), group.get("capacity", 999))
    pairs = [sorted(pair, key=lambda name: name not in market.left) for pair in market.acceptable]
    for pair in sorted(pairs):
        graph.add_edge(*pair, capacity=1, weight=cost(*counted_ranks(market, [pair])) - huge)
    flow = nx.network_simplex(graph)[1]
    return [(a, b) for a, b in pairs if flow[a][b][0]]


@pytest.mark.parametrize("seed", range(6))
def test_larger_markets_agree_with_one_flow_of_exponential_costs(seed):
    document = large_ruled(RULED_SHAPES[1 + seed % 2], seed, 60 + 20 * seed)
    if document.pop("unlisted", None):
        document = {key: value for key, value in document.items() if "minimums" not in key}
        for group in document["groups"].values():
            group.pop("minimum", None)
    document.pop("forced", None)
    instance, market = unpop.Instance.from_dict(document), Ruled(document)
    costs = [lambda rank: rank, lambda rank: -(1000 ** (12 - rank)), lambda rank: 1000**rank]
    for goal, cost in zip(GOALS, costs, strict=True):
        ours, theirs = unpop.find(instance, goal).matching, cheapest_flow(market, document, cost)
        assert score(market, goal, ours) == score(market, goal, theirs)


@pytest.mark.parametrize("seed", range(3))
def test_many_roommates_agree_with_networkx(seed):
    document = {key: large_ruled("roommates", seed, 91)[key] for key in ("kind", "preferences")}
    market, graph = Ruled(document), nx.Graph()
    for pair in market.acceptable:
        graph.add_edge(*sorted(pair), weight=100 - sum(counted_ranks(market, [pair])))
    theirs = nx.max_weight_matching(graph, maxcardinality=True)
    ours = unpop.find(unpop.Instance.from_dict(document), "least-rank").matching
    assert score(market, "least-rank", ours) == score(market, "least-rank", theirs)


def test_ranks_may_be_far_apart_and_limits_beyond_reach():
    far = 2**30 - 2
    instance = unpop.Instance.from_columns(
        "houses",
        ["a", "b", "x", "y"],
        [0, 2, 4, 4, 4],
        [2, 3, 2, 3],
        ranks=[0, far, 0, far - 1],
        on_right=[False, False, True, True],
        capacities=[1, 1, 1, 2**62],
        groups={"all": {"members": [2, 3], "capacity": 2**62}},
    )
    for goal in ("least-rank", "generous", "greedy"):
        assert unpop.find(instance, goal).matching == [("a", "x"), ("b", "y")]


@needs_shared
@pytest.mark.parametrize("folder", ["hr", "spa", "spa_onesided"])
@pytest.mark.parametrize("number", range(5))
def test_matchingproblems_have_their_published_optima(folder, number):
    root = SHARED / "data" / "matchingproblems" / folder
    instance = unpop.read(root / f"instances/{number}.txt").instance
    published = dict(re.findall(r"(\w+): (.*)", (root / f"bruteforce/{number}.txt").read_text()))
    document = instance.to_dict()
    lists = document.get("left") or document["preferences"]

    def ranks(goal):
        return [
            rank
            for a, b in unpop.find(instance, goal).matching
            for rank, tier in enumerate(lists[a], 1)
            if b in (tier if isinstance(tier, list) else [tier])
        ]

    if (folder, number) == ("spa", 3):
        assert all(unpop.find(instance, goal).clashes for goal in GOALS)
        return
    assert (
        str(sum(ranks("least-rank"))) == re.findall(r"\d+", published["optimal_maxsizemincost"])[0]
    )
    for goal in ("greedy", "generous"):
        profile = map(int, re.findall(r"\d+", published[f"optimal_{goal}maxprofile"]))
        assert Counter(ranks(goal)) == Counter(dict(enumerate(profile, 1)))


STUDIO = {
    "kind": "houses",
    "preferences": {
        "ann": ["Kiln", "Maps"],
        "bo": ["Kiln", "Loom"],
        "cy": ["Loom"],
        "di": ["Loom", "Maps"],
        "ed": ["Maps"],
    },
    "capacities": {"Kiln": 3, "Loom": 3, "Maps": 1},
}


@pytest.mark.parametrize(
    ("rules", "clashes"),
    [
        (
            {"minimums": {"Kiln": 2, "Loom": 3}},
            [
                "'Kiln' and 'Loom' need 5 between them, and only 4 people list either "
                "('ann', 'bo', 'cy', 'di')"
            ],
        ),
        (
            {"minimums": {"Kiln": 3}},
            ["'Kiln' needs 3, and only 2 people list it ('ann' and 'bo')"],
        ),
        (
            {"minimums": {"Kiln": 2}, "forbidden": [["bo", "Kiln"]]},
            ["'Kiln' needs 2, and only 1 person can be paired with it ('ann')"],
        ),
        (
            {"forced": [["ann", "Maps"], ["ed", "Maps"]]},
            [
                "2 pairs are forced ('ann' with 'Maps', 'ed' with 'Maps'), "
                "and 'Maps' has room for only 1"
            ],
        ),
        (
            {
                "minimums": {"Kiln": 1, "Loom": 2},
                "groups": {"Dr Ray": {"members": ["Kiln", "Loom"], "capacity": 2}},
            },
            ["'Kiln' and 'Loom' need 3 between them, and the group 'Dr Ray' has room for only 2"],
        ),
        (
            {"groups": {"Dr Ray": {"members": ["Maps"], "minimum": 2**62}}},
            [f"The group 'Dr Ray' needs {2**62:,}, and 'Maps' has room for only 1"],
        ),
        (
            {"left_minimums": {"ed": 1}, "forced": [["di", "Maps"]]},
            ["'ed' needs 1, 1 pair is forced ('di' with 'Maps'), and 'Maps' has room for only 1"],
        ),
    ],
)
def test_a_clash_can_be_checked_by_counting(rules, clashes):
    found = unpop.find(unpop.Instance.from_dict(STUDIO | rules), "least-rank")
    assert (found.outcome, found.clashes) == ("none-exists", clashes)
    assert found.to_dict()["clashes"] == clashes


@pytest.mark.parametrize("shape", ["roommates", "marriage"])
def test_stable_keeps_the_rules_that_it_takes(shape):
    for seed in range(150):
        document = random_ruled(shape, seed)
        for key in ("forced", "minimums", "left_minimums", "groups"):
            document.pop(key, None)
        market = Ruled(document)
        side = random.Random(seed).choice(["left", "right" if shape == "marriage" else "left"])
        found = unpop.find(unpop.Instance.from_dict(document), "stable", proposing=side)
        if found.matching is not None:
            assert market.keeps_rules(found.matching)
            assert not market.blocking_pairs(as_set(found.matching))
        elif found.proven:
            assert all(market.blocking_pairs(pairs) for pairs in market.everything)


@pytest.mark.parametrize(
    ("rules", "goal", "words"),
    [
        ({"minimums": {"x": 1}}, "stable", "minimums: the goal 'stable' does not take"),
        ({"forced": [["a", "x"]]}, "stable", "forced: the goal 'stable' does not take"),
        ({"groups": {"g": {"members": ["x"], "capacity": 1}}}, "stable", "groups: the goal"),
        ({"kind": "roommates"}, "greedy", "'greedy' needs two sides"),
    ],
)
def test_a_goal_refuses_what_it_cannot_keep(rules, goal, words):
    document = {"kind": "marriage", "preferences": {"a": ["x"], "x": ["a"]}} | rules
    with pytest.raises(unpop.InputError, match=words):
        unpop.find(unpop.Instance.from_dict(document), goal)
