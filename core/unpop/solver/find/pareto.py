"""Pareto improvements, in one step: the best of the matchings that harm no protected person.

"Best" is any order that every such improvement climbs: the most protected seats filled, and then
the lowest sum of their ranks. Between equals, people stay where they are.

With two sides this is a flow. Someone with several seats gets a chain of nodes, one for each rank
that they hold, so that "at least this many partners of that rank or better" is an arc's minimum.
Roommates are one heaviest matching.
"""

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Flags, Indexes, pair_keys
from unpop.model.matching import Matching
from unpop.model.standing import held_entries, worst_ranks
from unpop.model.stop import Stop
from unpop.solver.find import ranks
from unpop.solver.find.entries import reweighted, usable_entries
from unpop.solver.find.network import Arcs, Limits, Network
from unpop.solver.find.question import rival_above
from unpop.solver.find.scope import loads_of, pair_values

_HEAVIEST_EDGE = 2**59


def improve(matching: Matching, protected: Flags, stop: Stop) -> Matching:
    """A matching that harms no protected person, and cannot help one without harming another.

    It keeps the rules, and under ``as-many`` has no fewer pairs.
    """
    instance = matching.instance
    if rival_above(Matching(reweighted(instance, protected), matching.entries), None, stop) is None:
        return matching
    worst = np.where(protected, worst_ranks(matching), UNRANKED)
    harmless = usable_entries(instance) & (instance.ranks <= worst[instance.owners])
    harmless &= harmless[instance.twins]
    solve = _roommates if instance.kind == "roommates" else _two_sides
    return solve(matching, protected, harmless, stop)


def _two_sides(matching: Matching, protected: Flags, harmless: Flags, stop: Stop) -> Matching:
    instance = matching.instance
    network = _network(matching, protected, harmless, stop)
    own, other = protected[instance.owners], protected[instance.partners]
    seats = own.astype(np.int32) + other
    alike = np.ptp(seats[harmless]) == 0 and seats[harmless][0] > 0
    if alike or instance.rules.as_many:
        network.stage((network.free.tails == network.outside).astype(np.int32))
    if not alike:
        network.stage(pair_values(network, seats))
    values = -pair_values(network, own * instance.ranks + other * instance.back_ranks)
    network.stage(values)
    if not alike:
        network.stage((network.free.tails == network.outside).astype(np.int32))
    if len(matching):
        network.improve(pair_values(network, held_entries(matching)))
    return network.matching()


def _network(matching: Matching, protected: Flags, harmless: Flags, stop: Stop) -> Network:
    """The matching as a circulation that is free to change in any way that does no harm."""
    instance, held, loads = matching.instance, held_entries(matching), loads_of(matching)
    arcs, minimums = Limits.of(instance)
    people, nodes, owners = len(instance.names), len(loads), instance.owners
    entries = arcs.entries[nodes:]
    minimums[:people] = np.maximum(minimums[:people], loads[:people] * protected)
    arcs.capacities[nodes:] = harmless[entries]
    arcs.amounts[:] = np.append(loads, held[entries])

    chained = held & (protected & (instance.seats > 1))[owners]
    keys = pair_keys(owners, instance.ranks)
    tiers, counts = np.unique(keys[chained], return_counts=True)
    keepers = np.append(tiers >> 32, NOBODY)
    for ends, own in ((arcs.tails, entries), (arcs.heads, instance.twins[entries])):
        ends[ends == nodes] += len(tiers)
        tier = np.searchsorted(tiers, keys[own])
        ends[nodes:] = np.where(keepers[tier] == owners[own], nodes + tier, ends[nodes:])
    keepers, follows = keepers[:-1], keepers[1:] == keepers[:-1]
    inner = nodes + np.arange(len(tiers))
    outer = np.where(follows, inner + 1, keepers)
    totals = np.cumsum(counts)
    kept = totals - (totals - counts)[np.searchsorted(keepers, keepers)]
    right = instance.on_right[keepers]
    chains = (
        np.where(right, inner, outer),
        np.where(right, outer, inner),
        instance.seats[keepers] - kept,
        np.zeros_like(kept),
        np.full(len(tiers), NOBODY),
    )
    spare = arcs._replace(capacities=arcs.capacities - minimums, amounts=arcs.amounts - minimums)
    free = Arcs(*(np.concatenate(both, dtype=np.int32) for both in zip(spare, chains, strict=True)))
    forced: list[Indexes] = [entries[minimums[nodes:] > 0]]
    return Network(instance, free.only(free.capacities > 0), stop, forced, len(tiers))


def _roommates(matching: Matching, protected: Flags, harmless: Flags, stop: Stop) -> Matching:
    instance, held = matching.instance, held_entries(matching)
    owners, pairs = instance.owners, len(instance.names) // 2
    worths = protected[owners] * (instance.ranks.max() + 1 - instance.ranks).astype(np.int64)
    weights = worths + worths[instance.twins]
    above_all = int(weights.max()) * pairs + 1
    settled = (protected & (loads_of(matching) > 0)).astype(np.int64)
    # Those who can all be matched can all be matched in a largest matching, so the two never vie.
    weights += above_all * (settled[owners] + settled[instance.partners] + instance.rules.as_many)
    if int(weights.max()) * (len(matching) + 1) < _HEAVIEST_EDGE:
        weights = weights * (len(matching) + 1) + held
    best = ranks.heaviest_roommates(instance, weights, harmless, stop)
    assert best is not None
    return best
