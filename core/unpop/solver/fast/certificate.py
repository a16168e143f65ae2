"""Writing rivals and duals down by name, in the format that docs/certificates.md defines."""

from typing import Any

import numpy as np

from unpop.checker.format import FORMAT, version_for
from unpop.model.arrays import NOBODY, Amounts, Flags
from unpop.model.instance import Instance
from unpop.solver.fast.duals import Duals
from unpop.solver.fast.edmonds import OddSets
from unpop.solver.fast.exchange import Change, Exchange
from unpop.solver.fast.graph import Graph, takers_of
from unpop.solver.fast.search import FactorSearch


def write_certificate(
    instance: Instance, search: FactorSearch, margin: int | None, win: tuple[Change, Duals] | None
) -> dict[str, Any]:
    graph, version = search.graph, version_for(instance)
    factor: dict[str, Any] = {"value": str(search.lower)}
    if search.rival:
        factor["rival"] = _write_rival(instance, graph, search.rival.exchange)
        if search.proof:
            factor["duals"] = _write_duals(instance, graph, search.proof.duals())
        if search.neutral and search.lower < 1:
            factor["neutral_duals"] = _write_duals(instance, graph, search.neutral.duals())
    elif search.alone and version > 1:
        factor["no_rival_duals"] = _write_duals(instance, graph, search.alone.duals())
    document: dict[str, Any] = {"format": FORMAT, "version": version, "factor": factor}
    if margin is not None:
        document["margin"] = {"value": margin}
    if win:
        document["margin"]["rival"] = _write_rival(instance, graph, win[0].exchange)
        document["margin"]["duals"] = _write_duals(instance, graph, win[1])
    return document


def _write_rival(instance: Instance, graph: Graph, exchange: Exchange) -> dict[str, Any]:
    names, host, held = instance.names, graph.host.tolist(), graph.held.tolist()
    person = takers_of(graph, np.arange(len(host), dtype=np.int32)).tolist()
    width = 2 + version_for(instance) if graph.two_sided else 2
    add, remove = [], []
    for node, seat in zip(exchange.takers.tolist(), exchange.seats.tolist(), strict=True):
        given_up = None if held[node] == NOBODY else names[host[node]]
        if given_up is not None:
            remove.append([names[person[node]], given_up])
        if seat != NOBODY:
            displaced = None if held[seat] == NOBODY else names[person[seat]]
            add.append([names[person[node]], names[host[seat]], displaced, given_up][:width])
    return {"add": add, "remove": remove}


def _write_duals(instance: Instance, graph: Graph, duals: Duals) -> dict[str, Any]:
    names, on_right, people = instance.names, instance.on_right, graph.people

    def table(values: Amounts, wanted: Flags) -> dict[str, int]:
        listed = np.flatnonzero(wanted & (values[:people] != 0))
        return dict(
            zip((names[at] for at in listed.tolist()), values[listed].tolist(), strict=True)
        )

    priced = {"pair_price": duals.pair_price} if version_for(instance) > 1 else {}
    if duals.seats is None:
        sets = write_sets(instance, duals.sets) if duals.sets else []
        return {"people": table(duals.takers, ~on_right), "sets": sets} | priced
    holds = graph.held != NOBODY
    empty = (graph.room[:people] > 0) & ~holds[:people]
    if version_for(instance) == 1:
        return {
            "people": table(duals.takers, ~on_right),
            "held_seats": table(duals.seats, holds),
            "empty_seats": table(duals.seats, on_right & empty),
        }

    seats, prices = duals.seats, {}
    if (groups := instance.rules.groups) and duals.groups is not None:
        within = np.append(duals.groups, 0)
        seats = seats - within[groups.of_person[graph.host]]
        own = (duals.groups - within[groups.parents]).tolist()
        prices = {name: price for name, price in zip(groups.names, own, strict=True) if price}
    nodes = np.flatnonzero(holds & ((duals.takers != 0) | (seats != 0))).astype(np.int32)
    columns = takers_of(graph, nodes), graph.host[nodes], duals.takers[nodes], seats[nodes]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return {
        "held_seats": [[names[a], names[b], first, second] for a, b, first, second in rows],
        "empty_seats": {
            "left": table(duals.takers, ~on_right & empty),
            "right": table(np.maximum(seats, 0), on_right & empty),
        },
        "group_prices": prices,
    } | priced


def write_sets(instance: Instance, sets: OddSets) -> list[dict[str, Any]]:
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
