"""How far the rules let a rival depart from a matching."""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes
from unpop.model.matching import Matching


class Leeway(NamedTuple):
    loose: Indexes
    """The matching's entries that are not forced."""
    ends: tuple[Indexes, Indexes]
    """The two people of each, the left side first."""
    held: Amounts
    """Per person, the seats that those pairs hold."""
    room: Amounts
    """Per person, the empty seats that a rival may fill."""
    surplus: Amounts
    """Per person, how many held seats a rival may leave empty."""
    group_room: Amounts
    group_surplus: Amounts
    group_may_lose: Flags
    """Per group, whether it and every group that holds it are above their minimums."""
    removable: Flags
    """Per loose pair, whether parting it, and changing nothing else, keeps every rule."""


def loose_entries(matching: Matching) -> Indexes:
    if not len(matching.instance.rules.forced):
        return matching.entries
    return matching.entries[~np.isin(matching.entries, matching.instance.forced_entries)]


def leeway_of(matching: Matching) -> Leeway:
    instance, loose = matching.instance, loose_entries(matching)
    rules, people = instance.rules, len(instance.names)
    first, second = Matching(instance, loose).to_indexes()
    held = np.bincount(first, minlength=people) + np.bincount(second, minlength=people)
    load = held + np.bincount(rules.forced.ravel(), minlength=people)
    surplus = held if rules.minimums is None else np.minimum(held, load - rules.minimums)
    may_lose = (surplus > 0) & (not rules.as_many)
    group_room = group_surplus = np.zeros(0, np.int64)
    above_minimum = np.ones(1, np.bool_)  # The last is for those in no group.
    if groups := rules.groups:
        totals = groups.totals(load)
        group_room, group_surplus = groups.capacities - totals, totals - groups.minimums
        above_minimum = np.append(group_surplus > 0, True)
        for group in np.flatnonzero(groups.parents != NOBODY).tolist():
            above_minimum[group] &= above_minimum[groups.parents[group]]
        may_lose &= above_minimum[groups.of_person]
    removable = may_lose[first] & may_lose[second]
    return Leeway(
        loose,
        (first, second),
        held,
        instance.seats - load,
        surplus,
        group_room,
        group_surplus,
        above_minimum[:-1],
        removable,
    )
