"""What find and compare should say, by brute force on plain documents; and markets to ask of."""

import math
import random
from functools import cached_property

import numpy as np

from tests.support.definition import Definition, as_set, ratio
from unpop import Instance


class Remedies(Definition):
    @cached_property
    def everything(self):
        return self.matchings()

    def factor(self, matching, enough=math.inf):
        """The factor, or some value of at least `enough` as soon as one is reached."""
        matching, factor = as_set(matching), 0
        for rival in self._by_size:
            if rival != matching:
                factor = max(factor, *(ratio(*t) for t in self.tallies(matching, rival)))
                if factor >= enough:
                    break
        return factor

    @cached_property
    def _by_size(self):
        return sorted(self.everything, key=len, reverse=True)

    @cached_property
    def least_factor(self):
        """Counting any popular matching as 1."""
        least = math.inf
        for matching in self._by_size:
            least = min(least, max(1, self.factor(matching, enough=least)))
            if least == 1:
                break
        return least

    @cached_property
    def largest_popular_size(self):
        """None if no matching is popular."""
        return next((len(m) for m in self._by_size if self.is_popular(m)), None)

    def is_popular(self, matching):
        return all(f <= a for rival in self._by_size for f, a in self.tallies(matching, rival))

    def seats(self, matching, person):
        """The ranks in a person's seats, best first, with infinity for each empty one."""
        ranks = self.ranks.get(person)
        partners = [p for pair in as_set(matching) if person in pair for p in pair - {person}]
        held = sorted(0 if ranks is None else ranks[p] for p in partners)
        return held + [math.inf] * (self.capacities.get(person, 1) - len(held))

    def harms_nobody(self, old, new):
        return all(
            after <= before
            for person in self.ranks
            for before, after in zip(self.seats(old, person), self.seats(new, person), strict=True)
        )

    def is_pareto_optimal(self, matching):
        """With everyone counted, whatever their weight."""
        return not any(
            self.harms_nobody(matching, other) and not self.harms_nobody(other, matching)
            for other in self.everything
        )

    def blocking_pairs(self, matching):
        def wants(person, other):
            rank = self.ranks[person][other] if person in self.ranks else 0
            return any(rank < seat for seat in self.seats(matching, person))

        unmatched = map(tuple, self.acceptable - as_set(matching))
        return as_set((a, b) for a, b in unmatched if wants(a, b) and wants(b, a))


def contested_document(shape, seed, weights=(1,), most=7):
    """A small market in which people want much the same, so that often nothing is popular."""
    rng = random.Random(f"contested {shape} {seed}")
    names = [f"p{i}" for i in range(rng.randint(most - 2, most))]
    split = len(names) - (2 if shape == "hospitals" else rng.choice([2, 3, 3]))
    left, right = names[:split], names[split:]
    noise, tie = rng.choice([0.5, 3, 30]), rng.choice([0, 0.2, 0.5])
    preferences = {}
    for person in left if shape == "houses" else names:
        others = names if shape == "roommates" else right if person in left else left
        others = [other for other in others if other != person and rng.random() < 0.93]
        tiers = []
        for other in sorted(others, key=lambda name: names.index(name) + rng.gauss(0, noise)):
            if tiers and rng.random() < tie:
                tiers[-1].append(other)
            else:
                tiers.append([other])
        preferences[person] = tiers
    document = {
        "kind": "marriage" if shape == "hospitals" else shape,
        "preferences": preferences,
        "weights": {name: rng.choice(weights) for name in preferences},
    }
    if shape in ("hospitals", "houses"):
        seats = [1, 2, 2, 3] if shape == "hospitals" else [1, 1, 1, 2]
        document["capacities"] = {name: rng.choice(seats) for name in right}
    return document


def large_instance(kind, people, choices=10, tie=1, seats=1, most_weight=1):
    """Two sides, with as many seats on the right as people on the left."""
    rng = np.random.default_rng(people)
    left = people * seats // (seats + 1)
    a, b = np.arange(left).repeat(choices), rng.integers(left, people, left * choices)
    a, b = np.unique(np.stack([a, b]), axis=1)
    if kind != "houses":
        a, b = np.concatenate([a, b]), np.concatenate([b, a])
    order = np.lexsort([rng.random(len(a)), a])
    offsets = np.searchsorted(a[order], np.arange(people + 1))
    on_right = np.arange(people) >= left
    return Instance.from_columns(
        kind,
        range(people),
        offsets,
        b[order],
        ranks=(np.arange(len(a)) - offsets[a[order]]) // tie,
        weights=rng.integers(1, most_weight + 1, people),
        capacities=np.where(on_right, seats, 1),
        on_right=on_right,
    )
