"""The values that a factor can take, so that "below the best" can be asked as "at most k"."""

import math
from fractions import Fraction

import numpy as np

from unpop.model.instance import Instance
from unpop.model.result import Ratio


class Ladder:
    """The rungs from 1 up. Every factor above 1 is one of them.

    Weights are counted in units of their greatest common divisor. Votes for and against sum to at
    most the total weight, which makes the rungs a Farey sequence. With houses, a rival splits at
    each losing seat into rivals with one apiece, in which that seat is left empty. So a factor's
    denominator is someone's weight, unless a minimum or ``as-many`` forbids the empty seat.

    Either way a rung's terms sum to at most the total weight, which keeps scores inside 64 bits.
    """

    def __init__(self, instance: Instance) -> None:
        weights = instance.weights[instance.seats > 0]
        unit = int(np.gcd.reduce(weights)) or 1
        self._total = max(2, int(weights @ instance.seats[instance.seats > 0]) // unit)
        self._denominators = None
        rules = instance.rules
        bound = rules.minimums is not None or (rules.groups and rules.groups.minimums.any())
        if instance.kind == "houses" and not (bound or rules.as_many):
            self._denominators = np.unique(weights[weights > 0] // unit).tolist() or [1]

    def below(self, factor: Ratio) -> Fraction:
        """The rung under a factor above 1."""
        if not isinstance(factor, Fraction):
            return Fraction(self._total - 1)
        if not self._denominators:
            return self._farey_neighbour(factor, -1)
        gains = ((min(math.ceil(factor * d) - 1, self._total - d), d) for d in self._denominators)
        return max(Fraction(1), *(Fraction(*votes) for votes in gains))

    def above(self, rung: Fraction) -> Ratio:
        """The next rung up."""
        if rung >= self._total - 1:
            return math.inf
        if not self._denominators:
            return self._farey_neighbour(rung, 1)
        gains = ((math.floor(rung * d) + 1, d) for d in self._denominators)
        rungs = (Fraction(*votes) for votes in gains if sum(votes) <= self._total)
        return min(rungs, default=math.inf)

    def at_most(self, k: Fraction) -> Fraction:
        """A value from 1 to k that asks the same question, if the rungs are few enough to know."""
        if not self._denominators:
            return k
        return max(Fraction(math.floor(k * d), d) for d in self._denominators)

    def _farey_neighbour(self, rung: Fraction, side: int) -> Fraction:
        # Neighbours a/b and c/d, as shares of all votes cast, satisfy c*b - a*d = side.
        votes_for, votes = rung.numerator, rung.numerator + rung.denominator
        cast = -side * pow(votes_for, -1, votes) % votes
        cast += (self._total - cast) // votes * votes
        gained = (votes_for * cast + side) // votes
        return Fraction(gained, cast - gained)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest terms in ``[low, high]``."""
    whole = math.floor(low)
    if whole == low or whole + 1 <= high:
        return Fraction(math.ceil(low))
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))
