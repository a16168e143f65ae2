"""The best reassignment of takers to seats at k = 1, which gives the margin.

Successive shortest paths on the exchange graph. Every seat starts empty, at its lowest price.
Takers are seated one at a time along a path of least reduced cost, found by Dijkstra's algorithm,
which ends at a seat with room or with someone going single. Hubs carry any amount of flow.

Here a taker and the seat it holds are different nodes: takers are numbered after the hubs.

Invariants: profit[v] + price[u] >= gain - loss for each arc v -> u, with equality where it
carries flow; profit[v] >= -end_loss[v], with equality if v is single; price[u] >= -start_loss[u],
with equality while u has room. Prices and profits stay within twice the total weight.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Indexes
from unpop.model.stop import Stop
from unpop.solver.compiler import Records, kernel, lean_step, run
from unpop.solver.fast.graph import Graph
from unpop.solver.fast.heap import Heap, clear, lower, new_heap, pop
from unpop.solver.fast.order import scattered

_SEAT = np.dtype(
    [
        ("price", np.int64),
        ("room", np.int32),
        ("first_in", np.int32),  # The takers whose flow enters here, linked by `next_in`.
        ("from_hub", np.int32),  # The one hub with an arc to this node,
        ("hub_flow", np.int32),  # and the flow along that arc.
        ("reached_in", np.int32),  # The last search to reach this node,
        ("via", np.int32),  # and from where: see _reach.
    ]
)
_TAKER = np.dtype(
    [("profit", np.int64)] + [(field, np.int32) for field in ("target", "next_in", "previous_in")],
    align=True,
)
_VISIT = np.dtype([("distance", np.int64), ("node", np.int64)])
_SEARCH = np.dtype([(field, np.int64) for field in ("number", "visited", "length", "end", "via")])


class Assignment(NamedTuple):
    seats: Indexes
    """Per person, the node whose seat they take: their own if they stay, -1 if none."""
    profits: Amounts
    prices: Amounts


class _Flow(NamedTuple):
    graph: Graph
    seats: Records
    """Per node of the graph, hubs included."""
    takers: Records
    heap: Heap
    visits: Records
    search: Records
    """The shortest complete path so far: its ``length``, its ``end``, and how that was reached."""
    stop: Records


def best_assignment(graph: Graph, stop: Stop) -> Assignment:
    """An assignment of greatest gain minus loss, and the duals that prove it."""
    people, nodes = len(graph.host), len(graph.start_loss)
    flow = _Flow(
        graph,
        np.empty(nodes, _SEAT),
        np.empty(people, _TAKER),
        new_heap(nodes),
        np.empty(nodes + people, _VISIT),
        np.zeros(1, _SEARCH),
        stop.flag,
    )
    seats = np.full(people, NOBODY, np.int32)
    run(lambda: _solve(flow, scattered(people), seats), stop, len(graph.arcs))
    return Assignment(seats, flow.takers["profit"], flow.seats["price"][:people])


@lean_step
def _assign(flow: _Flow, v: int, target: int) -> None:
    """Send taker v's flow to another node, or nowhere."""
    takers, taker = flow.takers, flow.takers[v]
    if taker.target != NOBODY:
        if taker.previous_in == NOBODY:
            flow.seats[taker.target].first_in = taker.next_in
        else:
            takers[taker.previous_in].next_in = taker.next_in
        if taker.next_in != NOBODY:
            takers[taker.next_in].previous_in = taker.previous_in
    taker.target = target
    if target != NOBODY:
        taker.previous_in, taker.next_in = NOBODY, flow.seats[target].first_in
        if taker.next_in != NOBODY:
            takers[taker.next_in].previous_in = v
        flow.seats[target].first_in = v


@lean_step
def _visit(flow: _Flow, node: int, distance: int) -> None:
    search = flow.search[0]
    flow.visits[search.visited].node, flow.visits[search.visited].distance = node, distance
    search.visited += 1


@lean_step
def _reach(flow: _Flow, node: int, via: int, now: int, slack: int) -> None:
    """Note a way to a seat or hub: from a taker, from its hub, or back from a node that it feeds."""
    seat, search = flow.seats[node], flow.search[0]
    if now + slack >= search.length or seat.reached_in == search.number:
        return
    if seat.room > 0:
        search.length, search.end, search.via = now + slack, node, via
    elif slack > 0:
        lower(flow.heap, node, now + slack, via)
    else:
        seat.reached_in, seat.via = search.number, via
        _visit(flow, node, now)


@lean_step
def _scan_taker(flow: _Flow, v: int, now: int) -> None:
    graph, search, profit = flow.graph, flow.search[0], flow.takers[v].profit
    node = len(flow.seats) + v
    if now + profit + graph.end_loss[v] < search.length:
        search.length, search.end, search.via = now + profit + graph.end_loss[v], NOBODY, node
    if graph.held[v] != NOBODY:
        _reach(flow, v, node, now, profit + flow.seats[v].price)
    for index in range(graph.starts[v], graph.starts[v + 1]):
        arc = graph.arcs[index]
        slack = profit + flow.seats[arc.head].price - arc.gain + arc.loss
        _reach(flow, np.int64(arc.head), node, now, slack)


