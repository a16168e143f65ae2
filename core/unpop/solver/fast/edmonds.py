"""A maximum weight matching in a sparse general graph, from a warm start.

Edmonds' primal-dual algorithm, as Galil's survey describes it, with these choices:

1. It starts from any duals and any matching. Duals are raised until they cover every edge, and
   pairs that are not tight are parted. Only single vertices with a positive dual are left to fix.
2. It grows one alternating tree at a time, so the work stays near that vertex. Roots are taken
   in a scattered order, which keeps long chains from being walked again and again.
3. Dual changes are events in a heap, as in Dijkstra's algorithm.

Duals are doubled, so that they stay whole. Invariants: for each edge, its ends' duals plus those
of the blossoms that hold both ends come to at least twice its weight, and to exactly that if it
is matched or in a ring; no dual is negative. The matching is the heaviest once every single
vertex has dual 0. Tight edges give all of a tree's duals one parity, so halving a slack is exact.

Overflow: with weights up to w, duals and the clock stay within 2w. A stored value or an event's
time is a sum of at most four of those, so w may reach 2**60.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Indexes
from unpop.model.stop import Stop
from unpop.solver.compiler import Records, kernel, lean_step, run
from unpop.solver.fast.blossoms import (
    INNER,
    OUTER,
    UNREACHED,
    Forest,
    dual_of,
    even_way_is_forward,
    expand,
    label_of,
    link,
    new_forest,
    plant,
    rebase,
    relabel,
    ring_step,
    shrink,
    top_of,
)
from unpop.solver.fast.heap import Heap, clear, lower, new_heap, pop, put
from unpop.solver.fast.order import scattered

_CLOCK = np.dtype(
    [
        ("now", np.int64),
        ("deadline", np.int64),  # When the first outer dual reaches 0, which ends the search.
        ("first_to_zero", np.int64),
        ("scanned", np.int64),
        ("queued", np.int64),
        ("labelled", np.int64),
        ("stamp", np.int64),
    ]
)


class Edges(NamedTuple):
    """Vertex v's edges are ``starts[v]:starts[v + 1]``. Each edge is listed from both ends."""

    starts: Indexes
    neighbours: Indexes
    weights: Amounts


class OddSets(NamedTuple):
    """The blossoms, as a forest."""

    duals: Amounts
    parents: Amounts
    innermost: Amounts
    """Per vertex, the smallest set that holds it, or -1."""


class Optimum(NamedTuple):
    mates: Indexes
    duals: Amounts
    sets: OddSets


class _Tree(NamedTuple):
    edges: Edges
    forest: Forest
    events: Heap
    """Items: a vertex, when an edge reaches it; a blossom, when it must be expanded; or, after
    those, an edge between outer blossoms, when it closes a new blossom."""
    clock: Records
    outer: Indexes
    """Outer vertices, of which the first ``clock.scanned`` have had their edges scanned."""
    labelled: Indexes
    """Every blossom that has been given a label in this search."""
    stop: Records


def heaviest_matching(edges: Edges, duals: Amounts, mates: Indexes, stop: Stop) -> Optimum:
    """Solve from a guess at the doubled duals and at the matching (-1 for single)."""
    count = len(mates)
    forest = new_forest(count)
    tree = _Tree(
        edges,
        forest,
        new_heap(len(forest.blossoms) + len(edges.neighbours)),
        np.zeros(1, _CLOCK),
        np.empty(count, np.int32),
        np.empty(4 * count, np.int32),
        stop.flag,
    )
    duals, mates = duals.copy(), mates.copy()
    run(lambda: _solve(tree, duals, mates, scattered(count)), stop, len(edges.neighbours))
    rings = forest.blossoms[count : forest.blossoms["size"][-1]]
    in_use = rings["size"] > 0
    numbers = np.append(np.cumsum(in_use) - 1, NOBODY)

    def renumbered(parents: Amounts) -> Amounts:
        return numbers[np.where(parents == NOBODY, NOBODY, parents - count)]

    innermost = renumbered(forest.blossoms["parent"][:count])
    sets = OddSets(rings["dual"][in_use], renumbered(rings["parent"][in_use]), innermost)
    return Optimum(mates, duals, sets)


@lean_step
def _least_dual(edges: Edges, duals: Amounts, v: int) -> int:
    """The least dual of v that covers its edges."""
    least = 0
    for edge in range(edges.starts[v], edges.starts[v + 1]):
        least = max(least, 2 * edges.weights[edge] - duals[edges.neighbours[edge]])
    return least


