"""The exchange graph, whose paths and cycles are the rivals of a matching.

A *taker* is a roommate, or someone on the left side. A *host* is whoever takers are matched to,
and has *seats*. Node v stands for "taker v needs a partner", and also for the seat that v holds.
An arc v -> u says that v takes u's seat, after which u needs a partner. It carries the weight
that this wins (``gain``) and loses (``loss``) from v and from the seat's host.

A host's empty seats are one more node, which ends a path. Every other path ends with someone left
single (``end_loss``), and any path begins with a seat left empty (``start_loss``).

A host with several seats gets a chain of *hubs*, one per rank among its occupants, best first.
A hub leads to its occupants and to the next hub, so reaching it means "any seat from here on".
An entry then needs three arcs at most, whatever the capacity: to the first seat where the host
gains, to the first where it does not lose, and to the first of all. The later seats are
undercounted by the last two arcs, which is harmless, as the first arc counts them in full.

An arc that does no better than leaving both ends single is dropped.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Flags, Indexes
from unpop.model.matching import Matching
from unpop.solver.bundle import bundle
from unpop.solver.compiler import Records, inline_step, kernel, lean_step, wide
from unpop.solver.fast.prefetch import AHEAD, prefetch

# No arc or simple path carries more than twice the total weight, so 32 bits hold any of them.
ARC = np.dtype([("head", np.int32), ("gain", np.int32), ("loss", np.int32)])
# Looked up at random, once per entry, so kept small: a large market's speed depends on it.
_HOST = np.dtype([("worst", np.int32), ("node", np.int32)])


@bundle
class Preferences(NamedTuple):
    """What the kernels need of an instance."""

    offsets: Records
    partners: Indexes
    ranks: Indexes
    twins: Indexes
    back_ranks: Indexes
    weights: Records
    seats: Records
    on_right: Flags


@bundle
class Graph(NamedTuple):
    """People are the first nodes, in the instance's order, and hubs are the last.

    A right-side person's node stands for its empty seats. A single roommate's node is a taker, so
    the empty seat gets a node of its own, after the people. "Per seat" means per node but hubs.
    """

    starts: Indexes
    """Node v's arcs are ``arcs[starts[v]:starts[v + 1]]``."""
    demotions: Indexes
    """Per node, where the arcs begin by which it takes a worse partner. They come last."""
    arcs: Records
    order: Indexes
    """The nodes, sorted so that arcs with no loss lead forwards, as far as their cycles allow."""
    start_loss: Indexes
    """Per node: the weight of the host whose seat it is; 0 if nobody holds it."""
    end_loss: Indexes
    """Per seat: the weight of a matched taker; otherwise 0."""
    host: Indexes
    """Per seat: whose it is. For a single taker, who holds none, the taker itself."""
    held: Indexes
    """Per seat: a taker's matched entry, or -1."""
    room: Indexes
    """Per seat: how many seats the node stands for."""
    heaviest_host: int
    hosts_weigh_alike: bool
    people: int
    two_sided: bool
    market: Preferences


@bundle
class _Hubs(NamedTuple):
    first: Indexes
    """Host h's hubs are ``first[h]:first[h + 1]``."""
    ranks: Indexes
    hosts: Indexes
    starts: Indexes
    """Hub j leads to ``occupants[starts[j]:starts[j + 1]]``."""
    occupants: Indexes


def build_graph(matching: Matching, as_roommates: bool = False) -> Graph:
    """The exchange graph, in time and space linear in the instance (times a log for seats).

    Any market without capacities can be read ``as_roommates``, which makes everyone a taker.
    """
    instance = matching.instance
    people = len(instance.names)
    market = Preferences(*(getattr(instance, field) for field in Preferences._fields))
    hubs = _chain_seats(matching)
    two_sided = instance.kind != "roommates" and not as_roommates
    seats = people if two_sided else 2 * (people - len(matching))
    nodes = seats + len(hubs.ranks)
    host_weights = instance.weights[instance.on_right] if two_sided else instance.weights
    heaviest_host = int(host_weights.max(initial=0))
    # Pages that are never written are never committed, so a loose bound costs nothing.
    most_arcs = len(instance.partners) * (2 if len(hubs.ranks) else 1) + 2 * nodes + 1
    graph = Graph(
        np.empty(nodes + 1, np.int32),
        np.empty(nodes, np.int32),
        np.empty(most_arcs, ARC),
        np.empty(nodes + 1, np.int32),
        np.zeros(nodes, np.int32),
        np.zeros(seats, np.int32),
        np.arange(seats, dtype=np.int32),
        np.full(seats, NOBODY, np.int32),
        np.ones(seats, np.int32),
        heaviest_host,
        bool((host_weights == heaviest_host).all()),
        people,
        two_sided,
        market,
    )
    _fill(graph, matching.entries.astype(np.int32), hubs, np.empty(people, _HOST))
    _sort(graph.starts, graph.demotions, graph.arcs, np.zeros(nodes, np.int32), graph.order)
    return graph._replace(arcs=graph.arcs[: graph.starts[-1]], order=graph.order[:nodes])


