"""Roommates as a maximum weight matching problem: there and back from the exchange graph.

At k = p/q a pair weighs what it is worth, ``q * gain - p * loss``, plus what its two ends would
lose by being single. The heaviest matching then outweighs M exactly when u(M) > k. No weight
passes (p + q) * W <= 5e17, well inside what the blossom algorithm allows.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes
from unpop.model.stop import Stop
from unpop.solver.compiler import kernel, lean_step, wide
from unpop.solver.fast.edmonds import Edges, OddSets, heaviest_matching
from unpop.solver.fast.exchange import Exchange
from unpop.solver.fast.graph import Graph, seat_nodes


class Rematch(NamedTuple):
    """The heaviest matching, as its difference from M."""

    surplus: Exchange
    """Every path and cycle that is worth more than 0."""
    best: Exchange | None
    """The one of those with the highest ratio."""
    mates: Indexes
    duals: Amounts
    """Doubled, and measured from the votes: they sum to twice the surplus, with the sets'."""
    sets: OddSets


def rematch(graph: Graph, p: int, q: int, duals: Amounts | None, stop: Stop) -> Rematch:
    """Solve from M and a guess at the doubled duals. With no guess, each edge is split evenly."""
    people, most = graph.people, len(graph.arcs) + graph.people
    edges = Edges(
        np.empty(people + 1, np.int32), np.empty(most, np.int32), np.empty(most, np.int64)
    )
    heaviest_edges = np.zeros(people, np.int64)
    _weigh(graph, p, q, edges, heaviest_edges)
    mates = np.where(graph.held == NOBODY, NOBODY, graph.host)[:people]
    shift = graph.end_loss[:people] * np.int64(2 * p)
    start = heaviest_edges if duals is None else duals + shift
    optimum = heaviest_matching(edges, start, mates, stop)

    takes = np.where(optimum.mates == NOBODY, NOBODY, seat_nodes(graph)[optimum.mates])
    moves = Exchange(np.empty(people, np.int32), np.empty(people, np.int32))
    count, first, last = _split(graph, p, q, takes, np.zeros(len(graph.host), np.bool_), moves)
    return Rematch(
        Exchange(moves.takers[:count], moves.seats[:count]),
        Exchange(moves.takers[first:last], moves.seats[first:last]) if count else None,
        optimum.mates,
        optimum.duals - shift,
        optimum.sets,
    )


@kernel
def _weigh(graph: Graph, p: int, q: int, edges: Edges, heaviest: Amounts) -> None:
    count = 0
    for v in range(graph.people):
        edges.starts[v] = count
        if graph.held[v] != NOBODY:
            edges.neighbours[count] = graph.host[v]
            edges.weights[count] = p * (graph.end_loss[v] + graph.start_loss[v])
            count += 1
        for index in range(graph.starts[v], graph.starts[v + 1]):
            arc = graph.arcs[index]
            spared = graph.end_loss[v] + graph.start_loss[arc.head] - arc.loss
            edges.neighbours[count] = graph.host[arc.head]
            edges.weights[count] = q * arc.gain + p * spared
            count += 1
        for edge in range(edges.starts[v], count):
            heaviest[v] = max(heaviest[v], edges.weights[edge])
    edges.starts[-1] = count


@lean_step
def _follow(
    graph: Graph, takes: Indexes, seen: Flags, v: int, moves: Exchange, count: int
) -> tuple[int, int, int]:
    """Append the path or cycle that v begins to ``moves``: (new count, gain, loss)."""
    first = v
    gain, loss = 0, wide(graph.start_loss[v])
    while v < graph.people and not seen[v]:
        seen[v] = seen[graph.host[v]] = True
        moves.takers[count], moves.seats[count] = v, takes[v]
        count += 1
        if takes[v] == NOBODY:
            return count, gain, loss + graph.end_loss[v]
        for index in range(graph.starts[v], graph.starts[v + 1]):
            if graph.arcs[index].head == takes[v]:
                gain, loss = gain + graph.arcs[index].gain, loss + graph.arcs[index].loss
        v = wide(takes[v])
    seen[graph.host[v]] = True
    return count, gain, loss - (graph.start_loss[v] if v == first else 0)


@kernel
def _split(
    graph: Graph, p: int, q: int, takes: Indexes, seen: Flags, moves: Exchange
) -> tuple[int, int, int]:
    """Write out the positive components: (how many moves, where the best starts and ends)."""
    count = first = last = best_gain = wide(0)
    best_loss = 1
    for on_cycles in (False, True):
        for v in range(graph.people):
            single = graph.held[v] == NOBODY
            begins_path = single or takes[graph.host[v]] == NOBODY
            stays = takes[v] == (NOBODY if single else v)
            if not seen[v] and not stays and (begins_path or on_cycles):
                end, gain, loss = _follow(graph, takes, seen, v, moves, count)
                if q * gain > p * loss:
                    if gain * best_loss > best_gain * loss:
                        first, last, best_gain, best_loss = count, end, gain, loss
                    count = end
    return count, first, last
