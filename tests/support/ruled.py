"""Brute force under rules, written from the definition, and seeded small markets with rules."""

import math
import random
from collections import Counter
from copy import deepcopy
from functools import cached_property
from itertools import product

from tests.support.definition import Definition, as_set, ratio

RULED_SHAPES = ["roommates", "marriage", "houses"]


class Ruled(Definition):
    """A document as `random_ruled` writes it: no name stands on both sides."""

    def __init__(self, document):
        left, right = document.get("preferences") or document["left"], document.get("right", {})
        weights = document.get("weights", {})
        self.written = left | right
        self.left = list(left)
        places = self.left if document["kind"] == "roommates" else list(document["capacities"])
        lists = {
            name: [*tiers, places if name in left else self.left]
            if document.get("unlisted")
            else tiers
            for name, tiers in self.written.items()
        }
        super().__init__(
            {
                "kind": document["kind"],
                "preferences": lists,
                "weights": weights["left"] | weights["right"] if right and weights else weights,
                "capacities": document.get("capacities", {}) | document.get("left_capacities", {}),
            }
        )
        self.acceptable -= as_set(document.get("forbidden", []))
        self.forced = as_set(document.get("forced", []))
        self.minimums = document.get("minimums", {}) | document.get("left_minimums", {})
        self.groups = document.get("groups", {})
        self.as_many = document.get("rivals") == "as-many"

    def is_unlisted(self, person, partner):
        return self.ranks[person][partner] == len(self.written[person])

    def inside(self, name):
        """The places in a group, at any depth."""
        if name not in self.groups:
            return [name]
        return [place for member in self.groups[name]["members"] for place in self.inside(member)]

    def total(self, pairs, name):
        """The partners of a person, or of all the places in a group."""
        return sum(place in pair for place in self.inside(name) for pair in pairs)

    def keeps_rules(self, pairs):
        pairs = as_set(pairs)
        return (
            self.is_matching(pairs)
            and self.forced <= pairs
            and all(self.total(pairs, name) >= least for name, least in self.minimums.items())
            and all(
                group.get("minimum", 0)
                <= self.total(pairs, name)
                <= group.get("capacity", math.inf)
                for name, group in self.groups.items()
            )
        )

    @cached_property
    def everything(self):
        return [pairs for pairs in self.matchings() if self.keeps_rules(pairs)]

    def rivals(self, matching):
        """The matching itself is among them."""
        return [
            pairs for pairs in self.everything if not self.as_many or len(pairs) >= len(matching)
        ]

    def factor_and_margin(self, matching):
        rivals = self.rivals(matching)
        return super().factor_and_margin(matching, rivals)

    def check_rival(self, matching, result):
        """The result's rival keeps the rules, and its votes, recounted, reach the factor."""
        if (rival := result.rival) is None:
            assert result.factor == 0
            return
        matching, add, remove = as_set(matching), as_set(rival.add), as_set(rival.remove)
        assert (len(add), len(remove)) == (len(rival.add), len(rival.remove))
        assert add | remove
        assert remove <= matching
        assert not add & matching
        assert self.keeps_rules(matching - remove | add)
        assert not self.as_many or len(add) >= len(remove)
        tallies = self.tallies(matching, matching - remove | add)
        assert (rival.votes_for, rival.votes_against) in tallies
        assert ratio(rival.votes_for, rival.votes_against) == result.factor
        assert max(ratio(*tally) for tally in tallies) == result.factor

    def blocking_pairs(self, matching):
        matching = as_set(matching)

        def ways(person, pair):
            """What a person might drop for the pair: nothing, or a pair that they like less."""
            ranks = self.ranks.get(person)
            (other,) = pair - {person}
            return [set()] + [
                {held}
                for held in matching
                if ranks and person in held and ranks[min(held - {person})] > ranks[other]
            ]

        def blocks(pair):
            ends = [ways(person, pair) for person in pair]
            return any(self.keeps_rules(matching - a - b | {pair}) for a, b in product(*ends))

        return {pair for pair in self.acceptable - matching if blocks(pair)}


