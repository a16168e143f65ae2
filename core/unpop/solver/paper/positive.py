"""Finding a perfect matching of positive weight in H(M,k): Lemmas 2 and 3."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import networkx as nx

from unpop.model.stop import Stop, Stopped
from unpop.solver.paper.auxiliary import Edge, doubled_matching, edge, oriented_graph
from unpop.solver.paper.people import People

if TYPE_CHECKING:
    _Graph = nx.Graph[int]
else:
    _Graph = nx.Graph


def positive_perfect_matching(people: People, graph: nx.Graph[int], stop: Stop) -> set[Edge] | None:
    """A perfect matching of positive weight, or None if there is none."""
    if stop.is_set():
        raise Stopped
    if people.instance.kind == "roommates":
        heaviest = heaviest_perfect_matching(graph, stop)
        return heaviest if weight_of(graph, heaviest) > 0 else None
    cycle = positive_cycle(oriented_graph(people, graph), stop)
    if cycle is None:
        return None
    return doubled_matching(people) ^ {edge(u, v) for u, v in pairwise([*cycle, cycle[0]])}


def heaviest_perfect_matching(graph: nx.Graph[int], stop: Stop) -> set[Edge]:
    """S is perfect, so the heaviest of the largest matchings is perfect too."""
    found = nx.max_weight_matching(_StoppableGraph(graph, stop), maxcardinality=True)
    return {edge(u, v) for u, v in found}


def weight_of(graph: nx.Graph[int], edges: set[Edge]) -> int:
    return sum(graph[u][v]["weight"] for u, v in edges)


def positive_cycle(oriented: nx.DiGraph[int], stop: Stop) -> list[int] | None:
    """The vertices of a directed cycle of positive weight, in order, or None if there is none.

    Bellman-Ford for longest paths, from every vertex at once. Any cycle among the parent pointers
    is positive, and from the nth pass on either there is one or the lengths have settled, so it is
    enough to look after passes 1, 2, 4, 8 and so on.

    ``nx.find_negative_cycle`` will not do: it can return a cycle of weight 0, or fail to trace the
    cycle that it has detected.
    """
    arcs = [(tail, head, data["weight"]) for tail, head, data in oriented.edges(data=True)]
    length = dict.fromkeys(oriented, 0)
    parent = {}
    passes = 0
    while not stop.is_set():
        passes += 1
        settled = True
        for tail, head, weight in arcs:
            if length[tail] + weight > length[head]:
                length[head], parent[head] = length[tail] + weight, tail
                settled = False
        if settled:
            return None
        if passes.bit_count() == 1:
            parents = nx.DiGraph([(tail, head) for head, tail in parent.items()])
            if cycle := next(nx.simple_cycles(parents), None):
                return cycle
    raise Stopped


class _StoppableGraph(_Graph):
    """A copy of a graph for the blossom algorithm, which has no way of its own to be stopped."""

    def __init__(self, graph: nx.Graph[int], stop: Stop) -> None:
        super().__init__(graph)
        self._stop = stop
        self._edges_at = nx.to_dict_of_dicts(graph)

    def neighbors(self, n: int) -> Iterator[int]:
        """The algorithm asks for these at every vertex that it scans."""
        if self._stop.is_set():
            raise Stopped
        return super().neighbors(n)

    def __getitem__(self, n: int) -> Any:
        """A plain dict. The view that networkx would make here takes most of its running time."""
        return self._edges_at[n]
