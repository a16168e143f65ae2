"""Why no matching keeps the rules, in words that can be checked by counting.

By Hoffman's theorem some set of nodes then must carry more across its border one way than it can
the other way. Take a circulation that meets as much of the minimums as any, and an arc that falls
short. No cycle through that arc could carry more without taking from another minimum. So what its
head can reach is such a set, and so is what can reach its tail. At most one holds the outside.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from unpop.errors import quote
from unpop.model.arrays import NOBODY, Flags, Indexes, Integers, offsets_of, stable_order
from unpop.model.instance import Instance
from unpop.model.names import counted, examples
from unpop.model.stop import Stop
from unpop.solver.find.network import Arcs, Limits, Network

_MOST_CLASHES = 10


def explain(instance: Instance, stop: Stop) -> list[str]:
    """A sentence per clash, for the first few. None at all if some matching keeps the rules."""
    clashes = list(islice(_overbooked(instance), _MOST_CLASHES))
    if not clashes and instance.kind != "roommates":
        clashes = list(islice(_shortfalls(instance, stop), _MOST_CLASHES))
    return [clash[0].upper() + clash[1:] for clash in clashes]


def _overbooked(instance: Instance) -> Iterator[str]:
    forced = instance.rules.forced
    load = np.bincount(forced.ravel(), minlength=len(instance.names))
    for person in np.flatnonzero(load > instance.capacities).tolist():
        pairs = _forced(instance, forced[(forced == person).any(axis=1)])
        yield f"{pairs}, and {_room(instance, [person])}"


def _shortfalls(instance: Instance, stop: Stop) -> Iterator[str]:
    limits = Limits.of(instance)
    network, arcs = Network.within(instance, limits, stop)
    short, nodes = arcs.amounts < limits.minimums, network.outside + 1
    more, less = arcs.amounts < arcs.capacities, arcs.amounts > limits.minimums
    starts = np.append(arcs.tails[more], arcs.heads[less])
    ends = np.append(arcs.heads[more], arcs.tails[less])
    onward, backward = _Steps(starts, ends, nodes), _Steps(ends, starts, nodes)
    while short.any():
        arc = int(short.argmax())
        inside = backward.from_(int(arcs.tails[arc]))
        leaving = inside[arcs.tails] & ~inside[arcs.heads]
        if inside[-1]:
            inside = onward.from_(int(arcs.heads[arc]))
            leaving = inside[arcs.heads] & ~inside[arcs.tails]
        needs = leaving & (limits.minimums > 0)
        bounds = (inside[arcs.tails] != inside[arcs.heads]) & ~leaving
        short &= ~needs
        needed = arcs.only(needs)
        yield (
            f"{_needs(instance, np.flatnonzero(needs), needed)}, and "
            f"{_bounds(instance, arcs, bounds, np.flatnonzero(needs[: nodes - 1]), inside)}"
        )


class _Steps:
    """The ways in which a unit could be sent on."""

    def __init__(self, starts: Indexes, ends: Indexes, nodes: int) -> None:
        self.offsets = offsets_of(np.bincount(starts, minlength=nodes)).tolist()
        self.ends = ends[stable_order(starts)]

    def from_(self, first: int) -> Flags:
        """The nodes that can be reached. It gives up on reaching the outside, the last."""
        reached, queue = np.zeros(len(self.offsets) - 1, np.bool_), [first]
        reached[first] = True
        for node in queue:
            if reached[-1]:
                break
            ends = self.ends[self.offsets[node] : self.offsets[node + 1]]
            queue += (new := ends[~reached[ends]]).tolist()
            reached[new] = True
        return reached


def _needs(instance: Instance, numbers: Integers, arcs: Arcs) -> str:
    """The minimums that cross the border. A node's own arc has that node's number."""
    rules, people, parts = instance.rules, len(instance.names), []
    if nodes := numbers[arcs.entries == NOBODY].tolist():
        own = np.zeros(people, np.int64) if rules.minimums is None else rules.minimums
        least = np.append(own, rules.groups.minimums) if rules.groups else own
        total = sum(least[nodes].tolist())
        needs = f"needs {total:,}" if len(nodes) == 1 else f"need {total:,} between them"
        parts.append(f"{_named(instance, nodes)} {needs}")
    if len((pairs := arcs.only(arcs.entries != NOBODY)).entries):
        parts.append(_forced(instance, np.stack([pairs.tails, pairs.heads], axis=1)))
    return ", ".join(parts)


def _bounds(instance: Instance, arcs: Arcs, bounds: Flags, needy: Integers, inside: Flags) -> str:
    """The capacities that cross the border, and the pairs that do."""
    people, own = len(instance.names), arcs.entries == NOBODY
    nodes, pairs = np.flatnonzero(bounds & own), arcs.only(bounds & ~own)
    outer = np.where(inside[pairs.tails], pairs.heads, pairs.tails)
    on_right = np.append(instance.on_right, np.ones(len(inside) - people, np.bool_))
    suppliers = np.append(nodes, outer)
    if len(needy) and on_right[needy].all() and not on_right[suppliers].any():
        one_each = (arcs.capacities[nodes] == 1).all() and len(set(suppliers)) == len(suppliers)
        if one_each and not len(instance.rules.forced):
            return _candidates(instance, np.sort(suppliers).tolist(), needy)
    parts = [_room(instance, nodes.tolist())] if len(nodes) else []
    if len(outer):
        shown = _pairs(instance, np.stack([pairs.tails, pairs.heads], axis=1))
        count = counted(len(outer), "other pair" if parts else "pair")
        parts.append(f"only {count} could count towards that ({shown})")
    return " and ".join(parts) or "no pair could count towards that"


def _candidates(instance: Instance, who: list[int], needy: Integers) -> str:
    place = {1: "it", 2: "either"}.get(len(needy), "any of them")
    if (needy >= len(instance.names)).any():
        place = "any of its members" if len(needy) == 1 else "any of them"
    as_listed = instance.kind == "houses" and instance.written.partners is instance.partners
    verb = f"list{'s' * (len(who) <= 1)}" if as_listed else "can be paired with"
    if not who:
        return f"nobody {verb} {place}"
    return f"only {counted(len(who), 'person', 'people')} {verb} {place} ({_named(instance, who)})"


def _room(instance: Instance, nodes: list[int]) -> str:
    groups = instance.rules.groups
    most = np.append(instance.capacities, groups.capacities) if groups else instance.capacities
    total = sum(most[nodes].tolist())
    room = f"room for only {total:,}" if total else "no room"
    room = f"has {room}" if len(nodes) == 1 else f"have {room}{' between them' * (total > 0)}"
    return f"{_named(instance, nodes)} {room}"


def _forced(instance: Instance, pairs: Indexes) -> str:
    return f"{counted(len(pairs), 'pair is', 'pairs are')} forced ({_pairs(instance, pairs)})"


def _pairs(instance: Instance, pairs: Indexes) -> str:
    names = instance.names
    return examples((f"{quote(names[a])} with {quote(names[b])}" for a, b in pairs), len(pairs))


def _named(instance: Instance, nodes: Sequence[int]) -> str:
    names, groups = instance.names, instance.rules.groups

    def name(node: int) -> str:
        if groups and node >= len(names):
            return f"the group {quote(groups.names[node - len(names)])}"
        return quote(names[node])

    if len(nodes) == 2:
        return " and ".join(map(name, nodes))
    return examples(map(name, nodes), len(nodes))
