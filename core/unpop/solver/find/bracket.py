"""The search in one market. Local search lowers the upper bound; proofs raise the lower.

Two questions stay open: "is the rung below the best reached?", whose no ends the search, and an
easier one lower down. Methods take turns by the effort that they have counted, never by the clock,
so a seed gives one sequence of events, and the time limit only decides where that is cut.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from unpop.model.matching import Matching
from unpop.model.result import Ratio
from unpop.model.stop import Stop
from unpop.solver import fast
from unpop.solver.find import local, pareto, ranks
from unpop.solver.find.entries import rank_sum
from unpop.solver.find.houses import largest_popular_houses
from unpop.solver.find.irving import stable_roommates
from unpop.solver.find.ladder import Ladder, simplest_between
from unpop.solver.find.lottery import StrictLists, break_ties
from unpop.solver.find.proposals import largest_popular_marriage, stable_marriage
from unpop.solver.find.question import Effort, Question, rival_above
from unpop.solver.find.race import Race
from unpop.solver.find.scope import Scope, is_plain

_MOST_PROPOSALS = 50_000_000
_MOST_REFINED_ENTRIES = 300
_MANY_WEIGHTS = 32


class Bracket:
    """The best matching so far, and bounds on the least factor. Popular counts as 1."""

    def __init__(self, scope: Scope, seed: int) -> None:
        self.scope, self._seed = scope, seed
        self.best: Matching | None = None
        self.lower: Ratio = Fraction(1)
        self.upper: Ratio = math.inf
        self.is_refined = False
        """Whether the best is known to be the largest popular matching, and lowest in ranks."""
        self.ladder = Ladder(scope.instance)

    def offer(self, matching: Matching, stop: Stop) -> None:
        """Keep a matching if it is the best yet, first mending what it can of its faults."""
        matching = self.scope.nearest(matching, stop)
        ratio = self._excess(matching, stop)
        if ratio == math.inf:
            matching = pareto.improve(matching, matching.instance.weights > 0, stop)
            ratio = self._excess(matching, stop)
        if ratio is None:
            factor = max(fast.best_rival(matching, stop)[0], Fraction(1))
            self.best, self.upper = matching, factor

    def _excess(self, matching: Matching, stop: Stop) -> Ratio | None:
        """The ratio of a rival that shows a matching to be no better than the best, if any."""
        if self.best is None:
            return rival_above(matching, None, stop)
        if _merit(matching) > _merit(self.best):
            return rival_above(matching, Fraction(self.upper), stop)
        if self.upper == 1:
            return self.upper
        return rival_above(matching, self.ladder.below(self.upper), stop)

    def rule_out(self, k: Fraction) -> None:
        """Record the proof that every factor is above k."""
        self.lower = max(self.lower, self.ladder.above(k))

    def stopgaps(self, stop: Stop) -> Iterator[Matching]:
        """Something to return, where the first of :meth:`starts` may outlast the time limit.

        Houses are priced once for each distinct weight. Choosing in order of weight comes close.
        """
        instance = self.scope.instance
        if instance.kind == "houses" and len(np.unique(instance.weights)) > _MANY_WEIGHTS:
            lists = break_ties(instance, self._seed, heaviest_first=True)
            yield stable_marriage(instance, lists, "left", stop)

    def starts(self, stop: Stop) -> Iterator[Matching]:
        """What the polynomial algorithms make of the market. The rules may be broken."""
        instance = self.scope.instance
        if instance.kind == "houses":
            matching, popular = largest_popular_houses(instance, stop)
            if is_plain(instance) and not popular:
                self.rule_out(Fraction(1))
            self.is_refined = is_plain(instance) and popular
            yield matching
        elif instance.kind == "roommates":
            yield stable_roommates(instance, break_ties(instance, self._seed), stop)[0]
        else:
            lists = break_ties(instance, self._seed)
            if "left_capacities" not in instance.rule_keys:
                yield self._on_levels(lists, stop)
            for side in ("left", "right"):
                yield stable_marriage(instance, lists, side, stop)
        if not is_plain(instance) and (cheapest := ranks.least_rank(instance, stop)) is not None:
            yield cheapest

    def _on_levels(self, lists: StrictLists, stop: Stop) -> Matching:
        """Proposals on two levels, or on as many more as it takes to reach the scope's size."""
        instance, levels = self.scope.instance, 2
        most = min(2 * len(instance.names), _MOST_PROPOSALS // (1 + len(instance.partners)))
        while True:
            matching = largest_popular_marriage(instance, lists, stop, levels)
            if len(matching) >= self.scope.size or (levels := 2 * levels) > most:
                return matching

    def narrow(self, popular_only: bool, stop: Stop) -> Iterator[Effort]:
        """Close the bracket; or, with ``popular_only``, learn whether it can reach down to 1.

        Between steps the caller may raise ``lower``, to a factor that is as good as any below it.
        """
        entries = len(self.scope.instance.partners)
        moves = local.improve(self, popular_only, self._seed, stop)
        races: dict[Fraction, Race] = {}
        now, bracket = 0.0, None
        # A small market needs little local search, and a large one is seldom proven.
        local_handicap = max(3 if popular_only else 1, 1000 / (1 + entries))
        proof_handicap = 1 if popular_only else 1 + entries / 2500
        while self.lower < self.upper:
            if bracket != (self.lower, self.upper):
                bracket = (self.lower, self.upper)
                races = {
                    k: races.get(k)
                    or Race(Question(self.scope, k), self._seed, stop, now, proof_handicap * share)
                    for k, share in self._open_rungs(popular_only).items()
                }
            k, race = min(races.items(), key=lambda item: item[1].clock)
            if now <= race.clock:
                effort = next(moves)
                now += local_handicap * effort
            else:
                effort = race.advance()
                if race.answer is not None:
                    self.offer(race.answer, stop)
                elif race.settled:
                    self.rule_out(k)
            yield effort

    def _open_rungs(self, popular_only: bool) -> dict[Fraction, int]:
        """Each k to ask, with a handicap."""
        if popular_only:
            return {Fraction(1): 1}
        top = self.ladder.below(self.upper)
        return {top: 3} | {simplest_between(min(Fraction(self.lower), top), top): 1}

    def refine(self, k: Fraction, effort: Effort, stop: Stop) -> Iterator[Effort]:
        """Of the matchings within k, seek the largest, and then the lowest sum of ranks.

        It ends early, yielding infinity, if it cannot settle the size with this much effort.
        """
        assert self.best is not None
        instance = self.scope.instance
        ideal = None if self.is_refined and k == 1 else ranks.least_rank(instance, stop)
        if ideal is None or _merit(ideal) == _merit(self.best):
            return
        # No factor of this market lies above its last finite rung.
        k = min(k, self.ladder.below(math.inf))
        if Question(self.scope, k).is_met_by(ideal, stop):
            self._settle_for(ideal, stop)
            return
        while len(self.best) < len(ideal):
            race = Race(Question(self.scope, k, len(self.best) + 1), self._seed, stop)
            race.run(effort)
            effort -= race.spent
            yield race.spent if race.settled else math.inf
            if race.answer is None:
                break
            self._settle_for(race.answer, stop)
        effort = min(effort, 1.0 if len(instance.names) <= 20 else 0.1)
        while effort > 0 and np.count_nonzero(self.scope.possible) <= _MOST_REFINED_ENTRIES:
            question = Question(self.scope, k, len(self.best), rank_sum(self.best) - 1)
            race = Race(question, self._seed, stop)
            race.run(effort)
            effort -= race.spent
            yield race.spent
            if race.answer is None:
                break
            self._settle_for(race.answer, stop)

    def _settle_for(self, matching: Matching, stop: Stop) -> None:
        factor = max(fast.best_rival(matching, stop)[0], Fraction(1))
        self.best, self.upper = matching, factor


def _merit(matching: Matching) -> tuple[int, int]:
    """What decides between matchings of one factor."""
    return len(matching), -rank_sum(matching)
