"""Theorems 1 and 2: binary search for u(M) among the fractions, by asking "is u(M) > k?"."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

from unpop.model.matching import Matching
from unpop.model.result import Progress, Ratio, Result, Rival
from unpop.model.stop import Stop, Stopped
from unpop.solver.paper.auxiliary import auxiliary_graph, indifference_graph
from unpop.solver.paper.people import People
from unpop.solver.paper.positive import (
    heaviest_perfect_matching,
    positive_perfect_matching,
    weight_of,
)
from unpop.solver.paper.rivals import best_rival, parting_rival, ratio_of


def audit_paper(
    matching: Matching, margin: bool, on_progress: Callable[[Progress], object] | None, stop: Stop
) -> Result:
    """Audit a matching by the paper's algorithm. The arguments are :func:`unpop.audit`'s."""
    started = time.perf_counter()
    people = People.of(matching)
    probes: list[Progress] = []
    rival: Rival | None = None
    try:
        neutral = positive_perfect_matching(people, indifference_graph(people), stop)
        rival = best_rival(people, neutral) if neutral else parting_rival(people)
        bracket = Bracket(Fraction(1 if neutral else 0), sum(people.weight))
        while (k := bracket.next_probe()) is not None:
            perfect = positive_perfect_matching(people, auxiliary_graph(people, k), stop)
            above = perfect is not None
            if perfect is not None:
                found = best_rival(people, perfect)
                rival = max(rival or found, found, key=ratio_of)
            bracket.narrow(k, above)
            seconds = time.perf_counter() - started
            probes.append(
                Progress(len(probes) + 1, bracket.lower, bracket.upper, seconds, k, above)
            )
            if on_progress is not None:
                on_progress(probes[-1])
        surplus = margin_of(people, stop) if margin else None
    except Stopped:
        raise Stopped(probes[-1] if probes else None, rival) from None
    warnings = [*matching.instance.warnings, *matching.warnings]
    return Result(bracket.upper, surplus, rival, warnings, probes=probes)


def margin_of(people: People, stop: Stop) -> int:
    """g(M). At k = 1 each half of a perfect matching weighs its votes for minus those against."""
    graph = auxiliary_graph(people, Fraction(1))
    return weight_of(graph, heaviest_perfect_matching(graph, stop)) // 2


class Bracket:
    """``lower <= u(M) <= upper``, where a finite u(M) is x/y for some x and y of at most W.

    The first probe, at W, asks whether u(M) is infinite, and the second whether it is above the
    least that it could be. From then on ``lower < u(M)``, so once no candidate lies strictly
    between the bounds u(M) is ``upper``, and the rival that beat ``lower`` reaches it.
    """

    def __init__(self, least: Fraction, total_weight: int) -> None:
        self.lower: Ratio = least
        self.upper: Ratio = math.inf
        self._most = max(total_weight, 1)
        self._lower_is_beaten = False

    def next_probe(self) -> Fraction | None:
        """The next k, or None once the bounds have met."""
        if self.lower == self.upper:
            return None
        if self.upper == math.inf:
            return Fraction(self._most)
        return self._middle() if self._lower_is_beaten else Fraction(self.lower)

    def narrow(self, k: Fraction, above: bool) -> None:
        """Take in a probe's verdict."""
        if above:
            self.lower, self._lower_is_beaten = k, True
        else:
            self.upper = k
        if self._lower_is_beaten and (self.upper == math.inf or self._middle() is None):
            self.lower = self.upper

    def _middle(self) -> Fraction | None:
        """The candidate nearest the middle, or None if none lies strictly between the bounds."""
        k = Fraction((self.lower + self.upper) / 2).limit_denominator(self._most)
        return k if self.lower < k < self.upper else None
