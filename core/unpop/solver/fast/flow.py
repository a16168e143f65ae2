"""The best reassignment of seats in a market with capacities, which gives its margin.

A minimum cost flow, so that a hub can carry any number of takers. Each taker sends one unit to
the sink: through a seat, or directly by going single. Here a taker and the seat it holds are
different nodes: takers come after the hubs, and the sink last.

It is the primal-dual method. A node's *level* is a seat's price, or minus a taker's profit, and a
link's *slack* is ``level[head] - level[tail] - value``. Invariant: no link that could carry more
has negative slack. A round raises levels until every excess has a path without slack to the sink
or a deficit, then pushes a blocking flow along such paths. Once no excess is left, the mirror
image (``sign`` = -1) fills the remaining deficits from the sink. Values are taken a few bits at a
time, most significant first, so the rounds grow with the length of the weights, not their size.

Overflow: a simple path is worth at most twice the total weight, which bounds each level's distance
from the sink's, give or take one per link.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import MAX_INDEX, NOBODY, Amounts, Flags, Indexes
from unpop.model.stop import Stop
from unpop.solver.bundle import bundle
from unpop.solver.compiler import Records, kernel, lean_step, run, wide
from unpop.solver.fast.graph import Graph
from unpop.solver.fast.heap import Heap, clear, lower, new_heap, pop

# Each arc is a link at both of its ends. `out` is how much more could flow away along the link,
# `back` how much more could flow in, and `value` what a unit that flows away is worth.
_LINK = np.dtype([(field, np.int32) for field in ("other", "value", "out", "back", "twin")])
_NODE = np.dtype(
    [
        ("level", np.int64),
        ("excess", np.int32),
        ("turn", np.int32),  # How many nodes this round settled before it.
    ]
)
_UNSETTLED = MAX_INDEX * 2 - 1
_BITS_AT_A_TIME = 2


class Assignment(NamedTuple):
    seats: Indexes
    """Per person, the node whose seat they take: their own if they stay, -1 if none."""
    profits: Amounts
    prices: Amounts


@bundle
class _Flow(NamedTuple):
    starts: Indexes
    """Node x's links are ``links[starts[x]:starts[x + 1]]``."""
    links: Records
    nodes: Records
    first_hub: int
    first_taker: int
    heap: Heap
    settled: Indexes
    """The nodes in the order that a round settled them, and their distances from a deficit."""
    distances: Amounts
    current: Indexes
    """Per node, the first link that may still lead to a deficit in this round."""
    path: Indexes
    on_path: Flags
    stop: Records


def best_assignment(graph: Graph, stop: Stop) -> Assignment:
    """An assignment of greatest gain minus loss, and the duals that prove it."""
    people, first_taker = graph.people, len(graph.start_loss)
    count = first_taker + people + 1
    flow = _Flow(
        np.zeros(count + 2, np.int32),
        np.empty(2 * (len(graph.arcs) + 3 * people), _LINK),
        np.zeros(count, _NODE),
        people,
        first_taker,
        new_heap(count),
        np.empty(count, np.int32),
        np.empty(count, np.int64),
        np.empty(count, np.int32),
        np.empty(count + 1, np.int32),
        np.zeros(count, np.bool_),
        stop.flag,
    )
    heaviest = max(graph.arcs["gain"].max(initial=1), graph.start_loss.max(initial=1))
    shift = max(0, int(heaviest).bit_length() - 2)
    shift += -shift % _BITS_AT_A_TIME
    flow.nodes["level"][:first_taker] = -(graph.start_loss >> shift)
    flow.nodes["level"][first_taker:-1] = MAX_INDEX
    seats = np.full(people, NOBODY, np.int32)
    run(lambda: _solve(graph, flow, shift, seats), stop, len(graph.arcs))
    levels = flow.nodes["level"] - flow.nodes["level"][-1]
    return Assignment(
        seats,
        np.maximum(-levels[first_taker:-1], -graph.end_loss),
        np.maximum(levels[:people], -graph.start_loss[:people]),
    )


