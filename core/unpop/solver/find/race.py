"""The complete methods, taking turns at a question by the effort that they have counted."""

import math
from dataclasses import dataclass

from unpop.model.matching import Matching
from unpop.model.stop import Stop, Stopped
from unpop.solver.find.branching import branch_and_bound
from unpop.solver.find.formula import satisfy
from unpop.solver.find.question import Attempt, Effort, Question

_MOST_BRANCHING_ENTRIES = 10_000
_MOST_FORMULA_ENTRIES = 400_000
_FINEST_FORMULA = 100
"""The largest denominator of k. Rounded scores would turn a finer k into a coarser one."""
_BRANCHING_FIRST = 2e-4


@dataclass
class _Runner:
    attempt: Attempt
    clock: Effort
    """When its next turn is due."""
    handicap: float
    """How much its clock moves for each unit of effort."""


class Race:
    """The larger the market, the less likely branching is to finish, and the less it gets."""

    def __init__(
        self, question: Question, seed: int, stop: Stop, now: Effort = 0, handicap: float = 1
    ) -> None:
        self.settled = False
        self.answer: Matching | None = None
        self.spent: Effort = 0
        self._runners: list[_Runner] = []
        self._stop = stop
        instance = question.instance
        entries, two_sided = len(instance.partners), instance.kind != "roommates"
        if entries <= _MOST_BRANCHING_ENTRIES or question.floor is not None:
            burden = entries / 600 * (max(1, entries / 60) if two_sided else 1)
            self._runners.append(_Runner(branch_and_bound(question, stop), now, burden))
        # The formula knows as-many only as the choice among the largest.
        knows_rules = not instance.rules.as_many or question.scope.tightened is not None
        suits = entries <= _MOST_FORMULA_ENTRIES and question.k.denominator <= _FINEST_FORMULA
        if two_sided and knows_rules and suits and question.ranks is None:
            attempt = satisfy(question, seed, stop)
            self._runners.append(_Runner(attempt, now + _BRANCHING_FIRST, handicap))

    @property
    def clock(self) -> Effort:
        """When its next turn is due: never, if no method suits."""
        return min((runner.clock for runner in self._runners), default=math.inf)

    def advance(self) -> Effort:
        if self._stop.is_set():
            raise Stopped
        runner = min(self._runners, key=lambda runner: runner.clock)
        try:
            effort = next(runner.attempt)
        except StopIteration as end:
            self.settled, self.answer, effort = True, end.value, 1e-3
        if effort == math.inf:
            self._runners.remove(runner)
            return 0
        runner.clock += runner.handicap * effort
        self.spent += effort
        return effort

    def run(self, effort: Effort = math.inf) -> None:
        """Advance until the question is settled, or that much effort is spent."""
        while not self.settled and self._runners and self.spent < effort:
            self.advance()
