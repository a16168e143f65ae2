"""The groups whose limits a matching has reached, so that a change must work round them."""

from functools import cached_property

import numpy as np

from unpop.model.arrays import NOBODY, Flags, Indexes, Integers
from unpop.model.leeway import Leeway
from unpop.model.rules import Groups


class GroupLimits:
    """Who is under a group that is full, or at its minimum.

    -1 is no group, and also the whole market, which holds everyone and has no limit. Every array
    has a last place for it, and for -1 as a person.
    """

    def __init__(self, groups: Groups | None, leeway: Leeway) -> None:
        self._parents: list[int] = groups.parents.tolist() if groups else []
        self._homes = np.full(len(leeway.room) + 1, NOBODY, np.int32)
        if groups:
            self._homes[:-1] = groups.of_person
        self.full = self._lowest(leeway.group_room == 0)[self._homes]
        """Per person, the lowest group above them that can take nobody more."""
        self.at_minimum = self._lowest(leeway.group_surplus == 0)[self._homes]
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
