"""What a search asks of a complete method: is there a matching with a factor of at most k?"""

from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from unpop.model.arrays import Amounts, Flags, offsets_of
from unpop.model.columns import MAX_TOTAL_WEIGHT
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.result import Ratio
from unpop.model.standing import held_entries, worst_ranks
from unpop.model.stop import Stop
from unpop.solver.fast.building import build_graph
from unpop.solver.fast.exchange import count_votes
from unpop.solver.fast.probe import probe
from unpop.solver.find.entries import harms_nobody, rank_sum, voters
from unpop.solver.find.scope import Scope, is_plain

Effort: TypeAlias = float
"""Work done, in rough seconds. It is counted and never timed, so that a run can be repeated."""
Attempt: TypeAlias = Generator[Effort, None, Matching | None]
"""Reports effort as it goes, and infinite effort to give up. Returns a matching that the audit has
passed, or None, which is a proof that there is none."""


@dataclass(frozen=True)
class Question:
    scope: Scope
    k: Fraction
    """At least 1. Its terms are at most the total weight."""
    size: int = 0
    """The matching must have at least this many pairs."""
    ranks: int | None = None
    """Its sum of ranks may be at most this."""
    floor: Matching | None = None
    """Nobody may be worse off than in this one."""

    def __post_init__(self) -> None:
        assert 1 <= self.k.denominator <= self.k.numerator <= MAX_TOTAL_WEIGHT

    @property
    def instance(self) -> Instance:
        return self.scope.instance

    @cached_property
    def allowed(self) -> Flags:
        """The entries whose pairs the matching may use."""
        allowed = self.scope.possible.copy()
        if self.instance.kind == "houses" and is_plain(self.instance):
            allowed &= _within_reach(self.instance)
        if self.floor is not None:
            harmless = self.instance.ranks <= worst_ranks(self.floor)[self.instance.owners]
            allowed &= harmless & harmless[self.instance.twins]
        return allowed

    @cached_property
    def floor_entries(self) -> Amounts:
        """In order, the entries that their owners must keep or better."""
        if self.floor is None:
            return np.empty(0, np.int64)
        cares = voters(self.instance)[self.instance.owners]
        return np.flatnonzero(held_entries(self.floor) & cares)

    def is_met_by(self, matching: Matching, stop: Stop) -> bool:
        return (
            len(matching) >= self.size
            and (self.ranks is None or rank_sum(matching) <= self.ranks)
            and self.scope.admits(matching)
            and (self.floor is None or harms_nobody(self.floor, matching))
            and rival_above(matching, self.k, stop) is None
        )


def rival_above(matching: Matching, k: Fraction | None, stop: Stop) -> Ratio | None:
    """By one probe, the ratio of some rival above k, which is 1 or more. With no k, above all."""
    k = k or Fraction(max(1, matching.instance.total_weight))
    graph = build_graph(matching)
    answer = probe(graph, k, k, stop)
    if not answer.above:
        return None
    assert answer.rival is not None
    return count_votes(graph, answer.rival).ratio


def _within_reach(instance: Instance) -> Flags:
    """Pairs that need not leave the applicant an empty seat to gain by, at nobody's expense."""
    owners = instance.owners
    seats_before = offsets_of(instance.seats[instance.partners])
    keys = owners.astype(np.int64) << 32 | instance.ranks
    better = seats_before[np.searchsorted(keys, keys)] - seats_before[instance.offsets[owners]]
    fillable = (better < np.count_nonzero(~instance.on_right)) | (instance.weights[owners] == 0)
    both_ends: Flags = fillable & fillable[instance.twins]
    return both_ends