@lean_step
def _repair(edges: Edges, duals: Amounts, mates: Indexes) -> None:
    """Make the guess satisfy the invariants, then pair up single vertices where that is free."""
    for v in range(len(mates)):
        duals[v] = max(duals[v], _least_dual(edges, duals, v))
    for v in range(len(mates)):
        tight = False
        for edge in range(edges.starts[v], edges.starts[v + 1]):
            if edges.neighbours[edge] == mates[v]:
                tight = duals[v] + duals[mates[v]] == 2 * edges.weights[edge]
        if not tight:
            mates[v] = NOBODY
    for v in range(len(mates)):
        if mates[v] == NOBODY:
            duals[v] = _least_dual(edges, duals, v)
            for edge in range(edges.starts[v], edges.starts[v + 1]):
                u = edges.neighbours[edge]
                if mates[u] == NOBODY and duals[u] + duals[v] == 2 * edges.weights[edge]:
                    mates[u], mates[v] = v, u
                    break


@lean_step
def _label(tree: _Tree, b: int, label: int) -> None:
    clock = tree.clock[0]
    relabel(tree.forest, b, label, clock.now)
    tree.labelled[clock.labelled] = b
    clock.labelled += 1


@lean_step
def _enqueue(tree: _Tree, b: int) -> None:
    """Note that the vertices of a blossom have become outer."""
    clock, blossom = tree.clock[0], tree.forest.blossoms[b]
    v = blossom.first_leaf
    for _ in range(blossom.size):
        tree.outer[clock.queued] = v
        clock.queued += 1
        zero_at = clock.now + dual_of(tree.forest, v, clock.now)
        if zero_at < clock.deadline:
            clock.deadline, clock.first_to_zero = zero_at, v
        v = tree.forest.vertices[v].next_leaf


@lean_step
def _label_outer(tree: _Tree, b: int) -> None:
    _label(tree, b, np.int64(OUTER))
    _enqueue(tree, b)


