"""Writing rivals and duals down by name, in the format that docs/certificates.md defines."""

from typing import Any

import numpy as np

from unpop.model.arrays import NOBODY, Amounts, Flags
from unpop.model.instance import Instance
from unpop.solver.fast.edmonds import OddSets
from unpop.solver.fast.exchange import Exchange
from unpop.solver.fast.graph import Graph
from unpop.solver.fast.probe import Duals


def write_rival(instance: Instance, graph: Graph, exchange: Exchange) -> dict[str, Any]:
    names, host, held = instance.names, graph.host.tolist(), graph.held.tolist()
    add: list[list[str | None]] = []
    remove = []
    for taker, seat in zip(exchange.takers.tolist(), exchange.seats.tolist(), strict=True):
        if held[taker] != NOBODY:
            remove.append([names[taker], names[host[taker]]])
        if seat != NOBODY:
            add.append([names[taker], names[host[seat]]])
            if graph.two_sided:
                add[-1].append(None if held[seat] == NOBODY else names[seat])
    return {"add": add, "remove": remove}


def write_duals(instance: Instance, graph: Graph, duals: Duals) -> dict[str, Any]:
    def table(values: Amounts, wanted: Flags) -> dict[str, int]:
        people = np.flatnonzero(wanted & (values != 0))
        names = (instance.names[person] for person in people.tolist())
        return dict(zip(names, values[people].tolist(), strict=True))

    people = table(duals.takers, ~instance.on_right)
    if duals.seats is None:
        return {"people": people, "sets": _write_sets(instance, duals.sets) if duals.sets else []}
    return {
        "people": people,
        "held_seats": table(duals.seats, graph.held != NOBODY),
        "empty_seats": table(duals.seats, instance.on_right & (graph.room > 0)),
    }


def _write_sets(instance: Instance, sets: OddSets) -> list[dict[str, Any]]:
    """The sets with a positive dual, each after the set that holds it."""
    inside: dict[int, list[int]] = {}
    for index, parent in enumerate(sets.parents.tolist()):
        inside.setdefault(parent, []).append(index)
    written: list[dict[str, Any]] = []
    place: dict[int, int | None] = {NOBODY: None}
    waiting = [NOBODY]
    while waiting:
        parent = waiting.pop()
        for index in inside.get(parent, []):
            place[index] = place[parent]
            if dual := int(sets.duals[index]):
                place[index] = len(written)
                written.append({"dual": dual, "parent": place[parent], "people": []})
            waiting.append(index)
    for name, index in zip(instance.names, sets.innermost.tolist(), strict=True):
        if (at := place[index]) is not None:
            written[at]["people"].append(name)
    return written
