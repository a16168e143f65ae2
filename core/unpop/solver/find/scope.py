"""The matchings among which a search chooses: those that keep the rules.

Under ``as-many`` they are the largest of those, which are also each other's only rivals. With two
sides the largest are just the flows within tighter limits, so that rule needs no other handling.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes, Integers
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.standing import held_entries
from unpop.model.stop import Stop
from unpop.solver.find import ranks
from unpop.solver.find.entries import usable_entries
from unpop.solver.find.network import Limits, Network


@dataclass(frozen=True)
class Scope:
    instance: Instance
    size: int = 0
    """The fewest pairs."""
    tightened: Limits | None = None

    @classmethod
    def of(cls, instance: Instance, stop: Stop) -> Self | None:
        """None if the rules clash."""
        if is_plain(instance):
            return cls(instance)
        if instance.kind == "roommates":
            if (largest := ranks.largest(instance, stop)) is None:
                return None
            return cls(instance, len(largest) if instance.rules.as_many else 0)
        arcs, minimums = limits = Limits.of(instance)
        if (network := network_within(instance, limits, stop)) is None:
            return None
        if not instance.rules.as_many:
            return cls(instance)
        fixed = network.improve((network.free.tails == network.outside).astype(np.int32)) != 0
        which = np.flatnonzero(arcs.capacities > minimums)[fixed]
        low, high = minimums.copy(), arcs.capacities.copy()
        low[which] = high[which] = minimums[which] + network.free.amounts[fixed]
        return cls(instance, len(network.matching()), Limits(arcs._replace(capacities=high), low))

    @cached_property
    def limits(self) -> Limits:
        """For two sides."""
        return self.tightened or Limits.of(self.instance)

    @cached_property
    def loads(self) -> tuple[Amounts, Amounts]:
        """The fewest and the most partners of each person, and then of each group."""
        if self.instance.kind == "roommates":
            return np.zeros_like(self.instance.seats), self.instance.seats
        arcs, minimums = self.limits
        own = arcs.entries == NOBODY
        return minimums[own].astype(np.int64), arcs.capacities[own].astype(np.int64)

    @cached_property
    def forced(self) -> Flags:
        """Per entry, whether every matching has its pair."""
        if self.instance.kind == "roommates":
            return self._both_ends(self.instance.forced_entries)
        return self._pairs(self.limits.minimums > 0)

    @cached_property
    def possible(self) -> Flags:
        """Per entry. No matching has the other pairs."""
        instance = self.instance
        possible = usable_entries(instance)
        if instance.kind != "roommates":
            return possible & self._pairs(self.limits.arcs.capacities > 0)
        taken = np.bincount(instance.owners[self.forced], minlength=len(instance.names)) > 0
        possible &= self.forced | ~(taken[instance.owners] | taken[instance.partners])
        return possible

    def _pairs(self, arcs: Flags) -> Flags:
        entries = self.limits.arcs.entries
        return self._both_ends(entries[arcs & (entries != NOBODY)])

    def _both_ends(self, entries: Integers) -> Flags:
        flags = np.zeros(len(self.instance.partners), np.bool_)
        flags[entries] = flags[self.instance.twins[entries]] = True
        return flags

    def admits(self, matching: Matching) -> bool:
        instance = self.instance
        if len(matching) < self.size:
            return False
        loads = loads_of(matching)
        if is_plain(instance):
            return bool((loads <= instance.capacities).all())
        least, most = self.loads
        within = (least <= loads) & (loads <= most)
        return bool(within.all() and held_entries(matching)[self.forced].all())

    def nearest(self, matching: Matching, stop: Stop) -> Matching:
        """A matching of the scope that keeps as many as it can of some pairs, which may be any."""
        instance = self.instance
        if self.admits(matching):
            return matching
        wanted = held_entries(matching)
        if instance.kind == "roommates":
            nearest = ranks.cheapest_roommates(instance, (~wanted).astype(np.int32), stop)
            assert nearest is not None
            return nearest
        network = network_within(instance, self.limits, stop)
        assert network is not None
        network.improve(pair_values(network, wanted))
        return network.matching()


def is_plain(instance: Instance) -> bool:
    """Whether the lists and the right side's capacities say all that there is to the rules."""
    return set(instance.rule_keys) <= {"unlisted", "forbidden"}


def loads_of(matching: Matching) -> Amounts:
    """How many partners each person has, and then each group."""
    instance = matching.instance
    loads = np.bincount(np.concatenate(matching.to_indexes()), minlength=len(instance.names))
    groups = instance.rules.groups
    return np.append(loads, groups.totals(loads)) if groups else loads


def network_within(instance: Instance, limits: Limits, stop: Stop) -> Network | None:
    """A circulation that keeps these limits, if there is one."""
    network, arcs = Network.within(instance, limits, stop)
    return None if (arcs.amounts < limits.minimums).any() else network


def pair_values(network: Network, values: Integers | Flags) -> Indexes:
    """Per free arc, the value of its pair's entry, or 0."""
    return np.append(values, 0).astype(np.int32)[network.free.entries]
