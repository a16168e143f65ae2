"""What a search should choose under rules, by brute force; and small markets that contest it."""

import math
import random
from functools import cached_property

from tests.support.definition import as_set, ratio
from tests.support.remedies import Remedies
from tests.support.ruled import Ruled, random_ruled, tightened


class Chosen(Ruled):
    seats = Remedies.seats
    harms_nobody = Remedies.harms_nobody

    @cached_property
    def candidates(self):
        """The matchings among which `popular` and `least-unpopular` choose."""
        most = max(map(len, self.everything), default=0)
        return [pairs for pairs in self.everything if not self.as_many or len(pairs) == most]

    @cached_property
    def _largest_first(self):
        return sorted(self.everything, key=len, reverse=True)

    def factor(self, matching, above=math.inf):
        """From 1 up; or some value past `above`, as soon as one is reached."""
        matching, factor = as_set(matching), 1
        for rival in self._largest_first:
            if (
                factor > above
                or factor == math.inf
                or (self.as_many and len(rival) < len(matching))
            ):
                break
            factor = max(factor, *(ratio(*tally) for tally in self.tallies(matching, rival)))
        return factor

    @cached_property
    def optima(self):
        """The least factor, and every candidate that has it."""
        least, best = math.inf, []
        for pairs in sorted(self.candidates, key=self.merit, reverse=True):
            if (factor := self.factor(pairs, above=least)) <= least:
                least, best = factor, [*best, pairs] if factor == least else [pairs]
        return least, best

    def merit(self, pairs):
        """The size, and then the sum of ranks, negated."""
        last = max(len(self.written[name]) for name in self.left)
        ranks = [
            last if self.is_unlisted(name, other) else self.ranks[name][other]
            for pair in as_set(pairs)
            for name, other in (sorted(pair), sorted(pair, reverse=True))
            if name in self.left
        ]
        return len(pairs), -sum(ranks)


def contested_ruled(shape, seed):
    """A small market with rules. In most, people want much the same, so that little is popular."""
    document, rng = random_ruled(shape, seed), random.Random(f"contested {seed}")
    if seed % 3:
        lists = document.get("preferences") or document["left"]
        for name, tiers in lists.items():
            lists[name] = sorted(
                tiers, key=lambda tier: min([tier] if isinstance(tier, str) else tier)
            )
    weights = [None, (1,), (1, 2), (1, 999_983, 1_000_003, 3_000_001), (1,)][seed % 5]
    tables = document["weights"].values() if shape == "marriage" else [document["weights"]]
    for table in tables if weights else ():
        table |= {name: rng.choice(weights) for name in table}
    return tightened(document, seed) if seed % 7 == 0 else document