@lean_step
def _connect(flow: _Flow, tail: int, head: int, value: int, capacity: int, counting: bool) -> None:
    starts = flow.starts
    if not counting:
        here, there = starts[tail + 1], starts[head + 1]
        link, twin = flow.links[here], flow.links[there]
        link.other, link.value, link.out, link.back, link.twin = head, value, capacity, 0, there
        twin.other, twin.value, twin.out, twin.back, twin.twin = tail, -value, 0, capacity, here
    starts[tail + 1 + counting] += 1
    starts[head + 1 + counting] += 1


@lean_step
def _build(graph: Graph, flow: _Flow) -> None:
    """Sort the links by node, with a pass to count them and a pass to place them."""
    sink, endless = len(flow.nodes) - 1, wide(MAX_INDEX)
    for counting in (True, False):
        for node in range(flow.first_taker):
            tail = flow.first_taker + node if node < graph.people else node
            if node < graph.people:
                if graph.room[node] > 0:
                    value, room = wide(graph.start_loss[node]), wide(graph.room[node])
                    _connect(flow, node, sink, value, room, counting)
                if graph.held[node] != NOBODY:
                    _connect(flow, tail, node, wide(0), endless, counting)
                _connect(flow, tail, sink, -wide(graph.end_loss[node]), endless, counting)
                flow.nodes[tail].excess = 1
            for index in range(graph.starts[node], graph.starts[node + 1]):
                arc = graph.arcs[index]
                _connect(flow, tail, wide(arc.head), arc.gain - arc.loss, endless, counting)
        for node in range(1, len(flow.starts) if counting else 0):
            flow.starts[node] += flow.starts[node - 1]


@lean_step
def _slack(flow: _Flow, x: int, link: Records, shift: int) -> int:
    """The slack of a link of x, its value cut short by ``shift`` bits, towards zero."""
    value = link.value >> shift if link.value >= 0 else -(-link.value >> shift)
    return wide(flow.nodes[link.other].level - flow.nodes[x].level - value)


@lean_step
def _push(flow: _Flow, x: int, link: Records, amount: int) -> None:
    twin = flow.links[link.twin]
    link.out = twin.back = link.out - amount
    link.back = twin.out = link.back + amount
    flow.nodes[x].excess -= amount
    flow.nodes[link.other].excess += amount


@lean_step
def _surplus(flow: _Flow, x: int, sign: int) -> int:
    """How much x has to pass on. The sink takes any amount, so that no path runs through it."""
    return -1 if x == len(flow.nodes) - 1 else sign * flow.nodes[x].excess


@lean_step
def _is_open(link: Records, sign: int) -> bool:
    return bool((link.out if sign > 0 else link.back) > 0)


@lean_step
def _restore_invariant(flow: _Flow, shift: int) -> None:
    """Lower each taker to its best option, then fill every link whose slack is negative."""
    for x in range(flow.first_taker, len(flow.nodes) - 1):
        for index in range(flow.starts[x], flow.starts[x + 1]):
            flow.nodes[x].level += min(0, _slack(flow, x, flow.links[index], shift))
    for x in range(len(flow.nodes)):
        for index in range(flow.starts[x], flow.starts[x + 1]):
            link = flow.links[index]
            if link.out > 0 and _slack(flow, x, link, shift) < 0:
                _push(flow, x, link, wide(link.out))


