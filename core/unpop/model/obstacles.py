"""Which rules keep someone from simply moving to an option: taking an empty seat there, and giving
up their own worst seat if they have no room."""

from collections.abc import Iterator

import numpy as np

from unpop.model.arrays import NOBODY, Integers
from unpop.model.explanation import Obstacle
from unpop.model.group_limits import GroupLimits
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching
from unpop.model.names import counted, examples
from unpop.model.standing import held_entries


class Obstacles:
    """Those in the way of one person."""

    def __init__(self, matching: Matching, person: int) -> None:
        self._instance = instance = matching.instance
        self._person, self._names = person, instance.shown_names
        self._leeway = leeway_of(matching)
        self._limits = GroupLimits(instance.rules.groups, self._leeway)
        self._held, self._loose = held_entries(matching), np.zeros(len(instance.ranks), np.bool_)
        self._loose[self._leeway.loose] = self._loose[instance.twins[self._leeway.loose]] = True

    def held_by(self, person: int) -> Integers:
        """The entries of someone's partners, best first."""
        start, end = self._instance.offsets[person : person + 2]
        return int(start) + np.flatnonzero(self._held[start:end])

    def before(self, option: int) -> Iterator[Obstacle]:
        """All that stands between the person and an option with which they are acceptable."""
        instance, person = self._instance, self._person
        left_behind = NOBODY
        if self._leeway.room[person] == 0:
            own = self.held_by(person)
            if self._loose[own].any():
                left_behind = int(instance.partners[own[self._loose[own]][-1]])
            else:
                yield self._immovable(person)
        is_full = self._leeway.room[option] == 0
        if is_full:
            yield from self._of_full(option, left_behind)
        if left_behind != NOBODY and self._leeway.surplus[left_behind] == 0:
            yield self._needed(left_behind, self._names[person])
        if not instance.rules.groups:
            return
        if instance.on_right[person]:  # It fills a seat of its own, or changes one's holder.
            yield from self._of_groups(person if left_behind == NOBODY else NOBODY, NOBODY)
        else:
            yield from self._of_groups(option, left_behind, takes_seat=is_full)

    def _immovable(self, person: int) -> Obstacle:
        name, partners = self._names[person], self._instance.partners[self.held_by(person)]
        if not len(partners):
            return Obstacle("capacities", f"{name} is closed, with a capacity of 0")
        shown = examples((self._names[at] for at in partners.tolist()), len(partners))
        return Obstacle("forced", f"{name} must stay with {shown}, by a forced pair")

    def _of_full(self, option: int, left_behind: int) -> Iterator[Obstacle]:
        instance, name, held = self._instance, self._names[option], self.held_by(option)
        if len(held):
            full = "is taken" if len(held) == 1 else f"is full, with {len(held):,} of {len(held):,}"
            yield Obstacle("capacities", f"{name} {full}")
        holders = instance.partners[held[self._loose[held]]]
        if not len(holders):
            yield self._immovable(option)
        elif (self._leeway.surplus[holders] == 0).all():
            yield self._needed(int(holders[-1]), name, others=len(holders) > 1)
        elif instance.rules.as_many and left_behind != NOBODY:
            cause = "must be placed elsewhere, or another placed instead, to keep as many pairs"
            yield Obstacle("rivals", f"Whoever gives up {name} {cause}")

    def _needed(self, person: int, partner: str, others: bool = False) -> Obstacle:
        minimums, on_right = self._instance.rules.minimums, self._instance.on_right[person]
        assert minimums is not None
        reason = (
            f"Each who holds {partner} would fall below a minimum without it"
            if others
            else f"{self._names[person]} would fall below a minimum of {minimums[person]:,} "
            f"without {partner}"
        )
        return Obstacle("minimums" if on_right else "left_minimums", reason)

    def _of_groups(self, filled: int, vacated: int, takes_seat: bool = False) -> Iterator[Obstacle]:
        """A seat that changes hands adds to no group, so only the one left behind counts."""
        groups, limits = self._instance.rules.groups, self._limits
        assert groups is not None
        filled = NOBODY if takes_seat else filled
        full, least = limits.full[filled], limits.at_minimum[vacated]
        if not limits.holds(full, np.array(vacated)):
            places = counted(int(groups.capacities[full]), "place")
            yield Obstacle("groups", f"{groups.names[full]} is full, with {places} taken")
        if not limits.holds(least, np.array(filled)):
            minimum = f"a minimum of {groups.minimums[least]:,} without {self._names[self._person]}"
            yield Obstacle("groups", f"{groups.names[least]} would fall below {minimum}")
