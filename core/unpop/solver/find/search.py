"""The search for the least factor. Local search lowers the upper bound; proofs raise the lower.

Two questions stay open: "is the rung below the best reached?", whose no ends the search, and an
easier one lower down. Branching and the integer program each work on both. Methods take turns by
the effort that they have counted, never by the clock, so a seed gives one sequence of events, and
the time limit only decides where that is cut.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np

from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.result import Progress, Ratio
from unpop.model.stop import Stop, Stopped
from unpop.solver import fast
from unpop.solver.find import pareto
from unpop.solver.find.annealing import Annealer
from unpop.solver.find.branching import branch_and_bound
from unpop.solver.find.deadline import Deadline
from unpop.solver.find.ladder import Ladder, simplest_between
from unpop.solver.find.program import cut_and_solve, program_size
from unpop.solver.find.question import Attempt, Effort, Question

_MOST_BRANCHING_ENTRIES = 10_000
_MOST_PROGRAM_PAIRS = 20_000
_FIRST_ROUNDS = 24
_HOTTEST, _COLDEST = 0.5, 0.03
_AIMS = ((Fraction(3, 4), Fraction(17, 20)), (Fraction(4, 5), Fraction(19, 20)))
"""Coolings take turns to aim at the simplest fraction between these shares of the best factor."""


@dataclass
class _Runner:
    attempt: Attempt
    clock: Effort
    """When its next turn is due."""
    handicap: float
    """How much its clock moves for each unit of effort."""


class Race:
    """The complete methods that suit a question's size, taking turns until one settles it.

    The larger the market, the less likely they are to finish, and the less they get.
    """

    def __init__(self, question: Question, seed: int, deadline: Deadline, now: Effort = 0) -> None:
        self.settled = False
        self.answer: Matching | None = None
        self._runners: list[_Runner] = []
        entries = len(question.allowed)
        if entries <= _MOST_BRANCHING_ENTRIES or question.floor is not None:
            attempt = branch_and_bound(question, deadline)
            self._runners.append(_Runner(attempt, now, entries / 600))
        if (size := program_size(question.instance)) <= _MOST_PROGRAM_PAIRS:
            # HiGHS cannot be paused, and its turns grow quickly with size. It goes last.
            attempt = cut_and_solve(question, seed, deadline)
            start = max(now + 1, 4e-6 * size**2)
            self._runners.append(_Runner(attempt, start, 6 + size / 500))

    @property
    def clock(self) -> Effort:
        """When its next turn is due: never, if no method suits."""
        return min((runner.clock for runner in self._runners), default=math.inf)

    def advance(self) -> None:
        runner = min(self._runners, key=lambda runner: runner.clock)
        try:
            runner.clock += runner.handicap * next(runner.attempt)
        except StopIteration as end:
            self.settled, self.answer = True, end.value

    def run(self, until: Effort = math.inf) -> None:
        """Advance until the question is settled, or the clock shows ``until``."""
        while not self.settled and self.clock < until:
            self.advance()


class Search:
    """The best matching so far, and a bracket round the least factor. Popular counts as 1."""

    def __init__(
        self,
        instance: Instance,
        seed: int,
        on_best: Callable[[Matching], object],
        on_progress: Callable[[Progress], object] | None,
    ) -> None:
        self.best: Matching | None = None
        self.lower: Ratio = Fraction(1)
        self.upper: Ratio = math.inf
        self.progress: Progress | None = None
        self._instance, self._seed, self._ladder = instance, seed, Ladder(instance)
        self._on_best, self._on_progress = on_best, on_progress
        self._began = time.monotonic()

    def offer(self, matching: Matching, stop: Stop) -> None:
        """Keep a matching if it is the best yet, first mending it if its factor is infinite."""
        factor = fast.best_rival(matching, stop)[0]
        if factor == math.inf:
            mend = pareto.improve if self.best is None else pareto.sweep
            matching = mend(matching, self._instance.weights > 0, stop)
            factor = fast.best_rival(matching, stop)[0]
        if max(factor, 1) < self.upper:
            self._on_best(matching)
            self.best, self.upper = matching, max(factor, Fraction(1))
            self._report()

    def rule_out(self, k: Fraction) -> None:
        """Record the proof that every factor is above k."""
        self.lower = self._ladder.above(k)
        self._report()

    def run(self, popular_only: bool, deadline: Deadline) -> None:
        """Close the bracket; or, with ``popular_only``, learn whether it can reach down to 1."""
        annealing = self._anneal(popular_only, deadline)
        races: dict[Fraction, Race] = {}
        now, bracket = 0.0, None
        # A small market needs little local search, and its proofs can use the time.
        handicap = max(1, 1000 / (1 + len(self._instance.partners)))
        while self.lower < self.upper and not (popular_only and self.lower > 1):
            if deadline.is_set():
                raise Stopped
            if bracket != (self.lower, self.upper):
                bracket = (self.lower, self.upper)
                races = {
                    k: races.get(k) or Race(Question(self._instance, k), self._seed, deadline, now)
                    for k in self._open_rungs(popular_only)
                }
            k, race = min(races.items(), key=lambda item: item[1].clock)
            if now <= race.clock:
                now += handicap * next(annealing)
                continue
            race.advance()
            if race.answer is not None:
                self.offer(race.answer, deadline)
            elif race.settled:
                self.rule_out(k)

    def _open_rungs(self, popular_only: bool) -> list[Fraction]:
        if popular_only:
            return [Fraction(1)]
        top = self._ladder.below(self.upper)
        return [simplest_between(Fraction(self.lower), top), top]

    def _anneal(self, popular_only: bool, stop: Stop) -> Iterator[Effort]:
        """Cool again and again, each time more slowly, and offer what comes of it."""
        assert self.best is not None
        annealer = Annealer(self.best, self._seed)
        audit_effort = 1e-3 + 2e-7 * len(self._instance.partners)
        for cooling in count():
            low, high = (share * Fraction(self.upper) for share in _AIMS[cooling % len(_AIMS)])
            k = 1.0 if popular_only else float(max(self.lower, simplest_between(low, high)))
            rounds = int(_FIRST_ROUNDS * min(1.5 ** min(cooling, 99), 4000))
            temperatures = np.geomspace(_HOTTEST, _COLDEST, rounds)
            unaudited = 0.0
            for done, work in enumerate(annealer.cool(k, temperatures, stop), 1):
                effort = 3e-5 + 6e-9 * work
                unaudited += effort
                if done == rounds or (done > rounds // 3 and unaudited > 10 * audit_effort):
                    self.offer(annealer.matching, stop)
                    effort, unaudited = effort + audit_effort, 0.0
                yield effort
                if self.upper <= k:
                    break

    def _report(self) -> None:
        step = self.progress.step + 1 if self.progress else 1
        self.progress = Progress(step, self.lower, self.upper, time.monotonic() - self._began)
        if self._on_progress:
            self._on_progress(self.progress)
