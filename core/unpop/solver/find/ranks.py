"""The goals that count ranks: of the largest matchings that keep the rules, the best.

Two sides are solved in stages on the :class:`Network`. Roommates are one heaviest matching, in
which a pair is worth more than any sum of ranks, less its own two.
"""

from collections.abc import Callable

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes, offsets_of
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.result import Goal
from unpop.model.stop import Stop
from unpop.solver.fast.edmonds import Edges, heaviest_matching
from unpop.solver.find import promises
from unpop.solver.find.entries import matching_of
from unpop.solver.find.network import Limits, Network


def largest(instance: Instance, stop: Stop) -> Matching | None:
    """A largest matching that keeps the rules. Here and below, None means that the rules clash."""
    if instance.kind == "roommates":
        return cheapest_roommates(instance, np.zeros(len(instance.ranks), np.int32), stop)
    return _two_sides(instance, lambda network: None, stop)


def least_rank(instance: Instance, stop: Stop) -> Matching | None:
    """Of the largest, one with the lowest sum of the left side's ranks, or every roommate's."""
    if instance.kind == "roommates":
        return cheapest_roommates(instance, instance.ranks + instance.back_ranks, stop)
    return _two_sides(instance, _lower_sum, stop)


def least_rank_within(instance: Instance, limits: Limits, stop: Stop) -> Matching | None:
    """The same for two sides, with other limits than the instance's own."""
    return _two_sides(instance, _lower_sum, stop, limits)


def greedy(instance: Instance, stop: Stop) -> Matching | None:
    """Of the largest, one with the most first choices, then the most second choices, and so on."""
    return _two_sides(instance, _most_of_the_best, stop)


def generous(instance: Instance, stop: Stop) -> Matching | None:
    """Of the largest, one with the fewest last choices, then the fewest next to last, and so on."""
    return _two_sides(instance, _fewest_of_the_worst, stop)


BY_GOAL: dict[Goal, Callable[[Instance, Stop], Matching | None]] = {
    "least-rank": least_rank,
    "greedy": greedy,
    "generous": generous,
}


def _two_sides(
    instance: Instance, choose: Callable[[Network], None], stop: Stop, limits: Limits | None = None
) -> Matching | None:
    limits = limits or Limits.of(instance)
    network, arcs = Network.within(instance, limits, stop)
    if (arcs.amounts < limits.minimums).any():
        return None
    network.stage((network.free.tails == network.outside).astype(np.int32))
    choose(network)
    return network.matching()


def _ranks(network: Network) -> Indexes:
    """Per free arc, its pair's rank, or -1."""
    entries = network.free.entries
    return np.append(network.instance.ranks, np.int32(NOBODY))[entries]


def _lower_sum(network: Network) -> None:
    network.improve(-np.maximum(_ranks(network), 0))


def _most_of_the_best(network: Network) -> None:
    rank = NOBODY
    while ((ranks := _ranks(network))[network.used_pairs] > rank).any():
        rank = ranks[ranks > rank].min()
        network.stage((ranks == rank).astype(np.int32))


def _fewest_of_the_worst(network: Network) -> None:
    """A rank that is not in use needs no stage. Starting from the lowest sum leaves few in use."""
    _lower_sum(network)
    settled = np.iinfo(np.int32).max
    while True:
        ranks = _ranks(network)
        worst = ranks[network.used_pairs & (ranks < settled)].max(initial=0)
        if worst == 0:
            return
        network.freeze((worst < ranks) & (ranks < settled))
        network.stage(-(_ranks(network) == worst).astype(np.int32))
        settled = worst


def cheapest_roommates(instance: Instance, costs: Indexes, stop: Stop) -> Matching | None:
    """Of the largest, one whose pairs cost the least. Both entries of a pair give its cost."""
    weights = int(costs.max(initial=0)) * (len(instance.names) // 2) + 1 - costs.astype(np.int64)
    return heaviest_roommates(instance, weights, weights > 0, stop)


def heaviest_roommates(
    instance: Instance, weights: Amounts, allowed: Flags, stop: Stop
) -> Matching | None:
    """The forced pairs, and the heaviest matching of the other people by the allowed entries."""
    people = len(instance.names)
    room = instance.capacities - np.bincount(instance.rules.forced.ravel(), minlength=people)
    if (room < 0).any():
        return None
    entries = np.flatnonzero(allowed & (room[instance.owners] > 0) & (room[instance.partners] > 0))
    owners, partners = instance.owners[entries], instance.partners[entries]
    weights = weights[entries]
    starts = offsets_of(np.bincount(owners, minlength=people)).astype(np.int32)
    edges = Edges(starts, partners, weights)
    duals = np.zeros(people, np.int64)
    np.maximum.at(duals, owners, weights)
    optimum = heaviest_matching(edges, duals, np.full(people, NOBODY, np.int32), stop)
    promises.check_heaviest(instance, edges, optimum)
    chosen = entries[optimum.mates[owners] == partners]
    return matching_of(instance, np.append(chosen, instance.forced_entries))