@lean_step
def _scan_seat(flow: _Flow, node: int, now: int) -> None:
    graph, seat = flow.graph, flow.seats[node]
    if node >= len(flow.takers):
        for index in range(graph.starts[node], graph.starts[node + 1]):
            head = np.int64(graph.arcs[index].head)
            _reach(flow, head, node, now, flow.seats[head].price - seat.price)
            if flow.search[0].length == now:
                return
    if seat.hub_flow > 0:
        _reach(flow, np.int64(seat.from_hub), node, now, np.int64(0))
    v = seat.first_in
    while v != NOBODY:
        _visit(flow, len(flow.seats) + v, now)
        v = flow.takers[v].next_in


@lean_step
def _find_path(flow: _Flow, v: int) -> None:
    search, heap, nodes = flow.search[0], flow.heap, len(flow.seats)
    search.number += 1
    search.visited = scanned = now = np.int64(0)
    search.length = flow.takers[v].profit + flow.graph.end_loss[v]
    search.end, search.via = NOBODY, nodes + v
    _visit(flow, nodes + v, now)
    while now < search.length and not flow.stop[0]:
        if scanned < search.visited:
            node = flow.visits[scanned].node
            scanned += 1
            if node >= nodes:
                _scan_taker(flow, node - nodes, now)
            else:
                _scan_seat(flow, node, now)
        elif heap.size[0] > 0:
            node, now, via = pop(heap)
            _reach(flow, node, via, now, np.int64(0))
        else:
            break
    clear(heap)


@lean_step
def _augment(flow: _Flow) -> None:
    """Raise the prices that the search passed, and push one unit along its path."""
    seats, search, nodes = flow.seats, flow.search[0], len(flow.seats)
    for place in range(search.visited):
        node, rise = flow.visits[place].node, search.length - flow.visits[place].distance
        if node >= nodes:
            flow.takers[node - nodes].profit -= rise
        else:
            seats[node].price += rise
    node, via = search.end, search.via
    if node != NOBODY:
        seats[node].room -= 1
    while True:
        if via >= nodes:
            previous = np.int64(flow.takers[via - nodes].target)
            _assign(flow, via - nodes, node)
            if previous == NOBODY:
                return
            via = previous
        elif seats[node].from_hub == via:
            seats[node].hub_flow += 1
        else:
            seats[via].hub_flow -= 1
        node, via = via, np.int64(seats[via].via)


@lean_step
def _best_profit(flow: _Flow, v: int) -> int:
    graph = flow.graph
    profit = -np.int64(graph.end_loss[v])
    if graph.held[v] != NOBODY:
        profit = max(profit, -flow.seats[v].price)
    for index in range(graph.starts[v], graph.starts[v + 1]):
        arc = graph.arcs[index]
        profit = max(profit, arc.gain - arc.loss - flow.seats[arc.head].price)
    return int(profit)


@lean_step
def _read_seats(flow: _Flow, found: Indexes) -> None:
    """Split the flow through each chain of hubs into one seat per taker."""
    graph, seats, people = flow.graph, flow.seats, len(flow.takers)
    for v in range(people):
        found[v] = flow.takers[v].target
    carried = np.int64(0)  # Takers who have entered the chain and are not yet seated.
    for hub in range(people, len(seats)):
        v = seats[hub].first_in
        while v != NOBODY:
            flow.visits[carried].node = v
            carried += 1
            v = flow.takers[v].next_in
        for index in range(graph.starts[hub], graph.starts[hub + 1]):
            head = graph.arcs[index].head
            for _ in range(seats[head].hub_flow if head < people else 0):
                carried -= 1
                found[flow.visits[carried].node] = head


@kernel
def _solve(flow: _Flow, order: Indexes, found: Indexes) -> None:
    graph, people = flow.graph, len(flow.takers)
    for node in range(len(flow.seats)):
        seat = flow.seats[node]
        seat.price, seat.room = -graph.start_loss[node], graph.room[node] if node < people else 0
        seat.first_in = seat.from_hub = NOBODY
        seat.hub_flow = seat.reached_in = 0
    for hub in range(people, len(flow.seats)):
        for index in range(graph.starts[hub], graph.starts[hub + 1]):
            flow.seats[graph.arcs[index].head].from_hub = hub
    for v in range(people):  # Whoever can do no better keeps their seat, for now.
        flow.takers[v].target, flow.takers[v].profit = NOBODY, _best_profit(flow, v)
        if graph.held[v] != NOBODY and flow.takers[v].profit == -flow.seats[v].price:
            _assign(flow, v, v)
            flow.seats[v].room -= 1
        else:
            found[v] = v
    for v in order:
        if found[v] == v and not flow.stop[0]:
            flow.takers[v].profit = _best_profit(flow, np.int64(v))
            _find_path(flow, np.int64(v))
            _augment(flow)
    if not flow.stop[0]:
        _read_seats(flow, found)
