"""The auxiliary graph H(M,k). Person a is the vertex a, and the copy a' is the vertex a + n."""

from __future__ import annotations

from fractions import Fraction
from typing import TypeAlias

import networkx as nx

from unpop.solver.paper.people import People

Edge: TypeAlias = tuple[int, int]
"""The lower vertex first."""


def delta(people: People, k: Fraction, a: int, b: int | None) -> int:
    """The paper's delta for a taking b, times k's denominator so that it is whole (Lemma 2)."""
    vote = people.vote(a, b)
    return vote * (k.denominator if vote > 0 else k.numerator)


def auxiliary_graph(people: People, k: Fraction) -> nx.Graph[int]:
    """H(M,k), every weight times k's denominator."""
    n = len(people)
    graph: nx.Graph[int] = nx.Graph()
    for a, b in people.pairs():
        weight = delta(people, k, a, b) + delta(people, k, b, a)
        graph.add_edges_from([(a, b), (a + n, b + n)], weight=weight)
    for a in range(n):
        graph.add_edge(a, a + n, weight=2 * delta(people, k, a, None))
    return graph


def doubled_matching(people: People) -> set[Edge]:
    """S: the perfect matching of H(M,k) that stands for M itself. Its edges weigh 0."""
    n = len(people)
    pairs = {(a, b) for a, b in people.mate.items() if a < b}
    copies = {(a + n, b + n) for a, b in pairs}
    return pairs | copies | {(a, a + n) for a in range(n) if a not in people.mate}


def oriented_graph(people: People, graph: nx.Graph[int]) -> nx.DiGraph[int]:
    """Section 3.2: the edges of S point to H2 = A_W + A'_M, and all the others to H1."""
    in_h2 = people.on_right + [not right for right in people.on_right]
    doubled = doubled_matching(people)
    oriented: nx.DiGraph[int] = nx.DiGraph()
    for u, v, data in graph.edges(data=True):
        tail, head = (u, v) if in_h2[v] == (edge(u, v) in doubled) else (v, u)
        oriented.add_edge(tail, head, weight=data["weight"])
    return oriented


def indifference_graph(people: People) -> nx.Graph[int]:
    """The edges of H that cast no vote, weighing 0 in S and 1 outside it (departure 3).

    A perfect matching of positive weight is a rival with no votes either way.
    """
    n = len(people)
    graph: nx.Graph[int] = nx.Graph()
    for a, b in people.pairs():
        if people.vote(a, b) == people.vote(b, a) == 0:
            graph.add_edges_from([(a, b), (a + n, b + n)], weight=int(people.mate.get(a) != b))
    for a in range(n):
        if people.vote(a, None) == 0:
            graph.add_edge(a, a + n, weight=int(a in people.mate))
    return graph


def edge(u: int, v: int) -> Edge:
    return (u, v) if u < v else (v, u)
