"""The search for the least factor: a bracket for each component, and always the worst one next."""

import heapq
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from unpop.model.arrays import Amounts
from unpop.model.matching import Matching
from unpop.model.result import Progress, Ratio
from unpop.model.standing import held_entries
from unpop.model.stop import Stop, Stopped
from unpop.solver.find.bracket import Bracket
from unpop.solver.find.components import split
from unpop.solver.find.entries import matching_of, voters
from unpop.solver.find.question import Effort
from unpop.solver.find.scope import Scope

_ALWAYS_LARGEST_UP_TO = 10
"""With more people than this, the hunt for a larger matching gets a fixed effort."""
_REFINING_EFFORT = 3.0


class Search:
    """The best matching so far, and a bracket round the least factor. Popular counts as 1."""

    def __init__(
        self,
        seed: int,
        on_best: Callable[[Matching], object],
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.best: Matching | None = None
        self.lower: Ratio = Fraction(1)
        self.upper: Ratio = math.inf
        self.progress: Progress | None = None
        self.is_largest = False
        """Whether it is proven that no larger matching has so low a factor."""
        self._seed, self._on_best, self._on_progress = seed, on_best, on_progress
        self._parts: list[tuple[Bracket, Amounts]] = []
        self._began = time.monotonic()

    def begin(self, scope: Scope, given: Matching | None, stop: Stop) -> None:
        """Find a first matching with a finite factor."""
        self._whole = whole = Bracket(scope, self._seed)
        at_hand = ([] if given is None else [given]) + list(whole.stopgaps(stop))
        self._starts_made = int(not at_hand)
        for matching in at_hand or [next(whole.starts(stop))]:
            whole.offer(matching, stop)
            self._record(whole.best, whole.lower, whole.upper)
        self.is_largest = whole.is_refined

    def run(self, popular_only: bool, stop: Stop) -> None:
        """Close the bracket; or, with ``popular_only``, learn whether it can reach down to 1."""
        whole = self._whole
        done = self._starts_made and self._is_over(popular_only)
        for start in () if done else islice(whole.starts(stop), self._starts_made, None):
            whole.offer(start, stop)
            self._record(whole.best, whole.lower, whole.upper)
            if self._is_over(popular_only):
                break
        if popular_only and self.lower > 1:
            return
        self._parts = list(self._split(stop)) or [(whole, np.arange(len(whole.scope.possible)))]
        self._narrow(popular_only, stop)
        if self.lower == self.upper:
            self._refine(stop)

    def outcome(self) -> tuple[Matching, Ratio]:
        """The best matching and its factor, with what the parts have gained unreported."""
        assert self.best is not None
        if not self._parts:
            return self.best, self.upper
        return self._assembled(), max(part.upper for part, _ in self._parts)

    def _is_over(self, popular_only: bool) -> bool:
        return self.lower >= self.upper or (popular_only and self.lower > 1)

    def _split(self, stop: Stop) -> Iterator[tuple[Bracket, Amounts]]:
        whole = self._whole
        if whole.is_refined:
            return
        assert whole.best is not None
        held = held_entries(whole.best)
        for instance, origins in split(whole.scope.instance):
            scope = Scope.of(instance, stop)
            assert scope is not None
            part = Bracket(scope, self._seed)
            part.offer(matching_of(instance, np.flatnonzero(held[origins])), stop)
            yield part, origins

    def _narrow(self, popular_only: bool, stop: Stop) -> None:
        def steps(part: Bracket) -> Iterator[Effort]:
            for start in () if part is self._whole else part.starts(stop):
                part.offer(start, stop)
                yield 1e-3
            yield from part.narrow(popular_only, stop)

        parts = [part for part, _ in self._parts]
        uppers = Counter(part.upper for part in parts)
        # Any part can refute "popular", so then they just take turns.
        turns = [(0 if popular_only else -p.upper, 0.0, at, steps(p)) for at, p in enumerate(parts)]
        heapq.heapify(turns)
        while not self._is_over(popular_only):
            if stop.is_set():
                raise Stopped
            _, spent, at, work = heapq.heappop(turns)
            part, before = parts[at], parts[at].upper
            if before <= self.lower:
                continue
            part.lower = max(part.lower, self.lower)
            spent += next(work)
            heapq.heappush(turns, (0 if popular_only else -part.upper, spent, at, work))
            if part.upper < before:
                uppers += Counter({part.upper: 1, before: -1})
            if part.lower > self.lower or before not in uppers:
                self._record(self._assembled(), part.lower, max(uppers))

    def _refine(self, stop: Stop) -> None:
        instance, effort = self._whole.scope.instance, _REFINING_EFFORT
        small = np.count_nonzero(voters(instance) & (instance.seats > 0)) <= _ALWAYS_LARGEST_UP_TO
        settled = True
        for part, _ in sorted(self._parts, key=lambda each: len(each[1])):
            for spent in part.refine(Fraction(self.upper), math.inf if small else effort, stop):
                settled &= spent < math.inf
                effort -= spent
        self.is_largest = settled

    def _assembled(self) -> Matching:
        pairs = [origins[part.best.entries] for part, origins in self._parts if part.best]
        entries = np.sort(np.concatenate([np.empty(0, np.int64), *pairs])).astype(np.int32)
        return Matching(self._whole.scope.instance, entries)

    def _record(self, matching: Matching | None, lower: Ratio, upper: Ratio) -> None:
        """Take up a matching that is no worse than the best, and report a narrower bracket."""
        assert matching is not None
        if self.best is None or not np.array_equal(matching.entries, self.best.entries):
            self._on_best(matching)
            self.best = matching
        if lower > self.lower or upper < self.upper:
            self.lower, self.upper = max(lower, self.lower), upper
            step = self.progress.step + 1 if self.progress else 1
            self.progress = Progress(step, self.lower, self.upper, time.monotonic() - self._began)
            if self._on_progress:
                self._on_progress(self.progress)
