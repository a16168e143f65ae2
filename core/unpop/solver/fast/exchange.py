"""A rival as the exchange graph sees it, and its translation back to entries and votes."""

import math
from fractions import Fraction
from typing import Annotated, NamedTuple

import numpy as np

from unpop.kernels import kernel, lean_step, wide
from unpop.model.arrays import NOBODY, UNRANKED, Flags, Indexes
from unpop.model.result import Ratio
from unpop.solver.fast.graph import Graph, Preferences


class Exchange(NamedTuple):
    """``takers[i]`` takes the seat of node ``seats[i]``, or is left single if that is -1."""

    takers: Indexes
    seats: Indexes

    @staticmethod
    def along(graph: Graph, walk: Indexes, closed: bool) -> "Exchange":
        """The exchange that follows a path or cycle of the graph."""
        if graph.closed and not closed:
            walk = np.append(walk, graph.junctions[-1])
        if graph.closed and walk.max() >= graph.first_junction:
            return Exchange._through_junctions(graph, walk)
        nodes = walk[walk < len(graph.host)]
        seats = np.concatenate([nodes[1:], nodes[:1]])
        if closed:
            return Exchange(nodes, seats)
        if graph.held[nodes[-1]] == NOBODY:
            return Exchange(nodes[:-1], seats[:-1])
        seats[-1] = NOBODY
        return Exchange(nodes, seats)

    @staticmethod
    def _through_junctions(graph: Graph, cycle: Indexes) -> "Exchange":
        """Its paths, one after another, from the outermost junction."""
        cycle = np.roll(cycle, -int(cycle.argmax()))
        cycle[cycle >= graph.first_junction] = NOBODY
        nodes = cycle[cycle < len(graph.host)]
        is_taker = (nodes >= graph.people) | ~graph.market.on_right[nodes % graph.people]
        is_taker &= nodes != NOBODY
        return Exchange(nodes[is_taker], np.roll(nodes, -1)[is_taker])

    def growth(self, graph: Graph) -> int:
        """How many more pairs the rival has than the matching."""
        return int((self.seats != NOBODY).sum() - (graph.held[self.takers] != NOBODY).sum())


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


def count_votes(graph: Graph, exchange: Exchange) -> Change:
    """Count an exchange's votes from the lists. Seats come out in the order of the exchange."""
    changes = np.empty((2, 3 * len(exchange.takers)), np.int32)
    taken = np.zeros(len(graph.host), np.bool_)
    count, gain, loss = _count(graph.market, graph.host, graph.held, exchange, taken, changes)
    return Change(exchange, changes[0, :count], changes[1, :count], gain, loss)


@lean_step
def _entry(market: Preferences, person: int, partner: int) -> int:
    for entry in range(market.offsets[person], market.offsets[person + 1]):
        if market.partners[entry] == partner:
            return entry
    return NOBODY


@kernel
def _count(
    market: Preferences,
    hosts: Indexes,
    held: Indexes,
    exchange: Exchange,
    taken: Flags,
    changes: Annotated[Indexes, 2],
) -> tuple[int, int, int]:
    for seat in exchange.seats:
        if seat != NOBODY:
            taken[seat] = True
    count = gain = loss = 0
    for place in range(len(exchange.takers)):
        node, seat = wide(exchange.takers[place]), exchange.seats[place]
        old, none = wide(held[node]), wide(NOBODY)
        taker = node if node < len(market.weights) else wide(market.partners[market.twins[old]])
        host = none if seat == NOBODY else wide(hosts[seat])
        new = none if seat == NOBODY else _entry(market, taker, host)
        # Up to three seats change: the one that the taker leaves empty, its own, and its new one.
        for owner, before, after in (
            (wide(hosts[node]), none if taken[node] else old, none),
            (taker, old, new),
            (host, none if seat == NOBODY else wide(held[seat]), new),
        ):
            if before == after:
                continue
            if owner != taker:
                before = before if before == NOBODY else wide(market.twins[before])
                after = after if after == NOBODY else wide(market.twins[after])
            changes[0, count], changes[1, count] = before, after
            count += 1
            was = UNRANKED if before == NOBODY else market.ranks[before]
            now = UNRANKED if after == NOBODY else market.ranks[after]
            gain += market.weights[owner] * (now < was)
            loss += market.weights[owner] * (now > was)
    return count, gain, loss
