"""Which minimums and group limits a matching has reached, so that a change must work round them."""

from functools import cached_property

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes, Integers
from unpop.model.matching import Matching


def loads(matching: Matching) -> Amounts:
    """For each person, how many partners they have."""
    people = len(matching.instance.names)
    return np.bincount(np.concatenate(matching.to_indexes()), minlength=people)


def spare_partners(matching: Matching) -> Amounts:
    """For each person, how many partners they could lose and still have their minimum."""
    minimums = matching.instance.rules.minimums
    return loads(matching) - (0 if minimums is None else minimums)


class GroupLimits:
    """The groups that are full or at their minimum.

    -1 is no group, and also the whole market, which holds everyone and has no limit. Every array
    has a last place for it, and for -1 as a person.
    """

    def __init__(self, matching: Matching) -> None:
        groups = matching.instance.rules.groups
        self._parents: list[int] = groups.parents.tolist() if groups else []
        self._homes = np.full(len(matching.instance.names) + 1, NOBODY, np.int32)
        full = least = np.zeros(0, np.bool_)
        if groups:
            self._homes[:-1] = groups.of_person
            totals = groups.totals(loads(matching))
            full, least = totals == groups.capacities, totals == groups.minimums
        self.full = self._lowest(full)[self._homes]
        """Per person, the lowest group above them that can take nobody more."""
        self.at_minimum = self._lowest(least)[self._homes]
        """Per person, the lowest group above them that can lose nobody."""

    def holds(self, groups: Integers, people: Integers) -> Flags:
        """Whether each group has that person in it, at any depth."""
        starts, ends = self._spans
        place = starts[self._homes[people]]
        return (starts[groups] <= place) & (place < ends[groups])

    def allow(self, filled: Integers, vacated: Integers) -> Flags:
        """Whether the groups let each of ``filled`` gain a partner as ``vacated`` loses one."""
        return self.holds(self.full[filled], vacated) & self.holds(self.at_minimum[vacated], filled)

    def _lowest(self, marked: Flags) -> Indexes:
        lowest = [NOBODY] * (len(marked) + 1)
        for group, (parent, mark) in enumerate(zip(self._parents, marked.tolist(), strict=True)):
            lowest[group] = group if mark else lowest[parent]
        return np.array(lowest, np.int32)

    @cached_property
    def _spans(self) -> tuple[Indexes, Indexes]:
        """The groups numbered in preorder, so that those inside each one form a range."""
        sizes = [1] * (len(self._parents) + 1)
        for group in reversed(range(len(self._parents))):
            sizes[self._parents[group]] += sizes[group]
        starts, following = [0] * len(sizes), [1] * len(sizes)
        for group, parent in enumerate(self._parents):
            starts[group], following[group] = following[parent], following[parent] + 1
            following[parent] += sizes[group]
        return np.array(starts, np.int32), np.add(starts, sizes, dtype=np.int32)
