"""Pareto improvements: change partners, for as long as someone gains and nobody loses.

An improvement is a cycle in a graph of who could take whose seat. Its nodes are

* each *seat*. A taken one leads to its occupant, who now needs a place; an empty one to the root;
* each *tier*: the seats of one owner whose occupants rank alike. It leads to those seats, and,
  as a gain for the owner, to the next tier down;
* each *mover*: a roommate, or someone on the left. They lead to the best tier that they may enter
  of each partner whom they like at least as well as their own;
* the *root*, which leads to every mover who is single or may be left by their partner.

One depth-first sweep turns many disjoint cycles, as top trading cycles does, so a large market
needs few sweeps. A sweep can miss a cycle, through a blossom or a knot of ties, so the audit has
the last word: its rival is applied, and sweeps resume, until the factor is finite.
"""

import math
from typing import NamedTuple

import numpy as np

from unpop.model.arrays import (
    NOBODY,
    UNRANKED,
    Amounts,
    Flags,
    Indexes,
    offsets_of,
    owners_of,
    stable_order,
)
from unpop.model.matching import Matching
from unpop.model.stop import Stop, Stopped
from unpop.solver import fast
from unpop.solver.compiler import kernel, lean_step
from unpop.solver.find.entries import (
    Change,
    Seats,
    changed,
    matching_of,
    reweighted,
    usable_entries,
)

_ROOT = 0
_NEW, _FINISHED = -1, -2


class _Graph(NamedTuple):
    offsets: Amounts
    heads: Indexes
    gains: Flags
    """Per arc: whether someone is better off by it."""
    groups: Indexes
    """Nodes about one pair, or one single, share a group, which a sweep may change only once.
    The root and the tiers have -1: any number of cycles may pass through them."""


class _Walk(NamedTuple):
    path: Amounts
    gains: Amounts
    """How many arcs with a gain lie before each place on the path."""
    places: Amounts
    """Each node's place on the path, or ``_NEW`` or ``_FINISHED``."""
    cursors: Amounts
    busy: Flags
    """Per group: whether it is on the path or has been changed."""
    turned: Flags
    """Per arc: the answer."""


def improve(matching: Matching, protected: Flags, stop: Stop) -> Matching:
    """A matching that harms no protected person, and cannot help one without harming another."""
    jury = reweighted(matching.instance, protected)
    while True:
        matching = sweep(matching, protected, stop)
        factor, *change = fast.best_rival(Matching(jury, matching.entries), stop)
        if factor < math.inf:
            return matching
        matching = changed(matching, Change(*change))


def sweep(matching: Matching, protected: Flags, stop: Stop) -> Matching:
    """Make the improvements that depth-first sweeps find."""
    instance = matching.instance
    live = np.flatnonzero(usable_entries(instance) & ~instance.on_right[instance.owners])
    while not stop.is_set():
        seats = Seats.of(matching)
        graph, labels, live = _exchange_graph(matching, seats, protected, live)
        nodes = len(graph.groups)
        walk = _Walk(
            np.empty(nodes, np.int64),
            np.zeros(nodes + 1, np.int64),
            np.full(nodes, _NEW, np.int64),
            graph.offsets[:-1].copy(),
            np.zeros(len(seats.entries), np.bool_),
            np.zeros(len(graph.heads), np.bool_),
        )
        _turn_cycles(graph, walk, stop.flag)
        if not walk.turned.any():
            break
        kept = (seats.entries != NOBODY) & ~walk.busy[_groups(seats)]
        added = labels[walk.turned & (labels != NOBODY)]
        matching = matching_of(instance, np.concatenate([seats.entries[kept], added]))
    if stop.is_set():
        raise Stopped
    return matching


def _groups(seats: Seats) -> Indexes:
    return np.maximum(np.arange(len(seats.mates), dtype=np.int32), seats.mates)