def neutral_graph(graph: Graph) -> Graph:
    """The arcs that cost no vote, with a gain of 1 for each new pair.

    At any k above the number of people, its positive paths and cycles are the rivals that add a
    pair and have no votes against.
    """
    free = np.flatnonzero(graph.arcs["loss"] == 0)
    arcs = graph.arcs[free]
    arcs["gain"] = free < graph.starts[len(graph.host)]
    return graph._replace(
        starts=np.searchsorted(free, graph.starts).astype(np.int32),
        demotions=np.searchsorted(free, graph.demotions).astype(np.int32),
        arcs=arcs,
        heaviest_host=1,
        start_loss=np.minimum(graph.start_loss, 1),
        end_loss=np.minimum(graph.end_loss, 1),
    )


def seat_nodes(graph: Graph) -> Indexes:
    """For each roommate, the node that stands for their seat."""
    nodes = graph.host[: graph.people].copy()
    nodes[graph.host[graph.people :]] = np.arange(graph.people, len(graph.host))
    return nodes


def _chain_seats(matching: Matching) -> _Hubs:
    instance = matching.instance
    people = len(instance.names)
    if instance.seats.max(initial=0) <= 1:
        none = np.zeros(0, np.int32)
        return _Hubs(np.zeros(people + 1, np.int32), none, none, none, none)
    shared = matching.entries[instance.seats[instance.partners[matching.entries]] > 1]
    seats = np.sort(instance.twins[shared])  # By host, then best occupant first.
    hosts, ranks = instance.partners[instance.twins[seats]], instance.ranks[seats]
    starts = np.flatnonzero(np.diff(hosts, prepend=-1) | np.diff(ranks, prepend=-1))
    return _Hubs(
        np.searchsorted(hosts[starts], np.arange(people + 1)).astype(np.int32),
        ranks[starts],
        hosts[starts],
        np.append(starts, len(seats)).astype(np.int32),
        instance.partners[seats],
    )


@inline_step
def _host_weight(graph: Graph, host: int) -> int:
    return graph.heaviest_host if graph.hosts_weigh_alike else wide(graph.market.weights[host])


@lean_step
def _seat_everyone(graph: Graph, entries: Indexes, hosts: Records) -> None:
    """Fill in the per-seat tables. A host's ``worst`` is the rank of its weakest seat.

    Its ``node`` is that of its one seat, or -1 if it has several or none.
    """
    market = graph.market
    for person in range(len(hosts)):
        hosts[person].worst, hosts[person].node = 0, person
        graph.room[person] = market.seats[person]
    taker = wide(0)
    for place, entry in enumerate(entries):
        prefetch(hosts, market.partners[entries[min(place + AHEAD, len(entries) - 1)]])
        while market.offsets[taker + 1] <= entry:
            taker += 1
        partner = wide(market.partners[entry])
        _seat(graph, hosts, taker, partner, entry, market.back_ranks[entry])
        if graph.two_sided:
            graph.room[partner] -= 1
        else:
            _seat(graph, hosts, partner, taker, market.twins[entry], market.ranks[entry])
    spare = len(hosts)
    for person in range(len(hosts)):
        if graph.held[person] == NOBODY and graph.room[person] > 0:
            hosts[person].worst, hosts[person].node = UNRANKED, person
        if graph.held[person] == NOBODY and not graph.two_sided:
            hosts[person].node, graph.host[spare] = spare, person
            spare += 1
        if market.seats[person] != 1:
            hosts[person].node = NOBODY


@lean_step
def _seat(graph: Graph, hosts: Records, taker: int, partner: int, entry: int, rank: int) -> None:
    host = hosts[partner]
    host.worst, host.node = max(host.worst, rank), taker
    graph.host[taker], graph.held[taker] = partner, entry
    graph.start_loss[taker] = _host_weight(graph, partner)
    graph.end_loss[taker] = graph.market.weights[taker]


@lean_step
def _add(arcs: Records, count: int, head: int, gain: int, loss: int, both_single: int) -> int:
    """Append an arc unless it is useless. Writes either way, as a branch would be mispredicted."""
    arc = arcs[count]
    arc.head, arc.gain, arc.loss = head, gain, loss
    return count + ((gain > 0) | (loss < both_single) | (loss == 0))


