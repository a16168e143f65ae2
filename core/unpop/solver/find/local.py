"""Local search: aiming below the best factor, and offering what comes of it."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle
from typing import Protocol

import numpy as np

from unpop.model.matching import Matching
from unpop.model.result import Ratio
from unpop.model.stop import Stop
from unpop.solver.find.annealing import Annealer
from unpop.solver.find.cutoffs import Cutoffs
from unpop.solver.find.ladder import Ladder, simplest_between
from unpop.solver.find.question import Effort
from unpop.solver.find.scope import Scope, is_plain

_EVEN_SEATS = 4
"""At this many seats to a place, the two kinds of move get equal time."""
_FIRST_PATIENCE = 40.0
_BOLD_ABOVE = 8
_EFFORT_PER_WORK = 1e-8
_FIRST_ROUNDS = 24
_HOTTEST, _COLDEST = 0.5, 0.03
_AIMS = ((Fraction(3, 4), Fraction(17, 20)), (Fraction(4, 5), Fraction(19, 20)))
"""Coolings take turns to aim at the simplest fraction between these shares of the best factor."""


class Standing(Protocol):
    scope: Scope
    ladder: Ladder
    best: Matching | None
    lower: Ratio
    upper: Ratio

    def offer(self, matching: Matching, stop: Stop) -> None: ...


def improve(standing: Standing, popular_only: bool, seed: int, stop: Stop) -> Iterator[Effort]:
    """Make run after run, each longer than the last. One ends early once its aim is met.

    Annealing knows no rules, and slows as places grow. There, cutoffs get most of the time.
    """
    instance = standing.scope.instance
    cooling = _cool(standing, _aims(standing, popular_only), seed, stop)
    if instance.kind == "roommates":
        yield from cooling
    moving = _move_cutoffs(standing, _aims(standing, popular_only), seed, stop)
    if "left_capacities" in instance.rule_keys:
        yield from moving
    seats = instance.seats[instance.on_right & (instance.seats > 0)].mean()
    share = (seats / _EVEN_SEATS) ** 2 * (1 if is_plain(instance) else 20)
    lead = 0.0
    while True:
        effort = next(cooling if lead > 0 else moving)
        lead += -share * effort if lead > 0 else effort
        yield effort


def _aims(standing: Standing, popular_only: bool) -> Iterator[Fraction]:
    for shares in cycle(_AIMS):
        k = simplest_between(*(share * Fraction(standing.upper) for share in shares))
        k = max(Fraction(standing.lower), standing.ladder.at_most(k))
        yield Fraction(1) if popular_only else k


def _audit_effort(standing: Standing) -> Effort:
    return 1e-3 + 2e-7 * len(standing.scope.instance.partners)


def _move_cutoffs(
    standing: Standing, aims: Iterator[Fraction], seed: int, stop: Stop
) -> Iterator[Effort]:
    audit_effort, patience = 4 * _audit_effort(standing), _FIRST_PATIENCE
    bold = True
    for run, k in enumerate(aims):
        assert standing.best is not None
        if bold and k > _BOLD_ABOVE:
            k = max(Fraction(standing.lower), Fraction(2 * k // 3))
        cutoffs = Cutoffs(standing.scope, standing.best, k, seed + run)
        fewest, turn, last_turn = math.inf, 0, patience
        while fewest and turn < last_turn and k < standing.upper:
            work = cutoffs.advance(int(audit_effort / _EFFORT_PER_WORK), stop)
            turn += 1
            if cutoffs.violations < fewest:  # A run goes on for as long as it sets records.
                fewest, last_turn = cutoffs.violations, 1.5 * turn + patience
            yield 1e-4 + _EFFORT_PER_WORK * work
        if fewest and k < standing.upper:
            bold, patience = False, 1.3 * patience
        standing.offer(cutoffs.matching(stop), stop)
        yield audit_effort


def _cool(standing: Standing, aims: Iterator[Fraction], seed: int, stop: Stop) -> Iterator[Effort]:
    assert standing.best is not None
    annealer, audit_effort = Annealer(standing.best, seed), _audit_effort(standing)
    for cooling, k in enumerate(aims):
        rounds = int(_FIRST_ROUNDS * min(1.5 ** min(cooling, 99), 4000))
        temperatures = np.geomspace(_HOTTEST, _COLDEST, rounds)
        unaudited = 0.0
        for done, work in enumerate(annealer.cool(float(k), temperatures, stop), 1):
            effort = 3e-5 + 6e-9 * work
            unaudited += effort
            if done == rounds or (done > rounds // 3 and unaudited > 10 * audit_effort):
                standing.offer(annealer.matching, stop)
                effort, unaudited = effort + audit_effort, 0.0
            yield effort
            if standing.upper <= k:
                break