def random_ruled(shape, seed):
    """A document with a matching, and with rules that the matching keeps, often with no slack."""
    rng = random.Random(f"ruled {shape} {seed}")
    if shape == "roommates":
        left = right = [f"p{at}" for at in range(rng.randint(4, 7))]
    else:
        left = [f"s{at}" for at in range(rng.randint(2, 4))]
        right = [f"h{at}" for at in range(rng.randint(2, 4 if len(left) < 4 else 3))]
    return _with_rules(shape, rng, left, right, lambda a, b: rng.random() < 0.75, [0, 1, 2, 3])


def large_ruled(shape, seed, people):
    """The same, too large for brute force. Lists are mutual, and at most 10 long on the left."""
    rng = random.Random(f"large {shape} {seed}")
    left = [f"s{at}" for at in range(people)]
    right = left if shape == "roommates" else [f"h{at}" for at in range(people // 2)]
    most = 3 if shape == "roommates" else 10
    pairs = as_set((a, b) for a in left for b in rng.sample(right, rng.randint(1, most)))
    return _with_rules(
        shape, rng, left, right, lambda a, b: frozenset((a, b)) in pairs, [people // 3]
    )


def tightened(document, seed):
    """A document's rules, without its matching, and often raised until no matching keeps them."""
    rng, document = random.Random(f"tight {seed}"), deepcopy(document)
    market = Ruled(document)
    del document["matching"]
    if market.acceptable and rng.random() < 0.4:
        pair = rng.choice(sorted(map(sorted, market.acceptable)))
        document.setdefault("forced", []).append(sorted(pair, key=lambda p: p not in market.left))
    for key in ("minimums", "left_minimums"):
        for name in document.get(key, ()):
            if rng.random() < 0.3:
                document[key][name] = min(document[key][name] + 1, market.capacities.get(name, 1))
    for group in document.get("groups", {}).values():
        if rng.random() < 0.2:
            group["minimum"] = min(group.get("minimum", 0) + 2, group.get("capacity", 9))
    return document


def _with_rules(shape, rng, left, right, knows, group_counts):
    def lists(people, others):
        found = {}
        for person in people:
            listed = [other for other in others if other != person and knows(person, other)]
            rng.shuffle(listed)
            found[person] = [listed[:2], *listed[2:]] if listed and rng.random() < 0.2 else listed
        return found

    def weights(people):
        return {person: rng.choice([0, 1, 1, 1, 2, 3]) for person in people}

    def sometimes(chance=0.35):
        return rng.random() < chance

    document = {"kind": shape}
    if shape == "marriage":
        document |= {"left": lists(left, right), "right": lists(right, left)}
        document["weights"] = {"left": weights(left), "right": weights(right)}
    else:
        document |= {"preferences": lists(left, right), "weights": weights(left)}
    if shape != "roommates":
        document["capacities"] = {place: rng.choice([1, 1, 2, 2, 3]) for place in right}
        if sometimes():
            document["left_capacities"] = {person: rng.choice([1, 2, 3]) for person in left}
    if sometimes():
        document["unlisted"] = "last"
    if sometimes():
        document["rivals"] = "as-many"

    market, matching, load = Ruled(document), [], Counter()
    pairs = [[a, b] for a in left for b in right if frozenset((a, b)) in market.acceptable]
    pairs = [pair for pair in pairs if shape != "roommates" or pair[0] < pair[1]]
    for pair in rng.sample(pairs, len(pairs)):
        if all(load[name] < market.capacities.get(name, 1) for name in pair) and sometimes(0.6):
            matching.append(pair)
            load.update(pair)
    if sometimes():
        document["forced"] = [pair for pair in matching if sometimes()]
    if sometimes():
        document["forbidden"] = [pair for pair in pairs if pair not in matching and sometimes(0.2)]
    if shape == "roommates":
        return document | {"matching": matching}

    for key, side in (("minimums", right), ("left_minimums", left)):
        if sometimes():
            document[key] = {name: max(0, load[name] - rng.randint(0, 1)) for name in side}
    loose = list(right)
    for number in range(rng.choice(group_counts)):
        members, name = rng.sample(loose, min(len(loose), 2)), f"g{number}"
        loose = [each for each in loose if each not in members] + [name]
        load[name] = sum(load[member] for member in members)
        group = document.setdefault("groups", {})[name] = {"members": members}
        if sometimes(0.7):
            group["capacity"] = load[name] + sometimes()
        if sometimes(0.5):
            group["minimum"] = max(0, load[name] - sometimes())
    return document | {"matching": matching}