@lean_step
def _first_worse_hub(hubs: _Hubs, first: int, last: int, rank: int) -> int:
    while first < last:  # Written without a branch, which would be mispredicted.
        middle = (first + last) >> 1
        worse = hubs.ranks[middle] > rank
        first += (middle + 1 - first) * (not worse)
        last -= (last - middle) * worse
    return first


@inline_step
def _add_taker(graph: Graph, hubs: _Hubs, hosts: Records, taker: int, count: int) -> int:
    arcs, market, people = graph.arcs, graph.market, len(hosts)
    held, weight, single = graph.held[taker], market.weights[taker], graph.end_loss[taker]
    current = UNRANKED if held == NOBODY else market.ranks[held]
    demotions = count
    for entry in range(market.offsets[taker], market.offsets[taker + 1]):
        soon = market.partners[min(entry + AHEAD, len(market.partners) - 1)]
        prefetch(hosts, soon)
        if not graph.hosts_weigh_alike:
            prefetch(market.weights, soon)
        partner = wide(market.partners[entry])
        host, rank = hosts[partner], market.back_ranks[entry]
        host_weight = _host_weight(graph, partner)
        gain = weight * (market.ranks[entry] < current)
        loss = weight * (market.ranks[entry] > current)
        both_single = single + host_weight * (host.worst != UNRANKED)
        if host.node != NOBODY:
            gain += host_weight * (rank < host.worst)
            loss += host_weight * (rank > host.worst)
            kept = _add(arcs, count, wide(host.node), gain, loss, both_single)
            count = count if entry == held else kept
        elif market.seats[partner] > 1 and entry != held and (loss == 0 or rank <= host.worst):
            first, last = wide(hubs.first[partner]), wide(hubs.first[partner + 1])
            worse = _first_worse_hub(hubs, first, last, rank)
            tied = worse - (worse > first and hubs.ranks[worse - 1] == rank)
            both_single = single + host_weight
            if rank < host.worst:
                head = people + worse if worse < last else partner
                count = _add(arcs, count, head, gain + host_weight, loss, both_single)
            if tied < worse:
                count = _add(arcs, count, people + tied, gain, loss, both_single)
            if first < tied:
                count = _add(arcs, count, people + first, gain, loss + host_weight, both_single)
        demotions = demotions if market.ranks[entry] > current else count
    graph.demotions[taker] = demotions
    return count


@kernel
def _fill(graph: Graph, entries: Indexes, hubs: _Hubs, hosts: Records) -> None:
    market, people = graph.market, len(hosts)
    _seat_everyone(graph, entries, hosts)
    count = wide(0)
    for person in range(len(graph.host)):
        graph.starts[person] = graph.demotions[person] = count
        if (
            person < people
            and market.seats[person] > 0
            and not (graph.two_sided and market.on_right[person])
        ):
            count = _add_taker(graph, hubs, hosts, person, count)
    zero = wide(0)
    for hub in range(len(hubs.ranks)):
        host = hubs.hosts[hub]
        graph.starts[people + hub] = count
        graph.start_loss[people + hub] = market.weights[host]
        for seat in range(hubs.starts[hub], hubs.starts[hub + 1]):
            count = _add(graph.arcs, count, wide(hubs.occupants[seat]), zero, zero, zero)
        if hub + 1 < hubs.first[host + 1]:
            count = _add(graph.arcs, count, people + hub + 1, zero, zero, zero)
        elif graph.room[host] > 0:
            count = _add(graph.arcs, count, wide(host), zero, zero, zero)
        graph.demotions[people + hub] = count
    graph.starts[-1] = count


@kernel
def _sort(starts: Indexes, ends: Indexes, arcs: Records, blockers: Indexes, order: Indexes) -> None:
    """Kahn's topological sort, on the arcs with no loss. Whatever cycles block comes last."""
    for node in range(len(blockers)):
        prefetch(arcs, starts[min(node + AHEAD, len(blockers))])
        for index in range(starts[node], ends[node]):
            blockers[arcs[index].head] += arcs[index].loss == 0
    count = done = 0
    for node in range(len(blockers)):
        order[count] = node
        count += blockers[node] == 0
    while done < count:
        prefetch(starts, order[min(done + AHEAD, count - 1)])
        prefetch(ends, order[min(done + AHEAD, count - 1)])
        prefetch(arcs, starts[order[min(done + AHEAD // 2, count - 1)]])
        soon = order[min(done + 4, count - 1)]
        for index in range(starts[soon], min(ends[soon], starts[soon] + AHEAD)):
            prefetch(blockers, arcs[index].head)
        for index in range(starts[order[done]], ends[order[done]]):
            head, free = arcs[index].head, arcs[index].loss == 0
            blockers[head] -= free
            order[count] = head
            count += free & (blockers[head] == 0)
        done += 1
    for node in range(len(blockers)):
        order[count] = node
        count += blockers[node] > 0