@lean_step
def _label_inner(tree: _Tree, source: int, v: int) -> None:
    """Add the blossom of v to the tree, by the edge from ``source``."""
    b = top_of(tree.forest, v)
    blossom = tree.forest.blossoms[b]
    blossom.reached_from, blossom.reached_at = source, v
    _label(tree, b, np.int64(INNER))
    if b >= len(tree.forest.vertices):
        put(tree.events, b, blossom.dual // 2, v)


@lean_step
def _flip(forest: Forest, v: int, mate: int) -> None:
    """Give outer vertex v a new mate, or none, and rematch the tree path from v to the root."""
    while True:
        b = top_of(forest, v)
        above = forest.vertices[forest.blossoms[b].base].mate
        rebase(forest, b, v)
        forest.vertices[v].mate = mate
        if above == NOBODY:
            return
        inner = forest.blossoms[top_of(forest, above)]
        v, mate = inner.reached_from, inner.reached_at
        rebase(forest, top_of(forest, above), mate)
        forest.vertices[mate].mate = v


@lean_step
def _grow(tree: _Tree, source: int, v: int) -> bool:
    """Follow a tight edge to an unreached blossom. True if that augmented the matching."""
    forest = tree.forest
    b = top_of(forest, v)
    beyond = forest.vertices[forest.blossoms[b].base].mate
    if beyond == NOBODY:
        _flip(forest, source, v)
        rebase(forest, b, v)
        forest.vertices[v].mate = source
        return True
    _label_inner(tree, source, v)
    _label_outer(tree, top_of(forest, beyond))
    return False


@lean_step
def _common_ancestor(tree: _Tree, a: int, b: int) -> int:
    """Climb from two outer blossoms by turns, until one meets the other's trail."""
    forest, clock = tree.forest, tree.clock[0]
    clock.stamp += 1
    while True:
        if a != NOBODY:
            if forest.blossoms[a].mark == clock.stamp:
                return a
            forest.blossoms[a].mark = clock.stamp
            a = forest.vertices[forest.blossoms[a].base].mate
            if a != NOBODY:
                a = top_of(forest, forest.blossoms[top_of(forest, a)].reached_from)
        a, b = b, a


@lean_step
def _close_blossom(tree: _Tree, u: int, v: int) -> None:
    """Shrink the odd cycle that a tight edge between two outer blossoms closes."""
    forest = tree.forest
    ancestor = _common_ancestor(tree, top_of(forest, u), top_of(forest, v))
    link(forest, u, v)
    for end in (u, v):
        b = top_of(forest, end)
        while b != ancestor:
            base = forest.blossoms[b].base
            mate = forest.vertices[base].mate
            inner = forest.blossoms[top_of(forest, mate)]
            _enqueue(tree, top_of(forest, mate))
            for below, above in ((base, mate), (inner.reached_at, inner.reached_from)):
                # The ring runs down the tree to u, across to v, and up again.
                exit, entry = (above, below) if end == u else (below, above)
                link(forest, exit, entry)
            b = top_of(forest, inner.reached_from)
    _label(tree, shrink(forest, ancestor, tree.clock[0].now), np.int64(OUTER))


@lean_step
def _schedule_arrivals(tree: _Tree, b: int) -> None:
    """Work out afresh when the tree reaches each vertex of a blossom that has dropped out of it."""
    edges, forest, now = tree.edges, tree.forest, tree.clock[0].now
    v = forest.blossoms[b].first_leaf
    for _ in range(forest.blossoms[b].size):
        source, least = NOBODY, 0
        for edge in range(edges.starts[v], edges.starts[v + 1]):
            u = np.int64(edges.neighbours[edge])
            if label_of(forest, u) == OUTER:
                slack = dual_of(forest, u, now) + dual_of(forest, v, now) - 2 * edges.weights[edge]
                if source == NOBODY or slack < least:
                    source, least = u, slack
        if source != NOBODY:
            put(tree.events, v, now + least, source)
        v = forest.vertices[v].next_leaf


@lean_step
def _expand_inner(tree: _Tree, b: int) -> None:
    """Expand an inner blossom whose dual is 0. The even way round it stays in the tree."""
    forest, old = tree.forest, tree.forest.blossoms[b]
    relabel(forest, b, np.int64(UNREACHED), tree.clock[0].now)
    expand(forest, b)
    first = child = top_of(forest, old.reached_at)
    forward = even_way_is_forward(forest, first, old.base_child)
    _label_inner(tree, old.reached_from, old.reached_at)
    while child != old.base_child:
        middle, _, _ = ring_step(forest, child, forward)
        _label_outer(tree, middle)
        child, source, v = ring_step(forest, middle, forward)
        _label_inner(tree, source, v)
    child, _, _ = ring_step(forest, child, forward)
    while child != first:
        _schedule_arrivals(tree, child)
        child, _, _ = ring_step(forest, child, forward)


@lean_step
def _scan(tree: _Tree, u: int) -> bool:
    """Follow an outer vertex's tight edges and schedule the rest. True if it augmented."""
    edges, forest, clock = tree.edges, tree.forest, tree.clock[0]
    now = clock.now
    dual = dual_of(forest, u, now)
    for edge in range(edges.starts[u], edges.starts[u + 1]):
        v = np.int64(edges.neighbours[edge])
        label = label_of(forest, v)
        if label == INNER or forest.vertices[v].leader == forest.vertices[u].leader:
            continue
        slack = dual + dual_of(forest, v, now) - 2 * edges.weights[edge]
        if label == UNREACHED:
            if slack == 0:
                if _grow(tree, u, v):
                    return True
            elif now + slack < clock.deadline:
                lower(tree.events, v, now + slack, u)
        elif slack == 0:
            _close_blossom(tree, u, v)
        elif now + slack // 2 < clock.deadline:
            put(tree.events, len(forest.blossoms) + edge, now + slack // 2, u)
    return False


@lean_step
def _search(tree: _Tree, root: int) -> None:
    """Grow a tree until its root is matched, or an outer dual reaches 0."""
    forest, events, clock = tree.forest, tree.events, tree.clock[0]
    clock.now = clock.scanned = clock.queued = clock.labelled = 0
    clock.deadline, clock.first_to_zero = dual_of(forest, root, clock.now), root
    _label_outer(tree, root)
    while clock.now < clock.deadline and not tree.stop[0]:
        if clock.scanned < clock.queued:
            clock.scanned += 1
            if _scan(tree, np.int64(tree.outer[clock.scanned - 1])):
                return
        elif events.size[0] == 0 or events.slots[1].key >= clock.deadline:
            clock.now = clock.deadline
        else:
            item, clock.now, source = pop(events)
            if item < len(forest.vertices):
                if label_of(forest, item) == UNREACHED and _grow(tree, source, item):
                    return
            elif item < len(forest.blossoms):
                if forest.blossoms[item].parent == NOBODY:
                    _expand_inner(tree, item)
            else:
                v = np.int64(tree.edges.neighbours[item - len(forest.blossoms)])
                if top_of(forest, v) != top_of(forest, source):
                    _close_blossom(tree, source, v)
    _flip(forest, clock.first_to_zero, np.int64(NOBODY))


@lean_step
def _dissolve(tree: _Tree) -> None:
    """Remove the tree's labels, and expand the blossoms that it left with no dual."""
    forest, clock = tree.forest, tree.clock[0]
    clear(tree.events)
    for place in range(clock.labelled - 1, -1, -1):  # Newest first, so parents before children.
        b = np.int64(tree.labelled[place])
        blossom = forest.blossoms[b]
        if blossom.size > 0 and blossom.parent == NOBODY:
            relabel(forest, b, np.int64(UNREACHED), clock.now)
            if blossom.size > 1 and blossom.dual == 0:
                expand(forest, b)


@kernel
def _solve(tree: _Tree, duals: Amounts, mates: Indexes, order: Indexes) -> None:
    forest, zero = tree.forest, np.int64(0)
    _repair(tree.edges, duals, mates)
    plant(forest, duals, mates)
    for root in order:
        unsettled = mates[root] == NOBODY and forest.vertices[root].mate == NOBODY
        if unsettled and dual_of(forest, np.int64(root), zero) > 0 and not tree.stop[0]:
            _search(tree, np.int64(root))
            _dissolve(tree)
    for v in range(len(mates)):
        duals[v], mates[v] = dual_of(forest, v, zero), forest.vertices[v].mate