@lean_step
def _raise_levels(flow: _Flow, shift: int, sign: int) -> int:
    """Dijkstra's algorithm, back from the sink and the deficits until every excess is settled.

    Returns how many nodes it settled: 0 once no excess is left.
    """
    nodes, heap = flow.nodes, flow.heap
    unsettled = count = scanned = distance = wide(0)
    for x in range(len(nodes)):
        nodes[x].turn = _UNSETTLED
        unsettled += _surplus(flow, x, sign) > 0
        if _surplus(flow, x, sign) < 0:
            lower(heap, x, distance, x)
    while unsettled > 0 and not flow.stop[0]:
        if scanned == count or (heap.size[0] > 0 and heap.slots[1].key == distance):
            x, distance, _ = pop(heap)
            if nodes[x].turn == _UNSETTLED:
                nodes[x].turn, flow.settled[count], flow.distances[count] = count, x, distance
                count += 1
            continue
        x = wide(flow.settled[scanned])
        scanned += 1
        unsettled -= _surplus(flow, x, sign) > 0
        for index in range(flow.starts[x], flow.starts[x + 1]):
            link = flow.links[index]
            if _is_open(link, -sign) and nodes[link.other].turn == _UNSETTLED:
                y, slack = wide(link.other), -sign * _slack(flow, x, link, shift)
                if slack > 0:
                    lower(heap, y, distance + slack, x)
                else:
                    nodes[y].turn, flow.settled[count], flow.distances[count] = count, y, distance
                    count += 1
    clear(heap)
    for turn in range(count):  # Lowering the nearer nodes is the same as raising the rest.
        nodes[flow.settled[turn]].level -= sign * (distance - flow.distances[turn])
        flow.current[flow.settled[turn]] = flow.starts[flow.settled[turn]]
    return count


@lean_step
def _leads_on(flow: _Flow, x: int, link: Records, shift: int, sign: int) -> bool:
    """Whether a path may use a link: one without slack, to a node that was settled earlier.

    Along a chain of hubs the order is waived. Otherwise each round would get one hub further.
    """
    y = link.other
    if not _is_open(link, sign) or flow.nodes[y].turn == _UNSETTLED or flow.on_path[y]:
        return False
    chained = flow.first_hub <= min(x, y) and max(x, y) < flow.first_taker
    earlier = flow.nodes[y].turn < flow.nodes[x].turn
    return bool((earlier or chained) and _slack(flow, x, link, shift) == 0)


@lean_step
def _send(flow: _Flow, source: int, shift: int, sign: int) -> None:
    """Push a node's excess a unit at a time, until it is gone or no path is left."""
    path, current = flow.path, flow.current
    path[0], depth = source, 0
    while depth >= 0 and _surplus(flow, source, sign) > 0 and not flow.stop[0]:
        x = wide(path[depth])
        flow.on_path[x] = False
        if _surplus(flow, x, sign) < 0:
            for place in range(depth):
                _push(flow, wide(path[place]), flow.links[current[path[place]]], sign)
                flow.on_path[path[place]] = False
            depth = 0
            continue
        end = flow.starts[x + 1]
        while current[x] < end and not _leads_on(flow, x, flow.links[current[x]], shift, sign):
            current[x] += 1
        if current[x] < end:
            flow.on_path[x] = True
            depth += 1
            path[depth] = flow.links[current[x]].other
        else:
            flow.nodes[x].turn = _UNSETTLED  # A dead end, for the rest of this round.
            depth -= 1


@lean_step
def _read_seats(flow: _Flow, found: Indexes) -> None:
    """Follow each unit of flow to its seat. A chain of hubs carries its takers on a stack."""
    people, sink, carried = len(found), len(flow.nodes) - 1, 0
    for x in range(flow.first_taker):
        for index in range(flow.starts[x], flow.starts[x + 1]):
            link = flow.links[index]
            if flow.first_taker <= link.other < sink and link.out > 0:
                found[link.other - flow.first_taker] = x
                flow.path[carried] = link.other - flow.first_taker
                carried += x >= people
        for index in range(flow.starts[x], flow.starts[x + 1] if x >= people else 0):
            link = flow.links[index]
            for _ in range(link.back if link.other < people else 0):
                carried -= 1
                found[flow.path[carried]] = link.other


@kernel
def _solve(graph: Graph, flow: _Flow, first_shift: int, found: Indexes) -> None:
    _build(graph, flow)
    for shift in range(first_shift, -1, -_BITS_AT_A_TIME):
        _restore_invariant(flow, shift)
        for sign in (1, -1):
            settled = wide(1)
            while settled:
                settled = _raise_levels(flow, shift, sign)
                for turn in range(settled):
                    _send(flow, wide(flow.settled[turn]), shift, sign)
        if flow.stop[0]:
            return
        for x in range(len(flow.nodes) if shift else 0):
            flow.nodes[x].level = (flow.nodes[x].level - flow.nodes[-1].level) << _BITS_AT_A_TIME
    _read_seats(flow, found)
