"""Finding many disjoint cycles that each hold a gain, in a directed graph.

A depth-first walk turns them as top trading cycles does, and is quick while they are plentiful.
It misses those that hide in a knot of arcs with no gain, as ties make. For those, each gain within
a strong component gets a breadth-first search from both ends, which keeps the cycles short.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes, offsets_of, owners_of, stable_order
from unpop.model.stop import Stop
from unpop.solver.bundle import bundle
from unpop.solver.compiler import Records, kernel, lean_step

_NEW, _FINISHED = -1, -2
_FORWARD, _BACKWARD = 0, 1


@bundle
class Graph(NamedTuple):
    offsets: Amounts
    heads: Indexes
    gains: Flags
    """Per arc: whether someone is better off by it."""
    groups: Indexes
    """Per node. The cycles pass through a group at most once, and through nodes of -1 freely."""


@bundle
class _Walk(NamedTuple):
    path: Amounts
    gains: Amounts
    """How many arcs with a gain lie before each place on the path."""
    places: Amounts
    """Each node's place on the path, or ``_NEW`` or ``_FINISHED``."""
    cursors: Amounts
    busy: Flags
    """Per group: whether it is on the path or has been changed. The last, -1, is never set."""
    turned: Flags
    """Per arc: the answer."""


@bundle
class _Meeting(NamedTuple):
    """Two breadth-first searches. Row 0 follows the arcs, and row 1 goes against them."""

    offsets: Amounts
    arcs: Indexes
    ends: Indexes
    """Per arc: its head, and its tail."""
    components: Amounts
    """Per node. This alone has one row."""
    queues: Amounts
    stamps: Amounts
    """The gain whose search last reached each node."""
    parents: Amounts
    """The arc by which it did."""


def disjoint_cycles(graph: Graph, thorough: bool, stop: Stop) -> tuple[Flags, Flags]:
    """The arcs of some disjoint cycles with a gain, and the groups that they pass through."""
    nodes, arcs = len(graph.groups), len(graph.heads)
    walk = _Walk(
        np.empty(nodes + 1, np.int64),
        np.zeros(nodes + 1, np.int64),
        np.full(nodes, _NEW, np.int64),
        graph.offsets[:-1].copy(),
        np.zeros(nodes, np.bool_),
        np.zeros(arcs, np.bool_),
    )
    if not thorough:
        _turn_cycles(graph, walk, stop.flag)
        return walk.turned, walk.busy
    meeting = _Meeting(
        np.stack([graph.offsets, offsets_of(np.bincount(graph.heads, minlength=nodes))]),
        np.stack([np.arange(arcs, dtype=np.int32), stable_order(graph.heads)]),
        np.stack([graph.heads, owners_of(graph.offsets)]),
        np.full(nodes, NOBODY, np.int64),
        np.empty((2, nodes), np.int64),
        np.full((2, nodes), NOBODY, np.int64),
        np.empty((2, nodes), np.int64),
    )
    _turn_short_cycles(graph, walk, meeting, stop.flag)
    return walk.turned, walk.busy


@kernel
def _turn_cycles(graph: Graph, walk: _Walk, stop: Records) -> None:
    """Mark the arcs of disjoint cycles that each hold a gain."""
    for origin in range(len(graph.groups)):
        length = _enter(graph, walk, origin, 0)
        while length and not stop[0]:
            node = walk.path[length - 1]
            arc = walk.cursors[node]
            if arc == graph.offsets[node + 1]:
                walk.places[node] = _FINISHED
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
def _enter(graph: Graph, walk: _Walk, node: int, length: int) -> int:
    """Put a node on the path, if it is new and its group is free. Returns the path's length."""
    group = graph.groups[node]
    if walk.places[node] != _NEW or walk.busy[group]:
        return length
    walk.busy[group] = group != NOBODY
    walk.path[length], walk.places[node] = node, length
    return length + 1


