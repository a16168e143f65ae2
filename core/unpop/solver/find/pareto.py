"""Pareto improvements: change partners, for as long as someone gains and nobody loses.

An improvement is a cycle in a graph of who could take whose seat. Its nodes are

* each *seat*. A taken one leads to its occupant, who now needs a place; an empty one to the root;
* each *tier*: the seats of one owner whose occupants rank alike. It leads to those seats, and,
  as a gain for the owner, to the next tier down;
* each *mover*: a roommate, or someone on the left. They lead to the best tier that they may enter
  of each partner whom they like at least as well as their own;
* the *root*, which leads to every mover who is single or may be left by their partner.

One sweep turns many disjoint cycles, so a large market needs few sweeps. Among roommates a sweep
can miss a way through a blossom, so the audit has the last word: its rival is applied, and sweeps
resume, until the factor is finite.
"""

import math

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
from unpop.model.standing import worst_ranks
from unpop.model.stop import Stop, Stopped
from unpop.solver import fast
from unpop.solver.find.cycles import Graph, disjoint_cycles
from unpop.solver.find.entries import (
    Change,
    Seats,
    changed,
    matching_of,
    reweighted,
    usable_entries,
)

_ROOT = 0
_SCARCE = 20
"""Sweeps turn thorough once one finds under a gain to this many seats."""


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
    """Make the improvements that sweeps find."""
    instance = matching.instance
    live = np.flatnonzero(usable_entries(instance) & ~instance.on_right[instance.owners])
    thorough = False
    while not stop.is_set():
        worst = np.where(protected, worst_ranks(matching), UNRANKED)
        live = live[instance.ranks[live] <= worst[instance.owners[live]]]
        live = live[instance.back_ranks[live] <= worst[instance.partners[live]]]
        seats = Seats.of(matching)
        graph, labels = _exchange_graph(matching, seats, protected, live)
        turned, busy = disjoint_cycles(graph, thorough, stop)
        if stop.is_set() or (thorough and not turned.any()):
            break
        thorough |= bool(_SCARCE * np.count_nonzero(turned & graph.gains) <= len(seats.entries))
        kept = (seats.entries != NOBODY) & ~busy[_groups(seats)]
        added = labels[turned & (labels != NOBODY)]
        matching = matching_of(instance, np.concatenate([seats.entries[kept], added]))
    if stop.is_set():
        raise Stopped
    return matching


def _groups(seats: Seats) -> Indexes:
    return np.maximum(np.arange(len(seats.mates), dtype=np.int32), seats.mates)


def _exchange_graph(
    matching: Matching, seats: Seats, protected: Flags, live: Amounts
) -> tuple[Graph, Indexes]:
    """The graph of the movers' entries that harm nobody, and each arc's entry if it has one."""
    instance, count = matching.instance, len(seats.entries)
    owners, taken = owners_of(seats.offsets), seats.entries != NOBODY
    cares = protected[owners]
    ranks = np.where(taken & cares, instance.ranks[seats.entries], UNRANKED)

    keys = owners.astype(np.int64) << 32 | ranks
    tier_keys, tier_of = np.unique(keys, return_inverse=True)
    tier_owners = tier_keys >> 32
    movers, hosts = instance.owners[live], instance.partners[live]
    offered = hosts.astype(np.int64) << 32 | instance.back_ranks[live]
    entered = np.searchsorted(tier_keys, offered)
    gains = protected[hosts] & (offered < tier_keys[entered])
    homes = seats.offsets[movers]
    gains |= protected[movers] & (instance.ranks[live] < ranks[homes])
    new = live != seats.entries[homes]

    seat_nodes, mover_nodes = 1 + np.arange(count), 1 + count + np.arange(count)
    tier_nodes = 1 + 2 * count + np.arange(len(tier_keys))
    moving = ~instance.on_right[owners]
    free = moving & ~(taken & cares[seats.mates])
    above = np.flatnonzero(tier_owners[1:] == tier_owners[:-1])
    arcs = [
        (mover_nodes[homes[new]], tier_nodes[entered[new]], gains[new]),
        (mover_nodes[moving & ~cares], _ROOT, False),
        (tier_nodes[above], tier_nodes[above + 1], True),
        (tier_nodes[tier_of], seat_nodes, False),
        (seat_nodes, np.where(taken, mover_nodes[seats.mates], _ROOT), False),
        (_ROOT, mover_nodes[free], False),
    ]
    columns = zip(*(np.broadcast_arrays(*arc) for arc in arcs), strict=True)
    tails, heads, arc_gains = map(np.concatenate, columns)
    labels = np.full(len(tails), NOBODY, np.int32)
    labels[: np.count_nonzero(new)] = live[new]

    # A pair's movers share a group.
    # A seat stands for its occupant's move, so only an empty one needs a group of its own.
    groups = np.full(1 + 2 * count + len(tier_keys), NOBODY, np.int32)
    groups[mover_nodes] = _groups(seats)
    groups[seat_nodes[~taken]] = np.flatnonzero(~taken)
    order = stable_order(tails)
    offsets = offsets_of(np.bincount(tails, minlength=len(groups)))
    graph = Graph(offsets, heads[order].astype(np.int32), arc_gains[order], groups)
    return graph, labels[order]
