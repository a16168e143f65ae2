"""Brute force, written from the definition. It reads plain documents and uses no unpop code."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import permutations


def ratio(votes_for, votes_against):
    if votes_against:
        return Fraction(votes_for, votes_against)
    return math.inf if votes_for else Fraction(1)


@cache
def seatings(leaving, coming, empty, spare):
    """Every (for, against) of one voter's seats, given the ranks of who leaves and who comes.

    At most `spare` of the leavers' seats may stay empty.
    """
    seats = leaving + (math.inf,) * min(empty, len(coming))
    coming += (math.inf,) * (len(seats) - len(coming))
    return {
        (
            sum(new < old for new, old in zip(order, seats, strict=True)),
            sum(new > old for new, old in zip(order, seats, strict=True)),
        )
        for order in set(permutations(coming))
        if order[: len(leaving)].count(math.inf) <= spare
    }


class Definition:
    """A document with `preferences` and string names, none of them on both sides."""

    def __init__(self, document):
        self.houses = document["kind"] == "houses"
        self.weights = document.get("weights", {})
        self.capacities = document.get("capacities", {})
        self.minimums = {}
        self.ranks = {}
        for person, tiers in document["preferences"].items():
            self.ranks[person] = {}
            for rank, tier in enumerate(tiers):
                for other in tier if isinstance(tier, list) else [tier]:
                    self.ranks[person].setdefault(other, rank)
        self.acceptable = {
            frozenset((person, other))
            for person, ranks in self.ranks.items()
            for other in ranks
            if other != person and (self.houses or person in self.ranks.get(other, {}))
        }

    def is_matching(self, pairs):
        load = Counter(person for pair in pairs for person in pair)
        fits = all(count <= self.capacities.get(person, 1) for person, count in load.items())
        return fits and as_set(pairs) <= self.acceptable

    def matchings(self):
        found = [frozenset()]
        for pair in sorted(self.acceptable, key=sorted):
            found += [
                pairs | {pair}
                for pairs in found
                if all(sum(p in q for q in pairs) < self.capacities.get(p, 1) for p in pair)
            ]
        return found

    def tallies(self, matching, rival):
        """Every (for, against) that the rival can get by its choice of seats."""
        matching, rival = as_set(matching), as_set(rival)
        held, changes = Counter(p for pair in matching for p in pair), {}
        for side, pairs in enumerate((matching - rival, rival - matching)):
            for one, other in pairs:
                for person, partner in ((one, other), (other, one)):
                    if person in self.ranks:
                        changes.setdefault(person, ([], []))[side].append(
                            self.ranks[person][partner]
                        )
        totals = {(0, 0)}
        for person, (leaving, coming) in changes.items():
            empty = self.capacities.get(person, 1) - held[person]
            spare = held[person] - self.minimums.get(person, 0)
            options = seatings(tuple(leaving), tuple(coming), empty, spare)
            weight = self.weights.get(person, 1)
            totals = {(f + weight * df, a + weight * da) for f, a in totals for df, da in options}
        return totals

    def factor_and_margin(self, matching, matchings=None):
        matching = as_set(matching)
        rivals = [other for other in matchings or self.matchings() if other != matching]
        tallies = {tally for rival in rivals for tally in self.tallies(matching, rival)}
        factor = max((ratio(*tally) for tally in tallies), default=Fraction(0))
        return factor, max([0, *(gain - loss for gain, loss in tallies)])

    def check_rival(self, matching, result):
        """The result's rival is a matching, one path or cycle away, and reaches the factor."""
        rival, matching = result.rival, as_set(matching)
        if rival is None:
            assert result.factor == 0
            assert not any(self.is_matching([pair]) for pair in self.acceptable)
            return
        add, remove = as_set(rival.add), as_set(rival.remove)
        assert (len(add), len(remove)) == (len(rival.add), len(rival.remove))
        assert remove <= matching
        assert not add & matching
        changed = matching - remove | add
        assert self.is_matching(changed)
        assert _connected(add | remove)
        tallies = self.tallies(matching, changed)
        assert (rival.votes_for, rival.votes_against) in tallies
        assert ratio(rival.votes_for, rival.votes_against) == result.factor
        assert max(ratio(*tally) for tally in tallies) == result.factor
        assert sum(self.weights.get(name, 1) for name in rival.better_off) == rival.votes_for
        assert sum(self.weights.get(name, 1) for name in rival.worse_off) == rival.votes_against


def as_set(pairs):
    return frozenset(frozenset(pair) for pair in pairs)


def _connected(pairs):
    neighbours = {}
    for pair in pairs:
        for person in pair:
            neighbours.setdefault(person, set()).update(pair)
    waiting = list(neighbours)[:1]
    reached = set(waiting)
    while waiting:
        new = neighbours[waiting.pop()] - reached
        reached |= new
        waiting += new
    return bool(pairs) and len(reached) == len(neighbours)