@kernel
def _turn_short_cycles(graph: Graph, walk: _Walk, meeting: _Meeting, stop: Records) -> None:
    """Close a cycle round each gain, until the failed searches have cost as much as a new graph."""
    _strong_components(graph, walk, meeting)
    wasted = 0
    for gain in range(len(graph.heads)):
        head, tail = meeting.ends[_FORWARD, gain], meeting.ends[_BACKWARD, gain]
        if graph.gains[gain] and meeting.components[head] == meeting.components[tail]:
            middle, work = _meet(graph, walk, meeting, gain)
            if middle == NOBODY or not _turn(graph, walk, meeting, gain, middle):
                wasted += work
            if stop[0] or wasted > 8 * len(graph.heads):
                return


@lean_step
def _strong_components(graph: Graph, walk: _Walk, meeting: _Meeting) -> None:
    """Kosaraju's method: flood backwards from each node, the last to finish first."""
    finished, count = walk.gains, 0
    for origin in range(len(graph.groups)):
        walk.path[0], length = origin, int(walk.places[origin] == _NEW)
        while length:
            node = walk.path[length - 1]
            walk.places[node] = _FINISHED
            if walk.cursors[node] == graph.offsets[node + 1]:
                finished[count] = node
                count, length = count + 1, length - 1
                continue
            walk.path[length] = graph.heads[walk.cursors[node]]
            walk.cursors[node] += 1
            length += walk.places[walk.path[length]] == _NEW
    for place in range(count - 1, -1, -1):
        origin = walk.path[0] = finished[place]
        length = int(meeting.components[origin] == NOBODY)
        if length:
            meeting.components[origin] = origin
        while length:
            length -= 1
            node = walk.path[length]
            for at in range(meeting.offsets[_BACKWARD, node], meeting.offsets[_BACKWARD, node + 1]):
                tail = meeting.ends[_BACKWARD, meeting.arcs[_BACKWARD, at]]
                if meeting.components[tail] == NOBODY:
                    meeting.components[tail], walk.path[length] = origin, tail
                    length += 1


@lean_step
def _meet(graph: Graph, walk: _Walk, meeting: _Meeting, gain: int) -> tuple[int, int]:
    """A node on a free path from the gain's head to its tail, or -1; and the work done."""
    offsets, queues = meeting.offsets, meeting.queues
    # The walk is over, so its arrays can hold each side's queue bounds and work.
    done, queued, work = walk.cursors, walk.places, walk.gains
    for side in range(2):
        node = meeting.ends[side, gain]
        if walk.busy[graph.groups[node]]:
            return NOBODY, 0
        queues[side, 0], meeting.stamps[side, node], meeting.parents[side, node] = node, gain, gain
        done[side], queued[side] = 0, 1
        work[side] = offsets[side, node + 1] - offsets[side, node]
    while True:
        side = _FORWARD if work[_FORWARD] <= work[_BACKWARD] else _BACKWARD
        node = queues[side, done[side]]
        for at in range(offsets[side, node], offsets[side, node + 1]):
            arc = meeting.arcs[side, at]
            other = meeting.ends[side, arc]
            taken = walk.busy[graph.groups[other]]
            apart = meeting.components[other] != meeting.components[node]
            if not (taken or apart or meeting.stamps[side, other] == gain):
                meeting.stamps[side, other], meeting.parents[side, other] = gain, arc
                if meeting.stamps[1 - side, other] == gain:
                    return other, 2 * work[side]
                queues[side, queued[side]] = other
                queued[side] += 1
        done[side] += 1
        if done[side] == queued[side]:
            return NOBODY, 2 * work[side]
        node = queues[side, done[side]]
        work[side] += 1 + offsets[side, node + 1] - offsets[side, node]


@lean_step
def _turn(graph: Graph, walk: _Walk, meeting: _Meeting, gain: int, middle: int) -> bool:
    """Mark the cycle that two searches have closed, unless it passes through a group twice."""
    walk.path[0], length = gain, 1
    for side in range(2):
        arc = meeting.parents[side, middle]
        while arc != gain:
            walk.path[length] = arc
            arc, length = meeting.parents[side, meeting.ends[1 - side, arc]], length + 1
    for place in range(length):
        group = graph.groups[graph.heads[walk.path[place]]]
        if walk.busy[group]:
            for earlier in range(place):
                walk.busy[graph.groups[graph.heads[walk.path[earlier]]]] = False
            return False
        walk.busy[group] = group != NOBODY
    for place in range(length):
        walk.turned[walk.path[place]] = True
    return True
