"""Local search: aiming below the best factor, and offering what comes of it."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Protocol

import numpy as np

from unpop.model.matching import Matching
from unpop.model.result import Ratio
from unpop.model.stop import Stop
from unpop.solver.find.annealing import Annealer
from unpop.solver.find.ladder import simplest_between
from unpop.solver.find.question import Effort
from unpop.solver.find.scope import Scope

_FIRST_ROUNDS = 24
_HOTTEST, _COLDEST = 0.5, 0.03
_AIMS = ((Fraction(3, 4), Fraction(17, 20)), (Fraction(4, 5), Fraction(19, 20)))
"""Coolings take turns to aim at the simplest fraction between these shares of the best factor."""


class Standing(Protocol):
    scope: Scope
    best: Matching | None
    lower: Ratio
    upper: Ratio

    def offer(self, matching: Matching, stop: Stop) -> None: ...


def improve(standing: Standing, popular_only: bool, seed: int, stop: Stop) -> Iterator[Effort]:
    """Cool again and again, each time more slowly."""
    assert standing.best is not None
    while "left_capacities" in standing.scope.instance.rule_keys:
        yield 10.0  # Annealing moves people who have one seat, so the proofs get the time.
    annealer = Annealer(standing.best, seed)
    audit_effort = 1e-3 + 2e-7 * len(standing.scope.instance.partners)
    for cooling in count():
        low, high = (share * Fraction(standing.upper) for share in _AIMS[cooling % len(_AIMS)])
        k = 1.0 if popular_only else float(max(standing.lower, simplest_between(low, high)))
        rounds = int(_FIRST_ROUNDS * min(1.5 ** min(cooling, 99), 4000))
        temperatures = np.geomspace(_HOTTEST, _COLDEST, rounds)
        unaudited = 0.0
        for done, work in enumerate(annealer.cool(k, temperatures, stop), 1):
            effort = 3e-5 + 6e-9 * work
            unaudited += effort
            if done == rounds or (done > rounds // 3 and unaudited > 10 * audit_effort):
                standing.offer(annealer.matching, stop)
                effort, unaudited = effort + audit_effort, 0.0
            yield effort
            if standing.upper <= k:
                break
