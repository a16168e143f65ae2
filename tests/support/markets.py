"""Seeded small markets, with everything that real ones have: ties, gaps, odd weights, seats."""

import random
from collections import Counter

from tests.support.definition import Definition

SHAPES = ["roommates", "marriage", "hospitals", "houses"]
WEIGHTS = [[1], [1], [0, 1], [0, 1, 2, 3, 7], [1, 2, 5], [1, 999_983, 7_000_003, 15_000_001]]


def random_document(shape, seed, most=8, ties=None, weighted=True):
    """A document of 2 to `most` names, with a matching."""
    rng = random.Random(f"{shape} {seed}")
    names = [f"p{i}" for i in range(rng.randint(2, most))]
    split = rng.randint(1, len(names) - 1)
    if shape in ("hospitals", "houses"):
        split = max(split, len(names) - split)
    left, right = names[:split], names[split:]
    density = rng.choice([0.5, 0.8, 1.0, 1.0]) * min(1, (8 / len(names)) ** 0.3)
    tie = rng.choice([0, 0, 0.3, 0.7]) if ties is None else ties

    preferences = {}
    for person in left if shape == "houses" else names:
        others = names if shape == "roommates" else right if person in left else left
        listed = [other for other in others if other != person and rng.random() < density]
        rng.shuffle(listed)
        tiers = []
        for other in listed:
            if tiers and rng.random() < tie:
                tiers[-1].append(other)
            else:
                tiers.append([other])
        preferences[person] = [tier if len(tier) > 1 else tier[0] for tier in tiers]

    document = {"kind": "marriage" if shape == "hospitals" else shape, "preferences": preferences}
    if shape in ("hospitals", "houses"):
        document["capacities"] = {name: rng.choice([0, 1, 1, 2, 2, 3]) for name in right}
    if weighted:
        choices = rng.choice(WEIGHTS if most <= 10 else WEIGHTS[:-1])
        document["weights"] = {name: rng.choice(choices) for name in preferences}
    document["matching"] = _random_matching(Definition(document), rng)
    return document


def _random_matching(market, rng):
    """Careless, or by serial choice, or by rank sum, so that factors run from 0 to infinity."""
    turn = {name: rng.random() for name in market.ranks}
    pairs = [
        (person, other)
        for person, ranks in market.ranks.items()
        for other in ranks
        if frozenset((person, other)) in market.acceptable
    ]
    rng.shuffle(pairs)
    rule = rng.choice(["careless", "serial", "serial", "rank sum", "rank sum"])
    if rule == "serial":
        pairs.sort(key=lambda pair: (turn[pair[0]], market.ranks[pair[0]][pair[1]]))
    elif rule == "rank sum":
        pairs.sort(key=lambda p: market.ranks[p[0]][p[1]] + market.ranks.get(p[1], {}).get(p[0], 0))
    load, matching = Counter(), {}
    for pair in pairs:
        room = all(load[name] < market.capacities.get(name, 1) for name in pair)
        if room and frozenset(pair) not in matching and (rule != "careless" or rng.random() < 0.7):
            load.update(pair)
            matching[frozenset(pair)] = list(pair)
    return list(matching.values())
