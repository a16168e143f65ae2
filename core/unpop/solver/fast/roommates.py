"""Roommates as a maximum weight matching problem: there and back from the exchange graph.

At k = p/q a pair weighs what it is worth, ``q * gain - p * loss``, plus what its two ends would
lose by being single. The heaviest matching then outweighs M exactly when u(M) > k. No weight
passes (p + q) * W <= 5e17, well inside what the blossom algorithm allows.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes
from unpop.model.stop import Stop
from unpop.solver.compiler import kernel, lean_step
from unpop.solver.fast.edmonds import Edges, OddSets, heaviest_matching
from unpop.solver.fast.exchange import Exchange
from unpop.solver.fast.graph import Graph


class Rematch(NamedTuple):
    """The heaviest matching, as its difference from M."""

    surplus: Exchange
    """Every path and cycle that is worth more than 0."""
    best: Exchange | None
    """The one of those with the highest ratio."""
    duals: Amounts
    """Doubled, and measured from the votes: they sum to twice the surplus, with the sets'."""
    sets: OddSets


def rematch(
    graph: Graph, p: int, q: int, duals: Amounts, seats: Indexes | None, stop: Stop
) -> Rematch:
    """Solve from a guess at the doubled duals, and at who takes which seat (None: all stay)."""
    people = len(graph.host)
    most = len(graph.arcs) + people
    edges = Edges(
        np.empty(people + 1, np.int32), np.empty(most, np.int32), np.empty(most, np.int64)
    )
    _weigh(graph, p, q, edges)
    mates = np.where(graph.held == NOBODY, NOBODY, graph.host)
    if seats is not None:
        mates[:] = NOBODY
        _round(
            np.where(seats == NOBODY, NOBODY, graph.host[seats]), np.zeros(people, np.bool_), mates
        )
    shift = graph.end_loss * np.int64(2 * p)
    optimum = heaviest_matching(edges, duals + shift, mates, stop)

    moves = Exchange(np.empty(people, np.int32), np.empty(people, np.int32))
    count, first, last = _split(graph, p, q, optimum.mates, np.zeros(people, np.bool_), moves)
    return Rematch(
        Exchange(moves.takers[:count], moves.seats[:count]),
        Exchange(moves.takers[first:last], moves.seats[first:last]) if count else None,
        optimum.duals - shift,
        optimum.sets,
    )


@kernel
def _weigh(graph: Graph, p: int, q: int, edges: Edges) -> None:
    count = 0
    for v in range(len(graph.host)):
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
    edges.starts[-1] = count


@kernel
def _round(wanted: Indexes, is_wanted: Flags, mates: Indexes) -> None:
    """Match every second edge along the paths, then the cycles, of "v wants ``wanted[v]``"."""
    for partner in wanted:
        if partner != NOBODY:
            is_wanted[partner] = True
    for on_cycles in (False, True):
        for start in range(len(wanted)):
            v = start if on_cycles or not is_wanted[start] else NOBODY
            while v != NOBODY and mates[v] == NOBODY:
                partner = wanted[v]
                if partner == NOBODY or mates[partner] != NOBODY:
                    break
                mates[v], mates[partner] = partner, v
                v = wanted[partner]


@lean_step
def _follow(
    graph: Graph, mates: Indexes, seen: Flags, v: int, moves: Exchange, count: int
) -> tuple[int, int, int]:
    """Append the path or cycle that v begins to ``moves``: (new count, gain, loss)."""
    first = v
    gain, loss = 0, np.int64(graph.start_loss[v])
    while not seen[v]:
        seen[v] = seen[graph.host[v]] = True
        moves.takers[count], moves.seats[count] = v, NOBODY
        count += 1
        if mates[v] == NOBODY:
            return count, gain, loss + graph.end_loss[v]
        seat = np.int64(graph.host[mates[v]])
        moves.seats[count - 1] = seat
        for index in range(graph.starts[v], graph.starts[v + 1]):
            if graph.arcs[index].head == seat:
                gain, loss = gain + graph.arcs[index].gain, loss + graph.arcs[index].loss
        v = seat
        seen[v] |= graph.held[v] == NOBODY
    return count, gain, loss - (graph.start_loss[v] if v == first else 0)


@kernel
def _split(
    graph: Graph, p: int, q: int, mates: Indexes, seen: Flags, moves: Exchange
) -> tuple[int, int, int]:
    """Write out the positive components: (how many moves, where the best starts and ends)."""
    count = first = last = best_gain = np.int64(0)
    best_loss = 1
    for on_cycles in (False, True):
        for v in range(len(mates)):
            old = NOBODY if graph.held[v] == NOBODY else graph.host[v]
            begins_path = old == NOBODY or mates[old] == NOBODY
            if not seen[v] and mates[v] != old and (begins_path or on_cycles):
                end, gain, loss = _follow(graph, mates, seen, v, moves, count)
                if q * gain > p * loss:
                    if gain * best_loss > best_gain * loss:
                        first, last, best_gain, best_loss = count, end, gain, loss
                    count = end
    return count, first, last
