"""The search for the factor: which k to probe, until the bracket closes."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from unpop.model.arrays import NOBODY
from unpop.model.matching import Matching
from unpop.model.result import Progress, Ratio
from unpop.model.stop import Stop
from unpop.solver.fast.building import build_graph
from unpop.solver.fast.cycles import Footing
from unpop.solver.fast.exchange import Change, Exchange, count_votes
from unpop.solver.fast.graph import ENDLESS, neutral_graph
from unpop.solver.fast.probe import Answer, probe

_FREE_LIFTS = 8
"""Probes at the lower bound nearly always end the search by this many. Then bisection joins in."""


class FactorSearch:
    """Invariant: ``rival`` reaches ``lower``, and ``proof`` shows that none exceeds ``upper``."""

    def __init__(self, matching: Matching, stop: Stop) -> None:
        self._began = time.perf_counter()
        self._stop = stop
        self._most = max(1, matching.instance.total_weight)
        self._footing: Footing | None = None
        self.graph = build_graph(matching)
        self.probes: list[Progress] = []
        self.lower: Ratio = Fraction(0)
        self.upper: Ratio = math.inf
        self.rival: Change | None = None
        self.proof: Answer | None = None
        self.neutral: Answer | None = None
        """Whether some rival has no votes either way. Asked only if the factor may be below 1."""
        self.alone: Answer | None = None
        """Whether there is a rival at all. Asked only if no other probe has met one."""

    def run(self, on_progress: Callable[[Progress], object] | None = None) -> None:
        self._part_lightest_pair()
        k = Fraction(self._most)  # Above the total weight means infinite.
        while self.lower < self.upper:
            above = self._probe(k)
            seconds = time.perf_counter() - self._began
            self.probes.append(
                Progress(len(self.probes) + 1, self.lower, self.upper, seconds, k, above)
            )
            if on_progress:
                on_progress(self.probes[-1])
            if self.lower < self.upper:
                k = self._next_k(Fraction(self.lower), Fraction(self.upper))

    def _part_lightest_pair(self) -> None:
        """Start from the plainest rival. It scores 0, or 1 if neither partner has any weight."""
        graph = self.graph
        may_part = graph.held != NOBODY
        seats = len(may_part)
        if graph.closed:
            may_part &= graph.openings[:seats] <= graph.closings[:seats]
        if np.count_nonzero(may_part) and not graph.as_many:
            losses = graph.start_loss[:seats] + graph.end_loss[:seats]
            taker = (losses + ~may_part * np.int32(ENDLESS)).argmin()
            self._consider(Exchange(np.array([taker], np.int32), np.array([NOBODY], np.int32)))

    def _probe(self, k: Fraction) -> bool:
        answer = probe(self.graph, k, Fraction(self.lower), self._stop, self._footing)
        self._consider(answer.rival)
        if not answer.above and k < 1 and self.neutral is None:
            self.neutral = self._probe_pairs(any_votes=False)
        if not answer.above and k == 0 and self.rival is None:
            self.alone = self._probe_pairs(any_votes=True)
        if self.lower > k:
            return True
        if answer.above:
            raise AssertionError(f"the rival found for k = {k} does not beat it")
        self.upper, self.proof = k, answer
        self._footing = answer.footing or self._footing
        return False

    def _probe_pairs(self, any_votes: bool) -> Answer:
        """Look for a rival that adds a pair, and unless ``any_votes``, has none against it."""
        beyond = Fraction(len(self.graph.host) + 1)
        answer = probe(neutral_graph(self.graph, any_votes), beyond, beyond, self._stop)
        self._consider(answer.rival)
        return answer

    def _consider(self, exchange: Exchange | None) -> None:
        if exchange:
            change = count_votes(self.graph, exchange)
            if self.rival is None or change.ratio > self.lower:
                self.lower, self.rival = change.ratio, change

    def _next_k(self, lower: Fraction, upper: Fraction) -> Fraction:
        """The lower bound, as in Newton's method; or the middle, to keep the probes O(log W)."""
        if len(self.probes) <= _FREE_LIFTS or len(self.probes) % 2 == 0:
            return lower
        middle = (lower + upper) / 2
        if upper > 4 * lower >= 4:
            middle = Fraction(math.isqrt(int(lower * upper)))
        # The nearest fraction whose terms, like any factor's, are at most the total weight.
        if middle > 1:
            middle = 1 / (1 / middle).limit_denominator(self._most)
        middle = middle.limit_denominator(self._most)
        return middle if lower < middle < upper else lower
