"""From a perfect matching of H(M,k) back to a rival that is one alternating path or cycle."""

import math
from collections.abc import Iterator
from fractions import Fraction

import networkx as nx
import numpy as np

from unpop.model.arrays import NOBODY
from unpop.model.moves import describe_moves
from unpop.model.result import Ratio, Rival
from unpop.solver.paper.auxiliary import Edge, doubled_matching
from unpop.solver.paper.people import People


def ratio_of(rival: Rival) -> Ratio:
    """The paper's Delta(M, M')."""
    if rival.votes_against:
        return Fraction(rival.votes_for, rival.votes_against)
    return math.inf if rival.votes_for else Fraction(1)


def best_rival(people: People, perfect: set[Edge]) -> Rival:
    """The path or cycle of highest ratio in M1 and M2, the two halves of a perfect matching.

    Votes add up over paths and cycles, so if the whole weighs more than 0, one of them beats k.
    """
    n = len(people)
    first = {(u, v) for u, v in perfect if v < n}
    second = {(u - n, v - n) for u, v in perfect if u >= n}
    return max((*_rivals_within(people, first), *_rivals_within(people, second)), key=ratio_of)


def parting_rival(people: People) -> Rival | None:
    """M with one pair parted, or None if M is empty."""
    return next(_rivals_within(people, set()), None)


def _rivals_within(people: People, other: set[Edge]) -> Iterator[Rival]:
    """A rival for each path or cycle in which another matching differs from M."""
    own = {(a, b) for a, b in doubled_matching(people) if b < len(people)}
    other_mate = dict(other) | {b: a for a, b in other}
    difference = nx.Graph(sorted(own ^ other))
    for component in nx.connected_components(difference):
        end = min(component, key=lambda a: (len(difference[a]), a))
        walk = list(nx.dfs_preorder_nodes(difference, end))
        before, after = (
            np.array([people.lists[a][mate[a]] if a in mate else NOBODY for a in walk])
            for mate in (people.mate, other_mate)
        )
        yield Rival.from_moves(describe_moves(people.instance, before, after))
