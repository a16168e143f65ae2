"""A rival as the exchange graph sees it, and its translation back to entries and votes."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Amounts, Indexes
from unpop.model.instance import Instance
from unpop.model.result import Ratio
from unpop.solver.compiler import kernel
from unpop.solver.fast.graph import Graph


class Exchange(NamedTuple):
    """``takers[i]`` takes the seat of node ``seats[i]``, or is left single if that is -1."""

    takers: Indexes
    seats: Indexes

    @staticmethod
    def along(graph: Graph, walk: Indexes, closed: bool) -> "Exchange":
        """The exchange that follows a path or cycle of the graph."""
        nodes = walk[walk < len(graph.host)]
        seats = np.roll(nodes, -1)
        if closed:
            return Exchange(nodes, seats)
        if graph.held[nodes[-1]] == NOBODY:
            return Exchange(nodes[:-1], seats[:-1])
        seats[-1] = NOBODY
        return Exchange(nodes, seats)


class Change(NamedTuple):
    """Each changed seat's old and new entry in its owner's list (-1 for none), and the vote."""

    exchange: Exchange
    before: Indexes
    after: Indexes
    votes_for: int
    votes_against: int

    @property
    def ratio(self) -> Ratio:
        if self.votes_against:
            return Fraction(self.votes_for, self.votes_against)
        return math.inf if self.votes_for else Fraction(1)


def count_votes(instance: Instance, graph: Graph, exchange: Exchange) -> Change:
    """Count an exchange's votes from the lists. Seats come out in the order of the exchange."""
    takers, seats = exchange
    moving = seats != NOBODY
    old = graph.held[takers]
    new = np.full(len(takers), NOBODY, np.int32)
    hosts = np.where(moving, graph.host[seats], NOBODY)
    _find_entries(instance.offsets, instance.partners, takers, hosts, new)

    def reverse(entries: Indexes) -> Indexes:
        return np.where(entries == NOBODY, NOBODY, instance.twins[entries])

    taken = np.zeros(len(graph.host), np.bool_)
    taken[seats[moving]] = True
    vacated = (old != NOBODY) & ~taken[takers]
    # Up to three seats change per taker: the one it leaves empty, its own, and the one it takes.
    changed = np.column_stack([vacated, np.ones_like(moving), moving]).ravel()
    people = np.column_stack([graph.host[takers], takers, hosts]).ravel()[changed]
    before = np.column_stack([reverse(old), old, reverse(graph.held[seats])]).ravel()[changed]
    after = np.column_stack([np.full_like(new, NOBODY), new, reverse(new)]).ravel()[changed]

    rank_before = np.where(before == NOBODY, UNRANKED, instance.ranks[before])
    rank_after = np.where(after == NOBODY, UNRANKED, instance.ranks[after])
    weights = instance.weights[people]
    votes_for, votes_against = (
        weights @ (rank_after < rank_before),
        weights @ (rank_after > rank_before),
    )
    return Change(exchange, before, after, int(votes_for), int(votes_against))


@kernel
def _find_entries(
    offsets: Amounts, partners: Indexes, takers: Indexes, hosts: Indexes, found: Indexes
) -> None:
    for place in range(len(takers)):
        for entry in range(offsets[takers[place]], offsets[takers[place] + 1]):
            if partners[entry] == hosts[place]:
                found[place] = entry
                break