def _exchange_graph(
    matching: Matching, seats: Seats, protected: Flags, live: Amounts
) -> tuple[_Graph, Indexes, Amounts]:
    """The graph, each arc's entry if it makes a pair, and the entries that still harm nobody."""
    instance, count = matching.instance, len(seats.entries)
    owners, taken = owners_of(seats.offsets), seats.entries != NOBODY
    cares = protected[owners]
    ranks = np.where(taken & cares, instance.ranks[seats.entries], UNRANKED)

    keys = owners.astype(np.int64) << 32 | ranks
    tier_keys, tier_of = np.unique(keys, return_inverse=True)
    tier_owners = tier_keys >> 32
    movers, hosts = instance.owners[live], instance.partners[live]
    wanted = instance.ranks[live]
    own = ranks[seats.offsets[movers]]
    harmless = (wanted <= own) & (instance.back_ranks[live] <= ranks[seats.offsets[hosts + 1] - 1])
    live, movers, hosts, wanted, own = (a[harmless] for a in (live, movers, hosts, wanted, own))
    offered = hosts.astype(np.int64) << 32 | instance.back_ranks[live]
    entered = np.searchsorted(tier_keys, offered)
    gains = protected[movers] & (wanted < own) | protected[hosts] & (offered < tier_keys[entered])
    homes = seats.offsets[movers]
    new = live != seats.entries[homes]

    seat_nodes, mover_nodes = 1 + np.arange(count), 1 + count + np.arange(count)
    tier_nodes = 1 + 2 * count + np.arange(len(tier_keys))
    moving = ~instance.on_right[owners]
    free = moving & ~(taken & cares[seats.mates])
    above = np.flatnonzero(tier_owners[1:] == tier_owners[:-1])
    arcs = [
        (mover_nodes[homes[new]], tier_nodes[entered[new]], gains[new]),
        (mover_nodes[moving & ~cares], _ROOT, False),
        (tier_nodes[tier_of], seat_nodes, False),
        (tier_nodes[above], tier_nodes[above + 1], True),
        (seat_nodes, np.where(taken, mover_nodes[seats.mates], _ROOT), False),
        (_ROOT, mover_nodes[free], False),
    ]
    columns = zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True)
    tails, heads, arc_gains = map(np.concatenate, columns)
    labels = np.full(len(tails), NOBODY, np.int32)
    labels[: np.count_nonzero(new)] = live[new]

    # A seat stands for its occupant's move, so only an empty one needs a group of its own.
    groups = np.full(1 + 2 * count + len(tier_keys), NOBODY, np.int32)
    groups[mover_nodes] = _groups(seats)
    groups[seat_nodes[~taken]] = np.flatnonzero(~taken)
    order = stable_order(tails)
    offsets = offsets_of(np.bincount(tails, minlength=len(groups)))
    graph = _Graph(offsets, heads[order].astype(np.int32), arc_gains[order], groups)
    return graph, labels[order], live


@kernel
def _turn_cycles(graph: _Graph, walk: _Walk, stop: Flags) -> None:
    """Mark the arcs of disjoint cycles that each hold a gain."""
    for origin in range(len(graph.groups)):
        length = _enter(graph, walk, origin, 0)
        while length and not stop[0]:
            node = walk.path[length - 1]
            arc = walk.cursors[node]
            if arc == graph.offsets[node + 1]:
                walk.places[node] = _FINISHED
                if graph.groups[node] != NOBODY:
                    walk.busy[graph.groups[node]] = False
                length -= 1
                continue
            walk.gains[length] = walk.gains[length - 1] + graph.gains[arc]
            start = walk.places[graph.heads[arc]]
            if start >= 0 and walk.gains[length] > walk.gains[start]:
                for place in range(start, length):
                    walk.turned[walk.cursors[walk.path[place]]] = True
                    walk.places[walk.path[place]] = _NEW
                length = start or _enter(graph, walk, origin, 0)
            elif _enter(graph, walk, graph.heads[arc], length) > length:
                length += 1
            else:
                walk.cursors[node] += 1


@lean_step
def _enter(graph: _Graph, walk: _Walk, node: int, length: int) -> int:
    """Put a node on the path, if it is new and its group is free. Returns the path's length."""
    group = graph.groups[node]
    if walk.places[node] != _NEW or (group != NOBODY and walk.busy[group]):
        return length
    if group != NOBODY:
        walk.busy[group] = True
    walk.path[length], walk.places[node] = node, length
    return length + 1
