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
from unpop.model.standing import held_entries, worst_ranks
from unpop.solver.find.entries import harms_nobody, usable_entries, voters

Effort: TypeAlias = float
"""Work done, in rough seconds. It is counted and never timed, so that a run can be repeated."""
Attempt: TypeAlias = Generator[Effort, None, Matching | None]
"""Reports effort as it goes. Returns a matching that the audit has passed, or None, which is a
proof that there is none."""


@dataclass(frozen=True)
class Question:
    instance: Instance
    k: Fraction
    """At least 1. Its terms are at most the total weight."""
    size: int = 0
    """The matching must have at least this many pairs."""
    floor: Matching | None = None
    """Nobody may be worse off than in this one."""

    def __post_init__(self) -> None:
        assert 1 <= self.k.denominator <= self.k.numerator <= MAX_TOTAL_WEIGHT

    @cached_property
    def allowed(self) -> Flags:
        """The entries whose pairs the matching may use."""
        allowed = usable_entries(self.instance)
        if self.instance.kind == "houses":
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

    def fits(self, matching: Matching) -> bool:
        """Whether a matching meets the conditions other than the factor."""
        harmless = self.floor is None or harms_nobody(self.floor, matching)
        return harmless and len(matching) >= self.size


def _within_reach(instance: Instance) -> Flags:
    """Pairs that need not leave the applicant an empty seat to gain by, at nobody's expense."""
    owners = instance.owners
    seats_before = offsets_of(instance.seats[instance.partners])
    keys = owners.astype(np.int64) << 32 | instance.ranks
    better = seats_before[np.searchsorted(keys, keys)] - seats_before[instance.offsets[owners]]
    fillable = (better < np.count_nonzero(~instance.on_right)) | (instance.weights[owners] == 0)
    both_ends: Flags = fillable & fillable[instance.twins]
    return both_ends
